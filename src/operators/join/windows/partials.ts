import type { Figure } from './figures.js';
import type { Batch } from './stretches.js';

/** The ops that a window gets from one figure for each of its stretches. DuckDB's segment trees combine those. */
export class Partials {
  /** Aggregates over the events of a stretch, each named once however many ops use it. */
  private readonly names = new Map<string, string>();
  /** The names of how far frames reach, by their SQL. DuckDB would work that out again for each aggregate. */
  private readonly reaches = new Map<string, string>();

  constructor(
    private readonly windowCount: number,
    private readonly isAhead: boolean,
  ) {}

  /** An expression for `combinedSql`. */
  combine({ fn, of, picksValue }: Figure, window: number): string {
    const combined = picksValue
      ? `arg_${fn}(${this.nameOf(`(${fn}(${of})).value`)}, stretch)`
      : `${fn === 'count' ? 'sum' : fn}(${this.nameOf(`${fn}(${of})`)})`;
    return `(${combined} OVER ${this.frameOf([window])})`;
  }

  /** A condition for `combinedSql`: whether any of the figures that count values has one in any of the windows. */
  hasValue(counts: readonly Figure[], windows: readonly number[]): string {
    const total = this.nameOf(
      [...new Set(counts.map(({ fn, of }) => `coalesce(${fn}(${of}), 0)`))].join(' + ') + ' > 0',
    );
    return `bool_or(${total}) OVER ${this.frameOf(windows)}`;
  }

  /** A query for `stretch` and the `selected`, for the stretches that start at a sample and meet `condition`. */
  combinedSql({ first, end, events, points }: Batch, selected: readonly string[], condition: string): string {
    const lengths = Array.from({ length: this.windowCount }, (_, n) => `length${n}`);
    const named = (names: Map<string, string>): string =>
      [...names].map(([sql, name]) => `${sql} AS ${name}`).join(', ');
    return `SELECT ${['stretch', ...selected].join(', ')} FROM (
      SELECT *, ${named(this.reaches)} FROM range(${first}, ${end}) t(stretch)
      LEFT JOIN (SELECT stretch, ${named(this.names)} FROM ${events} GROUP BY stretch) USING (stretch)
      LEFT JOIN (SELECT DISTINCT stretch, tick, ${lengths.join(', ')} FROM (${points})) USING (stretch))
      QUALIFY tick IS NOT NULL AND (${condition})`;
  }

  /** That of the longest window. It counts rows: a RANGE frame is searched for in its key, which is slow where one key is large. */
  private frameOf(windows: readonly number[]): string {
    const length = `greatest(${windows.map((it) => `length${it}`).join(', ')})`;
    const reach = nameIn(this.reaches, 'reach', `coalesce(${length}${this.isAhead ? ' - 1' : ''}, 0)::BIGINT`);
    const rows = this.isAhead ? `CURRENT ROW AND ${reach} FOLLOWING` : `${reach} PRECEDING AND 1 PRECEDING`;
    return `(ORDER BY stretch ROWS BETWEEN ${rows})`;
  }

  private nameOf(aggregate: string): string {
    return nameIn(this.names, 'partial', aggregate);
  }
}

function nameIn(names: Map<string, string>, stem: string, sql: string): string {
  const name = names.get(sql) ?? `${stem}${names.size}`;
  names.set(sql, name);
  return name;
}

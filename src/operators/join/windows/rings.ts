// The windows of one time lie inside one another, so they cut it into rings: the shortest window, what the next adds, and
// so on. Each event is aggregated once, in its ring, and a window is then made of a few values for each key.
import { NO_LIMIT } from '../../../engine/define-scan.js';
import type { Timeline } from '../timeline.js';
import type { EventValues, Figure } from './figures.js';

/** Columns that one query gives for each key and ring. */
interface Partials {
  /** By their aggregates. */
  readonly names: Map<string, string>;
  /** The rings at which the windows that use them end. */
  readonly lastRings: Set<number>;
  /** By their names. Each combines a partial over the rings up to `last`. */
  readonly totals: Map<string, { readonly fn: Figure['fn']; readonly partial: string; readonly last: number }>;
}

type PartialsQuery = Partials & { readonly sql: string };

/** To join a few rings on is quicker than to group them again, but DuckDB takes seconds to plan dozens of joins. */
const MOST_JOINED_RINGS = 8;

/** The aggregates of all keys, where every sample has the same time. `rows` are queries of the timeline. */
export class Rings {
  /** The distinct edges, the nearest first. */
  private readonly bounds: bigint[];
  private readonly ofFigures = new Map<string, Partials>();
  /** By the column whose distinct values are counted. */
  private readonly ofValues = new Map<string, Partials & { readonly values: EventValues }>();
  private partialCount = 0;

  /** `fromOf` makes a FROM of a query. */
  constructor(
    private readonly timeline: Timeline,
    private readonly tick: bigint,
    private readonly edges: readonly bigint[],
    private readonly isAhead: boolean,
    private readonly fromOf: (rows: string) => string,
  ) {
    this.bounds = [...new Set(edges)].sort((a, b) => (a < b === isAhead ? -1 : 1));
  }

  /** An expression over the rows of `combinedSql`. */
  combine(rows: string, { fn, of, picksValue }: Figure, window: number): string {
    const partials = this.ofFigures.get(rows) ?? noPartials();
    this.ofFigures.set(rows, partials);
    return `${this.total(fn, partials, `${fn}(${of})`, window)}${picksValue ? "['value']" : ''}`;
  }

  /** Another. Each value is counted in the nearest ring that has it. */
  countDistinct(values: EventValues, window: number): string {
    const partials = this.ofValues.get(values.value) ?? { ...noPartials(), values };
    this.ofValues.set(values.value, partials);
    return `coalesce(${this.total('count', partials, `count(${values.value})`, window)}, 0)`;
  }

  /** A query for the points that may have a value, with what those expressions read. */
  combinedSql(): string {
    const { keys } = this.timeline;
    const queries = [
      ...[...this.ofFigures].map(([rows, it]) => ({ ...it, from: this.inRingsSql(rows, it.lastRings, '*') })),
      ...[...this.ofValues.values()].map((it) => ({ ...it, from: this.distinctSql(it.values, it.lastRings) })),
    ].map(({ from, ...partials }) => {
      const aggregates = [...partials.names].map(([aggregate, name]) => `${aggregate} AS ${name}`);
      return { ...partials, sql: `SELECT ${[...keys, 'ring', ...aggregates].join(', ')} FROM (${from}) GROUP BY ALL` };
    });
    const ringCount = queries.reduce((count, { lastRings }) => count + lastRings.size, 0);
    return (ringCount <= MOST_JOINED_RINGS ? joinedSql : regroupedSql)(this.timeline, queries);
  }

  /** The `columns` and the ring of the rows that are in some window. Rings that no window tells apart are one. */
  private inRingsSql(rows: string, lastRings: ReadonlySet<number>, columns: string): string {
    const { bounds, tick, isAhead } = this;
    const reaches = (ring: number): string => `tick ${isAhead ? '<' : '>='} ${bounds[ring] ?? 0n}`;
    const [last = 0, ...nearer] = [...lastRings].sort((a, b) => b - a);
    const cases = nearer.reverse().map((ring) => `WHEN ${reaches(ring)} THEN ${ring}`);
    return `SELECT ${columns}, ${cases.length > 0 ? `CASE ${cases.join(' ')} ELSE ${last} END` : last} AS ring
      FROM ${this.fromOf(rows)} WHERE tick ${isAhead ? '>=' : '<'} ${tick} AND ${reaches(last)}`;
  }

  /** Each key's values once, with their nearest rings. */
  private distinctSql({ value, valueRows, splitValueRows }: EventValues, lastRings: ReadonlySet<number>): string {
    const pair = [...this.timeline.keys, value].join(', ');
    const inRings = (rows: string): string => this.inRingsSql(rows, lastRings, pair);
    if (lastRings.size > 1) return `SELECT ${pair}, min(ring) AS ring FROM (${inRings(valueRows)}) GROUP BY ALL`;
    if (!splitValueRows) return `SELECT DISTINCT * FROM (${inRings(valueRows)})`;
    // Most values come again and again. To look them up among those that are distinct already is quicker than to group them.
    const [distinct, others] = [inRings(splitValueRows.distinct), inRings(splitValueRows.others)];
    return `(${distinct}) UNION ALL (SELECT DISTINCT * FROM (${others}) ANTI JOIN (${distinct}) USING (${pair}))`;
  }

  private total(fn: Figure['fn'], partials: Partials, aggregate: string, window: number): string {
    const partial = partials.names.get(aggregate) ?? `partial${this.partialCount++}`;
    const last = this.bounds.indexOf(this.edges[window] ?? 0n);
    const name = `${partial}_up_to_${last}`;
    partials.names.set(aggregate, partial);
    partials.lastRings.add(last);
    partials.totals.set(name, { fn, partial, last });
    return name;
  }
}

const noPartials = (): Partials => ({ names: new Map(), lastRings: new Set(), totals: new Map() });

function regroupedSql({ keys, points, sameKeysSql }: Timeline, queries: readonly PartialsQuery[]): string {
  const totals = queries
    .flatMap((it) => [...it.totals])
    .map(
      ([name, { fn, partial, last }]) =>
        `${fn === 'count' ? 'sum' : fn}(CASE WHEN ring <= ${last} THEN ${partial} END) AS ${name}`,
    );
  const rings = queries.map(({ sql }) => sql).join(' UNION ALL BY NAME ');
  return `SELECT p.*, f.* EXCLUDE (${keys.join(', ')})
    FROM (SELECT ${[...keys, ...totals].join(', ')} FROM (${rings}) GROUP BY ${keys.join(', ')}) f
    JOIN ${points} p ON ${sameKeysSql('f', 'p')}`;
}

function joinedSql({ keys, points, sameKeysSql }: Timeline, queries: readonly PartialsQuery[]): string {
  // Without the limits, DuckDB would try every event for whether it is in one of the rings that are joined.
  const tables = queries.map(({ sql }, n) => `rings${n} AS MATERIALIZED (${sql} ${NO_LIMIT})`);
  const joins = queries.flatMap(({ names, lastRings }, n) =>
    [...lastRings].map((ring) => {
      const [alias, own] = [`ring${n}_${ring}`, [...names.values()].map((name) => `${name} AS ${name}_${ring}`)];
      return `LEFT JOIN (SELECT ${[...keys, ...own].join(', ')} FROM rings${n} WHERE ring = ${ring}) ${alias}
        ON ${sameKeysSql('p', alias)}`;
    }),
  );
  return `WITH ${tables.join(', ')} SELECT p.*, ${queries.flatMap(joinedTotalsSql).join(', ')} FROM ${points} p ${joins.join(' ')}`;
}

function joinedTotalsSql({ totals, lastRings }: Partials): string[] {
  return [...totals].map(([name, { fn, partial, last }]) => {
    const terms = [...lastRings].filter((ring) => ring <= last).map((ring) => `${partial}_${ring}`);
    if (fn === 'min' || fn === 'max') return `${fn === 'min' ? 'least' : 'greatest'}(${terms.join(', ')}) AS ${name}`;
    const sum = terms.map((term) => `coalesce(${term}, 0)`).join(' + ');
    return `CASE WHEN coalesce(${terms.join(', ')}) IS NOT NULL THEN ${sum} END AS ${name}`;
  });
}

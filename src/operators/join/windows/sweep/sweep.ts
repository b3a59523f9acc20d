import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { Session } from '../../../../engine/session.js';
import type { Batch } from '../stretches.js';
import { Exchange, NumberLists } from './exchange.js';
import { Moments } from './moments.js';
import { RankedNumbers } from './ranked-numbers.js';
import { type EventColumns, seriesOf } from './series.js';
import { Frame, SWEPT_OPS, type SweptKind, type SweptOp } from './swept-ops.js';

const STRETCHES_BETWEEN_PAUSES = 2 ** 12;

interface Request {
  readonly op: SweptOp;
  readonly n: number;
  /** A column of the events. */
  readonly value: string;
  readonly window: number;
}

/**
 * Slides each window along the events of a batch, in JavaScript. That sees only numbers: a value of any type is a code,
 * its rank among the batch's distinct values, and SQL turns codes back into values.
 */
export class Sweep {
  private readonly requests: Request[] = [];
  /** For each column that has codes, the table of its values. */
  private readonly dictionaries = new Map<string, string>();
  private readonly decoded = new Set<string>();
  private exchange?: Exchange;

  constructor(
    private readonly session: Session,
    private readonly windowCount: number,
    private readonly isAhead: boolean,
  ) {}

  /** An expression over the rows that `extend` gives. */
  resultSql(kind: SweptKind, n: number, value: string, window: number): string {
    const op: SweptOp = SWEPT_OPS[kind];
    if (op.needsCodes && !this.dictionaries.has(value)) this.dictionaries.set(value, this.session.uniqueName());
    return op.sql(`swept.list${this.requests.push({ op, n, value, window }) - 1}`, (codes) => {
      this.decoded.add(value);
      return `list_select(all_${value}, list_transform(${codes}, lambda code: code::BIGINT + 1))`;
    });
  }

  /**
   * Adds what the results need to `query`, which has a `stretch` of the batch; that is valid until the next call.
   * `statement` runs meanwhile, and then the next batch is placed, since DuckDB would otherwise be idle.
   */
  async extend(batch: Batch, statement: string, query: string): Promise<string> {
    const { session, requests } = this;
    if (requests.length === 0) return session.run(statement).then(() => query);
    const names = requests.map((_, n) => `list${n}`);
    const exchange = (this.exchange ??= await Exchange.open(session, names));
    const index = `stretch - ${batch.first}`;
    const lengthColumns = Array.from({ length: this.windowCount }, (_, window) => `length${window}`);
    const lengths = await exchange.read(`(${batch.points})`, index, batch.end - batch.first, lengthColumns);
    const events = await this.readEvents(exchange, batch);
    const [running, sweeping] = [session.run(statement).then(batch.placeNext), this.compute(events, lengths)];
    // A failure of one must not close the session under the other.
    await Promise.allSettled([running, sweeping]);
    await running;
    exchange.lists = await sweeping;

    const values = [...this.decoded].map(
      (value) => `(SELECT list(value ORDER BY code) AS all_${value} FROM ${this.dictionaries.get(value) ?? ''})`,
    );
    return `SELECT * FROM ${[`(SELECT *, ${exchange.listsSql(index)} AS swept FROM (${query}))`, ...values].join(', ')}`;
  }

  async close(): Promise<void> {
    // The session keeps its functions, and they would keep the last batch.
    if (this.exchange) this.exchange.lists = [];
    for (const table of this.dictionaries.values()) await this.session.run(`DROP TABLE IF EXISTS ${table}`);
  }

  private async readEvents(
    exchange: Exchange,
    { first, events, eventCount }: Batch,
  ): Promise<Map<string, EventColumns>> {
    const { session, requests, dictionaries } = this;
    const codeCounts = new Map<string, number>();
    for (const [value, table] of dictionaries) {
      const count = await session.count(`CREATE OR REPLACE TEMP TABLE ${table} AS
        SELECT value, row_number() OVER (ORDER BY value) - 1 AS code
        FROM (SELECT DISTINCT ${value} AS value FROM ${events} WHERE ${value} IS NOT NULL)`);
      codeCounts.set(value, count);
    }
    const numeric = new Set(requests.flatMap(({ op, value }) => (op.needsNumbers ? value : [])));
    const selected = [
      `stretch - ${first}`,
      'is_tied',
      ...numeric,
      ...[...dictionaries.values()].map((it) => `${it}.code`),
    ];
    const joins = [...dictionaries].map(([value, table]) => `LEFT JOIN ${table} ON ${table}.value = ${value}`);
    const columns = await exchange.read(`${events} ${joins.join(' ')}`, 'position', eventCount, selected);
    const [stretches, ties] = columns as [Float64Array, Float64Array];

    const all = new Map<string, EventColumns>();
    for (const value of new Set(requests.map((it) => it.value))) {
      const codes = columns[selected.indexOf(`${dictionaries.get(value) ?? ''}.code`)];
      const numbers = columns[selected.indexOf(value)];
      all.set(value, { stretches, ties, codes, numbers, codeCount: codeCounts.get(value) ?? 0 });
    }
    return all;
  }

  private async compute(
    all: ReadonlyMap<string, EventColumns>,
    lengths: readonly Float64Array[],
  ): Promise<NumberLists[]> {
    const stretchCount = lengths[0]?.length ?? 0;
    const jobs = this.requests.map((request) => ({ ...request, result: new NumberLists(stretchCount) }));
    for (const [value, events] of all) {
      await this.pause();
      const series = seriesOf(events, stretchCount);
      const own = jobs.filter((job) => job.value === value);
      const order = Math.max(...own.map(({ op }) => op.order ?? 0));
      const moments = order > 0 ? await Moments.of(series, order, () => this.pause()) : undefined;
      const ranked = new RankedNumbers(series.numbers);
      for (const [window, length] of lengths.entries()) {
        const inWindow = own.filter((job) => job.window === window);
        if (inWindow.length > 0) await this.slide(new Frame(series, moments, ranked), length, inWindow);
      }
    }
    return jobs.map(({ result }) => result);
  }

  /** `lengths` is NaN for a stretch that starts at no sample. */
  private async slide(frame: Frame, lengths: Float64Array, jobs: (Request & { result: NumberLists })[]): Promise<void> {
    for (let stretch = 0; stretch < lengths.length; stretch++) {
      if (stretch % STRETCHES_BETWEEN_PAUSES === 0) await this.pause();
      const length = lengths[stretch] ?? NaN;
      if (Number.isNaN(length)) continue;
      if (this.isAhead) frame.moveTo(stretch, stretch + length);
      else frame.moveTo(stretch - length, stretch);
      if (frame.size === 0) continue;
      for (const { op, n, result } of jobs) {
        if (op.needsRanks && !frame.rankedNumbers.isReadyFor(frame.size))
          await frame.rankedNumbers.prepare(() => this.pause());
        op.compute(frame, n, result);
        result.close(stretch);
      }
    }
  }

  /** Gives heartbeats and cancellation their turn. */
  private async pause(): Promise<void> {
    await yieldToEventLoop();
    this.session.signal?.throwIfAborted();
  }
}

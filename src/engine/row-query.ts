import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { DuckDBListValue, type DuckDBValue, listValue } from '@duckdb/node-api';
import { Limiter } from '../base/limiter.js';
import { quoteName } from '../base/text/quote.js';
import type { Column, DataType } from '../plan/data-type.js';
import { castSql, typeSql } from '../plan/type-sql.js';
import { blankRow, type Row, valueIn } from '../plan/value.js';
import { stagedValue, stagingType } from './append-rows.js';
import { explicit } from './define-function.js';
import { toValue } from './plain-value.js';
import { type SessionSettings, withSession } from './session.js';
import { POSITION, type StandingDefinition, StandingQuery } from './standing-query.js';

/** A model has no `close`, so its connection goes once it has not been used for this long. */
const IDLE_MS = 600_000;
const SHARED_ROWS = 256;

interface Call {
  readonly rows: readonly Readonly<Row>[];
  readonly resolve: (results: Row[]) => void;
  readonly reject: (error: unknown) => void;
}

/** Columns of one type travel as one list, since each column between JavaScript and DuckDB has a cost of its own. */
interface Group {
  readonly list: DataType;
  readonly columns: readonly Column[];
}

function groupsOf(columns: readonly Column[], typeOf: (type: DataType) => DataType): Group[] {
  const elements = new Map(columns.map(({ type }) => [typeSql(typeOf(type)), typeOf(type)]));
  return [...elements].map(([sql, element]) => ({
    list: { kind: 'array', element },
    columns: columns.filter(({ type }) => typeSql(typeOf(type)) === sql),
  }));
}

/** A query that computes `outputs` for rows that JavaScript holds. */
export class RowQuery {
  private readonly limiter = new Limiter(1);
  private readonly waiting: Call[] = [];
  private readonly given: readonly Group[];
  private readonly wanted: readonly Group[];
  private readonly blank: Readonly<Row>;
  private readonly definition: StandingDefinition;
  private open?: { readonly query: StandingQuery; readonly idle: NodeJS.Timeout };

  /** `extend` adds to a query for `inputs`, and must pass on its other columns. */
  constructor(
    private readonly settings: SessionSettings,
    inputs: readonly Column[],
    outputs: readonly Column[],
    extend: (from: string) => string,
  ) {
    this.given = groupsOf(inputs, stagingType);
    this.wanted = groupsOf(outputs, (type) => type);
    this.blank = blankRow(outputs.map(({ name }) => name));
    const unpacked = this.given.flatMap(({ columns }, index) =>
      columns.map(({ name, type }, at) => `${castSql(`__list${index}[${at + 1}]`, type)} AS ${quoteName(name)}`),
    );
    this.definition = {
      inputs: this.given.map(({ list }, index) => ({ name: `__list${index}`, type: list })),
      outputs: this.wanted.map(({ list, columns }) => ({
        sql: `[${columns.map(({ name, type }) => castSql(quoteName(name), type)).join(', ')}]`,
        type: list,
      })),
      extend: (from) => extend(`SELECT ${[POSITION.name, ...unpacked].join(', ')} FROM (${from})`),
    };
  }

  /** Gives the `outputs` of each row, in order. A turn in DuckDB costs far more than a row, so calls that wait share one. */
  run(rows: readonly Readonly<Row>[]): Promise<Row[]> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ rows, resolve, reject });
      void this.limiter.run(async () => {
        if (this.waiting.length === 0) return;
        // Requests that arrived together are all read first.
        await yieldToEventLoop();
        await this.open?.query.idle();
        await this.answer(this.takeWaiting());
      });
    });
  }

  private takeWaiting(): Call[] {
    let rows = 0;
    const over = this.waiting.findIndex((call) => (rows += call.rows.length) > SHARED_ROWS);
    return this.waiting.splice(0, over < 0 ? Infinity : Math.max(1, over));
  }

  private async answer(calls: readonly Call[]): Promise<void> {
    const [first] = calls;
    if (!first) return;
    try {
      const results = await this.compute(calls.flatMap(({ rows }) => rows));
      for (const { rows, resolve } of calls) resolve(results.splice(0, rows.length));
    } catch (error) {
      if (calls.length === 1) {
        first.reject(error);
        return;
      }
      // One caller's bad row must not fail the others.
      for (const call of calls) await this.answer([call]);
    }
  }

  private async compute(rows: readonly Readonly<Row>[]): Promise<Row[]> {
    const stage = (row: Readonly<Row>, { name, type }: Column): DuckDBValue =>
      stagedValue(type, explicit(valueIn(row, name), type), `"${name}"`);
    const staged = rows.map((row) => this.given.map(({ columns }) => listValue(columns.map((it) => stage(row, it)))));
    const { query, idle } = (this.open ??= await this.connect());
    idle.refresh();
    return (await query.run(staged)).map((lists) => {
      const row = { ...this.blank };
      this.wanted.forEach(({ columns }, index) => {
        const list = lists[index];
        if (!(list instanceof DuckDBListValue)) throw new Error('Each group of outputs is a list.');
        columns.forEach(({ name, type }, at) => (row[name] = toValue(list.items[at] ?? null, type)));
      });
      return row;
    });
  }

  private connect(): Promise<NonNullable<RowQuery['open']>> {
    return new Promise((resolve, reject) => {
      withSession(this.settings, undefined, async (session) => {
        const query = new StandingQuery(session, this.definition);
        await new Promise<void>((close) => {
          const end = (): Promise<void> => Promise.resolve((this.open = undefined)).then(close);
          resolve({ query, idle: setTimeout(() => void this.limiter.run(end), IDLE_MS).unref() });
        });
        await query.idle();
      }).catch(reject);
    });
  }
}

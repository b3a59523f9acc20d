// Starting a statement takes several times as long as computing a row. So one statement stays open for many calls: it
// reads its rows from JavaScript and hands its results back. Its own result is streamed through a buffer of one chunk,
// so it takes one more chunk of rows for each that is fetched, and between calls it holds no thread.
import { randomUUID } from 'node:crypto';
import { type DuckDBDataChunk, type DuckDBValue, DuckDBVector } from '@duckdb/node-api';
import bindings, { type Vector } from '@duckdb/node-bindings';
import type { Column, DataType } from '../plan/data-type.js';
import { defineSink } from './define-function.js';
import { defineSource } from './define-scan.js';
import { duckdbTypeOf } from './duckdb-type-of.js';
import type { Prepared, Session } from './session.js';
import { readDoubles, writeValues } from './vector-data.js';

/** Numbers the rows, under a name that no column has. It must be passed on. */
export const POSITION: Column = { name: `__position_${randomUUID().replaceAll('-', '')}`, type: { kind: 'double' } };

/** More are worth a start of their own, and an open statement would keep the memory that they took. */
const MOST_STREAMED_ROWS = 16;
/** A join, such as that of a long IN list, would otherwise save up small chunks. */
const SETTINGS = "SET SESSION streaming_buffer_size = '1B'; SET SESSION enable_caching_operators = false";

export interface StandingDefinition {
  readonly inputs: readonly Column[];
  /** Expressions over what `extend` gives. */
  readonly outputs: readonly { readonly sql: string; readonly type: DataType }[];
  /** Adds to a query for `inputs`, and passes on its other columns. Each row's result must depend on that row alone. */
  readonly extend: (from: string) => string;
}

interface Turn {
  readonly rows: readonly (readonly DuckDBValue[])[];
  /** The position of the first row. No two turns share one, so a late result cannot pass for another row's. */
  readonly first: number;
  readonly results: Map<number, DuckDBValue[]>;
  readonly answer: () => void;
  /** How many more times the statement gets the rows, before it is told that there are no others. */
  offers: number;
}

export class StandingQuery {
  private readonly sql: string;
  private turn?: Turn;
  private statement?: Prepared;
  /** False once DuckDB has asked for more rows before it answered, as it does for a subquery. */
  private canStand = true;
  private fetch?: () => Promise<boolean>;
  private work: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly session: Session,
    { inputs, outputs, extend }: StandingDefinition,
  ) {
    const inputTypes = inputs.map(({ type }) => duckdbTypeOf(type));
    const outputTypes = outputs.map(({ type }) => duckdbTypeOf(type));
    const source = defineSource(session, [POSITION, ...inputs], (chunk) => {
      const rows = this.offer(chunk);
      if (rows.length === 0) return;
      for (const [index, type] of inputTypes.entries()) {
        const vector = DuckDBVector.create(bindings.data_chunk_get_vector(chunk.chunk, 1 + index), rows.length, type);
        rows.forEach((row, at) => vector.setItem(at, row[index] ?? null));
        vector.flush();
      }
    });
    const sink = defineSink(session, [POSITION.type, ...outputs.map(({ type }) => type)], ([first, ...rest], count) => {
      const vectors = rest.map((vector, index) => DuckDBVector.create(vector, count, outputTypes[index]));
      this.take(readDoubles(first as Vector, count), vectors);
    });
    this.sql = `SELECT ${sink}(${[POSITION.name, ...outputs.map(({ sql }) => sql)].join(', ')}) FROM (${extend(source)})`;
  }

  /** Gives the outputs of each row, in order. The rows must fit one chunk, and calls must not overlap. */
  async run(rows: Turn['rows']): Promise<DuckDBValue[][]> {
    await this.idle();
    const first = this.turn ? this.turn.first + this.turn.rows.length : 0;
    const results: Turn['results'] = new Map();
    await new Promise<void>((answer, fail) => {
      this.turn = { rows, first, results, answer, offers: 0 };
      this.work = this.advance(this.turn).then(answer, fail);
    });
    return rows.map((_, at) => results.get(at) ?? lost());
  }

  /** A call is answered a moment before DuckDB is done with it. */
  idle(): Promise<unknown> {
    return this.work;
  }

  private async advance(turn: Turn): Promise<void> {
    const statement = (this.statement ??= await this.session.run(SETTINGS).then(() => this.session.prepare(this.sql)));
    // It is kept only if it neither ends nor fails.
    let { fetch } = this;
    this.fetch = undefined;
    if (this.canStand && turn.rows.length > 0 && turn.rows.length <= MOST_STREAMED_ROWS) {
      // A new statement fills its buffer and then reads a second chunk, before it pauses.
      turn.offers = fetch ? 1 : 2;
      fetch ??= await statement.stream();
      while (isOpen(turn) && (await fetch()));
      if (turn.offers < 0) this.canStand = false;
      if (!isOpen(turn)) {
        this.fetch = fetch;
        return;
      }
    }
    // A stream that fails just ends, whereas this says why.
    turn.offers = 1;
    await statement.run();
  }

  private offer(chunk: DuckDBDataChunk): Turn['rows'] {
    const { turn } = this;
    const rows = turn && turn.offers-- > 0 ? turn.rows : [];
    chunk.rowCount = rows.length;
    const positions = Float64Array.from(rows, (_, at) => (turn?.first ?? 0) + at);
    writeValues(bindings.data_chunk_get_vector(chunk.chunk, 0), positions);
    return rows;
  }

  private take(positions: Float64Array, vectors: readonly DuckDBVector[]): void {
    const { turn } = this;
    if (!turn) return;
    positions.forEach((position, row) => {
      if (position < turn.first) return;
      const values = vectors.map((vector) => vector.getItem(row));
      turn.results.set(position - turn.first, values);
    });
    if (!isOpen(turn)) turn.answer();
  }
}

const isOpen = ({ results, rows }: Turn): boolean => results.size < rows.length;

function lost(): never {
  throw new Error('The query gave no result for one of its rows.');
}

import type { Vector } from '@duckdb/node-bindings';
import { FeatureflowError } from '../../../../base/errors.js';
import { defineFunction, defineSink } from '../../../../engine/define-function.js';
import type { Session } from '../../../../engine/session.js';
import { fieldOf, readDoubles, writeLists } from '../../../../engine/vector-data.js';
import type { DataType } from '../../../../plan/data-type.js';

const DOUBLE: DataType = { kind: 'double' };
const DOUBLES: DataType = { kind: 'array', element: DOUBLE };
const MOST_NUMBERS = 2 ** 27;

/** A list of numbers for each index, which is empty unless it is filled. */
export class NumberLists {
  private items = new Float64Array(1024);
  private length = 0;
  private closed = 0;
  private readonly starts: Int32Array;
  private readonly lengths: Int32Array;

  constructor(count: number) {
    this.starts = new Int32Array(count);
    this.lengths = new Int32Array(count);
  }

  add(item: number): void {
    if (this.length === this.items.length) this.grow();
    this.items[this.length++] = item;
  }

  /** What was added since the last call is the list of `index`. */
  close(index: number): void {
    this.starts[index] = this.closed;
    this.lengths[index] = this.length - this.closed;
    this.closed = this.length;
  }

  write(indexes: Float64Array, vector: Vector): void {
    const lengthOf = (row: number): number => this.lengths[indexes[row] ?? 0] ?? 0;
    let total = 0;
    for (let row = 0; row < indexes.length; row++) total += lengthOf(row);
    const items = new Float64Array(total);
    for (let row = 0, to = 0; row < indexes.length; row++) {
      const start = this.starts[indexes[row] ?? 0] ?? 0;
      for (let from = start; from < start + lengthOf(row); from++) items[to++] = this.items[from] ?? NaN;
    }
    writeLists(vector, items, indexes.length, lengthOf);
  }

  private grow(): void {
    if (this.length >= MOST_NUMBERS) {
      throw new FeatureflowError({
        code: 'LIMIT_EXCEEDED',
        cause: 'its histograms or lists are too large: those of one batch of keys take more than 1 GiB.',
        remedy: 'Use an op such as top10, a shorter window, or a column with fewer distinct values.',
      });
    }
    const items = new Float64Array(2 * this.length);
    items.set(this.items);
    this.items = items;
  }
}

function scatter(values: Float64Array, indexes: Float64Array, into: Float64Array): void {
  for (let row = 0; row < values.length; row++) into[indexes[row] ?? 0] = values[row] ?? NaN;
}

/** Moves numbers between the SQL of a session and typed arrays. */
export class Exchange {
  /** What the SQL of `listsSql` reads. */
  lists: readonly NumberLists[] = [];
  private columns: Float64Array[] = [];
  /** By the number of columns. Passing those as one list would take longer than all else. */
  private readonly putters = new Map<number, string>();
  private getter = '';

  private constructor(private readonly session: Session) {}

  /** `names` has one for each of the lists. They go in one call, since each call waits for the main thread. */
  static async open(session: Session, names: readonly string[]): Promise<Exchange> {
    const exchange = new Exchange(session);
    exchange.getter = await defineFunction(session, {
      inputs: [DOUBLE],
      output: { kind: 'struct', fields: names.map((name) => ({ name, type: DOUBLES })) },
      compute([input], rowCount, result) {
        if (!input || exchange.lists.length === 0) throw new Error('The lists are read before they are made.');
        const indexes = readDoubles(input, rowCount);
        for (const [n, lists] of exchange.lists.entries()) lists.write(indexes, fieldOf(result, n));
      },
    });
    return exchange;
  }

  /** An array of `length` for each of `selected`, with each row's value at its `index`. NULL, and no row, are NaN. */
  async read(from: string, index: string, length: number, selected: readonly string[]): Promise<Float64Array[]> {
    const columns = (this.columns = selected.map(() => new Float64Array(length).fill(NaN)));
    const row = [index, ...selected].map((sql) => `(${sql})::DOUBLE`).join(', ');
    await this.session.run(`SELECT bool_or(${this.putterOf(selected.length)}(${row})) FROM ${from}`);
    this.columns = [];
    return columns;
  }

  /** A struct of the lists of that index. */
  listsSql(index: string): string {
    return `${this.getter}(${index})`;
  }

  private putterOf(width: number): string {
    const putter =
      this.putters.get(width) ??
      defineSink(this.session, Array<DataType>(1 + width).fill(DOUBLE), (inputs, rowCount) => {
        const [indexes, ...values] = inputs.map((it) => readDoubles(it, rowCount));
        for (const [n, column] of this.columns.entries())
          scatter(values[n] as Float64Array, indexes as Float64Array, column);
      });
    this.putters.set(width, putter);
    return putter;
  }
}

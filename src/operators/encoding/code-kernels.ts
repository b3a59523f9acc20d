// The codes of buckets and of short categories, from loops over DuckDB's raw vectors. They take a fraction of the CPU time
// of their SQL, and where a Parquet file has a dictionary, DuckDB gives them only its entries.
import os from 'node:os';
import type { Vector } from '@duckdb/node-bindings';
import { defineQuickFunction } from '../../engine/define-function.js';
import type { Session } from '../../engine/session.js';
import { readDoubles, readInts, writeValues } from '../../engine/vector-data.js';
import type { State } from '../transform.js';
import { type Fitted, lastIndexOf } from './encoding.js';
import { LONGEST_TEXT, TextTable } from './text-table.js';
import { vocabulariesSql } from './vocabulary.js';

/** Only one thread runs JavaScript, so with more than these SQL is quicker. */
const MOST_THREADS = 4;

export const areKernelsQuicker = ({ limits }: Session): boolean =>
  Math.min(limits.threads ?? Infinity, os.availableParallelism()) <= MOST_THREADS;

/** `codes` are all 0 at first. */
type Kernel = (values: Vector, codes: Int32Array) => void;

/** By position, a function from SQL for a value to SQL for its code. */
export type KernelCalls = ReadonlyMap<number, (value: string) => string>;

/** Their values are doubles. */
export function bucketKernels(session: Session, buckets: readonly Fitted[]): KernelCalls {
  return define(session, 'double', new Map(buckets.map((fitted) => [fitted.position, bucketKernel(fitted)])));
}

/** For those of the categories whose vocabularies have only short values, and fit in memory. */
export async function categoryKernels(
  session: Session,
  categories: readonly Fitted[],
  state: State,
): Promise<KernelCalls> {
  if (categories.length === 0) return new Map();
  const entriesOf = (positions: readonly number[]): string =>
    `SELECT encoding, value, index FROM (${vocabulariesSql(state)}) WHERE encoding IN (${positions.join(', ')})`;
  const short = await session.rows<[number, bigint]>(
    `SELECT encoding, count(*) FROM (${entriesOf(categories.map(({ position }) => position))})
     GROUP BY 1 HAVING max(strlen(value)) <= ${LONGEST_TEXT} ORDER BY 2, 1`,
  );
  const tables = new Map<number, TextTable>();
  for (const [position, count] of short) {
    const table = TextTable.reserve(session, Number(count));
    if (table) tables.set(position, table);
  }
  if (tables.size > 0) await TextTable.fill(session, tables, entriesOf([...tables.keys()]));

  const kernels = new Map<number, Kernel>();
  for (const fitted of categories) {
    const table = tables.get(fitted.position);
    if (table) kernels.set(fitted.position, (values, codes) => table.find(values, lastIndexOf(fitted), codes));
  }
  return define(session, 'string', kernels);
}

/** One function serves them all, since DuckDB cannot drop a function. */
function define(session: Session, kind: 'double' | 'string', kernels: ReadonlyMap<number, Kernel>): KernelCalls {
  if (kernels.size === 0) return new Map();
  const name = defineQuickFunction(session, {
    inputs: [{ kind }, { kind: 'int' }],
    output: { kind: 'int' },
    compute(columns, rowCount, result) {
      const [values, positions] = columns as [Vector, Vector];
      const kernel = kernels.get(readInts(positions, 1)[0] ?? -1);
      if (!kernel) throw new Error('A code is asked of an encoding that has no kernel.');
      const codes = new Int32Array(rowCount);
      kernel(values, codes);
      writeValues(result, codes);
    },
  });
  return new Map([...kernels.keys()].map((position) => [position, (value) => `${name}(${value}, ${position})`]));
}

/** A binary search with no branches, which could not be predicted. Nothing is at or above NaN, so that pads the edges. */
function bucketKernel(fitted: Fitted): Kernel {
  const [{ edges = [] }, missing] = [fitted, lastIndexOf(fitted)];
  const padded = new Float64Array(2 ** Math.ceil(Math.log2(edges.length + 1))).fill(NaN);
  padded.set(edges);
  return (vector, codes) => {
    const values = readDoubles(vector, codes.length);
    for (let step = padded.length >> 1; step > 0; step >>= 1) searchStep(padded, step, values, codes);
    for (let row = 0; row < codes.length; row++)
      codes[row] = (codes[row] as number) | (missing & -Number(values[row] !== values[row]));
  };
}

function searchStep(edges: Float64Array, step: number, values: Float64Array, below: Int32Array): void {
  for (let row = 0; row < below.length; row++) {
    const count = below[row] as number;
    below[row] = count + (step & -Number((values[row] as number) >= (edges[count + step - 1] as number)));
  }
}

import { BLOB, DuckDBVector, UBIGINT, VARCHAR } from '@duckdb/node-api';
import bindings, { type Vector } from '@duckdb/node-bindings';
import { FeatureflowError } from '../base/errors.js';
import { BYTE_HASHES, type ByteHash } from '../spark-sql/runtime/byte-hashes.js';
import { RUNTIME_FUNCTIONS, type RuntimeFunction } from '../spark-sql/runtime/functions.js';
import { FAILED, RUNTIME_PREFIX } from '../spark-sql/runtime/names.js';
import type { ChunkCallback } from './callbacks.js';
import { definePureFunction, type RawFunction } from './define-function.js';
import type { Session } from './session.js';
import { copyWords, nullTest, visitBytes, WORDS_PER_STRING, writeValues } from './vector-data.js';

const BY_NAME = new Map<string, RawFunction>([
  ...Object.entries(RUNTIME_FUNCTIONS).map(([name, compute]) => [RUNTIME_PREFIX + name, onText(compute)] as const),
  ...Object.entries(BYTE_HASHES).map(([name, hash]) => [RUNTIME_PREFIX + name, onBytes(hash)] as const),
]);

const defined = new WeakMap<Session, Set<string>>();

/** Defines those of the translator's functions that a statement names, and the session does not have yet. */
export async function defineRuntimeFunctions(session: Session, sql: string): Promise<void> {
  const known = defined.get(session) ?? new Set();
  defined.set(session, known);
  for (const [name] of sql.matchAll(new RegExp(`${RUNTIME_PREFIX}\\w+`, 'g'))) {
    const definition = BY_NAME.get(name);
    if (!definition || known.has(name)) continue;
    known.add(name);
    await definePureFunction(session, name, definition);
  }
}

function onText(compute: RuntimeFunction): RawFunction {
  const inputs = Array.from({ length: compute.length }, () => VARCHAR);
  return { inputs, output: VARCHAR, compute: overChunks(compute) };
}

function onBytes(hash: ByteHash): RawFunction {
  const compute: ChunkCallback = ([blobs, seeds], rowCount, result) => {
    const hashes = copyWords(seeds as Vector, rowCount);
    visitBytes(blobs as Vector, rowCount, (bytes, start, length, row) => hash(bytes, start, length, hashes, row));
    writeValues(result, hashes);
  };
  return { inputs: [BLOB, UBIGINT], output: UBIGINT, compute };
}

/** Most arguments are literals, so a string that is the very one of the row before is not decoded again. */
function textReader(column: Vector, rowCount: number): (row: number) => unknown {
  const [vector, isNull] = [DuckDBVector.create(column, rowCount), nullTest(column, rowCount)];
  const { buffer, byteOffset } = bindings.vector_get_data(column, 4 * WORDS_PER_STRING * rowCount);
  const words = new Uint32Array(buffer, byteOffset, WORDS_PER_STRING * rowCount);
  let [lastRow, last]: [number, unknown] = [-1, null];
  return (row) => {
    if (isNull(row)) return null;
    let isSame = lastRow >= 0;
    for (let word = 0; isSame && word < WORDS_PER_STRING; word++)
      isSame = words[WORDS_PER_STRING * row + word] === words[WORDS_PER_STRING * lastRow + word];
    if (!isSame) last = vector.getItem(row);
    lastRow = row;
    return last;
  };
}

function overChunks(compute: RuntimeFunction): ChunkCallback {
  return (columns, rowCount, result) => {
    const readers = columns.slice(0, compute.length).map((column) => textReader(column, rowCount));
    const valid = new Uint8Array(8 * Math.ceil(rowCount / 64)).fill(0xff);
    for (let row = 0; row < rowCount; row++) {
      const args = readers.map((read) => read(row));
      const value = args.every((arg) => typeof arg === 'string') ? attempt(compute, args) : null;
      if (value === null) valid[row >> 3] = (valid[row >> 3] ?? 0) & ~(1 << (row & 7));
      else bindings.vector_assign_string_element(result, row, value);
    }
    bindings.vector_ensure_validity_writable(result);
    bindings.copy_data_to_vector_validity(result, 0, valid.buffer, 0, valid.byteLength);
  };
}

/** The SQL decides what a failure means. One that passes a limit has taken long, so it stops the statement at once. */
function attempt(compute: RuntimeFunction, args: readonly string[]): string | null {
  try {
    return compute(...args);
  } catch (error) {
    if (!(error instanceof FeatureflowError) || error.code === 'LIMIT_EXCEEDED') throw error;
    return FAILED + error.problems[0].cause;
  }
}

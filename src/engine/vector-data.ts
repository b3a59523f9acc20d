import bindings, { type Vector } from '@duckdb/node-bindings';

// The vectors of a chunk as typed arrays, for functions that cannot afford an object for each value.

interface Lists<Items> {
  readonly isNull: (row: number) => boolean;
  /** Where a row's items start in `items`. */
  readonly startOf: (row: number) => number;
  readonly lengthOf: (row: number) => number;
  readonly items: Items;
}

/** Each list is an offset and a length, as little-endian 64-bit integers. */
const WORDS_PER_LIST = 4;

/** A string is its length, and then its bytes if they are few, or else in its second half their address. */
export const WORDS_PER_STRING = 4;
const MOST_INLINED = 12;

/** No system maps memory in smaller pieces, so all of a page that holds a string can be read. */
const PAGE_SIZE = 4096;

export const fieldOf = bindings.struct_vector_get_child;

export function nullTest(vector: Vector, count: number): (index: number) => boolean {
  const valid = validityOf(vector, count);
  return valid ? (index) => !isSet(valid, index) : () => false;
}

/** NULL is NaN. */
export function readDoubles(vector: Vector, count: number): Float64Array {
  return withNullsAs(NaN, vector, new Float64Array(...memoryOf(vector, count, 8)));
}

/** NULL is -1. */
export function readInts(vector: Vector, count: number): Int32Array {
  return withNullsAs(-1, vector, new Int32Array(...memoryOf(vector, count, 4)));
}

/** The memory of wider values, which is undefined where they are NULL. */
export function readWords(vector: Vector, words: number): Int32Array {
  return new Int32Array(...memoryOf(vector, words, 4));
}

/** NULL is -1. */
export function readTinyInts(vector: Vector, count: number): Int8Array {
  return withNullsAs(-1, vector, new Int8Array(...memoryOf(vector, count, 1)));
}

/** Gives each of a vector's 128-bit integers, none of which may be NULL. */
export function readHugeInts(vector: Vector, count: number): (index: number) => bigint {
  const halves = new BigInt64Array(...memoryOf(vector, 2 * count, 8));
  return (index) => ((halves[2 * index + 1] ?? 0n) << 64n) + BigInt.asUintN(64, halves[2 * index] ?? 0n);
}

/** A copy of a vector of 64-bit words. */
export function copyWords(vector: Vector, count: number): DataView<ArrayBuffer> {
  return new DataView(new Uint8Array(new Uint8Array(...memoryOf(vector, 8 * count, 1))).buffer);
}

/** Shows `visit` the bytes of each string or blob that is not NULL, where they lie. */
export function visitBytes(
  vector: Vector,
  count: number,
  visit: (bytes: DataView, start: number, length: number, row: number) => void,
): void {
  const words = new Uint32Array(...memoryOf(vector, count * WORDS_PER_STRING, 4));
  const inlined = new DataView(words.buffer, words.byteOffset, words.byteLength);
  const valid = validityOf(vector, count);
  // To view memory takes ten times as long as to hash a string, so the strings of one page share a view.
  const pages = new Map<number, DataView>();
  for (let row = 0; row < count; row++) {
    if (valid && !isSet(valid, row)) continue;
    const at = row * WORDS_PER_STRING;
    const length = words[at] ?? 0;
    if (length <= MOST_INLINED) {
      visit(inlined, 4 * at + 4, length, row);
      continue;
    }
    const low = words[at + 2] ?? 0;
    const high = words[at + 3] ?? 0;
    const start = low % PAGE_SIZE;
    const key = high * (2 ** 32 / PAGE_SIZE) + (low - start) / PAGE_SIZE;
    let page = pages.get(key);
    if (!page || page.byteLength < start + length)
      pages.set(key, (page = memoryAt(low - start, high, Math.max(PAGE_SIZE, start + length))));
    visit(page, start, length, row);
  }
}

function memoryAt(low: number, high: number, length: number): DataView {
  const { buffer, byteOffset } = bindings.get_data_from_pointer(Uint32Array.of(low, high).buffer, 0, length);
  return new DataView(buffer, byteOffset, length);
}

export function readLists<Items>(
  vector: Vector,
  count: number,
  readItems: (items: Vector, count: number) => Items,
): Lists<Items> {
  const words = new Uint32Array(...memoryOf(vector, count * WORDS_PER_LIST, 4));
  return {
    isNull: nullTest(vector, count),
    startOf: (row) => words[row * WORDS_PER_LIST] ?? 0,
    lengthOf: (row) => words[row * WORDS_PER_LIST + 2] ?? 0,
    items: readItems(bindings.list_vector_get_child(vector), bindings.list_vector_get_size(vector)),
  };
}

/** `values` must have the layout of the vector's type. */
export function writeValues(vector: Vector, { buffer, byteOffset, byteLength }: ArrayBufferView<ArrayBuffer>): void {
  if (byteLength > 0) bindings.copy_data_to_vector(vector, 0, buffer, byteOffset, byteLength);
}

/** Each row gets the next `length` of `items`. */
export function writeDoubleLists(vector: Vector, items: Float64Array<ArrayBuffer>, length: number): void {
  writeLists(vector, items, items.length / length, () => length);
}

/** The same for lists of any lengths. */
export function writeLists(
  vector: Vector,
  items: Float64Array<ArrayBuffer>,
  rowCount: number,
  lengthOf: (row: number) => number,
): void {
  const words = new Uint32Array(rowCount * WORDS_PER_LIST);
  for (let row = 0, start = 0; row < rowCount; start += lengthOf(row++)) {
    words[row * WORDS_PER_LIST] = start;
    words[row * WORDS_PER_LIST + 2] = lengthOf(row);
  }
  bindings.list_vector_reserve(vector, items.length);
  bindings.list_vector_set_size(vector, items.length);
  writeValues(bindings.list_vector_get_child(vector), items);
  writeValues(vector, words);
}

function memoryOf(vector: Vector, count: number, width: number): [ArrayBufferLike, number, number] {
  const { buffer, byteOffset } = count > 0 ? bindings.vector_get_data(vector, count * width) : new Uint8Array();
  return [buffer, byteOffset, count];
}

function validityOf(vector: Vector, count: number): Uint8Array | null {
  return count > 0 ? bindings.vector_get_validity(vector, Math.ceil(count / 64) * 8) : null;
}

const isSet = (bits: Uint8Array, index: number): boolean => (((bits[index >>> 3] ?? 0) >> (index & 7)) & 1) === 1;

function withNullsAs<Values extends Float64Array | Int32Array | Int8Array>(
  stand: number,
  vector: Vector,
  values: Values,
): Values {
  const valid = validityOf(vector, values.length);
  if (!valid || valid.every((byte) => byte === 0xff)) return values;
  // A copy, since other expressions may read the same memory.
  const copy = values.slice() as Values;
  for (let index = 0; index < copy.length; index++) if (!isSet(valid, index)) copy[index] = stand;
  return copy;
}

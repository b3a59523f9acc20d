import type { Vector } from '@duckdb/node-bindings';
import { defineFunction } from '../../engine/define-function.js';
import { memoryLimitFor } from '../../engine/memory-limit.js';
import type { Session } from '../../engine/session.js';
import { nullTest, readInts, readWords, writeValues } from '../../engine/vector-data.js';

/** DuckDB keeps a text of up to this many bytes in four words of the vector: its length, then its bytes and zeros. */
export const LONGEST_TEXT = 12;
const WORDS = 4;
/** A slot is those words too, with the text's number plus one above the length. That is 0 in an empty slot. */
const LENGTH_BITS = 4;
const LENGTH_MASK = 2 ** LENGTH_BITS - 1;

/** A search that passes a slot costs a mispredicted branch, so a table is kept sparse. */
const slotCountFor = (texts: number): number => 2 ** Math.ceil(Math.log2(3 * (texts + 1)));

/** DuckDB neither counts nor spills these tables, so all of a session's together get only this share of its limit. */
const MEMORY_SHARE = 1 / 8;
const bytesTaken = new WeakMap<Session, number>();

/** A hash table from short texts to their numbers, which are below the count of texts. It is quicker than a join while it fits the cache. */
export class TextTable {
  private constructor(private readonly slots: Int32Array) {}

  /** An empty table, if the session has the memory for it. */
  static reserve(session: Session, texts: number): TextTable | undefined {
    const words = slotCountFor(texts) * WORDS;
    const bytes = (bytesTaken.get(session) ?? 0) + words * Int32Array.BYTES_PER_ELEMENT;
    if (bytes > MEMORY_SHARE * memoryLimitFor(session.limits.memoryLimit)) return undefined;
    bytesTaken.set(session, bytes);
    return new TextTable(new Int32Array(words));
  }

  /** `entries` is a query for a key of `tables`, a text and its number. None is NULL. */
  static async fill(session: Session, tables: ReadonlyMap<number, TextTable>, entries: string): Promise<void> {
    const put = await defineFunction(session, {
      inputs: [{ kind: 'int' }, { kind: 'string' }, { kind: 'int' }],
      output: { kind: 'boolean' },
      compute(columns, rowCount, result) {
        const [owners, texts, numbers] = columns as [Vector, Vector, Vector];
        const [keys, words] = [readInts(owners, rowCount), readWords(texts, rowCount * WORDS)];
        readInts(numbers, rowCount).forEach((number, row) => tables.get(keys[row] ?? 0)?.put(words, row, number));
        writeValues(result, new Uint8Array(rowCount));
      },
    });
    await session.run(`SELECT bool_or(${put}(owner, text, number)) FROM (${entries}) entries(owner, text, number)`);
  }

  /** Gives each text's number, and `missing` for NULL and for a text that the table lacks. */
  find(texts: Vector, missing: number, numbers: Int32Array): void {
    const { slots } = this;
    const [words, isNull] = [readWords(texts, numbers.length * WORDS), nullTest(texts, numbers.length)];
    for (let row = 0; row < numbers.length; row++) {
      const isShort = !isNull(row) && (words[row * WORDS] as number) >>> 0 <= LONGEST_TEXT;
      const stored = isShort ? (slots[slotOf(slots, words, row * WORDS)] as number) >> LENGTH_BITS : 0;
      numbers[row] = stored === 0 ? missing : stored - 1;
    }
  }

  private put(words: Int32Array, row: number, number: number): void {
    const [{ slots }, at] = [this, row * WORDS];
    const slot = slotOf(slots, words, at);
    slots[slot] = ((number + 1) << LENGTH_BITS) | (words[at] ?? 0);
    for (let word = 1; word < WORDS; word++) slots[slot + word] = words[at + word] ?? 0;
  }
}

/** The slot that has the text at `at`, or else the empty one where it belongs. */
function slotOf(slots: Int32Array, words: Int32Array, at: number): number {
  const length = words[at] as number;
  const first = words[at + 1] as number;
  const second = words[at + 2] as number;
  const third = words[at + 3] as number;
  const mask = slots.length - WORDS;
  for (let slot = mix(mix(mix(mix(length) ^ first) ^ second) ^ third) & mask; ; slot = (slot + WORDS) & mask) {
    const head = slots[slot] as number;
    const difference =
      ((head & LENGTH_MASK) ^ length) |
      ((slots[slot + 1] as number) ^ first) |
      ((slots[slot + 2] as number) ^ second) |
      ((slots[slot + 3] as number) ^ third);
    if (difference === 0 || head === 0) return slot;
  }
}

function mix(word: number): number {
  const product = Math.imul(word ^ (word >>> 16), 0x9e3779b1);
  return product ^ (product >>> 15);
}

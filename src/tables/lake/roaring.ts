const WITH_RUNS = 12347;
const WITHOUT_RUNS = 12346;
const MOST_IN_ARRAY = 4096;
const WORDS = 2048;

/** 65,536 positions from `first`, as bits. */
interface Block {
  readonly first: number;
  readonly words: Uint32Array;
}

/** Reads a 64-bit Roaring bitmap in its portable form. Throws a RangeError if it is damaged. */
export function* blocksOf(bytes: Buffer): Generator<Block> {
  let at = 8;
  const short = (): number => bytes.readUInt16LE((at += 2) - 2);
  const int = (): number => bytes.readUInt32LE((at += 4) - 4);
  for (let left = bytes.readUInt32LE(0); left > 0; left--) {
    const [high, cookie] = [int(), int()];
    const hasRuns = (cookie & 0xffff) === WITH_RUNS;
    if (!hasRuns && cookie !== WITHOUT_RUNS) throw new RangeError('It is no Roaring bitmap.');
    const count = hasRuns ? (cookie >>> 16) + 1 : int();
    const runFlags = bytes.subarray(at, (at += hasRuns ? (count + 7) >>> 3 : 0));
    const heads: { key: number; size: number }[] = [];
    while (heads.length < count) heads.push({ key: short(), size: short() + 1 });
    // Offsets, which reading in order does without.
    if (!hasRuns || count >= 4) at += 4 * count;

    for (const [index, { key, size }] of heads.entries()) {
      const words = new Uint32Array(WORDS);
      const set = (bit: number): void => void (words[bit >>> 5] = (words[bit >>> 5] ?? 0) | (1 << (bit & 31)));
      if (((runFlags[index >>> 3] ?? 0) >>> (index & 7)) & 1) {
        for (let runs = short(); runs > 0; runs--)
          for (let bit = short(), last = bit + short(); bit <= last;) set(bit++);
      } else if (size <= MOST_IN_ARRAY) for (let n = 0; n < size; n++) set(short());
      else for (let word = 0; word < WORDS; word++) words[word] = int();
      yield { first: high * 2 ** 32 + key * 2 ** 16, words };
    }
  }
}

// Spark's hashes of text and bytes, which SQL computes a byte at a time. Each replaces the seed at `row` of `hashes`, a
// vector of 64-bit words, with the hash of `length` bytes.

export type ByteHash = (bytes: DataView, start: number, length: number, hashes: DataView, row: number) => void;

const rotated32 = (word: number, by: number): number => (word << by) | (word >>> (32 - by));

function mix(hash: number, word: number): number {
  const mixed = hash ^ Math.imul(rotated32(Math.imul(word, 0xcc9e2d51), 15), 0x1b873593);
  return (Math.imul(rotated32(mixed, 13), 5) + 0xe6546b64) | 0;
}

const murmur3: ByteHash = (bytes, start, length, hashes, row) => {
  const end = start + length;
  let hash = hashes.getInt32(8 * row, true);
  let at = start;
  for (; at + 4 <= end; at += 4) hash = mix(hash, bytes.getInt32(at, true));
  // Unlike the standard Murmur3, Spark mixes each of the last bytes as a signed word of its own.
  for (; at < end; at++) hash = mix(hash, bytes.getInt8(at));
  hash ^= length;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  hashes.setInt32(8 * row, hash ^ (hash >>> 16), true);
};

export const XXHASH_PRIMES = [
  0x9e3779b185ebca87n,
  0xc2b2ae3d27d4eb4fn,
  0x165667b19e3779f9n,
  0x85ebca77c2b2ae63n,
  0x27d4eb2f165667c5n,
] as const;

/** 64 bits in two halves, changed in place. BigInts take ten times as long. */
class Word {
  high = 0;
  low = 0;

  static of(value: bigint): Word {
    return new Word().set(Number(BigInt.asIntN(32, value >> 32n)), Number(BigInt.asIntN(32, value)));
  }

  set(high: number, low: number): this {
    this.high = high | 0;
    this.low = low | 0;
    return this;
  }

  copy({ high, low }: Word): this {
    return this.set(high, low);
  }

  read(bytes: DataView, at: number): this {
    return this.set(bytes.getInt32(at + 4, true), bytes.getInt32(at, true));
  }

  xor({ high, low }: Word): this {
    return this.set(this.high ^ high, this.low ^ low);
  }

  plus({ high, low }: Word): this {
    const sum = (this.low + low) | 0;
    return this.set(this.high + high + Number(sum >>> 0 < low >>> 0), sum);
  }

  times({ high, low }: Word): this {
    const a = this.low;
    // What the product of the low halves carries into the high one, from pieces of 16 bits.
    const first = Math.imul(a >>> 16, low & 0xffff) + (Math.imul(a & 0xffff, low & 0xffff) >>> 16);
    const second = Math.imul(a & 0xffff, low >>> 16) + (first & 0xffff);
    const carry = Math.imul(a >>> 16, low >>> 16) + (first >>> 16) + (second >>> 16);
    return this.set(carry + Math.imul(a, high) + Math.imul(this.high, low), Math.imul(a, low));
  }

  /** By 1 to 31 bits. */
  rotate(by: number): this {
    return this.set((this.high << by) | (this.low >>> (32 - by)), (this.low << by) | (this.high >>> (32 - by)));
  }
}

const [P1, P2, P3, P4, P5] = XXHASH_PRIMES.map((it) => Word.of(it)) as [Word, Word, Word, Word, Word];
const LANES = [
  { offset: Word.of(XXHASH_PRIMES[0] + XXHASH_PRIMES[1]), turn: 1 },
  { offset: P2, turn: 7 },
  { offset: new Word(), turn: 12 },
  { offset: Word.of(-XXHASH_PRIMES[0]), turn: 18 },
].map((it, index) => ({ ...it, start: 8 * index, lane: new Word() }));
const [state, next] = [new Word(), new Word()];

/** Each run of 32 bytes goes into four lanes, which start from the seed in `state` and are then merged into it. */
function mixStripes(bytes: DataView, from: number, end: number): void {
  for (const { offset, start, lane } of LANES) {
    lane.copy(state).plus(offset);
    for (let at = from + start; at < end; at += 32) lane.plus(next.read(bytes, at).times(P2)).rotate(31).times(P1);
  }
  state.set(0, 0);
  for (const { lane, turn } of LANES) state.plus(next.copy(lane).rotate(turn));
  for (const { lane } of LANES) state.xor(lane.times(P2).rotate(31).times(P1)).times(P1).plus(P4);
}

const xxhash64: ByteHash = (bytes, start, length, hashes, row) => {
  const end = start + length;
  let at = end - (length % 32);
  state.read(hashes, 8 * row);
  if (at > start) mixStripes(bytes, start, at);
  else state.plus(P5);
  state.plus(next.set(0, length));
  for (; at + 8 <= end; at += 8)
    state.xor(next.read(bytes, at).times(P2).rotate(31).times(P1)).rotate(27).times(P1).plus(P4);
  for (; at + 4 <= end; at += 4)
    state
      .xor(next.set(0, bytes.getInt32(at, true)).times(P1))
      .rotate(23)
      .times(P2)
      .plus(P3);
  for (; at < end; at++)
    state
      .xor(next.set(0, bytes.getUint8(at)).times(P5))
      .rotate(11)
      .times(P1);
  state.xor(next.set(0, state.high >>> 1)).times(P2);
  state.xor(next.set(state.high >>> 29, (state.high << 3) | (state.low >>> 29))).times(P3);
  hashes.setInt32(8 * row, state.low ^ state.high, true);
  hashes.setInt32(8 * row + 4, state.high, true);
};

export const BYTE_HASHES = { murmur3, xxhash64 };

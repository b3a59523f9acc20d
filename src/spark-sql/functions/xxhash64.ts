import { XXHASH_PRIMES } from '../runtime/byte-hashes.js';
import { hashInRuntime } from '../values/runtime-call.js';
import { share } from '../values/share.js';
import type { Mixer } from './hashes.js';

// 64-bit words are worked on in UHUGEINTs, where a product of two cannot overflow.

const [P1, P2, P3, P4, P5] = XXHASH_PRIMES;

const wide = (value: string | bigint): string => `CAST(${String(value)} AS UHUGEINT)`;
const low = (sql: string): string => `((${sql}) & ${wide(2n ** 64n - 1n)})`;
const times = (word: string, factor: bigint, plus = 0n): string => low(`${word} * ${wide(factor)} + ${wide(plus)}`);
const rotated = (word: string, by: number): string => low(`(${word} * ${wide(2n ** 64n + 1n)}) >> ${64 - by}`);
const round = (lane: string, word: string): string => times(rotated(low(`${lane} + ${times(word, P2)}`), 31), P1);

const mixLong = (hash: string, word: string): string =>
  times(rotated(`xor(${hash}, ${round(wide(0n), word)})`, 27), P1, P4);
const mixInt = (hash: string, word: string): string => times(rotated(`xor(${hash}, ${times(word, P1)})`, 23), P2, P3);
const start = (seed: string, length: bigint): string => low(`${wide(seed)} + ${wide(P5 + length)}`);

function finish(hash: string): string {
  const folded = (word: string, by: number): string => share([word], (it) => `xor(${it}, ${it} >> ${by})`);
  return `CAST(${folded(times(folded(times(folded(hash, 33), P2), 29), P3), 32)} AS UBIGINT)`;
}

export const XXHASH64: Mixer = {
  int: (word, seed) => finish(mixInt(start(seed, 4n), wide(word))),
  long: (bits, seed) => finish(mixLong(start(seed, 8n), wide(bits))),
  bytes: (blob, seed) => hashInRuntime('xxhash64', blob, seed),
};

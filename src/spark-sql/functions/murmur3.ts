import { hashInRuntime } from '../values/runtime-call.js';
import { share } from '../values/share.js';
import type { Mixer } from './hashes.js';

// 32-bit words are held in UBIGINTs, where a product of two cannot overflow.

const low = (sql: string): string => `((${sql}) & 4294967295)`;
const unsigned = (value: number): string => `${value}::UBIGINT`;
const times = (word: string, factor: number): string => low(`${word} * ${unsigned(factor)}`);

/** Multiplying puts a copy of the word above it, so the word is written once. */
const rotated = (word: string, by: number): string => low(`(${word} * ${unsigned(2 ** 32 + 1)}) >> ${32 - by}`);

const mix = (hash: string, word: string): string =>
  low(
    `${rotated(`xor(${hash}, ${times(rotated(times(word, 0xcc9e2d51), 15), 0x1b873593)})`, 13)} * 5 + ${unsigned(0xe6546b64)}`,
  );

function finish(hash: string, length: string): string {
  const folded = (word: string, by: number): string => share([word], (it) => `xor(${it}, ${it} >> ${by})`);
  return folded(
    times(folded(times(folded(`xor(${hash}, CAST(${length} AS UBIGINT))`, 16), 0x85ebca6b), 13), 0xc2b2ae35),
    16,
  );
}

export const MURMUR3: Mixer = {
  int: (word, seed) => finish(mix(seed, word), '4'),
  long: (bits, seed) => share([bits], (it) => finish(mix(mix(seed, low(it)), `(${it} >> 32)`), '8')),
  bytes: (blob, seed) => hashInRuntime('murmur3', blob, seed),
};

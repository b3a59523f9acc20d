import { z } from 'zod';
import { ORDERS } from './encoding.js';

const MOST_BUCKETS = 10_000;

export const vectorParams = {
  indexOnly: z.boolean().default(true).describe('Give indexes. With `false`, a vector with a 1 at each index.'),
  outputSparse: z.boolean().default(true).describe('Whether that vector is sparse.'),
};

export const categoriesReserved = z
  .int()
  .min(0)
  .default(0)
  .describe('Keep only this many values, the first in index order. 0 keeps all.');
export const stringOrderType = z.enum(ORDERS).default('frequencyDesc').describe('Which value gets index 0.');
export const bucketCount = z.int().min(2).max(MOST_BUCKETS);

export const delimiter = z
  .string()
  .min(1)
  .refine((text) => !/\\[sSdDwW]|^\[.+\][+*]?$/.test(text), {
    error:
      'the delimiter is literal text, and this looks like a regular expression.\nSplit the column in SQL, and encode the array.',
  })
  .default(',')
  .describe('The literal text between tokens.');

/** XDML took a regular expression, so its users wrote `\|` and `\t`. */
export function literalDelimiter(written: string): string {
  return written.replace(/\\([^\w\s]|t)/g, (_, escaped: string) => (escaped === 't' ? '\t' : escaped));
}

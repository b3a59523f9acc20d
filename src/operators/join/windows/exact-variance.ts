// The square of a value's units does not fit 128 bits. So the units are cut into a high and a low half, whose three
// products are summed in SQL. JavaScript puts those together with no rounding.
import { defineFunction } from '../../../engine/define-function.js';
import type { Session } from '../../../engine/session.js';
import { readHugeInts, readLists, writeValues } from '../../../engine/vector-data.js';
import { powerSql, unitOf, unitsSql } from './exact-sum.js';
import { WHOLE_NUMBERS, wholeNumbersSql } from './exact-total.js';
import { varianceOf } from './sweep/moments.js';

const LOW_BITS = 47;

/** The sums that a variance needs of each band, in the order in which its function takes them. */
export const VARIANCE_SUMS = ['units', 'highSquares', 'products', 'lowSquares'] as const;

export function squareTermsSql(value: string): Record<Exclude<(typeof VARIANCE_SUMS)[number], 'units'>, string> {
  const upper = `trunc(${unitsSql(value)} * ${powerSql(-LOW_BITS)})`;
  const [high, low] = [upper, `(${unitsSql(value)} - ${upper} * ${powerSql(LOW_BITS)})`].map(
    (it) => `${it}::BIGINT::HUGEINT`,
  ) as [string, string];
  return { highSquares: `${high} * ${high}`, products: `${high} * ${low}`, lowSquares: `${low} * ${low}` };
}

/** Gives the SQL for the variance of at least two finite values, or for its root. `bands` are in rising order. */
export type VarianceSql = (
  count: string,
  bands: readonly number[],
  sumsOf: (band: number) => string[],
  isRoot: boolean,
) => string;

export async function defineVariance(session: Session): Promise<VarianceSql> {
  const name = await defineFunction(session, {
    inputs: [WHOLE_NUMBERS],
    output: { kind: 'double' },
    compute([input], rowCount, result) {
      if (!input) throw new Error('The function has one argument.');
      const { startOf, lengthOf, items: at } = readLists(input, rowCount, readHugeInts);
      const variances = Float64Array.from({ length: rowCount }, (_, row) => {
        const [start, end] = [startOf(row), startOf(row) + lengthOf(row)];
        const [count, unit] = [at(start), at(start + 2)];
        let [sum, squares] = [0n, 0n];
        for (let band = start + 2; band < end; band += 1 + VARIANCE_SUMS.length) {
          const [shift, low] = [at(band) - unit, BigInt(LOW_BITS)];
          sum += at(band + 1) << shift;
          squares += ((at(band + 2) << (2n * low)) + (at(band + 3) << (low + 1n)) + at(band + 4)) << (2n * shift);
        }
        return varianceOf(Number(count), count * squares - sum * sum, Number(unit), at(start + 1) === 1n);
      });
      writeValues(result, variances);
    },
  });
  return (count, bands, sumsOf, isRoot) => {
    const numbers = [
      count,
      Number(isRoot),
      ...(bands.length > 0 ? bands : [0]).flatMap((band) => [unitOf(band), ...sumsOf(band)]),
    ];
    return `${name}(${wholeNumbersSql(numbers)})`;
  };
}

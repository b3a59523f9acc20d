// The square of a value's units does not fit 128 bits. So the units are cut into a high and a low half, whose three
// products are summed in SQL. JavaScript puts those together with no rounding.
import type { Session } from '../../../engine/session.js';
import { powerSql, unitOf, unitsSql } from './exact-sum.js';
import { varianceOf } from './sweep/moments.js';
import { defineOnWholeNumbers } from './whole-numbers.js';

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
  const varianceSql = await defineOnWholeNumbers(session, (at, end) => {
    const [count, unit] = [at(0), at(2)];
    let [sum, squares] = [0n, 0n];
    for (let band = 2; band < end; band += 1 + VARIANCE_SUMS.length) {
      const [shift, low] = [at(band) - unit, BigInt(LOW_BITS)];
      sum += at(band + 1) << shift;
      squares += ((at(band + 2) << (2n * low)) + (at(band + 3) << (low + 1n)) + at(band + 4)) << (2n * shift);
    }
    return varianceOf(Number(count), count * squares - sum * sum, Number(unit), at(1) === 1n);
  });
  return (count, bands, sumsOf, isRoot) =>
    varianceSql([
      count,
      Number(isRoot),
      ...(bands.length > 0 ? bands : [0]).flatMap((band) => [unitOf(band), ...sumsOf(band)]),
    ]);
}

// The total of a window's floats, from the exact sum of each band. Adding those as doubles is off by no more than the
// last digit, unless they cancel. Then JavaScript adds them with no rounding.
import type { Session } from '../../../engine/session.js';
import { powerSql, unitOf } from './exact-sum.js';
import { doubleOf } from './sweep/moments.js';
import { defineOnWholeNumbers, type OfWholeNumbers } from './whole-numbers.js';

/** What `totalSql` needs for more than one band. It takes the unit and the sum of each. */
export const defineExactTotal = (session: Session): Promise<OfWholeNumbers> =>
  defineOnWholeNumbers(session, (at, count) => {
    let total = 0n;
    for (let band = 0; band < count; band += 2) total += at(band + 1) << (at(band) - at(0));
    return doubleOf(total, Number(at(0)));
  });

/** `bands` are finite and in rising order. Those that have nothing do not change the total. */
export function totalSql(
  bands: readonly number[],
  sumOf: (band: number) => string,
  exactTotal?: OfWholeNumbers,
): string {
  const parts = bands.map((band) => {
    const half = Math.trunc(unitOf(band) / 2);
    const sum = `coalesce(${sumOf(band)}, 0)`;
    // DuckDB rounds twice as it casts a negative one, and so changes some that a double can hold.
    return `sign(${sum}) * abs(${sum})::DOUBLE * ${powerSql(half)} * ${powerSql(unitOf(band) - half)}`;
  });
  const total = ['0::DOUBLE', ...parts].join(' + ');
  if (bands.length < 2) return total;
  if (!exactTotal) throw new Error('Several bands need the function for an exact total.');
  // A part may also be beyond a double where the total is not.
  const isSound = `isfinite(${total}) AND abs(${total}) >= greatest(${parts.map((it) => `abs(${it})`).join(', ')}) / 2`;
  const exact = exactTotal(bands.flatMap((band) => [unitOf(band), sumOf(band)]));
  return `CASE WHEN ${isSound} THEN ${total} ELSE ${exact} END`;
}

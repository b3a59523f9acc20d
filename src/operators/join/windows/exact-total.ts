// The total of a window's floats, from the exact sum of each band. Adding those as doubles is off by no more than the
// last digit, unless they cancel. Then JavaScript adds them with no rounding.
import { defineFunction } from '../../../engine/define-function.js';
import type { Session } from '../../../engine/session.js';
import { readHugeInts, readLists, writeValues } from '../../../engine/vector-data.js';
import type { DataType } from '../../../plan/data-type.js';
import { WHOLE_SUM } from '../../../tables/summaries/rollup.js';
import { powerSql, unitOf } from './exact-sum.js';
import { doubleOf } from './sweep/moments.js';

export const WHOLE_NUMBERS: DataType = { kind: 'array', element: { kind: 'decimal', precision: 38, scale: 0 } };

/** A list of that type, with 0 for NULL. */
export const wholeNumbersSql = (numbers: readonly (string | number)[]): string =>
  `[${numbers.map((it) => `coalesce(${it}, 0)::${WHOLE_SUM}`).join(', ')}]`;

/** Gives the name of a function that `totalSql` needs for more than one band. */
export function defineExactTotal(session: Session): Promise<string> {
  return defineFunction(session, {
    inputs: [WHOLE_NUMBERS],
    output: { kind: 'double' },
    compute([input], rowCount, result) {
      if (!input) throw new Error('The function has one argument.');
      const { startOf, lengthOf, items: at } = readLists(input, rowCount, readHugeInts);
      const totals = Float64Array.from({ length: rowCount }, (_, row) => {
        const [start, end] = [startOf(row), startOf(row) + lengthOf(row)];
        let total = 0n;
        for (let band = start; band < end; band += 2) total += at(band + 1) << (at(band) - at(start));
        return doubleOf(total, Number(at(start)));
      });
      writeValues(result, totals);
    },
  });
}

/** `bands` are finite and in rising order. Those that have nothing do not change the total. */
export function totalSql(bands: readonly number[], sumOf: (band: number) => string, exactTotal?: string): string {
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
  const exact = `${exactTotal}(${wholeNumbersSql(bands.flatMap((band) => [unitOf(band), sumOf(band)]))})`;
  return `CASE WHEN ${isSound} THEN ${total} ELSE ${exact} END`;
}

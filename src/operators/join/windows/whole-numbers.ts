import { defineFunction } from '../../../engine/define-function.js';
import type { Session } from '../../../engine/session.js';
import { readHugeInts, readLists, writeValues } from '../../../engine/vector-data.js';
import { WHOLE_SUM } from '../../../tables/summaries/rollup.js';

/** Gives the SQL for a double from whole numbers of up to 38 digits. NULL counts as 0. */
export type OfWholeNumbers = (numbers: readonly (string | number)[]) => string;

/** For arithmetic that would overflow in SQL. `compute` reads a row's `count` numbers with `at`. */
export async function defineOnWholeNumbers(
  session: Session,
  compute: (at: (index: number) => bigint, count: number) => number,
): Promise<OfWholeNumbers> {
  const name = await defineFunction(session, {
    inputs: [{ kind: 'array', element: { kind: 'decimal', precision: 38, scale: 0 } }],
    output: { kind: 'double' },
    compute([input], rowCount, result) {
      if (!input) throw new Error('The function has one argument.');
      const { startOf, lengthOf, items } = readLists(input, rowCount, readHugeInts);
      const ofRow = (row: number): number => compute((index) => items(startOf(row) + index), lengthOf(row));
      writeValues(
        result,
        Float64Array.from({ length: rowCount }, (_, row) => ofRow(row)),
      );
    },
  });
  return (numbers) => `${name}([${numbers.map((it) => `coalesce(${it}, 0)::${WHOLE_SUM}`).join(', ')}])`;
}

/** Missing among numbers. Among words they may be meant: NA is also Namibia. */
export const MISSING_WORDS = new Set(['NA', 'N/A', 'n/a', '#N/A', 'NULL', 'null']);

/** Whether a cell is NULL in a column of any type. */
export function isNullCell(cell: string, nullValue: string | undefined): boolean {
  return nullValue === undefined ? cell === '' || cell === '\\N' : cell === nullValue;
}

/** Whether a trimmed cell is NULL in a column that is not text. */
export function isMissingValue(trimmed: string, nullValue: string | undefined): boolean {
  return trimmed === '' || isNullCell(trimmed, nullValue) || (!nullValue && MISSING_WORDS.has(trimmed));
}

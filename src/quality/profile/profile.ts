import { z } from 'zod';
import { quoteName } from '../../base/text/quote.js';
import { type Column, type DataType, isNumber } from '../../plan/data-type.js';
import { anyNumber, listOf, type Stored, texts } from '../../plan/stored.js';

const numbers = listOf(z.number());

/** Ascending ranges of about equal weight. A frequent value has one of its own. Times are seconds since 1970. */
const ranges = z.object({ kind: z.enum(['numbers', 'times']), lows: numbers, highs: numbers, counts: numbers });

/** The most frequent values, and the count of the others. */
const categories = z.object({ kind: z.literal('categories'), values: texts, counts: numbers, others: z.number() });

const columnProfile = z.object({
  name: z.string(),
  /** The share of rows that are NULL or NaN. A table with no rows may have stored null. */
  missing: anyNumber.transform((share) => share || 0),
  /** How many rows `distribution` was made from. */
  sampled: z.number(),
  distribution: z.discriminatedUnion('kind', [ranges, categories]).optional(),
});

/** What the columns of a table hold. Outputs and models keep it; docs/stored-files.md describes it. */
export const profile = z.object({ rows: z.number(), columns: listOf(columnProfile) });

export type Profile = Stored<typeof profile>;
export type ColumnProfile = Stored<typeof columnProfile>;
export type Ranges = Stored<typeof ranges>;
export type Categories = Stored<typeof categories>;
export type Distribution = Ranges | Categories;

export function distributionKind(type: DataType): Distribution['kind'] | undefined {
  if (isNumber(type)) return 'numbers';
  if (type.kind === 'date' || type.kind.startsWith('timestamp')) return 'times';
  return type.kind === 'string' || type.kind === 'boolean' ? 'categories' : undefined;
}

const LONGEST_CATEGORY = 100;

/** A column as text or as a double. Of one that has no distribution, only whether it is NULL is kept. */
export function plainSql({ name, type }: Column): string {
  const [value, kind] = [quoteName(name), distributionKind(type)];
  if (kind === undefined) return `CASE WHEN ${value} IS NOT NULL THEN 0::DOUBLE END`;
  if (type.kind === 'string' || type.kind === 'double') return value;
  return kind === 'times' ? `epoch(${value})` : `${value}::${kind === 'categories' ? 'VARCHAR' : 'DOUBLE'}`;
}

export const isCategorical = ({ type }: Column): boolean => distributionKind(type) === 'categories';

/** What `plainSql` gives, as a distribution has it: NULL if it is missing, and short and finite enough for JSON. */
export function measuredSql(plain: string, isText: boolean): string {
  if (isText) return `left(${plain}, ${LONGEST_CATEGORY})`;
  return `CASE WHEN isfinite(${plain}) THEN ${plain} WHEN isinf(${plain}) THEN sign(${plain}) * ${Number.MAX_VALUE} END`;
}

export const total = (counts: readonly number[]): number => counts.reduce((sum, count) => sum + count, 0);

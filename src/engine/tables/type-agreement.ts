import { FeatureflowError } from '../../errors/featureflow-error.js';

/** Types that DuckDB widens to one another with no loss. */
const FAMILIES = [
  /^U?(TINYINT|SMALLINT|INTEGER|BIGINT)$|^DECIMAL/,
  /^U?(TINYINT|SMALLINT|INTEGER)$|^DOUBLE$/,
  /^(FLOAT|DOUBLE)$/,
  /^TIMESTAMP(_\w+)?$/,
];

/** Left to itself, DuckDB would merge a number with text into text, and a bigint with a float into a float. */
export class TypeAgreement {
  /** For each column, a file for each type that it has had. */
  private readonly seen = new Map<string, Map<string, string>>();

  add(column: string, type: string, file: string): void {
    const earlier = this.seen.get(column.toLowerCase()) ?? new Map<string, string>();
    if (earlier.has(type) || type === '"NULL"') return;
    for (const [other, otherFile] of earlier) {
      if (FAMILIES.some((family) => family.test(type) && family.test(other))) continue;
      throw new FeatureflowError({
        code: 'TYPE_MISMATCH',
        cause: `the column "${column}" is ${other} in ${otherFile} and ${type} in ${file}.`,
        remedy: 'Write one of them again, or read their partitions in separate queries and cast.',
      });
    }
    this.seen.set(column.toLowerCase(), earlier.set(type, file));
  }
}

import { FeatureflowError } from '../../errors/featureflow-error.js';
import { findRepeatedName } from '../../plan/data-type.js';
import { quoteFiles } from '../quote.js';
import type { Session } from '../session.js';

export interface Footer {
  readonly columns: string[];
  /** Spark's and Hive's old timestamps: instants, which DuckDB reads as if they were wall-clock times. */
  readonly int96: string[];
}

/** Reads the columns of Parquet files, and refuses files that cannot be merged by name without changing a value. */
export async function readFooters(session: Session, files: readonly string[]): Promise<Map<string, Footer>> {
  const elements = await session.rows<[string, string, string | null, string | null, bigint | null]>(
    `SELECT file_name, name, type, duckdb_type, num_children FROM parquet_schema(${quoteFiles(files)}) ORDER BY file_name, column_id`,
  );
  const footers = new Map<string, Footer>();
  const types = new TypeAgreement();
  let groups: { name: string; left: number }[] = [];
  for (const [file, name, physicalType, type, children] of elements) {
    const footer = footers.get(file);
    if (!footer) {
      footers.set(file, { columns: [], int96: [] });
      groups = [];
      continue;
    }
    while (groups.at(-1)?.left === 0) groups.pop();
    const parent = groups.at(-1);
    const isInstant = !parent && physicalType === 'INT96';
    if (parent) parent.left--;
    else footer.columns.push(name);
    if (isInstant) footer.int96.push(name);
    if (children) groups.push({ name, left: Number(children) });
    else
      types.add(
        [...groups.map((group) => group.name), name].join('.'),
        isInstant ? 'TIMESTAMP WITH TIME ZONE' : (type ?? ''),
        file,
      );
  }
  for (const [file, { columns }] of footers) refuseRepeatedNames(file, columns);
  return footers;
}

/** Types that DuckDB widens to one another with no loss. */
const FAMILIES = [
  /^U?(TINYINT|SMALLINT|INTEGER|BIGINT)$|^DECIMAL/,
  /^U?(TINYINT|SMALLINT|INTEGER)$|^DOUBLE$/,
  /^(FLOAT|DOUBLE)$/,
  /^TIMESTAMP(_\w+)?$/,
];

/** Left to itself, DuckDB would merge a number with text into text, and a bigint with a float into a float. */
class TypeAgreement {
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

function refuseRepeatedNames(file: string, columns: readonly string[]): void {
  const repeated = findRepeatedName(columns);
  if (!repeated) return;
  throw new FeatureflowError({
    code: 'COLUMN_CLASH',
    cause: `${file} has the columns "${repeated[0]}" and "${repeated[1]}", and column names ignore case.`,
    remedy: 'Write the file again with one of them renamed.',
  });
}

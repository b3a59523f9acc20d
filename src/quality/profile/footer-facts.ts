import { quoteFiles } from '../../engine/file-names.js';
import type { Session } from '../../engine/session.js';

export interface RowGroup {
  readonly file: string;
  /** The number of its first row, in its file and in the table. */
  readonly first: number;
  readonly before: number;
  readonly size: number;
}

interface FooterFacts {
  readonly groups: readonly RowGroup[];
  /** By column, of all rows. They say nothing of NaN, nor of a list or a struct as a whole. */
  readonly nulls: ReadonlyMap<string, number>;
}

/** Each footer is read once, since that of a wide table is large. */
export async function readFooterFacts(session: Session, files: readonly string[]): Promise<FooterFacts> {
  const chunks = session.uniqueName();
  const ofFiles = files.map(
    (
      file,
      index,
    ) => `SELECT ${index} AS part, row_group_id, row_group_num_rows, column_id, path_in_schema, stats_null_count
      FROM parquet_metadata(${quoteFiles([file])})`,
  );
  await session.run(`CREATE TEMP TABLE ${chunks} AS ${ofFiles.join(' UNION ALL ')}`);
  const sizes = await session.rows<[number, number]>(
    `SELECT part, row_group_num_rows::DOUBLE FROM ${chunks} WHERE column_id = 0 ORDER BY part, row_group_id`,
  );
  const nulls = await session.rows<[string, number]>(
    `SELECT path_in_schema, sum(stats_null_count)::DOUBLE FROM ${chunks}
     GROUP BY 1 HAVING count(stats_null_count) = count(*) AND min(column_id) = max(column_id)`,
  );

  const groups: RowGroup[] = [];
  for (const [part, size] of sizes) {
    const [file = '', last] = [files[part], groups.at(-1)];
    const first = last?.file === file ? last.first + last.size : 0;
    groups.push({ file, first, before: last ? last.before + last.size : 0, size });
  }
  return { groups, nulls: new Map(nulls) };
}

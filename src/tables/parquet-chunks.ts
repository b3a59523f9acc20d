import { quoteFiles, withLocations } from '../engine/file-names.js';
import type { Session } from '../engine/session.js';
import { unreadable } from './formats/problems.js';

/** What sets a file's column chunks apart from those that DuckDB reads well. Leaves are given by position. */
export interface ChunkTraits {
  /** Leaves with only the deprecated `min` and `max`, which take every byte and number as signed. */
  readonly signedBounds: readonly number[];
  /** Those among them that are stored as bytes. */
  readonly signedByteBounds: readonly number[];
  /** Whether it has pages that DuckDB cannot decode until they are rewritten. */
  readonly needsRewrite: boolean;
}

/** Only for the files that have any. */
export async function readChunkTraits(session: Session, files: readonly string[]): Promise<Map<string, ChunkTraits>> {
  const rows = await session.rows<[string, number[] | null, number[] | null, boolean, boolean]>(
    `SELECT file_name, list_distinct(list(column_id::INT) FILTER (is_signed)),
       list_distinct(list(column_id::INT) FILTER (is_signed AND type IN ('BYTE_ARRAY', 'FIXED_LEN_BYTE_ARRAY', 'INT96'))),
       bool_or(needs_rewrite), bool_or(compression = 'LZO')
     FROM (SELECT *,
         stats_min IS NOT NULL AND stats_min_value IS NULL OR stats_max IS NOT NULL AND stats_max_value IS NULL AS is_signed,
         compression = 'LZ4' OR contains(encodings, 'BYTE_STREAM_SPLIT') AND type NOT IN ('FLOAT', 'DOUBLE') AS needs_rewrite
       FROM parquet_metadata(${quoteFiles(files)}))
     WHERE is_signed OR needs_rewrite OR compression = 'LZO' GROUP BY file_name`,
  );
  // An ORDER BY or a DISTINCT aggregate takes DuckDB longer to set up than a small table's footers take to read.
  rows.sort(([a], [b]) => (a < b ? -1 : 1));
  return new Map(
    rows.map(([name, signed, signedBytes, needsRewrite, isLzo]) => {
      const file = withLocations(name);
      // DuckDB would fail only on reading a page, and without the file's name.
      if (isLzo) throw unreadable(file, 'the LZO codec cannot be read.', 'Write it again with snappy or zstd.');
      return [file, { signedBounds: signed ?? [], signedByteBounds: signedBytes ?? [], needsRewrite }];
    }),
  );
}

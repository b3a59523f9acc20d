import type { Session } from '../../engine/session.js';
import type { DataFile, FileScan } from '../formats/table-format.js';
import { readStoredFields } from '../parquet-leaves.js';
import { partitionValueSql } from '../partition-values.js';
import { scanParquet } from '../parquet.js';
import { fieldSql, findStored } from './field-sql.js';
import type { Field } from './snapshot.js';

interface FieldScan<File> {
  readonly scan: FileScan<File>;
  /** The fields with the `required` ids are refused where the files lack them. */
  readonly valueOf: (field: Field, required?: ReadonlySet<number>) => string;
  readonly has: (field: Field) => boolean;
}

/** Scans of files that have the same schema, ids included, and of which `kindOf` says the same. */
export async function scanFields<File extends DataFile>(
  session: Session,
  files: readonly File[],
  kindOf: (file: File) => string = () => '',
): Promise<FieldScan<File>[]> {
  if (files.length === 0) return [];
  const byLocation = new Map(files.map((file) => [file.location, file]));
  const scans: FieldScan<File>[] = [];
  for (const { locations, fields } of await readStoredFields(session, [...byLocation.keys()])) {
    const groups = new Map<string, File[]>();
    for (const file of locations.toSorted().flatMap((it) => byLocation.get(it) ?? [])) {
      const kind = kindOf(file);
      if (!groups.get(kind)?.push(file)) groups.set(kind, [file]);
    }
    for (const group of groups.values()) {
      for (const scan of await scanParquet(session, group)) {
        const some = scan.files[0]?.location ?? '';
        scans.push({
          scan,
          valueOf: (field, required) => fieldSql({ location: some, required }, fields, field, scan.valueOf),
          has: (field) => findStored(some, fields, field) !== undefined,
        });
      }
    }
  }
  // DuckDB has them in the order of the bridge's names, and stored SQL must not depend on that.
  return scans.sort((a, b) => ((a.scan.files[0]?.location ?? '') < (b.scan.files[0]?.location ?? '') ? -1 : 1));
}

/** SQL for a value that each file of a scan has for all its rows. */
export function perFileSql<File extends DataFile>(
  { files, fileNumber }: Pick<FileScan<File>, 'files' | 'fileNumber'>,
  column: Pick<Field, 'name' | 'type'>,
  valueOf: (file: File) => string | null,
): string {
  const partitions = files.map((file) => ({
    entry: { name: '', kind: 'file', version: '', size: file.size, location: file.location } as const,
    values: [valueOf(file)],
  }));
  return partitionValueSql(column, 0, partitions, fileNumber);
}

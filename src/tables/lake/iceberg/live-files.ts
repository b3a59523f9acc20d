import { once } from '../../../storage/remembered.js';
import type { Storage } from '../../../storage/storage.js';
import { damaged, unsupported } from '../log-files.js';
import type { DeletionVector, EqualityDelete, Field, LiveFile, Prune } from '../snapshot.js';
import { partitionKey } from './avro.js';
import { CONTENT, listManifests, type Locate, type ManifestEntry, readManifests } from './manifests.js';
import type { IcebergField, IcebergMetadata, IcebergSnapshot, SpecField } from './metadata.js';
import { partitionNameOf, rangeInFile, rangeInManifest, unscaledOf } from './ranges.js';
import { icebergColumns } from './schema.js';

/** The id of `file_path` in a file of position deletes. */
const FILE_PATH_ID = 2147483546;
const ALL_PARTITIONS = 'all';

export interface IcebergTable {
  readonly storage: Storage;
  readonly location: string;
  readonly metadata: IcebergMetadata;
  readonly locate: Locate;
}

interface Found {
  readonly entry: ManifestEntry;
  readonly spec: readonly SpecField[];
  /** The same for all files of one partition of one spec. */
  readonly scope: string;
}

/** Reads only the manifests whose partitions a query may need. */
export async function liveFilesOf(
  table: IcebergTable,
  snapshot: IcebergSnapshot,
  columns: readonly Field[],
  prune: Prune,
): Promise<LiveFile[]> {
  const { storage, location, metadata, locate } = table;
  const specOf = (id: number): readonly SpecField[] => {
    const spec = metadata.specs.get(id);
    if (!spec) throw damaged(location, `it lacks the partition spec ${id}`);
    return spec;
  };
  const listed = await prune(
    (await listManifests(storage, snapshot, locate)).map((it) => ({
      it,
      rangeOf: (column: Field) => rangeInManifest(specOf(it.partition_spec_id), it, column),
    })),
  );
  const manifests = await readManifests(
    storage,
    listed.map(({ it }) => it),
    locate,
  );
  const decimals = new Set(metadata.schemas.flatMap(({ fields }) => decimalsIn(fields)));
  const all = manifests.flatMap(({ listed: { partition_spec_id: id }, entries }) =>
    entries.map((entry) => {
      const spec = specOf(id);
      // As text, since an int may have become a long, and a decimal may have got more bytes.
      const texts = spec.map(({ 'source-id': source = -1 }, position) => {
        const value = entry.data_file.partition[partitionKey(position)] as Buffer | string | bigint | null;
        if (!Buffer.isBuffer(value)) return value === null ? value : String(value);
        return decimals.has(source) ? String(unscaledOf(value)) : value.toString('hex');
      });
      const rangeOf = (column: Field) => rangeInFile(spec, entry, column);
      return { entry, spec, scope: JSON.stringify([id, texts]), rangeOf };
    }),
  );
  const isData = ({ entry }: Found): boolean => entry.data_file.content === CONTENT.data;
  const deletesFor = indexDeletes(
    table,
    all.filter((it) => !isData(it)),
  );
  return (await prune(all.filter(isData))).map((file) => ({
    location: parquetFile(table, file.entry),
    partitionName: partitionNameOf(file.spec, file.entry, columns),
    rangeOf: file.rangeOf,
    partitionIds: file.spec.flatMap(({ transform, 'source-id': id = [] }, position) =>
      transform === 'identity' && file.entry.data_file.partition[partitionKey(position)] !== null ? id : [],
    ),
    ...deletesFor(file),
  }));
}

const decimalsIn = (fields: readonly IcebergField[]): number[] =>
  fields.flatMap(({ id, type }) => {
    if (typeof type === 'string') return type.startsWith('decimal') ? id : [];
    return type.type === 'struct' ? decimalsIn(type.fields) : [];
  });

function parquetFile({ locate }: IcebergTable, { data_file: file }: ManifestEntry): string {
  const location = locate(file.file_path);
  if (file.key_metadata?.length) throw unsupported(location, 'encryption');
  if (file.file_format.toUpperCase() !== 'PARQUET')
    throw unsupported(location, `${file.file_format} in an Iceberg table`);
  return location;
}

/** Gives the deletes that apply to a data file, by the rules of the format's scan planning. */
function indexDeletes(
  table: IcebergTable,
  deletes: readonly Found[],
): (file: Found) => Pick<LiveFile, 'vector' | 'positions' | 'equalities'> {
  // By the path of the one file that they are for, or else by their partition.
  const index = new Map<string, ManifestEntry[]>();
  for (const { entry, spec, scope } of deletes) {
    const isForAll = spec.every(({ transform }) => transform === 'void');
    const key = entry.data_file.content === CONTENT.positions ? targetOf(entry) : isForAll ? ALL_PARTITIONS : undefined;
    once(index, key ?? scope, (): ManifestEntry[] => []).push(entry);
  }
  const equalities = new Map<ManifestEntry, EqualityDelete>();
  return ({ entry: { sequence_number: sequence, data_file: file }, scope }) => {
    const newer = (key: string, content: number): ManifestEntry[] =>
      (index.get(key) ?? []).filter(
        (it) =>
          it.data_file.content === content &&
          (content === CONTENT.positions ? it.sequence_number >= sequence : it.sequence_number > sequence),
      );
    const byPosition = [file.file_path, scope].flatMap((key) => newer(key, CONTENT.positions));
    // A vector includes all earlier deletes by position.
    const [vector, second] = byPosition.filter((it) => it.data_file.file_format.toUpperCase() === 'PUFFIN');
    if (second) throw damaged(table.location, `it has two deletion vectors for ${file.file_path}`);
    const locations = vector ? [] : byPosition.map((it) => parquetFile(table, it));
    const files = [scope, ALL_PARTITIONS].flatMap((key) =>
      newer(key, CONTENT.equalities).map((it) =>
        once(equalities, it, () => equalityDelete(table, it, key === scope ? scope : undefined)),
      ),
    );
    return {
      vector: vector && vectorOf(table, vector),
      positions: locations.length > 0 ? { path: file.file_path, locations } : undefined,
      equalities: files.length > 0 ? { sequence: String(sequence), scope, files } : undefined,
    };
  };
}

function targetOf({ data_file: file }: ManifestEntry): string | undefined {
  const [low, high] = [file.lower_bounds, file.upper_bounds].map((bounds) =>
    bounds?.find(({ key }) => key === FILE_PATH_ID)?.value.toString(),
  );
  return file.referenced_data_file ?? (low === high ? low : undefined);
}

function vectorOf({ locate }: IcebergTable, { data_file: file }: ManifestEntry): DeletionVector {
  const location = locate(file.file_path);
  if (file.key_metadata?.length) throw unsupported(location, 'encryption');
  const [offset, length] = [Number(file.content_offset ?? 0), Number(file.content_size_in_bytes ?? 0)];
  return { rows: Number(file.record_count), stored: { location, offset, length } };
}

function equalityDelete(table: IcebergTable, entry: ManifestEntry, scope: string | undefined): EqualityDelete {
  const [location, { metadata }] = [parquetFile(table, entry), table];
  // A column that has been dropped since still counts.
  const known = metadata.schemas.toReversed().flatMap((it) => it.fields);
  const fields = (entry.data_file.equality_ids ?? []).map((id) => known.find((it) => it.id === id));
  const columns = icebergColumns(
    table.location,
    metadata,
    fields.filter((it) => it !== undefined),
  );
  if (columns.length === 0 || columns.length < fields.length || columns.some((it) => it.unsupported))
    throw unsupported(location, 'equality deletes by a nested field or a column that cannot be read');
  return { location, columns, sequence: String(entry.sequence_number), scope };
}

import { randomBytes, randomUUID } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { withScratchFolder } from '../../../../storage/local-store.js';
import { childOf } from '../../../../storage/location.js';
import { sinkRefusal } from '../../../catalogs/sink-table.js';
import { type AvroFile, encodeAvro } from '../avro.js';
import type { IcebergTable } from '../live-files.js';
import { CONTENT, type ListedManifest, type ManifestEntry, STATUS } from '../manifests.js';
import { currentSchemaOf } from '../metadata.js';
import { MANIFEST_LIST, manifestSchema } from './avro-schemas.js';
import { isIn, type Level, type PartitionState } from './partition.js';
import type { DataFile } from './write-data.js';

interface NewSnapshot {
  readonly id: bigint;
  /** As the catalogue takes it. */
  readonly json: object;
  /** The locations of its manifests and its list, which are of no use unless it is committed. */
  readonly written: readonly string[];
}

/** Writes what describes the table with `added` in place of all that the partition has. It is not committed yet. */
export async function writeSnapshot(
  name: string,
  { storage, metadata, locate }: IcebergTable,
  levels: readonly Level[],
  { holding, others, entries: removed }: PartitionState,
  added: readonly DataFile[],
): Promise<NewSnapshot> {
  const [id, sequence] = [randomBytes(8).readBigUInt64LE() >> 1n, metadata.lastSequence + 1n];
  const folder = metadata.properties['write.metadata.path']?.replace(/\/+$/, '') ?? `${metadata.location}/metadata`;
  const written: string[] = [];
  const store = (path: string, file: AvroFile): Promise<number> =>
    withScratchFolder(async (scratch) => {
      await writeFile(childOf(scratch, 'avro'), encodeAvro(file));
      written.push(locate(path));
      return storage.copy(childOf(scratch, 'avro'), locate(path));
    });
  const storeManifest = async (
    file: Omit<AvroFile, 'records'>,
    records: readonly ManifestEntry[],
    { content, partitions }: Pick<ListedManifest, 'content' | 'partitions'>,
  ): Promise<object> => {
    const path = `${folder}/${randomUUID()}-m0.avro`;
    const counts = Object.entries(STATUS).flatMap(([status, code]): [string, number | bigint][] => {
      const files = records.flatMap((it) => (it.status === code ? it.data_file : []));
      return [
        [`${status}_files_count`, files.length],
        [`${status}_rows_count`, sum(files, 'record_count')],
      ];
    });
    const live = records.flatMap((it) => (it.status === STATUS.deleted ? [] : it.sequence_number));
    return {
      manifest_path: path,
      manifest_length: BigInt(await store(path, { ...file, records })),
      partition_spec_id: metadata.specId,
      content,
      sequence_number: sequence,
      min_sequence_number: live.reduce((least, it) => (it < least ? it : least), sequence),
      added_snapshot_id: id,
      ...Object.fromEntries(counts),
      partitions,
    };
  };

  const manifests: object[] = [];
  if (added.length > 0) {
    const properties = {
      schema: JSON.stringify({ type: 'struct', ...currentSchemaOf(name, metadata) }),
      'schema-id': String(metadata.schemaId),
      'partition-spec': JSON.stringify(levels.map(({ field }) => field)),
      'partition-spec-id': String(metadata.specId),
      'format-version': '2',
      content: 'data',
    };
    const inherited = {
      status: STATUS.added,
      snapshot_id: id,
      sequence_number: sequence,
      file_sequence_number: sequence,
    };
    const partitions = levels.map(({ bytes }) => ({
      contains_null: false,
      contains_nan: false,
      lower_bound: bytes,
      upper_bound: bytes,
    }));
    const records = added.map((file) => ({ ...inherited, data_file: file }));
    manifests.push(
      await storeManifest({ schema: manifestSchema(levels), properties }, records, {
        content: CONTENT.data,
        partitions,
      }),
    );
  }
  // Each is written with its own schema, which keeps all that its writer knew of the other partitions' files.
  for (const { entries, listed, ...file } of holding) {
    if (file.properties['format-version'] !== '2')
      throw sinkRefusal(
        name,
        'has this day in a manifest of version 1',
        "Rewrite it, as with Spark's rewrite_manifests.",
      );
    const records = entries.map((it) =>
      isIn(levels, it) ? { ...it, status: STATUS.deleted, snapshot_id: id } : { ...it, status: STATUS.existing },
    );
    manifests.push(await storeManifest(file, records, listed));
  }

  const list = `${folder}/snap-${id}-1-${randomUUID()}.avro`;
  const parent = metadata.snapshots.get(metadata.currentId ?? '');
  await store(list, {
    schema: MANIFEST_LIST,
    properties: {
      'snapshot-id': String(id),
      'parent-snapshot-id': parent?.['snapshot-id'] ?? 'null',
      'sequence-number': String(sequence),
      'format-version': '2',
    },
    records: [...manifests, ...others.map((it) => ({ min_sequence_number: 0n, ...it }))],
  });
  const json = {
    'snapshot-id': id,
    'parent-snapshot-id': parent && BigInt(parent['snapshot-id']),
    'sequence-number': sequence,
    'timestamp-ms': Date.now(),
    'manifest-list': list,
    'schema-id': metadata.schemaId,
    summary: summaryOf(
      parent && (parent.summary ?? {}),
      added,
      removed.map((it) => it.data_file),
    ),
  };
  return { id, json, written };
}

const sum = (files: readonly DataFile[], key: 'record_count' | 'file_size_in_bytes'): bigint =>
  files.reduce((total, file) => total + file[key], 0n);

/** Engines plan joins by its totals. One that the parent lacks stays unknown. */
function summaryOf(
  parent: Readonly<Record<string, string>> | undefined,
  added: readonly DataFile[],
  removed: readonly DataFile[],
): Record<string, string> {
  const figuresOf = (files: readonly DataFile[]): Record<string, bigint> => {
    const of = (content: number): DataFile[] => files.filter((it) => it.content === content);
    return {
      'data-files': BigInt(of(CONTENT.data).length),
      records: sum(of(CONTENT.data), 'record_count'),
      'files-size': sum(files, 'file_size_in_bytes'),
      'delete-files': BigInt(files.length - of(CONTENT.data).length),
      'position-deletes': sum(of(CONTENT.positions), 'record_count'),
      'equality-deletes': sum(of(CONTENT.equalities), 'record_count'),
    };
  };
  const operation = removed.length === 0 ? 'append' : added.length === 0 ? 'delete' : 'overwrite';
  const [summary, gone]: [Record<string, string>, Record<string, bigint>] = [{ operation }, figuresOf(removed)];
  for (const [name, more] of Object.entries(figuresOf(added))) {
    const [less = 0n, before] = [gone[name], parent ? parent[`total-${name}`] : '0'];
    if (more > 0n) summary[`added-${name}`] = String(more);
    if (less > 0n)
      summary[`${name === 'data-files' || name === 'records' ? 'deleted' : 'removed'}-${name}`] = String(less);
    if (before !== undefined && /^\d+$/.test(before)) summary[`total-${name}`] = String(BigInt(before) + more - less);
  }
  return summary;
}

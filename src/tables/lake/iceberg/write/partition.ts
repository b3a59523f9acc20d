import type { PartitionValue } from '../../../../plan/catalogs.js';
import { findNamed } from '../../../../plan/data-type.js';
import { isDay, MS_PER_DAY } from '../../../../plan/day.js';
import { sinkRefusal } from '../../../catalogs/sink-table.js';
import { escapeFolderName } from '../../../layout.js';
import { partitionKey } from '../avro.js';
import type { IcebergTable } from '../live-files.js';
import {
  CONTENT,
  type ListedManifest,
  listManifests,
  type Manifest,
  type ManifestEntry,
  readManifests,
} from '../manifests.js';
import { currentSchemaOf, type IcebergField, type SpecField } from '../metadata.js';

/** One level of the partition that a day goes to. */
export interface Level {
  readonly field: SpecField;
  readonly column: IcebergField & { readonly type: string };
  /** It casts to the column's type. */
  readonly text: string;
  /** As a manifest has it, and as the bounds in a manifest list do. */
  readonly value: string | number | bigint;
  readonly bytes: Buffer;
}

/** In the order of the table's spec, which must have just these columns. */
export function levelsOf(name: string, { metadata }: IcebergTable, partition: readonly PartitionValue[]): Level[] {
  const { fields } = currentSchemaOf(name, metadata);
  const spec = metadata.specs.get(metadata.specId) ?? [];
  const columnOf = (field: SpecField): IcebergField | undefined => fields.find(({ id }) => id === field['source-id']);
  const levels = spec.flatMap((field) => {
    const column = columnOf(field);
    const given = column && findNamed(partition, column.name);
    const isByValue = field.transform === 'identity' || (field.transform === 'day' && column?.type === 'date');
    return column && given && isByValue ? levelOf(name, field, column, given.value) : [];
  });
  if (levels.length === spec.length && levels.length === partition.length) return levels;
  const has = spec.map((it) =>
    it.transform === 'identity' ? it.name : `${it.transform}(${columnOf(it)?.name ?? ''})`,
  );
  const by = (names: readonly string[]): string => names.join(', ') || 'nothing';
  throw sinkRefusal(
    name,
    `is partitioned by ${by(has)}, and the flow's days by ${by(partition.map((it) => it.name))}`,
    "Give the sink the table's partition, or name another table.",
  );
}

function levelOf(name: string, field: SpecField, column: IcebergField, given: string): Level {
  const { type } = column;
  const number = (value: number | bigint, text: string): Level => {
    const bytes = Buffer.alloc(8);
    bytes.writeBigInt64LE(BigInt(value));
    return {
      field,
      column: { ...column, type: type as string },
      text,
      value,
      bytes: bytes.subarray(0, type === 'long' ? 8 : 4),
    };
  };
  if (type === 'string')
    return { field, column: { ...column, type }, text: given, value: given, bytes: Buffer.from(given) };
  if (type === 'long' && /^-?\d{1,18}$/.test(given)) return number(BigInt(given), given);
  if (type === 'int' && /^-?\d+$/.test(given) && Math.abs(Number(given)) < 2 ** 31) return number(Number(given), given);
  const day = given.replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3');
  if (type === 'date' && isDay(day)) return number(Date.parse(day) / MS_PER_DAY, day);
  throw sinkRefusal(
    name,
    `has a partition column "${column.name}" of type ${typeof type === 'string' ? type : type.type}, which cannot be "${given}"`,
    'A partition column may be a string, an int, a long or a date.',
  );
}

export const pathOf = (levels: readonly Level[]): string =>
  levels.map(({ column, text }) => `${escapeFolderName(column.name)}=${escapeFolderName(text)}`).join('/');

export const isIn = (levels: readonly Level[], { data_file: { partition } }: ManifestEntry): boolean =>
  levels.every(({ value }, position) => {
    const own = partition[partitionKey(position)];
    // An int may have become a long.
    return typeof own === 'number' && typeof value === 'bigint' ? BigInt(own) === value : own === value;
  });

function mayHold(levels: readonly Level[], { partitions }: ListedManifest): boolean {
  return levels.every(({ value, bytes }, position) => {
    const { lower_bound: low, upper_bound: high } = partitions?.[position] ?? {};
    if (!low || !high) return true;
    if (typeof value === 'string') return low.compare(bytes) <= 0 && bytes.compare(high) <= 0;
    const numberIn = (it: Buffer): number | bigint => (it.length === 8 ? it.readBigInt64LE() : it.readInt32LE());
    return numberIn(low) <= value && value <= numberIn(high);
  });
}

export interface PartitionState {
  /** The manifests that list files of the partition, and all the others. */
  readonly holding: readonly Manifest[];
  readonly others: readonly ListedManifest[];
  /** Its data and delete files. */
  readonly entries: readonly ManifestEntry[];
}

export async function readPartition(
  name: string,
  table: IcebergTable,
  levels: readonly Level[],
): Promise<PartitionState> {
  const { storage, metadata, locate } = table;
  const snapshot = metadata.snapshots.get(metadata.currentId ?? '');
  if (!snapshot && metadata.currentId !== undefined)
    throw sinkRefusal(name, 'lacks its current snapshot', 'Roll it back to one that it has.');
  const listed = snapshot ? await listManifests(storage, snapshot, locate) : [];
  if (listed.some((it) => it.partition_spec_id !== metadata.specId && it.content === CONTENT.data)) {
    const remedy = "Rewrite them, as with Spark's rewrite_data_files.";
    throw sinkRefusal(name, 'has files that are partitioned in an earlier way, and may hold the same day', remedy);
  }
  const candidates = listed.filter((it) => it.partition_spec_id === metadata.specId && mayHold(levels, it));
  const manifests = await readManifests(storage, candidates, locate);
  const holding = manifests.filter(({ entries }) => entries.some((it) => isIn(levels, it)));
  const paths = new Set(holding.map((it) => it.listed.manifest_path));
  return {
    holding,
    others: listed.filter((it) => !paths.has(it.manifest_path)),
    entries: holding.flatMap(({ entries }) => entries.filter((it) => isIn(levels, it))),
  };
}

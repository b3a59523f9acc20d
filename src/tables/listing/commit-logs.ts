import { FeatureflowError, isRetryable } from '../../base/errors.js';
import type { LAKE_FORMATS } from '../../plan/table-options.js';
import { childOf, nameOf, parentOf } from '../../storage/location.js';
import { RefusedRequestError } from '../../storage/retry.js';
import type { Entry, Storage } from '../../storage/storage.js';
import { type Folder, has, isPartitionName } from './folder.js';
import { readSinkLog, SINK_LOG, type Snapshot } from './streaming-sink.js';

type LakeFormat = (typeof LAKE_FORMATS)[number];

/** A listing has come to the top folder of such a table. */
export class LakeFolderError extends FeatureflowError {
  constructor(
    readonly root: string,
    readonly format: LakeFormat,
    sign: string,
  ) {
    super({
      code: 'TABLE_LAYOUT',
      cause: `${root} is ${format === 'delta' ? 'a Delta Lake' : 'an Iceberg'} table, as ${sign} shows. Its files cannot be read or added to by their paths: they may hold rows that were deleted or never committed.`,
      remedy: `Name ${root} itself as the table, and choose rows with a condition.`,
    });
  }
}

type Seen = Pick<Folder, 'location' | 'all'>;

/** A kind of table whose log, and not its folder, says which files count. */
interface LoggedTable {
  readonly name: string;
  /** The location that shows a folder to belong to such a table. */
  signIn(folder: Seen, storage: Storage): string | undefined | Promise<string | undefined>;
  /** For a kind that `openTable` reads from its log, and of which no folder can be listed. */
  readonly lake?: LakeFormat;
  /** Without it or `lake`, the kind is refused. */
  readonly readSnapshot?: (storage: Storage, root: string) => Promise<Snapshot>;
}

const named = (all: readonly Entry[], name: RegExp): string | undefined =>
  all.find((entry) => name.test(entry.name))?.location;

/** Hive pads its transaction numbers to seven digits, which tells them from dates. */
const ACID_FOLDER = /^(base_\d{7}|(delete_)?delta_\d{7}_\d{7}(_\d+)?)(_v\d+)?$/;

const WRITTEN_BY_DELTA = /\.parquet$/;
/** Iceberg's writers put a UUID in the name of a file, and may spread files over folders that are named by a hash. */
const DATA_OR_FOLDER_OF_IT = /[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}|^[01]{4,8}$|=/;

const [HUDI, ACID] = ['a Hudi', 'a Hive ACID'];
/** Hudi's partitions need no `key=`, and may be this deep, as in `2024/01/31/23`. */
const HUDI_LEVELS = 4;

const LOGGED_TABLES: readonly LoggedTable[] = [
  { name: 'a Delta Lake', lake: 'delta', signIn: ({ all }) => named(all, /^_delta_log$/) },
  { name: HUDI, signIn: ({ all }) => named(all, /^\.hoodie($|_partition_metadata)/) },
  {
    name: ACID,
    signIn: ({ location, all }) =>
      ACID_FOLDER.test(nameOf(location))
        ? location
        : all.find(({ name, kind }) => (kind === 'folder' ? ACID_FOLDER.test(name) : name === '_orc_acid_version'))
            ?.location,
  },
  {
    name: 'a Paimon',
    signIn: ({ all }) => (named(all, /^schema$/) && named(all, /^manifest$/) ? named(all, /^snapshot$/) : undefined),
  },
  {
    name: 'an Iceberg',
    lake: 'iceberg',
    signIn: (folder, storage) => (has(folder, 'metadata') ? icebergMetadataIn(storage, folder.location) : undefined),
  },
  {
    name: 'a streaming',
    signIn: ({ all }) => all.find((it) => it.name === SINK_LOG)?.location,
    readSnapshot: readSinkLog,
  },
];

const icebergMetadataIn = async (storage: Storage, root: string): Promise<string | undefined> =>
  named((await storage.list(childOf(root, 'metadata'))).toReversed(), /\.metadata\.json(\.gz)?$/);

/** The live files of the table that starts at this folder, if it has a log. */
export async function snapshotOf(storage: Storage, folder: Seen): Promise<Snapshot | undefined> {
  for (const kind of LOGGED_TABLES) {
    const sign = await kind.signIn(folder, storage);
    if (sign === undefined) continue;
    if (kind.lake) throw new LakeFolderError(folder.location, kind.lake, sign);
    if (!kind.readSnapshot) throw refusal(folder.location, kind.name, sign);
    return kind.readSnapshot(storage, folder.location);
  }
  return undefined;
}

/**
 * Refuses a folder of a table's data that has no sign of its own, and no `key=value` name that leads to the top. Iceberg
 * keeps its files at any depth below `data`. Delta may keep them one level down, in folders with random names.
 */
export async function refuseLakeData(storage: Storage, { location, all }: Seen): Promise<void> {
  for (let folder = location; parentOf(folder) !== folder; folder = parentOf(folder)) {
    const mayBeIceberg = nameOf(folder) === 'data' && (folder === location || named(all, DATA_OR_FOLDER_OF_IT));
    const sign = mayBeIceberg && (await unlessForbidden(icebergMetadataIn(storage, parentOf(folder))));
    if (sign) throw new LakeFolderError(parentOf(folder), 'iceberg', sign);
  }
  const root = parentOf(location);
  if (root === location || !/^([a-z\d]+|_change_data)$/i.test(nameOf(location)) || !named(all, WRITTEN_BY_DELTA))
    return;
  const log = await unlessForbidden(storage.stat(childOf(root, '_delta_log')));
  if (log) throw new LakeFolderError(root, 'delta', log.location);
}

/** The kind of table, with its article, that this folder is the top or a partition of, unless plain files may join it. */
export async function lakeAt(storage: Storage, location: string): Promise<string | undefined> {
  const all = (await unlessForbidden(storage.list(location))) ?? [];
  for (const kind of LOGGED_TABLES.filter((it) => !it.readSnapshot)) {
    const sign = await unlessForbidden(Promise.resolve(kind.signIn({ location, all }, storage)));
    // Iceberg numbers its metadata, and ordinary JSON may be named much like it.
    if (sign !== undefined && (kind.lake !== 'iceberg' || /^v?\d+[.-]/.test(nameOf(sign)))) return kind.name;
  }
  // Hive ACID leaves no sign at the top of a partitioned table. The oldest and the newest partition stand for all.
  const partitions = all.filter(({ name, kind }) => kind === 'folder' && isPartitionName(name));
  const ends = new Set([partitions[0] ?? [], partitions.at(-1) ?? []].flat());
  return (await Promise.all([...ends].map((it) => lakeAt(storage, it.location)))).find((it) => it === ACID);
}

/** Says which such table a folder is or lies in, if any, as in `is part of /lake/t, a Hudi table`. */
export async function placeInLake(storage: Storage, target: string): Promise<string | undefined> {
  const levels = [target, ...foldersAbove(target)];
  const top = levels.findIndex((it) => !isPartitionName(nameOf(it)) && nameOf(it) !== 'data');
  const isHudi = (folder: string): Promise<unknown> => unlessForbidden(storage.stat(childOf(folder, '.hoodie')));
  const kinds = await Promise.all(
    levels.map(async (folder, level) => {
      if (level <= top) return lakeAt(storage, folder);
      return level <= HUDI_LEVELS && (await isHudi(folder)) ? HUDI : undefined;
    }),
  );
  const level = kinds.findLastIndex((it) => it !== undefined);
  if (level < 0) return undefined;
  return `${level === 0 ? 'is' : `is part of ${levels[level] ?? ''},`} ${kinds[level] ?? ''} table`;
}

/** Files that are put into such a table, or taken out, behind its log leave it damaged or gone. */
export async function refuseWritingToLake(storage: Storage, target: string): Promise<void> {
  const place = await placeInLake(storage, target);
  if (place === undefined) return;
  throw new FeatureflowError({
    code: 'OUTPUT_REFUSED',
    cause: `${target} ${place}, which plain files would damage.`,
    remedy: 'Write to another folder. A sink can keep an Iceberg table up to date with it.',
  });
}

const foldersAbove = (location: string): string[] =>
  parentOf(location) === location ? [] : [parentOf(location), ...foldersAbove(parentOf(location))];

/** For a look outside the path that was named, where a reader may have no rights. A store that is down still fails it. */
export function unlessForbidden<Result>(look: Promise<Result>): Promise<Result | undefined> {
  return look.catch((error: unknown) => {
    const isLasting = error instanceof FeatureflowError && !error.problems.some(isRetryable);
    if (isLasting || error instanceof RefusedRequestError) return undefined;
    throw error;
  });
}

function refusal(location: string, kind: string, sign: string): FeatureflowError {
  return new FeatureflowError({
    code: 'TABLE_LAYOUT',
    cause: `${location} belongs to ${kind} table, as ${sign} shows. That format is not supported: its files may hold rows that were deleted or never committed.`,
    remedy: 'Let Spark read it, with engine: spark, or export it as plain Parquet.',
  });
}

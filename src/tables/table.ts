import { FeatureflowError } from '../base/errors.js';
import { suggest } from '../base/text/suggest.js';
import type { Session } from '../engine/session.js';
import type { CatalogServer } from '../plan/catalogs.js';
import { type Column, sameName } from '../plan/data-type.js';
import { parseType } from '../plan/parse-type.js';
import type { SparkServer } from '../plan/plan.js';
import type { TableReference } from '../plan/step.js';
import type { TableOptions } from '../plan/table-options.js';
import type { Entry, Storage } from '../storage/storage.js';
import { openDeclared } from './declared/open-declared.js';
import type { ColumnNote } from './formats/table-format.js';
import { lakeTable } from './lake/lake-table.js';
import type { LakeSnapshot } from './lake/snapshot.js';
import { type Partition, readLayout } from './layout.js';
import { LakeFolderError } from './listing/commit-logs.js';
import { findMatches, type Matches } from './listing/list-files.js';
import { Listing } from './listing/listing.js';
import { inferPartitionType } from './partition-values.js';

export interface EngineContext {
  readonly session: Session;
  readonly storage: Storage;
}

/** A column as a metastore has it. */
export type DeclaredColumn = Column & Pick<ColumnNote, 'charLength' | 'refusal'>;

export interface LackingFile extends Pick<Entry, 'name' | 'size'> {
  readonly partition: Partition;
}

/** A file, folder or pattern whose partitions are known and none of whose files has been opened. */
export interface Table {
  readonly location: string;
  readonly options: TableOptions;
  readonly partitionColumns: readonly DeclaredColumn[];
  readonly partitions: readonly Partition[];
  /** For an Iceberg or Delta table, which has no `partitions`: its log knows its files. */
  readonly lake?: LakeSnapshot;
  /** How its partitions were found, unless a metastore named them. */
  readonly found?: Found;
  /** From a metastore: its columns, whatever its files have, and the way to where its partitions really are. */
  readonly metastore?: TableReference & { readonly server: SparkServer | CatalogServer };
  readonly columns?: readonly DeclaredColumn[];
  /** SQL for the value that a column has in some files that lack it, unless that is NULL. */
  readonly defaultOf?: (column: Column, files: readonly LackingFile[]) => Promise<string | undefined>;
  readonly locate?: (partitions: readonly Partition[]) => Promise<Partition[]>;
}

interface Found extends Omit<Matches, 'entries'> {
  readonly listing: Listing;
  readonly roots: readonly Entry[];
  readonly infersTypes: boolean;
}

interface Opening {
  /** Whether a `key=value` column that `partitionTypes` leaves out has the type that its values show, as in Spark. */
  readonly infersTypes?: boolean;
  readonly listing?: Listing;
  /** For an Iceberg metadata file: whether a catalogue has named it as the current one. */
  readonly isCurrent?: boolean;
}

export async function openTable(
  storage: Storage,
  location: string,
  options: TableOptions,
  opening: Opening = {},
): Promise<Table> {
  const iceberg = () => import('./lake/iceberg/open-iceberg.js');
  if (/\.metadata\.json(\.gz)?$/.test(location) && options.format !== 'json') {
    const lake = await (await iceberg()).openIcebergFile(storage, location, opening.isCurrent === true);
    if (lake) return lakeTable(lake, options);
  }
  try {
    return await openFiles(storage, location, options, opening);
  } catch (error) {
    // Found by the listing, so that a plain table costs no further request.
    if (!(error instanceof LakeFolderError) || error.root !== location) throw error;
    if (error.format === 'iceberg')
      return lakeTable(await (await iceberg()).openIcebergFolder(storage, location), options);
    return lakeTable(await (await import('./lake/delta/open-delta.js')).openDelta(storage, location), options);
  }
}

async function openFiles(
  storage: Storage,
  location: string,
  options: TableOptions,
  { infersTypes = false, listing = new Listing(storage) }: Opening,
): Promise<Table> {
  const declared = options.declaredIn && (await openDeclared(storage, options.declaredIn, listing));
  if (declared) return declared;
  const { base, entries: roots, warnings: ofMatches } = await findMatches(storage, location, listing);
  if (roots.length === 0) {
    throw new FeatureflowError({
      code: 'TABLE_NOT_FOUND',
      cause: base === location ? `${location} does not exist.` : `nothing matches the pattern ${location}.`,
      remedy: 'Correct the path, or add a dependency on it so that the run waits or falls back.',
    });
  }
  const { keys, partitions, bareLevels } = await readLayout(listing, roots, options);
  const types = Object.entries(options.partitionTypes ?? {});
  const [unknown] = types.find(([name]) => !keys.some((key) => sameName(key, name))) ?? [];
  if (unknown !== undefined) {
    throw new FeatureflowError({
      code: 'COLUMN_NOT_FOUND',
      cause: `partitionTypes names "${unknown}", which is not a partition column of ${location}.`,
      remedy: suggest(unknown, keys, 'It has'),
    });
  }
  const warnings = [...ofMatches];
  const partitionColumns = keys.map((name, level) => {
    const declared = types.find(([key]) => sameName(key, name))?.[1];
    if (declared !== undefined || !infersTypes || level < bareLevels)
      return { name, type: parseType(declared ?? 'string') };
    const values = partitions.map((it) => it.values[level] ?? null);
    const inferred = inferPartitionType(values);
    const padded = inferred !== 'string' && values.find((value) => /^0\d+$/.test(value ?? ''));
    if (padded) {
      warnings.push(
        `the partition column "${name}" of ${location} is read as a number, as in Spark, so ${padded} loses its leading zero. To choose, load it with partitionTypes.${name}="string" or "${inferred}".`,
      );
    }
    return { name, type: parseType(inferred) };
  });
  return { location, options, partitionColumns, partitions, found: { listing, base, roots, warnings, infersTypes } };
}

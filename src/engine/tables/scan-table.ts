import { FeatureflowError } from '../../errors/featureflow-error.js';
import { findNamed } from '../../plan/data-type.js';
import type { TableOptions } from '../../plan/table-options.js';
import type { Entry } from '../../storage/storage.js';
import { quoteName } from '../quote.js';
import { requireParquet } from './formats.js';
import { filesOf, type Partition } from './layout.js';
import { scanParquet } from './parquet.js';
import { type EngineContext, partitionValuesSql, type Table } from './table.js';

export interface TableScan {
  readonly location: string;
  readonly options: TableOptions;
  readonly sql: string;
  /** The files whose rows it reads. */
  readonly files: readonly Entry[];
  readonly warnings: readonly string[];
}

interface PartitionFile extends Entry {
  readonly partition: Partition;
}

export interface ScanOptions {
  readonly enableSubdir?: boolean;
  /** Also have the columns of the newest partition, which are NULL where the chosen partitions lack them. */
  readonly withNewestColumns?: boolean;
}

/** A query over some partitions of a table. The files of the others are not opened. */
export async function scanTable(
  context: EngineContext,
  table: Table,
  partitions: readonly Partition[],
  options: ScanOptions = {},
): Promise<TableScan> {
  requireParquet(table.options.format, table.location);
  const enableSubdir = options.enableSubdir === true || table.options.enableSubdir === true;
  const listed = await Promise.all(
    partitions.map(async (partition) =>
      (await filesOf(context.storage, partition, enableSubdir)).map((file) => ({ ...file, partition })),
    ),
  );
  const files = listed.flat().filter((file) => file.size > 0);
  const queries = files.length > 0 ? await queriesFor(context, table, files) : [];
  if (files.length === 0 || options.withNewestColumns) {
    const newest = await queriesFor(context, table, await newestFiles(context, table));
    queries.push(...newest.map((query) => `${query} WHERE false`));
  }
  const partitionNames = table.partitionColumns.map((column) => quoteName(column.name)).join(', ');
  const union = queries.join(' UNION ALL BY NAME ');
  return {
    location: table.location,
    options: table.options,
    sql:
      queries.length > 1 && partitionNames
        ? `SELECT * EXCLUDE (${partitionNames}), ${partitionNames} FROM (${union})`
        : union,
    files,
    // Hive leaves such a file for a task with no rows, but so does a crash.
    warnings: listed
      .flat()
      .flatMap((file) => (file.size > 0 ? [] : [`${file.location} has 0 bytes, so it gave no rows.`])),
  };
}

async function queriesFor(
  { session }: EngineContext,
  table: Table,
  files: readonly PartitionFile[],
): Promise<string[]> {
  return (await scanParquet(session, files)).map((scan) => {
    // As in Spark, a folder's value wins over a column of the same name in its files.
    const data = scan.columns
      .filter((name) => !findNamed(table.partitionColumns, name))
      .map((name) => `${scan.valueOf(name)} AS ${quoteName(name)}`);
    const partitions = scan.files.map((file) => file.partition);
    const isOnePartition = new Set(partitions).size === 1;
    const keys = table.partitionColumns.map((column, level) => {
      const values = partitionValuesSql(column, level, isOnePartition ? partitions.slice(0, 1) : partitions);
      return `(${values})[${isOnePartition ? 1 : scan.fileNumber}] AS ${quoteName(column.name)}`;
    });
    return `SELECT ${[...data, ...keys].join(', ')} FROM ${scan.from}`;
  });
}

async function newestFiles({ storage }: EngineContext, table: Table): Promise<PartitionFile[]> {
  for (const partition of table.partitions.toReversed()) {
    const files = (await filesOf(storage, partition, true)).filter((file) => file.size > 0);
    if (files.length > 0) return files.map((file) => ({ ...file, partition }));
  }
  throw new FeatureflowError({
    code: 'TABLE_UNREADABLE',
    cause: `${table.location} holds no data file, so its columns are unknown.`,
    remedy: 'Check the path. Files whose names start with _ or . are skipped.',
  });
}

import { collect, FeatureflowError } from '../base/errors.js';
import { count } from '../base/text/quantities.js';
import { quoteName, quoteText } from '../base/text/quote.js';
import { FORMATS, type TableOptions } from '../plan/table-options.js';
import { isRemote, parentOf } from '../storage/location.js';
import { shownLocation } from '../storage/storage.js';
import {
  chooseFiles,
  newestFiles,
  type PartitionFile,
  type ReadFile,
  type Selection,
  selectionOf,
} from './choose-files.js';
import { asDeclared, withDefaults } from './declared-columns.js';
import { formatOf, TABLE_FORMATS } from './formats/format-of.js';
import { declareLoads } from './formats/run-loads.js';
import type { ColumnNote, FileScan, Load, Naming } from './formats/table-format.js';
import type { Field } from './lake/snapshot.js';
import { partitionValueSql } from './partition-values.js';
import type { Mention } from './sql/mentions.js';
import type { EngineContext, Table } from './table.js';

export interface TableScan {
  readonly location: string;
  /** The same, or for a pattern the folder that it starts in. */
  readonly base: string;
  readonly options: TableOptions;
  readonly sql: string;
  /** What `runLoads` must do before `sql` has its rows. Until then it has only its columns. */
  readonly loads: readonly Load[];
  /** The files whose rows it reads. */
  readonly files: readonly ReadFile[];
  /** The folders that those are in. */
  readonly partitions: readonly string[];
  /** What `sql` is made of. */
  readonly pieces: readonly FileScan<PartitionFile>[];
  readonly partitionColumns: Table['partitionColumns'];
  readonly declared: Table['columns'];
  /** For an Iceberg or Delta table: the snapshot, and the columns that are read, which a name alone does not identify. */
  readonly snapshot?: string;
  readonly fields?: readonly Field[];
  readonly selection: Selection;
  readonly constructs: readonly string[];
  readonly notes: readonly ColumnNote[];
  readonly warnings: readonly string[];
}

interface ScanOptions {
  readonly enableSubdir?: boolean;
  /** Also have the columns of the newest partition, which are NULL where the chosen partitions lack them. */
  readonly withNewestColumns?: boolean;
  /** The query's text, which may itself name the columns that Hive has numbered. */
  readonly text?: string;
  /** The name for one more column, which has the address of each row's file. */
  readonly fileColumn?: string;
}

/** A query over some partitions of a table. The files of the others are not opened. */
export async function scanTable(
  context: EngineContext,
  mention: Mention,
  options: ScanOptions = {},
): Promise<TableScan> {
  const { table } = mention;
  if (table.lake) return (await import('./lake/scan-lake.js')).scanLake(context, mention, table.lake);
  const enableSubdir = options.enableSubdir === true || table.options.enableSubdir === true;
  const { files: listed, warnings } = await chooseFiles(context, mention, enableSubdir);
  const files = listed.filter((file) => file.size > 0);
  const keepsNumbers = /\b_col\d/i.test(options.text ?? '') || undefined;
  const { fileColumn } = options;
  let read = await queriesFor(context, table, files, { keepsNumbers, fileColumn });
  const wantsNames = options.withNewestColumns === true || !keepsNumbers;
  const names = read.lacksNames && wantsNames && (await newestNames(context, table));
  if (names) read = await queriesFor(context, table, files, { names, keepsNumbers, fileColumn });
  const { queries, loads } = read;
  if (!table.columns && (read.columns.length === 0 || options.withNewestColumns)) {
    // Only those that are lacking: the types of the others must not depend on rows that are not read.
    const newest = await queriesFor(context, table, await newestFiles(context, table), {
      leftOut: read.columns,
      fileColumn,
    });
    queries.push(...newest.queries.map((query) => `${query} WHERE false`));
    loads.push(...newest.loads.map((load) => ({ ...load, files: [] })));
  }
  if (queries.length === 0 && !table.columns) {
    throw new FeatureflowError({
      code: 'TABLE_UNREADABLE',
      cause: `the files of ${table.location} name no column.`,
      remedy: 'If the table is meant to be empty, give its columns in schema.',
    });
  }
  await declareLoads(context.session, loads);
  const empty = listed.filter((file) => file.size === 0);
  const partitionNames = table.partitionColumns.map((column) => quoteName(column.name)).join(', ');
  const union = queries.join(' UNION ALL BY NAME ');
  const sql =
    queries.length > 1 && partitionNames
      ? `SELECT * EXCLUDE (${partitionNames}), ${partitionNames} FROM (${union})`
      : union;
  const added = fileColumn === undefined ? [] : [{ name: fileColumn, type: { kind: 'string' } } as const];
  const declared =
    table.columns &&
    (await asDeclared(context.session, { ...table, columns: [...table.columns, ...added] }, sql || undefined));
  const keys = table.partitionColumns.map(({ name }) => ({ name, isComputed: true }));
  return {
    location: table.location,
    base: table.found?.base ?? table.location,
    options: table.options,
    sql: declared?.sql ?? sql,
    loads,
    files,
    pieces: read.scans,
    partitionColumns: table.partitionColumns,
    declared: table.columns,
    selection: selectionOf(mention, enableSubdir),
    constructs: read.format ? [`format ${read.format}`] : [],
    notes: [...read.notes, ...(declared?.notes ?? []), ...keys],
    partitions: [
      ...new Set(
        files.map(({ partition: { entry } }) =>
          entry.kind === 'file' ? parentOf(shownLocation(entry)) : entry.location,
        ),
      ),
    ],
    // Hive leaves such a file for a task with no rows, but so does a crash.
    warnings: [
      ...warnings,
      ...read.warnings,
      ...(empty[0] ? [`${count(empty.length, 'file')} of 0 bytes gave no rows, such as ${empty[0].location}.`] : []),
    ],
  };
}

/** The columns of the newest partition, if it names them. */
async function newestNames(context: EngineContext, table: Table): Promise<string[] | undefined> {
  // A fault there is none of a query that reads other partitions.
  const newest = await collect([], async () => queriesFor(context, table, await newestFiles(context, table)));
  return newest?.lacksNames === false ? newest.columns : undefined;
}

/** As Hadoop spells it. */
const addressSql = ({ location }: PartitionFile): string =>
  quoteText((isRemote(location) ? location : `file://${location}`).replace(/[ "#%<>?[\\\]^`{|}]/g, encodeURIComponent));

interface Queries {
  readonly scans: FileScan<PartitionFile>[];
  readonly queries: string[];
  readonly format?: string;
  readonly columns: string[];
  readonly lacksNames: boolean;
  readonly notes: ColumnNote[];
  readonly loads: Load[];
  readonly warnings: string[];
}

async function queriesFor(
  context: EngineContext,
  table: Table,
  files: readonly PartitionFile[],
  {
    leftOut = [],
    names = table.columns?.map(({ name }) => name),
    keepsNumbers,
    fileColumn,
  }: Naming & Pick<ScanOptions, 'fileColumn'> & { leftOut?: string[] } = {},
): Promise<Queries> {
  const format = files.length > 0 ? await formatOf(context, files, table.options) : undefined;
  const scans: FileScan<PartitionFile>[] = [];
  for (const scan of (await format?.scan(context, files, table.options, { names, keepsNumbers })) ?? [])
    if (scan.columns.length + table.partitionColumns.length > 0) scans.push(await withDefaults(table, scan));
  const hidden = new Set(
    [...table.partitionColumns.map((column) => column.name), ...leftOut].map((name) => name.toLowerCase()),
  );
  const queries = scans.map((scan) => {
    // As in Spark, a folder's value wins over a column of the same name in its files.
    const data = scan.columns
      .filter((name) => !hidden.has(name.toLowerCase()))
      .map((name) => `${scan.valueOf(name)} AS ${quoteName(name)}`);
    const partitions = scan.files.map((file) => file.partition);
    const keys = table.partitionColumns.map(
      (column, level) =>
        `${partitionValueSql(column, level, partitions, scan.fileNumber)} AS ${quoteName(column.name)}`,
    );
    if (fileColumn !== undefined)
      data.push(`[${scan.files.map(addressSql).join(', ')}][${scan.fileNumber}] AS ${quoteName(fileColumn)}`);
    return `SELECT ${[...data, ...keys].join(', ')} FROM ${scan.from}`;
  });
  return {
    scans,
    queries,
    format: FORMATS.find((name) => TABLE_FORMATS[name] === format),
    columns: scans.flatMap((scan) => scan.columns),
    lacksNames: scans.some((scan) => scan.lacksNames),
    notes: scans.flatMap((scan) => scan.notes ?? []),
    loads: scans.flatMap((scan) => scan.load ?? []),
    warnings: scans.flatMap((scan) => scan.warnings ?? []),
  };
}

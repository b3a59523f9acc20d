import { quoteName, quoteText } from '../base/text/quote.js';
import { fileNamesSql, quoteFiles } from '../engine/file-names.js';
import { inPasses, type Passes } from '../engine/passes.js';
import type { Session } from '../engine/session.js';
import { needsSparkSchema, SPARK_SCHEMA_KEY, sparkSchema } from '../engine/spark-schema.js';
import { type Column, findNamed, isNumber } from '../plan/data-type.js';
import { isRemote } from '../storage/location.js';
import type { Entry } from '../storage/storage.js';
import { type Footer, readFooters } from './footers.js';
import { FILE_NUMBER, loadedScan } from './formats/loaded-scan.js';
import type { DataFile, FileScan } from './formats/table-format.js';
import { mendedSql } from './mended-sql.js';
import type { EngineContext } from './table.js';

/** Parquet's statistics leave NaN out; trusting them, DuckDB would decide comparisons wrongly without looking. */
const READ_OPTIONS = 'hive_partitioning = false, can_have_nan = true';

/** DuckDB gives it beside the columns of a file, from 0. */
export const ROW_NUMBER = 'file_row_number';

export async function scanParquet<File extends DataFile>(
  session: Session,
  files: readonly File[],
): Promise<FileScan<File>[]> {
  const footers = await readFooters(
    session,
    files.map((file) => file.location),
  );
  const columnsOf = (file: File): string[] => footers.get(file.location)?.columns ?? [];
  const groups = new Map<string, Omit<Footer, 'columns'> & { files: File[] }>();
  for (const file of files) {
    const { mended = [], needsRewrite = false } = footers.get(file.location) ?? {};
    const key = JSON.stringify([mended, needsRewrite]);
    const group = groups.get(key) ?? { files: [], mended, needsRewrite };
    groups.set(key, group);
    group.files.push(file);
  }
  const scans: FileScan<File>[] = [];
  for (const { files, mended, needsRewrite } of groups.values()) {
    const inPlace = scanInPlace(files, columnsOf);
    const names = (needsRewrite ? inPlace.columns : mended.map(({ name }) => name)).map(quoteName).join(', ');
    const types = names ? await session.describe(`SELECT ${names} FROM ${inPlace.from}`) : [];
    const { fileName, ...scan } = needsRewrite
      ? {
          ...loadedScan(files, { format: 'parquet', options: {}, columns: types }),
          fileName: `[${files.map(({ location }) => quoteText(location)).join(', ')}][${FILE_NUMBER}]`,
        }
      : inPlace;
    scans.push({
      ...scan,
      columnsOf,
      valueOf: (name) => {
        const [type, leaves] = [findNamed(types, name)?.type, findNamed(mended, name)?.leaves];
        return type && leaves ? mendedSql(name, type, leaves, fileName) : quoteName(name);
      },
      notes: mended
        .filter(({ leaves }) => leaves.some((leaf) => leaf.hasWrongBounds))
        .map(({ name }) => ({ name, construct: 'parquet signed statistics' })),
    });
  }
  return scans;
}

/** `fileName` is SQL for the name of a row's file. */
function scanInPlace<File extends DataFile>(
  files: readonly File[],
  columnsOf: (file: File) => readonly string[],
): Omit<FileScan<File>, 'valueOf'> & { fileName: string } {
  const columns = new Map<string, string>();
  for (const file of files)
    for (const name of columnsOf(file)) if (!columns.has(name.toLowerCase())) columns.set(name.toLowerCase(), name);
  const locations = files.map((file) => file.location);
  const hidesFileIndex = columns.has('file_index');
  const options = `union_by_name = true, ${READ_OPTIONS}${hidesFileIndex ? ", filename = '__file'" : ''}`;
  const someFile = quoteText(`${locations[0] ?? ''} or a part beside it`);
  return {
    files,
    columns: [...columns.values()],
    from: `read_parquet(${quoteFiles(locations)}, ${options})`,
    fileNumber: hidesFileIndex ? `list_position(${fileNamesSql(locations)}, __file)` : 'file_index::BIGINT + 1',
    fileName: hidesFileIndex ? '__file' : columns.has('filename') ? someFile : 'filename',
  };
}

export function countParquetRows(session: Session, files: readonly DataFile[]): Promise<number> {
  const list = quoteFiles(files.map((file) => file.location));
  return session.count(`SELECT sum(num_rows) FROM parquet_file_metadata(${list})`);
}

/** A query over parts that `writeParquet` wrote. */
export function readPartsSql(locations: readonly string[]): string {
  return `SELECT * FROM read_parquet(${quoteFiles(locations)}, ${READ_OPTIONS})`;
}

/** The same for the rows of one part from `from` up to `to`. Other row groups are not read. */
export function readPartRowsSql(location: string, from: number, to: number): string {
  return `${readPartsSql([location])} WHERE file_row_number >= ${from} AND file_row_number < ${to}`;
}

const CELLS_PER_ROW_GROUP = 16_000_000;
const MOST_ROWS_PER_GROUP = 122_880;
/** Each column tries a dictionary first, and large ones for many columns take a quarter of the time to write. */
const DICTIONARY_ENTRIES = { inAll: 300_000, least: 1024, mostPerRow: 1 / 5 };

/** The options of a COPY that writes these columns as Parquet. What `isTemporary` is written for speed, not size. */
export function parquetOptions(columns: readonly Column[], isTemporary = false): string {
  // Each thread holds a whole row group in memory.
  const groupRows = Math.max(2048, Math.min(MOST_ROWS_PER_GROUP, Math.floor(CELLS_PER_ROW_GROUP / columns.length)));
  const { inAll, least, mostPerRow } = DICTIONARY_ENTRIES;
  const entries = Math.floor(
    Math.min(groupRows * mostPerRow, Math.max(least, isTemporary ? 0 : inAll / columns.length)),
  );
  const footer = needsSparkSchema(columns)
    ? `, KV_METADATA {${quoteText(SPARK_SCHEMA_KEY)}: ${quoteText(sparkSchema(columns))}}`
    : '';
  return `FORMAT parquet, ROW_GROUP_SIZE ${groupRows}, DICTIONARY_SIZE_LIMIT ${entries}${footer}`;
}

const NUMERIC_SHARE = 3 / 4;

/** The parts do not end in `.parquet`, so that no reader of a parent folder takes them for published data. */
export async function writeParquet(
  { session, storage }: EngineContext,
  query: string,
  columns: readonly Column[],
  folder: string,
  { passes, isTemporary }: { readonly passes?: Passes; readonly isTemporary?: boolean } = {},
): Promise<{ rows: number; parts: Entry[] }> {
  // Numbers shrink too little to pay for the time, unless they cross a network.
  const isRaw =
    isTemporary &&
    !isRemote(folder) &&
    columns.filter(({ type }) => isNumber(type)).length >= NUMERIC_SHARE * columns.length;
  const options = `${parquetOptions(columns, isTemporary)}${isRaw ? ', COMPRESSION uncompressed' : ''}, FILE_SIZE_BYTES '1GB', FILE_EXTENSION 'part'`;
  let rows = 0;
  const parts = await storage.receive(folder, (localFolder) =>
    inPasses(passes, async (pass) => {
      const beside = pass > 0 ? `, OVERWRITE_OR_IGNORE, FILENAME_PATTERN 'pass_${pass}_{i}'` : '';
      rows += await session.count(`COPY (${query}) TO ${quoteText(localFolder)} (${options}${beside})`);
    }),
  );
  return { rows, parts };
}

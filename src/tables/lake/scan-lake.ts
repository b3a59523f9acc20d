import { nullColumnSql } from '../../plan/type-sql.js';
import { childOf } from '../../storage/location.js';
import { once } from '../../storage/remembered.js';
import { type PartitionFile, selectionOf } from '../choose-files.js';
import { declareLoads } from '../formats/run-loads.js';
import type { ColumnNote, Load } from '../formats/table-format.js';
import type { Partition } from '../layout.js';
import type { TableScan } from '../scan-table.js';
import type { Mention } from '../sql/mentions.js';
import type { EngineContext } from '../table.js';
import { chooseLiveFiles, choosePartitions, type ChosenFile } from './live-files.js';
import { unsupported } from './log-files.js';
import { perFileSql, scanFields } from './scan-fields.js';
import { type Field, type LakeSnapshot, onlyValueOf } from './snapshot.js';
import { withoutDeleted } from './without-deleted.js';

/** A query over the live rows of those files that a mention needs. No other file is opened. */
export async function scanLake(context: EngineContext, mention: Mention, lake: LakeSnapshot): Promise<TableScan> {
  const { location, columns } = lake;
  const chosen = await chooseLiveFiles(context, lake, mention.uses);
  // Files from before the table was partitioned by a column have all sorts of values in it.
  const constantsOf = ({ live }: ChosenFile): Field[] =>
    lake.partitionColumns.filter((column) => onlyValueOf(live, column) !== undefined);
  const partitionColumns = lake.partitionColumns.filter((it) => chosen.every((file) => constantsOf(file).includes(it)));
  const partitions = new Map<string, Partition>();
  const files = chosen.map((file): ChosenFile & PartitionFile => {
    const values = partitionColumns.map((column) => onlyValueOf(file.live, column) ?? null);
    return { ...file, partition: once(partitions, JSON.stringify(values), () => ({ entry: file, values })) };
  });

  const kindOf = (file: ChosenFile): string =>
    JSON.stringify([constantsOf(file).map(({ name }) => name), !file.live.vector && !file.live.positions]);
  const scans = await scanFields(context.session, files, kindOf);
  const [queries, loads]: [string[], Load[]] = [[], []];
  for (const { scan, valueOf } of scans) {
    const partitionIds = new Set(scan.files.flatMap(({ live }) => live.partitionIds ?? []));
    // Equality deletes know a column by its id, and it may have been dropped.
    const isConstant = (column: Field): boolean =>
      (lake.partitionColumns.includes(column) || partitionIds.has(column.id ?? -1)) &&
      scan.files.every(({ live }) => !column.unsupported && onlyValueOf(live, column) !== undefined);
    const query = await withoutDeleted(context, scan, columns, (column) =>
      isConstant(column)
        ? perFileSql(scan, column, ({ live }) => onlyValueOf(live, column) ?? null)
        : valueOf(column, partitionIds),
    );
    queries.push(query.sql);
    loads.push(...query.loads, ...(scan.load ? [scan.load] : []));
  }
  await declareLoads(context.session, loads);
  return {
    location,
    base: location,
    options: mention.table.options,
    sql: queries.join(' UNION ALL ') || `SELECT ${columns.map(nullColumnSql).join(', ')} WHERE false`,
    loads,
    files,
    partitions: (await choosePartitions(context.session, lake, mention.uses)).map((it) => childOf(location, it)),
    pieces: scans.map(({ scan }) => ({ ...scan, columnsOf: undefined })),
    partitionColumns,
    declared: columns,
    snapshot: lake.id,
    fields: columns,
    selection: selectionOf(mention, false),
    constructs: ['format parquet', `format ${lake.format.toLowerCase()}`],
    notes: columns.flatMap((column) => notesOn(location, column)),
    warnings: [],
  };
}

function notesOn(location: string, { name, charLength, unsupported: feature }: Field): ColumnNote[] {
  if (feature) return [{ name, refusal: unsupported(`the column "${name}" of ${location}`, feature) }];
  return charLength === undefined ? [] : [{ name, charLength, isComputed: true }];
}

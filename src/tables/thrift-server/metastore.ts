import { sparkName, sparkText } from '../../base/text/sql-tokens.js';
import { NULL_PARTITION } from '../../plan/table-change.js';
import type { TableOptions } from '../../plan/table-options.js';
import { declaredColumn, optionsOf, refuse } from '../catalogs/declared-table.js';
import type { DeclaredColumn } from '../table.js';
import { type Ask, SparkError } from './connection.js';
import { DESCRIBE_IN_FULL } from './described-type.js';

/** What the Hive metastore knows of a table. */
export interface ListedTable {
  readonly name: string;
  readonly location: string;
  /** Without the partition columns. */
  readonly columns: readonly DeclaredColumn[];
  readonly partitionColumns: readonly DeclaredColumn[];
  /** As in `dt=20240101/hour=07`. */
  readonly partitions: readonly string[];
  readonly options: TableOptions;
  readonly serde: string;
  /** Only Spark's own tables can, since its release 3.4. */
  readonly mayHaveDefaults: boolean;
}

/** A location may end in spaces, as that of a CHAR(n) partition does. */
function fieldIn(rows: readonly string[][], name: string): string {
  const value = rows.find(([key]) => key?.trim() === name)?.[1] ?? '';
  return name === 'Location' ? value : value.trim();
}

/** Undefined if it has no such table. */
export async function describeTable(ask: Ask, database: string, table: string): Promise<ListedTable | undefined> {
  const name = `${sparkName(database || 'default')}.${sparkName(table)}`;
  await ask(DESCRIBE_IN_FULL);
  const rows = await ask(`DESCRIBE FORMATTED ${name}`).catch((error: unknown) => {
    if (
      error instanceof SparkError &&
      /TABLE_OR_VIEW_NOT_FOUND|SCHEMA_NOT_FOUND|(Table or view|Database .*) not found/.test(error.said)
    )
      return undefined;
    throw error;
  });
  if (!rows) return undefined;

  const columnsFrom = (start: number): DeclaredColumn[] => {
    const end = rows.findIndex(([key = ''], index) => index >= start && (key.trim() === '' || key.startsWith('# ')));
    return rows.slice(start, end).map(([column = '', type = '']) => declaredColumn(name, column, type));
  };
  const partitionsAt = rows.findIndex(([key]) => key === '# Partition Information');
  const partitionColumns = partitionsAt < 0 ? [] : columnsFrom(partitionsAt + 2);
  const columns = columnsFrom(0).filter((column) => !partitionColumns.some((it) => it.name === column.name));
  const details = rows.slice(rows.findIndex(([key]) => key === '# Detailed Table Information'));
  if (fieldIn(details, 'Type') === 'VIEW') throw refuse(name, 'is a view');

  const refusal = partitionColumns.find((column) => column.refusal)?.refusal;
  if (refusal) throw refusal;

  const options = optionsOf(name, formatIn(details), columns);
  const isSparks = fieldIn(details, 'Provider').toLowerCase() !== 'hive';
  const [[, hasDefaults] = []] = isSparks ? await ask('SET spark.sql.defaultColumn.enabled') : [];
  const partitions = partitionColumns.length === 0 ? [] : (await ask(`SHOW PARTITIONS ${name}`)).map(([it = '']) => it);
  return {
    name,
    location: fieldIn(details, 'Location'),
    columns,
    partitionColumns,
    partitions,
    options,
    serde: fieldIn(details, 'Serde Library'),
    mayHaveDefaults: hasDefaults === 'true' || hasDefaults === 'false',
  };
}

/** A partition need not be in its table's folder, nor in its format. */
export async function locatePartition(
  ask: Ask,
  table: ListedTable,
  values: readonly (string | null)[],
): Promise<string> {
  const spec = table.partitionColumns
    .map(({ name }, level) => `${sparkName(name)} = ${sparkText(values[level] ?? NULL_PARTITION)}`)
    .join(', ');
  const rows = await ask(`DESCRIBE FORMATTED ${table.name} PARTITION (${spec})`);
  const details = rows.slice(rows.findIndex(([key]) => key === '# Detailed Partition Information'));
  const serde = fieldIn(details, 'Serde Library');
  if (serde !== '' && table.serde !== '' && serde !== table.serde)
    throw refuse(table.name, `has its partition (${spec}) in another format`);
  return fieldIn(details, 'Location');
}

function formatIn(details: readonly string[][]): Parameters<typeof optionsOf>[1] {
  const listed = ['Table Properties', 'Storage Properties']
    .map((field) => fieldIn(details, field).slice(1, -1))
    .join(', ');
  const properties = listed.matchAll(/(?:^|, )([\w.]+)=(.*?)(?=, [\w.]+=|, $|$)/gs);
  return {
    provider: fieldIn(details, 'Provider'),
    serde: fieldIn(details, 'Serde Library'),
    inputFormat: fieldIn(details, 'InputFormat'),
    properties: Object.fromEntries(Array.from(properties, ([, key = '', value = '']) => [key, value])),
  };
}

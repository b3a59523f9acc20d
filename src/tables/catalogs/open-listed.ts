import { FeatureflowError } from '../../base/errors.js';
import { mapped } from '../../base/text/mapped-text.js';
import { fullNameOf } from '../../plan/catalogs.js';
import { findNamed, typeName } from '../../plan/data-type.js';
import { fingerprint } from '../../plan/fingerprint.js';
import { castSql } from '../../plan/type-sql.js';
import { resolveLocation } from '../../storage/location.js';
import type { Storage } from '../../storage/storage.js';
import { type DeclaredColumn, openTable, type Table } from '../table.js';
import { declaredColumn, declaredTable, optionsOf, refuse, type StoredAs } from './declared-table.js';
import { type Field, metastoreOf, type MetastoreTable, type StorageDescriptor, type TableRecord } from './metastore.js';
import { hiveTypeName, PROVIDER, type SparkField, sparkFieldsIn, typeOfField } from './spark-properties.js';

/** A table of a Hive metastore or of Glue. Undefined if it has none of that name. */
export async function openListed(storage: Storage, table: MetastoreTable): Promise<Table | undefined> {
  const [store, name] = [await metastoreOf(table), fullNameOf(table)];
  const record = await store.getTable();
  if (!record) return undefined;
  const metastore = { server: table.catalog, database: table.database, name: table.name };
  if (/VIEW/.test(record.kind)) throw refuse(name, 'is a view', 'Put its query under "views", or use engine: spark.');
  const [format, location] = [tableFormatOf(record), locationOf(record)];
  if (location === '') throw refuse(name, 'has no location');
  if (format)
    return { ...(await openTable(storage, resolveLocation(location, '/'), {}, { isCurrent: true })), metastore };

  const { columns, partitionColumns } = columnsOf(name, record);
  const refusal = partitionColumns.find((column) => column.refusal)?.refusal;
  if (refusal) throw refusal;
  const options = optionsOf(name, storedAs(record, record.storage), columns);
  if (partitionColumns.length > 0) requireRegistered(name, record);

  const locate = async (wanted: readonly (readonly string[])[]): Promise<string[]> => {
    const found = new Map((await store.getPartitions(wanted)).map((it) => [JSON.stringify(it.values), it.storage]));
    return wanted.map((values) => {
      const [own, partition] = [found.get(JSON.stringify(values)), `its partition (${values.join(', ')})`];
      if (!own) {
        const cause = `the metastore's table ${name} lost ${partition} while it was being read.`;
        throw new FeatureflowError({ code: 'STORAGE_FAULT', cause, remedy: 'Run again.' });
      }
      if (own.serde !== '' && fingerprint(optionsOf(name, storedAs(record, own), columns)) !== fingerprint(options))
        throw refuse(name, `has ${partition} in another format`);
      if (own.location === '') throw refuse(name, `has no location for ${partition}`);
      return own.location;
    });
  };
  const partitions = partitionColumns.length > 0 ? await store.listPartitions() : [];
  const declared = await declaredTable(storage, {
    name,
    location,
    options,
    columns,
    partitionColumns,
    partitions,
    locate,
  });
  const fields = (sparkFieldsIn(record.parameters) ?? []).filter(({ metadata }) => 'EXISTS_DEFAULT' in metadata);
  const defaultOf: Table['defaultOf'] = (column) => defaultSql(name, column, findNamed(fields, column.name));
  return { ...declared, metastore, ...(fields.length > 0 && { defaultOf }) };
}

/** For a table that keeps its own list of files, and of which the metastore has only the address. */
export function tableFormatOf({ parameters }: TableRecord): 'Iceberg' | 'Delta' | undefined {
  const said = [parameters.table_type, parameters[PROVIDER], parameters.classification].map((it) => it?.toLowerCase());
  return said.includes('iceberg') ? 'Iceberg' : said.includes('delta') ? 'Delta' : undefined;
}

/** Of a table that Hive cannot read, Spark gives a made-up location, and the real one as an option. */
function locationOf(record: TableRecord): string {
  const { parameters, storage } = record;
  if (tableFormatOf(record) === 'Iceberg') return parameters.metadata_location ?? storage.location;
  return (PROVIDER in parameters ? storage.serdeParameters.path : undefined) ?? storage.location;
}

const storedAs = ({ parameters }: TableRecord, storage: StorageDescriptor): StoredAs => ({
  ...storage,
  provider: parameters[PROVIDER] ?? 'hive',
  properties: { ...parameters, ...storage.serdeParameters },
});

/** Such a table lists no partition, and would be read as empty. */
function requireRegistered(name: string, { parameters }: TableRecord): void {
  const remedy = 'List its folder under "tables".';
  if (parameters['projection.enabled']?.toLowerCase() === 'true')
    throw refuse(name, "uses Athena's partition projection", remedy);
  if ((parameters[PROVIDER] ?? 'hive') !== 'hive' && parameters['spark.sql.partitionProvider'] !== 'catalog')
    throw refuse(name, 'does not keep its partitions in the metastore', remedy);
}

export function columnsOf(table: string, record: TableRecord): Required<Pick<Table, 'columns' | 'partitionColumns'>> {
  const { storage, partitionKeys } = record;
  const ofSpark = sparkFieldsIn(record.parameters) ?? [];
  const fromSpark = (field: SparkField): DeclaredColumn => {
    const [type, { __CHAR_VARCHAR_TYPE_STRING: padded }] = [typeOfField(field), field.metadata];
    const written = typeof padded === 'string' ? padded : type ? typeName(type) : JSON.stringify(field.type);
    const column = declaredColumn(table, field.name, written);
    return type ? { name: field.name, type, charLength: column.charLength } : column;
  };
  const fromHive = ({ name, type }: Field): DeclaredColumn => {
    const own = declaredColumn(table, name, type.trim().replace(/`|(?<=[<,:])\s+|\s+(?=[>,:])/g, ''));
    const field = findNamed(ofSpark, name);
    const finer = field && fromSpark(field);
    // Another engine may have altered the table since Spark wrote its schema.
    return finer && !own.refusal && hiveTypeName(finer.type) === hiveTypeName(own.type)
      ? { ...own, ...finer, charLength: own.charLength ?? finer.charLength }
      : own;
  };
  const [only, second] = storage.columns;
  const isStandIn = !second && (!only || (only.name === 'col' && only.type === 'array<string>'));
  const all = isStandIn && ofSpark.length > 0 ? ofSpark.map(fromSpark) : storage.columns.map(fromHive);
  if (all.length === 0) throw refuse(table, 'has no columns');
  return {
    columns: all.filter(({ name }) => !findNamed(partitionKeys, name)),
    partitionColumns: partitionKeys.map(fromHive),
  };
}

/** Spark keeps, as a literal, what a column is in the files from before it was added. */
async function defaultSql(
  table: string,
  column: DeclaredColumn,
  field: SparkField | undefined,
): Promise<string | undefined> {
  const text = field?.metadata.EXISTS_DEFAULT;
  if (typeof text !== 'string') return undefined;
  const { readSparkItem, translateRowExpression } = await import('../../spark-sql/row-expression.js');
  const sql = mapped({ text, place: { file: table, line: 0, column: 0 }, verbatim: false });
  const { expression, obstacle } = readSparkItem(sql);
  const value = translateRowExpression(expression, [], { sql, zone: 'UTC', table, isCondition: false });
  // A time is written in the zone of whoever added the column.
  if (obstacle || value.isVolatile || /timestamp(?!_ntz)/.test(typeName(value.type)))
    throw refuse(table, `has the default ${text} for "${column.name}"`);
  return castSql(value.sql, column.type);
}

// What a metastore's table must be like to hold a flow's days.
import { FeatureflowError } from '../../base/errors.js';
import type { PartitionValue } from '../../plan/catalogs.js';
import {
  type Column,
  type DataType,
  findNamed,
  integerBits,
  sameName,
  storedType,
  typeName,
} from '../../plan/data-type.js';
import { describedType } from '../thrift-server/described-type.js';
import { declaredColumn } from './declared-table.js';
import type { Field, StorageDescriptor, TableChange, TableRecord } from './metastore.js';
import { tableFormatOf } from './open-listed.js';
import {
  asSparkTable,
  hiveTypeName,
  type SparkField,
  sparkFieldsIn,
  sparkFieldsOf,
  typeOfField,
  withSparkFields,
} from './spark-properties.js';

export type DescribedColumn = Column & { readonly comment?: string };

const PARQUET = 'org.apache.hadoop.hive.ql.io.parquet';
const LONGEST_COMMENT = 255;

export const sinkRefusal = (table: string, why: string, remedy: string): FeatureflowError =>
  new FeatureflowError({ code: 'OUTPUT_REFUSED', cause: `the table ${table} ${why}.`, remedy });

/** Glue takes one line, and both take only so many characters. */
export function asComment(text: string | undefined): string | undefined {
  const line = text?.replace(/[\s\p{Cc}]+/gu, ' ').trim() ?? '';
  if (line.length <= LONGEST_COMMENT) return line || undefined;
  return `${line.slice(0, LONGEST_COMMENT - 3).replace(/[\ud800-\udbff]$/, '')}...`;
}

interface Wanted {
  readonly hive: Field;
  readonly spark: SparkField;
  /** As Spark reads it. */
  readonly type: DataType;
}

function wantedFor(table: string, columns: readonly DescribedColumn[]): Wanted[] {
  return sparkFieldsOf(columns).map((field, index) => {
    const [type = { kind: 'binary' } as const, comment] = [typeOfField(field), asComment(columns[index]?.comment)];
    // Hive joins the names with these, and quotes none.
    if (/[,:;]|^\s|\s$/.test(field.name) || fieldNamesIn(type).some((it) => !/^[\p{L}\d_]+$/u.test(it))) {
      const remedy =
        "Rename it. A column's name has no comma, colon or semicolon, and a field's only letters, digits and _.";
      throw sinkRefusal(table, `cannot have the column "${field.name}"`, remedy);
    }
    return {
      hive: { name: field.name.toLowerCase(), type: hiveTypeName(type), comment },
      spark: { ...field, metadata: comment === undefined ? {} : { comment } },
      type,
    };
  });
}

function fieldNamesIn(type: DataType): string[] {
  if (type.kind === 'array') return fieldNamesIn(type.element);
  if (type.kind === 'map') return [type.key, type.value].flatMap(fieldNamesIn);
  return type.kind === 'struct' ? type.fields.flatMap((it) => [it.name, ...fieldNamesIn(it.type)]) : [];
}

export function newTable(
  table: string,
  columns: readonly DescribedColumn[],
  keys: readonly string[],
  location: string,
): TableRecord {
  const own = wantedFor(table, columns);
  const ofKeys = wantedFor(
    table,
    keys.map((name) => ({ name, type: { kind: 'string' } })),
  );
  const fields = [...own, ...ofKeys].map(({ spark }) => spark);
  const storage: StorageDescriptor = {
    columns: own.map(({ hive }) => hive),
    location,
    inputFormat: `${PARQUET}.MapredParquetInputFormat`,
    outputFormat: `${PARQUET}.MapredParquetOutputFormat`,
    serde: `${PARQUET}.serde.ParquetHiveSerDe`,
    serdeParameters: { path: location, 'serialization.format': '1' },
    buckets: -1,
  };
  const parameters = { EXTERNAL: 'TRUE', ...asSparkTable(fields, keys) };
  return { kind: 'EXTERNAL_TABLE', storage, partitionKeys: ofKeys.map(({ hive }) => hive), parameters };
}

/** Refuses a table that would misread a folder of ours, or remove it. */
export function requireSuitable(table: string, record: TableRecord, partition: readonly PartitionValue[]): void {
  const { kind, storage, partitionKeys, parameters } = record;
  const refuse = (why: string, remedy = 'Name another table.'): FeatureflowError => sinkRefusal(table, why, remedy);
  const format = tableFormatOf(record);
  if (format)
    throw refuse(`is in the ${format} format`, 'Name another table. Iceberg is written through a REST catalogue.');
  if (/VIEW/.test(kind)) throw refuse('is a view');
  if (!storage.serde.endsWith('.ParquetHiveSerDe') || !storage.inputFormat.endsWith('.MapredParquetInputFormat'))
    throw refuse('is not stored as plain Parquet');
  if (parameters.transactional?.toLowerCase() === 'true') throw refuse('is transactional (Hive ACID)');
  if (kind === 'MANAGED_TABLE' || parameters['external.table.purge']?.toLowerCase() === 'true')
    throw refuse('is managed, so dropping it would remove the output', 'Make it external, or name another table.');
  if (storage.buckets > 0 || 'spark.sql.sources.schema.numBuckets' in parameters) throw refuse('has buckets');
  const [has, needs] = [partitionKeys, partition].map((keys) => keys.map(({ name }) => name.toLowerCase()).join(', '));
  if (has !== needs)
    throw refuse(
      `is partitioned by ${has || 'nothing'}, and the output by ${needs || 'nothing'}`,
      'Give the sink a "partition" with the columns of the table, in their order.',
    );
  for (const [level, { name, type }] of partitionKeys.entries()) {
    const value = partition[level]?.value ?? '';
    const shape = /^date$/i.test(type) ? /^\d{4}-\d\d-\d\d$/ : /int$/i.test(type) ? /^-?\d+$/ : /^/;
    if (!shape.test(value))
      throw refuse(
        `has the partition column "${name}" of the type ${type}, which "${value}" is not`,
        'Give the sink a "partition" whose values fit.',
      );
  }
}

/** Whether every value of `narrow` is one of `wide`, and readers take it from a Parquet file as such. */
function holds(wide: DataType, narrow: DataType): boolean {
  const [to, from] = [storedType(wide), storedType(narrow)];
  if (typeName(to) === typeName(from)) return true;
  if (to.kind === 'array' && from.kind === 'array') return holds(to.element, from.element);
  if (to.kind === 'map' && from.kind === 'map') return holds(to.key, from.key) && holds(to.value, from.value);
  if (to.kind === 'struct' && from.kind === 'struct')
    return from.fields.every(({ name, type }) =>
      to.fields.some((it) => sameName(it.name, name) && holds(it.type, type)),
    );
  if (to.kind === 'decimal' && from.kind === 'decimal')
    return to.scale === from.scale && to.precision >= from.precision;
  return (to.kind === 'double' && from.kind === 'float') || (integerBits(to) ?? 0) > (integerBits(from) ?? Infinity);
}

interface Widening extends TableChange {
  /** The columns that are added or get a wider type. */
  readonly widened: readonly string[];
  readonly hasNewComments: boolean;
}

/** The table as it must be to show `columns` too. It loses no column, and new ones go to the end. */
export function widen(table: string, record: TableRecord, columns: readonly DescribedColumn[]): Widening {
  const hive = [...record.storage.columns];
  const ofSpark = sparkFieldsIn(record.parameters);
  const isKey = ({ name }: SparkField): boolean => findNamed(record.partitionKeys, name) !== undefined;
  const spark = ofSpark?.filter((it) => !isKey(it));
  const widened = new Set<string>();
  let hasNewComments = false;

  /** Whether the table's type must give way. */
  const isNarrow = (name: string, has: DataType | undefined, shown: string, wanted: DataType): boolean => {
    if (has && holds(has, wanted)) return false;
    if (has && holds(wanted, has)) return true;
    throw sinkRefusal(
      table,
      `has the column "${name}" as ${shown}, and the output has it as ${typeName(wanted)}`,
      'Cast or rename the column in the flow, or drop the table and backfill.',
    );
  };
  for (const wanted of wantedFor(table, columns)) {
    const { name, comment } = wanted.hive;
    const had = findNamed(hive, name);
    const declared = had && declaredColumn(table, name, had.type);
    // A reader would cut or pad the text of a char or varchar.
    const has = declared?.refusal || /\b(var)?char\(/i.test(had?.type ?? '') ? undefined : declared?.type;
    if (!had || isNarrow(name, has, had.type, describedType(wanted.hive.type))) widened.add(name);
    hasNewComments ||= comment !== undefined && comment !== had?.comment;
    const type = had && !widened.has(name) ? had.type : wanted.hive.type;
    hive[had ? hive.indexOf(had) : hive.length] = { name: had?.name ?? name, type, comment: comment ?? had?.comment };

    if (!spark) continue;
    const field = findNamed(spark, name);
    const sparkHas = field && typeOfField(field);
    const givesWay = !field || isNarrow(name, sparkHas, sparkHas ? typeName(sparkHas) : 'an unknown type', wanted.type);
    if (givesWay) widened.add(name);
    spark[field ? spark.indexOf(field) : spark.length] = {
      ...(field ?? wanted.spark),
      ...(givesWay && { type: wanted.spark.type }),
      metadata: { ...field?.metadata, ...wanted.spark.metadata },
    };
  }
  const parameters = spark
    ? withSparkFields(record.parameters, [...spark, ...(ofSpark?.filter(isKey) ?? [])])
    : record.parameters;
  return { ...record.storage, columns: hive, parameters, widened: [...widened], hasNewComments };
}

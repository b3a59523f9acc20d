import { type Column, type DataType, typeName, VECTOR_STRUCT } from '../plan/data-type.js';

/** The Parquet footer key from which Spark takes a file's schema. It is the only way to tell it of a vector. */
export const SPARK_SCHEMA_KEY = 'org.apache.spark.sql.parquet.row.metadata';

const SPARK_NAMES: Partial<Record<DataType['kind'], string>> = {
  tinyint: 'byte',
  smallint: 'short',
  int: 'integer',
  bigint: 'long',
  // Spark has no such types; these are what Parquet stores them as.
  time: 'long',
  timestamp_ns: 'long',
  interval: 'binary',
};

export function sparkSchema(columns: readonly Column[]): string {
  return JSON.stringify(describe({ kind: 'struct', fields: columns }));
}

function describe(type: DataType): unknown {
  switch (type.kind) {
    case 'vector':
      return {
        type: 'udt',
        class: 'org.apache.spark.ml.linalg.VectorUDT',
        pyClass: 'pyspark.ml.linalg.VectorUDT',
        sqlType: describe(VECTOR_STRUCT),
      };
    case 'struct':
      return {
        type: 'struct',
        fields: type.fields.map((it) => ({ name: it.name, type: describe(it.type), nullable: true, metadata: {} })),
      };
    case 'array':
      return { type: 'array', elementType: describe(type.element), containsNull: true };
    case 'map':
      return { type: 'map', keyType: describe(type.key), valueType: describe(type.value), valueContainsNull: true };
    default:
      return SPARK_NAMES[type.kind] ?? typeName(type);
  }
}

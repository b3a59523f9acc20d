import fs from 'node:fs';
import { encodeAvro, partitionKey } from '../../../src/tables/lake/iceberg/avro.js';
import { MANIFEST_LIST, manifestSchema } from '../../../src/tables/lake/iceberg/write/avro-schemas.js';
import { duck, Project } from '../../support/project.js';

const AVRO_TYPES = {
  timestamptz: { type: 'long', logicalType: 'timestamp-micros' },
  timestamp_ns: { type: 'long', logicalType: 'timestamp-nanos' },
  time: { type: 'long', logicalType: 'time-micros' },
  binary: 'bytes',
  'fixed[2]': { type: 'fixed', name: 'two', size: 2 },
  uuid: { type: 'fixed', name: 'uuid', size: 16, logicalType: 'uuid' },
  'decimal(20, 2)': { type: 'fixed', name: 'decimal', size: 9, logicalType: 'decimal' },
};

/** Writes Iceberg's metadata by hand, for tests that must be quick. Files have no ids, as those of a migrated table. */
export class IcebergTable {
  manifests = [];

  /** `columns` has a type for each name, and their ids count from 1. `keys` are partitioned by value. */
  constructor(columns, keys = [], project = new Project()) {
    const fields = Object.entries(columns).map(([name, type], at) => ({ id: at + 1, name, type, required: false }));
    const levels = keys.map((name) => {
      const { id, type } = fields.find((it) => it.name === name);
      return { field: { name, transform: 'identity', 'source-id': id }, column: { type: AVRO_TYPES[type] ?? type } };
    });
    Object.assign(this, { fields, levels, project, root: project.path('warehouse/dw.db/ice') });
    for (const folder of ['data', 'metadata']) fs.mkdirSync(`${this.root}/${folder}`, { recursive: true });
  }

  /** Commits one file. `more` is of its entry, and `options` are those of DuckDB's COPY. */
  async add(query, values = [], more = {}, options = 'FORMAT parquet') {
    const { root, fields, levels, manifests } = this;
    const number = manifests.length + 1;
    const avro = (name, schema, records) => {
      fs.writeFileSync(`${root}/metadata/${name}`, encodeAvro({ schema, properties: {}, records }));
      return `${root}/metadata/${name}`;
    };
    const file = {
      ...{ content: 0, file_path: `${root}/data/${number}.parquet`, file_format: 'PARQUET' },
      ...{ record_count: 1n, file_size_in_bytes: 1n, ...more },
      partition: Object.fromEntries(values.map((it, at) => [partitionKey(at), it])),
    };
    await duck(`COPY (${query}) TO '${file.file_path}' (${options})`);
    manifests.push({
      manifest_path: avro(`m${number}.avro`, manifestSchema(levels), [{ status: 1, data_file: file }]),
      ...{ manifest_length: 1n, partition_spec_id: 0, content: Math.min(file.content, 1) },
      ...{ sequence_number: BigInt(number), min_sequence_number: 1n, added_snapshot_id: BigInt(number) },
      ...{ added_files_count: 1, existing_files_count: 0, deleted_files_count: 0 },
      ...{ added_rows_count: 1n, existing_rows_count: 0n, deleted_rows_count: 0n },
    });
    const mapping = fields.map(({ id, name }) => ({ 'field-id': id, names: [name] }));
    const metadata = {
      ...{ 'format-version': 2, location: root, 'last-column-id': 99, schemas: [{ fields }] },
      'partition-specs': [{ 'spec-id': 0, fields: levels.map(({ field }) => field) }],
      properties: { 'schema.name-mapping.default': JSON.stringify(mapping) },
      'current-snapshot-id': number,
      snapshots: [{ 'snapshot-id': number, 'manifest-list': avro(`s${number}.avro`, MANIFEST_LIST, manifests) }],
    };
    fs.writeFileSync(`${root}/metadata/v${number}.metadata.json`, JSON.stringify(metadata));
    fs.writeFileSync(`${root}/metadata/version-hint.text`, String(number));
  }
}

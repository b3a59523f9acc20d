// A day is replaced by one commit, which holds only if the table is still at the snapshot that it was planned on. After a
// conflict it is planned again with the same data files. That commit also sets a property of the table to the flow and the
// run, which outlasts compaction and the expiry of snapshots, and by which a repeat finds that it has nothing to do.
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { FeatureflowError } from '../../../../base/errors.js';
import { describePartition, type PartitionValue } from '../../../../plan/catalogs.js';
import { findNamed } from '../../../../plan/data-type.js';
import { fingerprint } from '../../../../plan/fingerprint.js';
import { sinkRefusal } from '../../../catalogs/sink-table.js';
import type { IcebergTable } from '../live-files.js';
import { CONTENT } from '../manifests.js';
import { currentSchemaOf } from '../metadata.js';
import { partitionNameOf } from '../ranges.js';
import type { RestTable } from '../rest-table.js';
import { icebergColumns } from '../schema.js';
import { type Level, levelsOf, type PartitionState, readPartition } from './partition.js';
import { type DescribedColumn, widenSchema } from './widen-schema.js';
import { type DataFile, markOf } from './write-data.js';
import { writeSnapshot } from './write-snapshot.js';

const MOST_CONFLICTS = 50;
const LONGEST_PAUSE_MS = 2000;

interface BuiltDay {
  readonly runId: string;
  readonly rows: number;
  /** Without the partition's. */
  readonly columns: readonly DescribedColumn[];
  readonly comment?: string;
  /** Whether the day was computed from that partition of the table at `location`. */
  hasRead(location: string, partitionName: string): boolean;
  write(table: IcebergTable, levels: readonly Level[], mark: string): Promise<DataFile[]>;
  /** Throws if the output has been replaced. */
  confirm(): Promise<void>;
}

type Build = Pick<BuiltDay, 'runId' | 'rows'>;

const markFor = ({ runId }: Build): string => fingerprint(runId).slice(0, 16);

/** One flow's partition of one table. */
export class DayWriter {
  private readonly property: string;

  constructor(
    private readonly rest: RestTable,
    private readonly flow: string,
    private readonly partition: readonly PartitionValue[],
    private readonly signal: AbortSignal,
  ) {
    this.property = ['featureflow.built', describePartition(partition)].filter(Boolean).join('.');
  }

  async has(day: Build): Promise<boolean> {
    const table = await this.rest.look();
    return table !== undefined && this.isCurrent(table, (await this.read(table)).state, day);
  }

  async replace(day: BuiltDay): Promise<void> {
    let written: { table: IcebergTable; files: DataFile[] } | undefined;
    await this.untilDone(async () => {
      let table = await this.rest.load();
      if (!table) await this.rest.create(this.definitionFor(day));
      if (!(table ??= await this.rest.load())) return false;
      this.requireOwn(table);
      let { levels, state } = await this.read(table);
      this.requireNoInput(table, levels, state, day);
      if (await this.widen(table, day, written === undefined)) {
        const widened = await this.rest.load();
        if (!widened || this.widened(widened, day, false)) return false;
        ({ levels, state } = await this.read((table = widened)));
      }
      if (this.isCurrent(table, state, day)) return true;
      if (!written || !isSameLayout(written.table, table, day)) {
        written = { table, files: day.rows > 0 ? await day.write(table, levels, markFor(day)) : [] };
        // That took a while, in which other days may have landed.
        if (!(table = await this.rest.load()) || !isSameLayout(written.table, table, day)) return false;
        ({ levels, state } = await this.read(table));
      }
      await day.confirm();
      const updates = { [this.property]: `${this.flow} ${day.runId}` };
      return this.commit(table, levels, state, written.files, { action: 'set-properties', updates });
    });
  }

  /** Leaves a partition that the flow has not written. */
  remove(): Promise<void> {
    return this.untilDone(async () => {
      const table = await this.rest.load();
      if (!table || this.builderIn(table)[0] !== this.flow) return true;
      const { levels, state } = await this.read(table);
      return this.commit(table, levels, state, [], { action: 'remove-properties', removals: [this.property] });
    });
  }

  private async untilDone(attempt: () => Promise<boolean>): Promise<void> {
    for (let conflicts = 0; !(await attempt()); conflicts++) {
      if (conflicts >= MOST_CONFLICTS) {
        const cause = `${MOST_CONFLICTS} commits in a row to ${this.rest.name} were overtaken by others.`;
        throw new FeatureflowError({ code: 'SERVER_UNAVAILABLE', cause, remedy: 'Resume the run.', retryable: true });
      }
      await sleep(Math.random() * Math.min(LONGEST_PAUSE_MS, 50 * 2 ** conflicts));
      this.signal.throwIfAborted();
    }
  }

  private async read(table: IcebergTable): Promise<{ levels: Level[]; state: PartitionState }> {
    const { name } = this.rest;
    const { formatVersion, properties } = table.metadata;
    if (formatVersion !== 2)
      throw sinkRefusal(name, `has version ${formatVersion} of Iceberg's format`, 'A sink writes version 2.');
    if ('encryption.key-id' in properties) throw sinkRefusal(name, 'is encrypted', 'Name another table.');
    const levels = levelsOf(name, table, this.partition);
    return { levels, state: await readPartition(name, table, levels) };
  }

  private builderIn({ metadata }: IcebergTable): [flow?: string, runId?: string] {
    const [, flow, runId] = /^(.*) (\S+)$/s.exec(metadata.properties[this.property] ?? '') ?? [];
    return [flow, runId];
  }

  private requireOwn(table: IcebergTable): void {
    const [flow = this.flow] = this.builderIn(table);
    if (flow === this.flow) return;
    throw sinkRefusal(
      this.rest.name,
      `has ${describePartition(this.partition) || 'its rows'} from the flow "${flow}"`,
      `Name another table, or remove its property ${this.property} to let this flow replace them.`,
    );
  }

  private requireNoInput(table: IcebergTable, levels: readonly Level[], state: PartitionState, day: BuiltDay): void {
    const { location, metadata } = table;
    const [entry] = state.entries;
    if (!entry || this.builderIn(table)[0] !== undefined) return;
    const columns = icebergColumns(location, metadata, currentSchemaOf(location, metadata).fields);
    const spec = levels.map(({ field }) => field);
    if (!day.hasRead(location, partitionNameOf(spec, entry, columns))) return;
    throw sinkRefusal(
      this.rest.name,
      `has ${describePartition(this.partition) || 'its rows'} as an input of this flow, which the sink would replace`,
      'Name another table.',
    );
  }

  /** The property stays when the table is rolled back or its rows are changed, so the files must agree with it. */
  private isCurrent(table: IcebergTable, { entries }: PartitionState, day: Build): boolean {
    const files = entries.map((it) => it.data_file);
    return (
      this.builderIn(table)[1] === day.runId &&
      files.every((it) => it.content === CONTENT.data && (markOf(it) ?? markFor(day)) === markFor(day)) &&
      files.reduce((rows, it) => rows + it.record_count, 0n) === BigInt(day.rows)
    );
  }

  private definitionFor({ columns, comment }: BuiltDay): object {
    const keys = this.partition.map(({ name }) => ({ name, type: { kind: 'string' } }) as const);
    const { fields } = widenSchema(this.rest.name, [], 0, [...columns, ...keys]);
    const spec = fields
      .slice(columns.length)
      .map(({ id, name }, position) => ({ name, transform: 'identity', 'source-id': id, 'field-id': 1000 + position }));
    return {
      schema: { type: 'struct', 'schema-id': 0, fields },
      'partition-spec': { 'spec-id': 0, fields: spec },
      properties: { 'format-version': '2', comment },
    };
  }

  /** Undefined if the table holds the day as it is. */
  private widened({ metadata }: IcebergTable, { columns }: BuiltDay, withDocs: boolean) {
    const { name } = this.rest;
    const schema = currentSchemaOf(name, metadata);
    const strict = schema.fields.find((it) => it.required && !findNamed(this.partition, it.name));
    if (strict)
      throw sinkRefusal(name, `requires a value in "${strict.name}"`, 'Make it optional: a feature may be NULL.');
    const wanted = withDocs
      ? columns
      : columns.map((it) => ({ ...it, doc: findNamed(schema.fields, it.name) ? undefined : it.doc }));
    const { fields, lastId } = widenSchema(name, schema.fields, metadata.lastColumnId, wanted);
    const id = metadata.schemas.reduce((most, it) => Math.max(most, it['schema-id']), 0) + 1;
    return isDeepStrictEqual(fields, schema.fields)
      ? undefined
      : { schema: { ...schema, type: 'struct', 'schema-id': id, fields }, 'last-column-id': lastId };
  }

  /** Whether it had to. Descriptions are tried once, since a catalogue may not keep them as they are given. */
  private async widen(table: IcebergTable, day: BuiltDay, withDocs: boolean): Promise<boolean> {
    const widened = this.widened(table, day, withDocs);
    if (!widened) return false;
    await this.rest.commit(
      [
        ...asPlanned(table),
        { type: 'assert-last-assigned-field-id', 'last-assigned-field-id': table.metadata.lastColumnId },
      ],
      [
        { action: 'add-schema', ...widened },
        { action: 'set-current-schema', 'schema-id': -1 },
      ],
    );
    return true;
  }

  private async commit(
    table: IcebergTable,
    levels: readonly Level[],
    state: PartitionState,
    files: readonly DataFile[],
    ofProperty: object,
  ): Promise<boolean> {
    const { currentId, refs } = table.metadata;
    const hasChange = files.length + state.entries.length > 0;
    const snapshot = hasChange ? await writeSnapshot(this.rest.name, table, levels, state, files) : undefined;
    this.signal.throwIfAborted();
    // The branch keeps its rules of retention.
    const main = { ...refs.get('main'), 'ref-name': 'main', type: 'branch', 'snapshot-id': snapshot?.id };
    const outcome = await this.rest.commit(
      [
        ...asPlanned(table),
        { type: 'assert-ref-snapshot-id', ref: 'main', 'snapshot-id': currentId ? BigInt(currentId) : null },
      ],
      [
        ...(snapshot
          ? [
              { action: 'add-snapshot', snapshot: snapshot.json },
              { action: 'set-snapshot-ref', ...main },
            ]
          : []),
        ofProperty,
      ],
    );
    if (outcome === 'conflict') for (const file of snapshot?.written ?? []) await table.storage.remove(file);
    return outcome === 'done';
  }
}

const asPlanned = ({ metadata: { uuid, schemaId, specId } }: IcebergTable): object[] => [
  { type: 'assert-table-uuid', uuid },
  { type: 'assert-current-schema-id', 'current-schema-id': schemaId },
  { type: 'assert-default-spec-id', 'default-spec-id': specId },
];

/** Whether files that were written for one state of a table fit another. A column may have been dropped and added again. */
function isSameLayout(
  { location, metadata: before }: IcebergTable,
  { metadata: now }: IcebergTable,
  day: BuiltDay,
): boolean {
  const [a = [], b = []] = [before, now].map((it) => currentSchemaOf(location, it).fields);
  const hasSameIds = day.columns.every(({ name }) => findNamed(a, name)?.id === findNamed(b, name)?.id);
  return before.uuid === now.uuid && before.specId === now.specId && hasSameIds;
}

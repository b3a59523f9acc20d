import { tableFolderOf } from '../../config/sinks.js';
import { describePartition, fullNameOf, partitionOn, type TableSink } from '../../plan/catalogs.js';
import { findNamed } from '../../plan/data-type.js';
import type { Plan } from '../../plan/plan.js';
import { outputFor } from '../../storage/destinations.js';
import { isRemote, resolveLocation, splitRemote, withScheme } from '../../storage/location.js';
import {
  metastoreOf,
  type MetastoreTable,
  type PartitionRecord,
  type Properties,
  type TableRecord,
  withoutProperties,
} from '../../tables/catalogs/metastore.js';
import {
  asComment,
  type DescribedColumn,
  newTable,
  sinkRefusal,
  requireSuitable,
  widen,
} from '../../tables/catalogs/sink-table.js';
import { describedType } from '../../tables/thrift-server/described-type.js';
import type { PublishedDay } from '../state/published-days.js';
import type { Sink } from './sink.js';

const [FLOW, RUN] = ['featureflow.flow', 'featureflow.runId'];
/** An engine may answer `count(*)` from these, without reading the new files. */
const STATISTICS =
  /^(COLUMN_STATS_ACCURATE|numRows|numFiles|totalSize|rawDataSize|recordCount|spark\.sql\.statistics\.)/;
/** Hive has no way to alter a table only if it is unchanged, so days that widen it at once can undo each other. */
const MOST_WIDENINGS = 5;

/** What points at a day's folder: a partition, or the table itself if it has none. */
type Pointer = Pick<PartitionRecord, 'storage' | 'parameters'>;

/** Registers each day's folder with a table of a Hive metastore or of Glue. */
export function metastoreSink(plan: Plan, sink: TableSink, table: MetastoreTable): Omit<Required<Sink>, 'name'> {
  const [name, keys] = [fullNameOf(table), sink.partition.map((it) => it.name)];
  const valuesOn = (date: string): string[] => partitionOn(sink, date).map(({ value }) => value);
  // Hadoop knows S3 as s3a, and Athena as s3.
  const uriOf = (location: string): string =>
    withScheme(location).replace(/^s3:/, table.catalog.type === 'hive' ? 's3a:' : 's3:');
  const isAt = ({ storage }: Pointer, date: string): boolean => isSameFolder(storage.location, outputFor(plan, date));
  const isCurrent = (pointer: Pointer | undefined, { manifest }: PublishedDay): boolean =>
    pointer?.parameters[RUN] === manifest.runId && isAt(pointer, manifest.date);

  // As in a folder that is read as a table, a partition's value wins over a column of its name.
  const columnsOf = ({ manifest }: PublishedDay): DescribedColumn[] => {
    const described = Object.entries(plan.description?.columns ?? {}).map(([name, { desc }]) => ({ name, desc }));
    return manifest.schema
      .filter((it) => !findNamed(sink.partition, it.name))
      .map((it) => ({ name: it.name, type: describedType(it.type), comment: findNamed(described, it.name)?.desc }));
  };
  const marksOf = ({ manifest: { runId, rows, parts } }: PublishedDay): Properties => ({
    [FLOW]: plan.name,
    [RUN]: runId,
    numRows: String(rows ?? 0),
    numFiles: String(parts.length),
    totalSize: String(parts.reduce((sum, { bytes }) => sum + bytes, 0)),
  });
  const requireOwn = (pointer: Pointer | undefined, date: string): void => {
    if (!pointer || isAt(pointer, date) || pointer.parameters[FLOW] === plan.name) return;
    const what = keys.length > 0 ? `has the partition ${describePartition(partitionOn(sink, date))}` : 'is';
    const remedy = 'Drop that from the catalogue if the flow is to take its place, or name another table.';
    throw sinkRefusal(name, `${what} at ${pointer.storage.location}, which this flow did not put there`, remedy);
  };

  return {
    async isBehind(day) {
      const store = await metastoreOf(table);
      const record = await store.getTable();
      if (!record) return true;
      requireSuitable(name, record, partitionOn(sink, day.manifest.date));
      const pointer = keys.length > 0 ? await store.getPartition(valuesOn(day.manifest.date)) : record;
      return !isCurrent(pointer, day) || widen(name, record, columnsOf(day)).widened.length > 0;
    },

    async deliver(day) {
      const [store, columns, { date }] = [await metastoreOf(table), columnsOf(day), day.manifest];
      const location = uriOf(outputFor(plan, date));
      let pointer: Pointer | undefined;
      let record: TableRecord | undefined;
      for (let round = 0; ; round++) {
        if (round > MOST_WIDENINGS) throw sinkRefusal(name, 'does not keep the columns that it is given', 'Run again.');
        record = await store.getTable();
        if (!record) {
          const created = newTable(name, columns, keys, uriOf(tableFolderOf(plan, sink)));
          await store.createTable(created, asComment(plan.description?.desc));
          continue;
        }
        requireSuitable(name, record, partitionOn(sink, date));
        pointer = keys.length > 0 ? await store.getPartition(valuesOn(date)) : record;
        requireOwn(pointer, date);
        // A database may not keep every character of a comment, so those are written once.
        const { widened, hasNewComments } = widen(name, record, columns);
        if (widened.length === 0 && !(hasNewComments && round === 0)) break;
        await store.alterTable((now) => widen(name, now, columns));
      }
      if (isCurrent(pointer, day)) return;

      if (keys.length > 0) {
        const serdeParameters = withoutProperties(record.storage.serdeParameters, /^path$/);
        const storage = { ...record.storage, location, serdeParameters };
        return store.putPartition({ values: valuesOn(date), storage, parameters: marksOf(day) });
      }
      await store.alterTable(({ storage: { columns, serdeParameters }, parameters }) => ({
        columns,
        location,
        serdeParameters: { ...serdeParameters, ...('path' in serdeParameters && { path: location }) },
        parameters: { ...withoutProperties(parameters, STATISTICS), ...marksOf(day) },
      }));
    },

    async withdraw({ date }) {
      const store = await metastoreOf(table);
      const record = keys.length > 0 ? await store.getTable() : undefined;
      if (record?.partitionKeys.length !== keys.length) return;
      const partition = await store.getPartition(valuesOn(date));
      if (partition && isAt(partition, date)) await store.dropPartition(valuesOn(date));
    },
  };
}

/** A metastore gives a path on HDFS its own name for the cluster. */
function isSameFolder(uri: string, output: string): boolean {
  if (!/^(\/|(file|s3[an]?|s?webhdfs|hdfs):)/i.test(uri)) return false;
  const location = resolveLocation(uri, '/');
  if (!isRemote(location) || !output.startsWith('hdfs:')) return location === output;
  const [has, wants] = [splitRemote(location), splitRemote(output)];
  const hostOf = ({ authority }: typeof has): string => authority.replace(/:\d+$/, '');
  return has.scheme === 'hdfs' && has.path === wants.path && ['', hostOf(has)].includes(hostOf(wants));
}

import { z } from 'zod';
import type { ConfigValue } from '../base/config/value.js';
import type { ReadContext } from '../operators/params/config-reader.js';
import { decode } from '../operators/params/decode.js';
import { invalid } from '../operators/params/fields.js';
import {
  describePartition,
  fullNameOf,
  identityOf,
  inCatalog,
  partitionOn,
  type PartitionTemplate,
  type TableSink,
} from '../plan/catalogs.js';
import { DAYS_ONE_FIELD_APART } from '../plan/day.js';
import type { Plan } from '../plan/plan.js';
import { aboveAllDays, outputFor } from '../storage/destinations.js';
import { nameOf, parentOf } from '../storage/location.js';
import { knownCatalogs, parsePartition, partitionTemplate, tableName } from './catalogs.js';

const MOST_SINKS = 20;

export const sinksSchema = z
  .array(z.object({ table: tableName, partition: partitionTemplate.optional() }))
  .max(MOST_SINKS, `an output has at most ${MOST_SINKS} sinks`);

/** `plan` has the output that its file names. */
export async function decodeSinks(config: ConfigValue, plan: Plan, context: ReadContext): Promise<TableSink[]> {
  const { value, places } = await decode(sinksSchema, config, 'output.sinks', context);
  const sinks: TableSink[] = [];
  for (const [index, entry] of value.entries()) {
    const place = places[`${index}.table`] ?? config.place;
    if (!plan.output || plan.isOutputImplicit)
      throw invalid('a sink follows an output, and there is none.', 'Add output.path.', place);
    const [table, name] = [inCatalog(plan.settings, entry.table), fullNameOf(entry.table)];
    if (!table) {
      const remedy = `Name it as catalog.db.table, or set settings.catalog. ${knownCatalogs(name.split('.')[0] ?? '', plan.settings)}`;
      throw invalid(`the table ${name} is in no catalogue.`, remedy, place);
    }
    if (sinks.some((it) => identityOf(it.table) === identityOf(table)))
      throw invalid(`the table ${name} is a sink twice.`, 'Keep one.', place);
    const sink = { table, ...(entry.partition ?? { partition: partitionIn(plan.output.text), place }) };
    requireOnePartitionEach(plan, sink);
    sinks.push(sink);
  }
  return sinks;
}

/** The `key=value` folders that a path ends in. */
function partitionIn(path: string): PartitionTemplate['partition'] {
  const folders = path.split('/').filter((it) => it !== '');
  return parsePartition(folders.slice(folders.findLastIndex((it) => !parsePartition([it])) + 1)) ?? [];
}

/** Two days that shared a partition would replace each other, and two that shared a folder would be counted twice. */
function requireOnePartitionEach(plan: Plan, sink: TableSink): void {
  const [first, ...others] = DAYS_ONE_FIELD_APART.map((day) => ({
    output: outputFor(plan, day),
    partition: describePartition(partitionOn(sink, day)),
  }));
  if (others.every((it) => (it.output === first?.output) === (it.partition === first?.partition))) return;
  throw invalid(
    `the table ${fullNameOf(sink.table)} would not have one partition for each folder of the output.`,
    'Give the sink a partition with the same parts of the date as output.path, as in partition: "dt=${YYYY}${MM}${DD}".',
    sink.place,
  );
}

/** The folder that holds all partitions of a sink. */
export function tableFolderOf(plan: Plan, { partition }: TableSink): string {
  const isPartition = (folder: string): boolean => partition.some(({ name }) => nameOf(folder).startsWith(`${name}=`));
  let folder = aboveAllDays((day) => outputFor(plan, day));
  while (parentOf(folder) !== folder && isPartition(folder)) folder = parentOf(folder);
  return folder;
}

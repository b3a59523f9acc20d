import { FeatureflowError } from '../../../base/errors.js';
import { count } from '../../../base/text/quantities.js';
import { quoteName, quoteText } from '../../../base/text/quote.js';
import type { InputTable } from '../../../engine/input-table.js';
import { sparkTypeWarnings } from '../../../engine/spark-schema.js';
import { SINGLE_VALUES } from '../../../operators/column-mapping.js';
import { defineTextMacros, textSql } from '../../../operators/values/spark-text.js';
import { requireTyped } from '../../../plan/columns.js';
import type { Column } from '../../../plan/data-type.js';
import type { StepOf } from '../../../plan/step.js';
import { regionOf } from '../../../spark-sql/values/zones.js';
import { destinationsOf, inWorkFolder } from '../../../storage/destinations.js';
import { childOf } from '../../../storage/location.js';
import { escapeFolderName, unescapeFolderName } from '../../../tables/layout.js';
import { parquetOptions } from '../../../tables/parquet.js';
import { readingViews } from '../../../tables/sql/bound-query.js';
import { refusedPartitionZone } from '../../../tables/sql/query-zone.js';
import { checkHoldsNoInput } from '../../state/replaceable.js';
import { saveFiles, settleSaves } from '../../state/saves.js';
import { libsvmLineSql } from './libsvm-line.js';
import { type Done, type LateContext, openInput } from './compute-late.js';

const LINES = "FORMAT csv, HEADER false, QUOTE '', ESCAPE '', DELIMITER '\n'";

interface WrittenFile {
  readonly location: string;
  /** Its partition's folders, as Hive spells them. */
  readonly folders: readonly string[];
}

export async function save(context: LateContext, step: StepOf<'save'>): Promise<Done> {
  const { storage, run, record, key } = context;
  const { target, mode, keepsOtherPartitions, options } = step;
  const lastingFolder = inWorkFolder(run.workFolder, 'lasting', key);
  const { file, script } = record.plan;
  if (mode === 'overwrite') await checkHoldsNoInput(storage, target, [file, script?.cwd ?? run.cwd, lastingFolder]);
  const request = { target, mode, keepsOtherPartitions, format: options.format, run, key, stepId: step.id };
  const rows = await saveFiles(storage, request, (scratch) =>
    readingViews(context.session, async () => writeFiles(context, await openInput(context, step.input), step, scratch)),
  );
  if (rows === undefined) return { message: 'left as it was' };
  // What it reads is noted also when an earlier attempt has staged the files.
  await context.binder.open(step.input);
  // Its path may hold a variable that the plan has no value for.
  const isWhole = mode !== 'append' && mode !== 'ignore' && !keepsOtherPartitions;
  const isForeseen = !context.record.plan.steps.some((it) => 'variable' in it && it.variable !== undefined);
  return {
    message: count(rows, 'row'),
    writes: isForeseen ? [] : [{ location: await storage.canonical(target), isWhole }],
  };
}

/** Makes whole the folders that the plan saves to, where an earlier run was stopped in doing so. */
export function settleOwnSaves({ storage, run, record: { plan, date }, key }: LateContext): Promise<void> {
  const targets = destinationsOf(plan, date).flatMap(({ kind, location }) => (kind === 'save' ? location : []));
  return settleSaves(storage, targets, { run, key });
}

/** Writes a table into the local folder `scratch`. */
export async function writeFiles(
  { session, storage, binder, timezone }: LateContext,
  { table, columns }: { table: Pick<InputTable, 'sql'>; columns: readonly Column[] },
  step: StepOf<'save'>,
  scratch: string,
): Promise<{ rows: number; files: WrittenFile[] }> {
  const { options, partitionBy, zone } = step;
  const keys = partitionBy.map(({ text, place }) => requireTyped(columns, text, SINGLE_VALUES, place));
  const time = keys.find(({ type }) => type.kind === 'timestamp');
  if (time && zone !== undefined && regionOf(zone) !== regionOf(timezone)) throw refusedPartitionZone(time.name, zone);
  const data = columns.filter((column) => !keys.includes(column));
  const nested =
    options.format === 'csv' &&
    data.find(({ type }) => ['array', 'map', 'struct', 'vector', 'binary'].includes(type.kind));
  if (nested)
    throw new FeatureflowError({
      code: 'TYPE_MISMATCH',
      cause: `CSV cannot hold the ${nested.type.kind} column "${nested.name}".`,
      remedy: 'Cast it to string, or save as Parquet or JSON.',
    });
  if (data.length === 0 || new Set(keys).size < keys.length)
    throw new FeatureflowError({
      code: 'COLUMN_CLASH',
      cause: 'partitionBy names a column twice, or every column.',
      remedy: 'Name each once, and leave one for the files.',
    });

  if (options.format === 'parquet') for (const warning of sparkTypeWarnings(data)) binder.warn(step, warning);
  const future = columns.flatMap(({ name, fromFuture }) => (fromFuture ? `"${name}"` : []));
  if (future.length > 0)
    binder.warn(
      step,
      `saved files do not record that ${future.join(', ')} came from the future, so nothing stops a learner that reads them from using that as a feature.`,
    );

  await defineTextMacros(session);
  const aliases = keys.map((_, index) => `__partition${index}`);
  const values = keys.map(
    (key, index) => `coalesce(nullif(${textSql(key)}, ''), '__HIVE_DEFAULT_PARTITION__') AS ${aliases[index] ?? ''}`,
  );
  const format = {
    parquet: parquetOptions(data),
    // DuckDB's own JSON writer is just this, but takes no partitions.
    json: LINES,
    libsvm: LINES,
    csv: `FORMAT csv, HEADER ${String(options.header)}, DELIMITER ${quoteText(options.delimiter ?? ',')}, NULLSTR ${quoteText(options.nullValue ?? '')}`,
  }[options.format];
  const isOneFile = keys.length === 0 && (options.fileNum === 1 || options.format !== 'parquet');
  const layout =
    keys.length > 0 ? `, PARTITION_BY (${aliases.join(', ')})` : isOneFile ? '' : ", FILE_SIZE_BYTES '1GB'";
  const target = childOf(scratch, 'table');
  const names = data.map(({ name }) => quoteName(name));
  const record = `to_json(struct_pack(${names.map((name) => `${name} := ${name}`).join(', ')})) AS __record`;
  const stored = options.format === 'json' ? [record] : options.format === 'libsvm' ? [libsvmLineSql(data)] : names;
  const selected = [...stored, ...values].join(', ');
  const rows = await session.count(
    `COPY (SELECT ${selected} FROM (${table.sql})) TO ${quoteText(target)} (${format}${layout})`,
  );

  const listAll = async (folder: string): Promise<string[]> =>
    (
      await Promise.all(
        (await storage.list(folder)).map(async (it) => (it.kind === 'folder' ? listAll(it.location) : [it.location])),
      )
    ).flat();
  const files = (await listAll(scratch)).map((location) => {
    const written = location
      .slice(target.length + 1)
      .split('/')
      .slice(0, -1);
    const valueOf = (folder: string): string =>
      escapeFolderName(unescapeFolderName(folder.slice(folder.indexOf('=') + 1)));
    return {
      location,
      folders: written.map((folder, level) => `${escapeFolderName(keys[level]?.name ?? '')}=${valueOf(folder)}`),
    };
  });
  return { rows, files };
}

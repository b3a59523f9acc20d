import { FeatureflowError } from '../../../../base/errors.js';
import { count } from '../../../../base/text/quantities.js';
import { quoteName } from '../../../../base/text/quote.js';
import { suggest } from '../../../../base/text/suggest.js';
import { type Column, findNamed, findRepeatedName } from '../../../../plan/data-type.js';
import { stepById, type StepOf } from '../../../../plan/step.js';
import type { CreateAs, InsertInto, TableColumn, TableShape, TableWrite } from '../../../../plan/table-change.js';
import { castSql } from '../../../../plan/type-sql.js';
import { VECTOR_FUNCTIONS } from '../../../../spark-sql/vector-functions.js';
import { definitionFile } from '../../../../tables/declared/definition.js';
import { readingViews } from '../../../../tables/sql/bound-query.js';
import { changeOnce } from '../../../state/change-once.js';
import { type Arrangement, saveFiles } from '../../../state/saves.js';
import { type Done, type LateContext, openInput } from '../compute-late.js';
import { writeFiles } from '../save.js';
import { assignSql } from './assign.js';
import { formatWarning, hasFilesAlready, mayCreate } from './create-table.js';
import { InsertTarget } from './insert-target.js';
import { hasData, lookUp } from './look-up.js';
import { constantSql } from './partition-spec.js';

type Save = StepOf<'save'>;

/** A job's `insert` or `create table ... as`. Its files go in as those of any save. */
export function writeTable(context: LateContext, step: Save, write: TableWrite): Promise<Done> {
  return write.kind === 'insert' ? insert(context, step, write) : createAs(context, step, write);
}

interface Writing {
  readonly location: string;
  readonly shape: TableShape;
  /** Checks what it can, and gives a query with the table's columns. It is not called if the files are staged already. */
  readonly query: () => Promise<string>;
  readonly arrange: (added: readonly string[]) => Promise<Arrangement>;
}

async function saveRows(
  context: LateContext,
  step: Save,
  { location, shape, query, arrange }: Writing,
): Promise<string> {
  const { storage, session, run, key } = context;
  const mode = step.mode === 'overwrite' ? 'overwrite' : 'append';
  const request = { target: location, mode, format: 'parquet', run, key, stepId: step.id, arrange } as const;
  const columns = [...shape.columns, ...shape.partitionColumns];
  const partitionBy = shape.partitionColumns.map(({ name }) => ({ text: name, place: step.place }));
  const rows = await saveFiles(storage, request, (scratch) =>
    readingViews(session, async () =>
      writeFiles(context, { table: { sql: await query() }, columns }, { ...step, partitionBy }, scratch),
    ),
  );
  // What it reads is noted also when an earlier attempt has staged the files.
  await context.binder.open(step.input);
  return count(rows ?? 0, 'row');
}

/** It is recorded too, so that an earlier attempt that wakes late does not find things otherwise and act. */
async function leave(context: LateContext, step: Save): Promise<Done> {
  await changeOnce(context.storage, context, step.target, () => Promise.resolve(undefined));
  return { message: 'left as it was' };
}

async function insert(context: LateContext, step: Save, write: InsertInto): Promise<Done> {
  const { storage, binder, timezone } = context;
  const target = await InsertTarget.open(context, step, write);
  if (write.ifNotExists && (await target.hasRows())) return leave(context, step);
  const { location, shape } = target;
  for (const warning of formatWarning(write.name, target.format)) binder.warn(step, warning);
  const query = async (): Promise<string> => {
    await target.check();
    const { table, columns } = await openInput(context, step.input);
    const all = [...shape.columns, ...shape.partitionColumns];
    const fixed = (column: Column): string | null | undefined => findNamed(write.partition, column.name)?.value;
    const open = all.filter((column) => fixed(column) === undefined);
    const sources = matched(write, open, columns);
    const how = { table: write.name, zone: step.zone ?? timezone, isLenient: write.isLenient };
    const selected = all.map((column) => {
      const [value, source] = [fixed(column), sources.get(column)];
      if (value !== undefined) return constantSql(value, column, write.name, timezone);
      return source
        ? assignSql(`given.${quoteName(source.name)}`, source.type, column, how)
        : castSql('NULL', column.type);
    });
    const named = selected.map((sql, index) => `${sql} AS ${quoteName(all[index]?.name ?? '')}`);
    return `SELECT ${named.join(', ')} FROM (${table.sql}) AS given`;
  };
  const message = await saveRows(context, step, { location, shape, query, arrange: (added) => target.arrange(added) });
  return { message, writes: [{ location: await storage.canonical(location), isWhole: target.isWhole }] };
}

/** The query's column for each of the table's that gets one. */
function matched(
  write: InsertInto,
  open: readonly TableColumn[],
  given: readonly Column[],
): Map<Column, Column | undefined> {
  const names = open.map(({ name }) => name);
  const listed = write.columns === 'byName' ? given.map(({ name }) => name) : (write.columns ?? names);
  const filled = listed.map((name) => {
    const column = findNamed(open, name);
    if (column) return column;
    const cause = `${write.name} has no column "${name}" to fill.`;
    throw new FeatureflowError({ code: 'COLUMN_NOT_FOUND', cause, remedy: suggest(name, names, 'It has') });
  });
  if (filled.length === given.length) return new Map(filled.map((column, index) => [column, given[index]]));
  throw new FeatureflowError({
    code: 'TYPE_MISMATCH',
    cause: `the query has ${count(given.length, 'column')}, and ${write.name} takes ${filled.length}: ${listed.join(', ')}.`,
    remedy: 'Give one for each, in that order. A partition column that has a value in PARTITION takes none.',
  });
}

async function createAs(context: LateContext, step: Save, write: CreateAs): Promise<Done> {
  const { storage, binder, key } = context;
  const [{ name }, home] = [write, step.target];
  const location = write.storage.location ?? home;
  const isWanted = async (): Promise<boolean> => {
    const found = await lookUp(context, home, name);
    return (found.kind === 'declared' && found.definition.id === key) || mayCreate(found, home, write, false) === true;
  };
  if (!(await isWanted())) return leave(context, step);
  for (const warning of formatWarning(name, write.storage.format)) binder.warn(step, warning);

  const { table, columns } = await openInput(context, step.input);
  await refuseRepeatedNames(context, step, columns);
  const all = columns.map((column) => ({ name: column.name, type: column.type }));
  const partitionColumns = write.partitionBy.map((text) => {
    const column = findNamed(all, text);
    if (column) return column;
    const remedy = suggest(
      text,
      all.map((it) => it.name),
      'It has',
    );
    throw new FeatureflowError({ code: 'COLUMN_NOT_FOUND', cause: `the query has no column "${text}".`, remedy });
  });
  const shape = { columns: all.filter((column) => !partitionColumns.includes(column)), partitionColumns };
  const manifest = definitionFile({ id: key, ...shape, ...write.storage });
  const requireRoom = async (): Promise<void> => {
    if (!(await isWanted()) || (await hasData(storage, location))) throw hasFilesAlready(name, location);
  };
  const message = await saveRows(context, step, {
    location,
    shape,
    query: () => requireRoom().then(() => table.sql),
    arrange: () => requireRoom().then(() => ({ replaced: [], manifest: location === home ? manifest : undefined })),
  });
  // The name comes after the files, so that it never stands for an empty table.
  if (location !== home) {
    const naming = async (): Promise<Arrangement | undefined> =>
      (await isWanted()) ? { replaced: [], manifest } : undefined;
    await changeOnce(storage, { run: context.run, key: `${key}-name` }, home, naming);
  }
  return { message, writes: [{ location: await storage.canonical(location), isWhole: true }] };
}

/** The session numbers the second column of a name, as in `id_1`. Only the query can tell whether the user did. */
async function refuseRepeatedNames(
  { binder, record }: LateContext,
  step: Save,
  columns: readonly Column[],
): Promise<void> {
  const query = stepById(record.plan.steps, step.input);
  const isNumbered = ({ name }: Column): boolean =>
    /[_:]\d+$/.test(name) && findNamed(columns, name.replace(/[_:]\d+$/, '')) !== undefined;
  if (query.kind !== 'query' || !columns.some(isNumbered)) return;
  const source = { kind: 'sql', sql: query.sql, dialect: 'spark', functions: VECTOR_FUNCTIONS } as const;
  const { table } = await binder.read({ ...query, id: `${query.id}_names` }, source);
  const [name] = findRepeatedName(table.columns.map((column) => column.name)) ?? [];
  if (name === undefined) return;
  const cause = `the query has two columns called "${name}".`;
  throw new FeatureflowError({ code: 'COLUMN_CLASH', cause, remedy: 'Leave one out, or rename it.' });
}

import { FeatureflowError } from '../../../base/errors.js';
import type { Session } from '../../../engine/session.js';
import type { AssemblyContext } from '../../../operators/plugins/assembly.js';
import { openAssembly, type OpenAssembly } from '../../../operators/plugins/open-assembly.js';
import { callerPlace, pluginError } from '../../../operators/plugins/plugin-error.js';
import { fingerprint } from '../../../plan/fingerprint.js';
import { parseSchema } from '../../../plan/parse-type.js';
import type { Step, StepOf } from '../../../plan/step.js';
import { asFuture, markedByName } from '../../bind/marked-columns.js';
import { Lineage } from '../../bind/lineage.js';
import { runValues } from '../../state/run-record.js';
import { AssemblyTables } from './assembly-tables.js';
import type { Done, LateContext } from './compute-late.js';
import { rowsTable } from './rows-table.js';

const failure = (cause: string, remedy?: string): FeatureflowError =>
  new FeatureflowError({ code: 'PLUGIN_FAILED', cause, remedy });

export async function callAssembly(context: LateContext, step: StepOf<'code'>): Promise<Done> {
  const opened = await openAssembly(step.assembly);
  if (fingerprint(opened.codeHash) !== context.planned.parts.code)
    throw failure('its code changed during the run.', 'Resume the run, with the same plug-in files on every worker.');
  const tables = new AssemblyTables(context, step);
  try {
    const { query, message } = await call(opened, tables, context, step);
    await tables.settled();
    if (!query) return { message, hasTable: query === null };
    const columns = markedByName(await context.session.describe(query), asFuture(tables.future));
    const lineage = Lineage.start(step, columns, { tables: [...tables.origins] }).histories();
    return { table: { query }, message, lineage };
  } catch (error) {
    context.signal.throwIfAborted();
    throw pluginError('PLUGIN_FAILED', `${step.assembly.exportName} failed`, error, opened.files);
  } finally {
    await tables.settled();
  }
}

async function call(
  { assembly, method, config, files }: OpenAssembly,
  tables: AssemblyTables,
  { session, signal, record }: LateContext,
  step: Step,
): Promise<{ query?: string | null; message: string }> {
  const { date, plan } = record;
  const dependencies = Object.fromEntries(runValues(date, record.dependencies).values);
  const context: AssemblyContext<unknown> = {
    name: step.name,
    date,
    config,
    dependencies,
    signal,
    inputs: tables.inputs,
    sql: (text, { dialect = plan.settings.dialect } = {}) =>
      tables.sql(text, dialect, callerPlace(files) ?? step.place),
  };
  const query = await queryFor(await assembly[method]?.(context), tables, session);
  const verdict: unknown = (await assembly.succeed?.()) ?? ('succeed' in assembly ? undefined : [true]);
  const [ok, message] = Array.isArray(verdict) ? (verdict as unknown[]) : [];
  if (typeof ok !== 'boolean')
    throw failure('its succeed() did not say whether it succeeded.', 'Return [true, message] or [false, message].');
  const said = typeof message === 'string' ? message : message === undefined ? '' : JSON.stringify(message);
  if (!ok) throw failure(said || 'its succeed() says that it failed.');
  const accuracy = method === 'predict' ? await assembly.accuracy?.(context) : undefined;
  return { query, message: [said, String(accuracy ?? '')].filter(Boolean).join('\n') };
}

/** Null for a table with no columns. */
async function queryFor(result: unknown, tables: AssemblyTables, session: Session): Promise<string | null | undefined> {
  if (result === undefined || result === null) return undefined;
  const own = typeof result === 'object' ? tables.queryOf(result) : undefined;
  if (own) return own;
  const { schema, rows = result } = (isRows(result) ? {} : result) as { schema?: unknown; rows?: unknown };
  if (!isRows(rows) || (rows !== result && typeof schema !== 'string'))
    throw failure('what it returned is not a table.', 'Return a table, row objects, { schema, rows }, or nothing.');
  async function* each(all: Iterable<unknown> | AsyncIterable<unknown>): AsyncGenerator {
    yield* all;
    await tables.settled();
  }
  return rowsTable(session, each(rows), typeof schema === 'string' ? parseSchema(schema) : undefined);
}

function isRows(value: unknown): value is Iterable<unknown> | AsyncIterable<unknown> {
  return typeof value === 'object' && value !== null && (Symbol.iterator in value || Symbol.asyncIterator in value);
}

import { FeatureflowError } from '../../base/errors.js';
import { quoteText } from '../../base/text/quote.js';
import { sparkName } from '../../base/text/sql-tokens.js';
import type { Session } from '../../engine/session.js';
import { prepareSaved } from '../../models/run-transform.js';
import type { Column } from '../../plan/data-type.js';
import type { LoadFormat, LoadSource, StepOf } from '../../plan/step.js';
import { withScratchFolder } from '../../storage/local-store.js';
import { childOf } from '../../storage/location.js';
import { bindTable } from '../../tables/sql/bind-query.js';
import { type BoundQuery, withTypedQuery } from '../../tables/sql/bound-query.js';
import { type EngineContext, openTable, type Table } from '../../tables/table.js';
import type { Runtime } from '../runtime.js';
import type { Binder } from './binder.js';

/** A query, and the locations that its values come from. */
interface Loaded {
  readonly sql: string;
  readonly tables: readonly string[];
}

/** Files are left unopened where they can be, so that a query can skip partitions and columns of them. */
export async function openLoad(
  context: EngineContext & Runtime,
  binder: Binder,
  step: StepOf<'load'>,
): Promise<Table | Loaded> {
  const { session, storage } = context;
  const { source } = step;
  if (source.kind === 'table') return binder.catalog.find(source.database, source.name);
  if (source.kind === 'rows') return { sql: await textTable(session, source.names, source.rows), tables: [] };
  if (source.kind === 'text') return { sql: await loadText(context, source), tables: [] };
  if (source.kind === 'explanation') {
    const { step: saved, trainParams } = await binder.provenance.readModel(step, source.model);
    const transform = await prepareSaved(saved, saved.input, step.place);
    const learned = (await transform.explain?.(saved.state, { ...context, timezone: saved.timezone })) ?? [];
    const rows = [
      ...learned.map((it) => [it.name, it.value]),
      ...Object.entries(trainParams).map(([key, value]) => [`fitParam.[group].${key}`, value]),
    ];
    return { sql: await textTable(session, ['name', 'value'], rows), tables: [] };
  }

  const { location, orTable, numFeatures } = source;
  if (orTable && !(await storage.stat(location))) return binder.catalog.find(orTable.database, orTable.name);
  const table = await openAs(context, location, source);
  if (numFeatures === undefined) return table;
  const { query, scans: reads, ...binding } = await bindTable(context, table);
  const tooLong = quoteText(`${location} has an index above numFeatures, ${numFeatures}`);
  const size = `CASE WHEN features.size > ${numFeatures} THEN error(${tooLong}) ELSE ${numFeatures} END`;
  const sql = `SELECT * REPLACE (struct_update(features, size := ${size}) AS features) FROM ${await copied(session, query)}`;
  return { sql, tables: binder.provenance.record(step, { ...binding, reads }) };
}

async function openAs(context: EngineContext, location: string, { options, inferSchema }: LoadFormat): Promise<Table> {
  const table = await openTable(context.storage, location, options, { infersTypes: true });
  if (inferSchema || options.schema !== undefined || options.format !== 'csv') return table;
  const { columns } = (await bindTable(context, table)).query;
  const own = columns.slice(0, columns.length - table.partitionColumns.length);
  return { ...table, options: { ...options, schema: own.map(({ name }) => `${sparkName(name)} string`).join(', ') } };
}

function loadText(context: EngineContext, source: LoadSource & { kind: 'text' }): Promise<string> {
  return withScratchFolder(async (folder) => {
    const file = childOf(folder, 'text');
    await context.storage.write(file, source.text);
    try {
      const { query } = await bindTable(context, await openAs(context, file, source));
      return `FROM ${await copied(context.session, query)}`;
    } catch (error) {
      if (!(error instanceof FeatureflowError)) throw error;
      const [problem] = error.problems;
      throw new FeatureflowError({
        ...problem,
        cause: problem.cause.replaceAll(file, `the variable ${source.variable}`),
      });
    }
  });
}

async function copied(session: Session, query: BoundQuery): Promise<string> {
  const table = session.uniqueName();
  await withTypedQuery(session, query, `CREATE TEMP TABLE ${table} AS`, (sql) => session.run(sql));
  return table;
}

/** A query for rows of text, in this order. */
export async function textTable(
  session: Session,
  names: readonly string[],
  rows: readonly (readonly string[])[],
): Promise<string> {
  const table = session.uniqueName();
  const columns = names.map((name): Column => ({ name, type: { kind: 'string' } }));
  const objects = rows.map((row) => Object.fromEntries(names.map((name, index) => [name, row[index]])));
  await (await import('../../engine/append-rows.js')).appendRows(session, table, columns, objects);
  return `SELECT * FROM ${table}`;
}

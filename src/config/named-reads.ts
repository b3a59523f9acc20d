import { collect, type Place } from '../base/errors.js';
import type { MappedText } from '../base/text/mapped-text.js';
import type { Dialect } from '../base/text/sql-tokens.js';
import type { TableSource } from '../operators/operator.js';
import { type RunValues, sourceOf } from '../operators/step-context.js';
import { type CatalogTable, fullNameOf, identityOf, inCatalog } from '../plan/catalogs.js';
import { findNamed, sameName } from '../plan/data-type.js';
import { fingerprint } from '../plan/fingerprint.js';
import { withDay } from '../plan/placeholders.js';
import type { Plan } from '../plan/plan.js';
import type { Step, TableReference } from '../plan/step.js';
import { FORMATS, namesLakePath } from '../plan/table-options.js';
import { outlineSparkQuery } from '../spark-sql/outline.js';
import { childOf, parentOf, renderLocation, resolveLocation } from '../storage/location.js';
import type { Storage } from '../storage/storage.js';
import { renderViews } from '../tables/sql/inline-views.js';
import { tableFolderOf } from './sinks.js';

interface Query {
  readonly sql: MappedText;
  readonly dialect: Dialect;
}

export interface Reading {
  /** `possible` is for what orders members only where that makes no circle. */
  readonly kind: 'table' | 'dependency' | 'model' | 'possible';
  readonly place: Place;
  /** The query that names the table, if one does. */
  readonly query?: Query;
}

export type Located<Item> = Item & { readonly location: string };

/** Without the last two, no code is run and no server asked. */
export interface NamingContext {
  readonly storage: Storage;
  readonly plan: Plan;
  readonly run: RunValues;
  readonly askUdf?: (
    source: Extract<TableSource, { kind: 'udf' }>,
    step: Step,
  ) => Promise<({ kind: 'sql' } & Query) | { kind: 'paths'; locations: readonly string[] }>;
  readonly askMetastore?: (table: TableReference) => Promise<string | undefined>;
}

/** Unlike binding, this needs nothing to exist yet. So it gives whole tables, and every place where a name could be found. */
export async function readsOfStep(context: NamingContext, step: Step): Promise<Located<Reading>[]> {
  const { storage, plan, run, askUdf } = context;
  const at = (kind: Reading['kind'], ...locations: string[]): Located<Reading>[] =>
    locations.map((location) => ({ kind, location, place: step.place }));
  // Only running users' code would tell which of them it reads.
  const anyDeclared = (): Located<Reading>[] =>
    at('possible', ...plan.tables.flatMap(({ name }) => placesOfTable(plan, run, { database: '', name })));
  switch (step.kind) {
    case 'source':
    case 'join':
    case 'rewrite': {
      const own = await sourceOf(storage, plan, step, run);
      const source = own.kind === 'udf' ? await askUdf?.(own, step) : own;
      if (!source) return anyDeclared();
      if (source.kind === 'paths') return at('table', ...source.locations);
      if (source.kind === 'files') return at('table', source.location);
      if (source.kind === 'sql') return readsOfQuery(context, source, step.inputs);
      // Spark may know syntax that the translator does not.
      const { sql } = source;
      return (await collect([], () => readsOfQuery(context, { sql, dialect: 'spark' }, step.inputs))) ?? anyDeclared();
    }
    case 'query':
      return readsOfQuery(context, { sql: step.sql, dialect: 'spark' }, step.inputs);
    case 'load': {
      const { source } = step;
      if (source.kind === 'table') return at('table', ...(await locate(context, source)));
      if (source.kind === 'explanation') return at('model', source.model.path);
      if (source.kind !== 'files') return [];
      return at('table', source.location, ...(source.orTable ? await locate(context, source.orTable) : []));
    }
    // They need the table to be there, and whatever else writes it should not do so meanwhile.
    case 'save':
    case 'define':
      return step.table && step.table.kind !== 'create' ? at('possible', step.target) : [];
    case 'predict':
    case 'register':
      return at('model', step.model.path);
    case 'transform': {
      const { path, update, model } = step.params as { path?: string; update?: boolean; model?: unknown };
      if (step.plugin) return [];
      if (step.operator === 'Predict' && typeof model === 'string') return at('model', model);
      // One folder holds many dictionaries, and those that it looks up may be none that the other adds to.
      return step.operator === 'GlobalDictionary' && path !== undefined && !update ? at('possible', path) : [];
    }
    case 'code':
      return anyDeclared();
    default:
      return [];
  }
}

export async function readsOfQuery(
  context: NamingContext,
  { sql, dialect }: Query,
  inputs: readonly { readonly name: string }[],
): Promise<Located<Reading>[]> {
  const { plan, run } = context;
  const reads: Located<Reading>[] = [];
  const [known, query] = [[...inputs], { sql, dialect }];
  for (const table of dialect === 'spark' ? outlineSparkQuery(sql).tables : await tablesOfDuckdbQuery(plan, sql)) {
    const name = table.database === '' ? table.name : `${table.database}.${table.name}`;
    if (findNamed(known, name)) continue;
    known.push({ name });
    const view = findNamed(renderViews(plan.views, run.values), name);
    const locations = view ? [] : await locate(context, table);
    reads.push(...locations.map((location) => ({ kind: 'table', location, place: sql.source.place, query }) as const));
    if (view) reads.push(...(await readsOfQuery(context, view, [...inputs, { name }])));
  }
  return reads;
}

async function tablesOfDuckdbQuery({ settings }: Plan, sql: MappedText): Promise<TableReference[]> {
  const { withSession } = await import('../engine/session.js');
  const { readDuckdbQuery } = await import('../tables/sql/read-query.js');
  const { findTableUses } = await import('../tables/sql/table-uses.js');
  const { tree } = await withSession({ timezone: settings.timezone }, undefined, (it) => readDuckdbQuery(it, sql));
  return findTableUses(tree).map(({ ref }) => ({
    database: [ref.catalog_name, ref.schema_name].filter(Boolean).join('.'),
    name: ref.table_name ?? '',
  }));
}

/** Also for the table that a dependency names. */
export async function locate({ plan, run, askMetastore }: NamingContext, table: TableReference): Promise<string[]> {
  const listed = findNamed(plan.tables, fullNameOf(table)) ? undefined : inCatalog(plan.settings, table);
  const own = listed && plan.output && plan.sinks?.find((it) => identityOf(it.table) === identityOf(listed));
  if (own) return [tableFolderOf(plan, own)];
  const location = await askMetastore?.(table);
  if (location !== undefined) return [location];
  return [...placesOfTable(plan, run, table), ...(listed && !askMetastore ? [standInFor(listed)] : [])];
}

/** In place of a location that only a catalogue knows, so that a project can tell which flow's sink it is. */
export const standInFor = (table: CatalogTable): string => `catalog:${fingerprint(identityOf(table))}`;
export const isStandIn = (location: string): boolean => location.startsWith('catalog:');

/** Where the catalog would look for a table, which need not exist yet. */
export function placesOfTable(plan: Plan, { date, values }: RunValues, { database, name }: TableReference): string[] {
  const declared = findNamed(plan.tables, database === '' ? name : `${database}.${name}`);
  if (declared) return [renderLocation(declared.path, withDay(date, { values }))];
  const { warehouse } = plan.settings;
  const isDefault = ['', 'default'].includes(database.toLowerCase());
  const folders = warehouse === undefined ? [] : [childOf(warehouse, `${database || 'default'}.db`)];
  const isPath = FORMATS.some((format) => sameName(format, database)) || namesLakePath(database, name);
  return [
    ...[...folders, ...(isDefault && warehouse !== undefined ? [warehouse] : [])].map((it) => childOf(it, name)),
    ...(isPath ? [resolveLocation(name, parentOf(plan.file), plan.settings)] : []),
  ];
}

import { collect, type Problem, within } from '../base/errors.js';
import type { MappedText } from '../base/text/mapped-text.js';
import type { Dialect } from '../base/text/sql-tokens.js';
import { fittedSteps } from '../models/choose-model.js';
import { invalid } from '../operators/params/fields.js';
import { loadModule } from '../operators/plugins/load-module.js';
import { findOperator } from '../operators/registry.js';
import { placeFinder, sourceOf } from '../operators/step-context.js';
import { auditLabel } from '../plan/audit.js';
import { fullNameOf, inCatalog, partitionOn } from '../plan/catalogs.js';
import { findNamed } from '../plan/data-type.js';
import { formatDay, SOME_DAY } from '../plan/day.js';
import { renderSql, withDay } from '../plan/placeholders.js';
import type { Dependency, InTable, Plan } from '../plan/plan.js';
import { isStoredView, labelOf } from '../plan/step.js';
import { auditSql } from '../quality/audits/audit-sql.js';
import { isRemote, renderLocation, resolveLocation, splitRemote } from '../storage/location.js';
import type { Storage } from '../storage/storage.js';
import { knownCatalogs } from './catalogs.js';
import { checkMetricAudit } from './check-metric-audit.js';

/** Finds what would be wrong on every day: placeholders, SQL syntax and plug-ins. It reads no data. */
export async function checkPlan(storage: Storage, plan: Plan, cwd: string): Promise<Problem[]> {
  const problems: Problem[] = [];
  const values = new Map<string, string>();
  for (const dependency of plan.dependencies) {
    values.set(dependency.key, (await collect(problems, () => someValueOf(dependency))) ?? '');
    if ('table' in dependency) await collect(problems, () => requireCatalog(plan, dependency));
  }
  const checkpointPaths = new Set(plan.steps.map((step) => step.checkpoint.path));
  for (const template of [plan.output, ...checkpointPaths]) {
    if (template) await collect(problems, () => renderLocation(template, withDay(SOME_DAY)));
  }
  for (const table of plan.tables)
    await collect(problems, () => renderLocation(table.path, withDay(SOME_DAY, { values })));

  await collect(problems, () => requireReachableModel(plan));

  const before = problems.length;
  for (const plugin of plan.plugins) await collect(problems, () => loadModule(plugin));
  // Every step that uses a broken plug-in would repeat its problem.
  if (problems.length > before) return problems;

  for (const view of plan.views ?? []) {
    const check = (): Promise<void> =>
      checkSyntax({ ...view, sql: renderSql(view.sql, view.dialect, { values }) }, plan);
    await collect(problems, () => within({ step: `view "${view.name}"`, place: view.sql.place }, check));
  }
  for (const step of plan.steps) {
    if (!('params' in step) || isStoredView(step)) continue;
    const check = async (): Promise<void> => {
      if (step.kind === 'transform') {
        const operator = step.plugin ? undefined : findOperator(step.operator);
        if (operator?.role === 'transform') await operator.check?.(step.params, { values, placeOf: placeFinder(step) });
        return;
      }
      // A late step may call functions and name tables that only the run will have.
      if (step.binding.kind !== 'early') return;
      const source = await sourceOf(storage, plan, step, { date: SOME_DAY, values, cwd });
      if (source.kind === 'sql') await checkSyntax(source, plan);
      if (source.kind === 'spark')
        (await import('../operators/spark-step.js')).checkSparkStep(source.sql.text, plan.settings);
    };
    await collect(problems, () => within({ step: labelOf(step), place: step.place }, check));
  }
  for (const audit of plan.audits ?? []) {
    const check = async (): Promise<void> => {
      if (audit.type === 'metric') checkMetricAudit(plan, audit);
      if (audit.type === 'sql') await checkSyntax(auditSql(audit, plan, values), plan);
    };
    await collect(problems, () => within({ step: auditLabel(audit), place: audit.place }, check));
  }
  return problems;
}

/** DuckDB is slow to load, and only its own dialect needs it. */
async function checkSyntax({ sql, dialect }: { sql: MappedText; dialect: Dialect }, { settings }: Plan): Promise<void> {
  if (dialect === 'spark') {
    (await import('../spark-sql/outline.js')).readSparkQuery(sql);
    return;
  }
  const { withSession } = await import('../engine/session.js');
  const { readDuckdbQuery } = await import('../tables/sql/read-query.js');
  await withSession({ timezone: settings.timezone }, undefined, (session) => readDuckdbQuery(session, sql));
}

export function someValueOf(dependency: Dependency, day = SOME_DAY): string {
  if (dependency.kind === 'static') return dependency.value;
  if (dependency.kind === 'date') return formatDay(day, dependency.formatter);
  if (dependency.kind === 'hdfs') return renderLocation(dependency.pathTemplate, withDay(day));
  // For their placeholders.
  if ('table' in dependency) partitionOn(dependency, day);
  else renderLocation(dependency.pathTemplate, withDay(day));
  return formatDay(day, dependency.formatter);
}

/** A table that is not there yet is waited for, so a slip in the name of its catalogue would show only much later. */
function requireCatalog({ settings, tables }: Plan, { table, place }: InTable): void {
  const [first = '', second] = table.database.split('.');
  if (second === undefined || inCatalog(settings, table) || findNamed(tables, fullNameOf(table))) return;
  throw invalid(`there is no catalogue "${first}".`, knownCatalogs(first, settings), place);
}

/** A model on one machine's disk would be fitted anew, with other indexes, by the next machine to write the output. */
function requireReachableModel(plan: Plan): void {
  const { output, model } = plan;
  if (!output || !model || model.isExplicit || isRemote(model.path) || fittedSteps(plan).length === 0) return;
  const location = resolveLocation(output.text, output.base, output);
  if (!isRemote(location)) return;
  const cause = `the output is on ${splitRemote(location).scheme}://, and the flow has steps to fit but no model.path.`;
  throw invalid(
    cause,
    'Add model { path: "..." } on storage that every worker reaches, or pass --model.',
    output.place,
  );
}

import { mapped, type SourceText } from '../../base/text/mapped-text.js';
import type { Dialect } from '../../base/text/sql-tokens.js';
import { loadFlow } from '../../config/load-flow.js';
import { withSession } from '../../engine/session.js';
import { sameName } from '../../plan/data-type.js';
import { dayAt, parseDay } from '../../plan/day.js';
import { renderSql } from '../../plan/placeholders.js';
import type { FlowOptions } from '../../plan/run-options.js';
import { INPUT, SEED } from '../../plan/step.js';
import { openStorage } from '../../storage/open-storage.js';
import type { QueryContext } from '../../tables/sql/bind-query.js';
import { inlineViews, renderViews } from '../../tables/sql/inline-views.js';
import { outlineQuery, type SqlText } from '../../tables/sql/outline-query.js';
import { fallBackWarnings, resolveDependencies } from '../bind/dependencies.js';
import { catalogOf } from '../bind/plan-catalog.js';
import type { Runtime } from '../runtime.js';
import { runValues } from '../state/run-record.js';
import { stepsUpTo, type Trial, trySteps } from './try-steps.js';

const TRIED = '__tried';

export async function openTrial(
  file: string,
  {
    date: given,
    cwd,
    set,
    warehouse,
    env,
  }: Pick<FlowOptions, 'set' | 'warehouse' | 'env'> & { date?: string; cwd: string },
): Promise<Trial & Runtime> {
  const plan = await loadFlow(file, { cwd, set, warehouse, env });
  const date = given === undefined ? dayAt(Date.now(), plan.settings.timezone) : parseDay(given);
  const runtime = { storage: openStorage(plan.settings), signal: new AbortController().signal };
  return { ...runtime, plan, date, cwd, dependencies: await resolveDependencies(runtime, { plan, date, cwd }) };
}

/** Gives `use` a query as a step of the flow would have it, and its tables. With no query, it is for the step's result. */
export async function tryQuery(
  trial: Trial & Runtime,
  written: SourceText | undefined,
  { step, dialect = trial.plan.settings.dialect }: { readonly step?: string; readonly dialect?: Dialect },
  use: (context: QueryContext, query: SqlText, warnings: readonly string[]) => Promise<void>,
): Promise<void> {
  const { storage, signal, plan, date, dependencies, cwd } = trial;
  const day = runValues(date, dependencies);
  const own = written && { sql: renderSql(written, dialect, day), dialect };
  const query: SqlText = own
    ? { sql: await inlineViews(own, renderViews(plan.views, day.values)), dialect }
    : {
        sql: mapped({ text: `FROM ${INPUT}`, place: { file: '--step', line: 0, column: 0 }, verbatim: false }),
        dialect: 'duckdb',
      };
  const { names } = await outlineQuery(query);
  const reads = (name: string): boolean => names.some((it) => sameName(it, name));
  const catalog = catalogOf(storage, plan, day);
  const before = step === undefined ? [] : stepsUpTo(plan, step).slice(0, own ? -1 : undefined);
  const hasInput = before.length > 0 && reads(INPUT) && !(own && (await catalog.findIfThere(INPUT)));
  const steps = hasInput ? before : reads(SEED) ? stepsUpTo(plan, SEED) : [];

  await withSession(plan.settings, signal, async (session) => {
    const sessionViews = new Map([
      ...(steps.length > 0 ? [[SEED, SEED] as const] : []),
      ...(hasInput ? [[INPUT, TRIED] as const] : []),
    ]);
    const context = { storage, signal, session, catalog, sessionTables: [...sessionViews.keys()], sessionViews };
    const earlier = [...plan.warnings, ...fallBackWarnings(dependencies, cwd)];
    if (steps.length === 0) return use(context, query, earlier);
    return trySteps(context, trial, steps, async (table, warnings) => {
      await session.run(`CREATE TEMP VIEW ${TRIED} AS ${table}`);
      await use(context, query, [...earlier, ...warnings]);
    });
  });
}

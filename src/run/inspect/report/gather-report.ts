import { Limiter } from '../../../base/limiter.js';
import { addDays, type Day, daysFromTo } from '../../../plan/day.js';
import type { Plan } from '../../../plan/plan.js';
import { inputsOf, isStoredView, listedSteps, opTypeOf, SEED } from '../../../plan/step.js';
import { outputFor, workFolderOf } from '../../../storage/destinations.js';
import { parentOf, shortLocation } from '../../../storage/location.js';
import type { ExaminedDependency } from '../../bind/dependencies.js';
import { modelVersionOf } from '../../lifecycle/audit-run.js';
import { findBaseline } from '../../lifecycle/baseline.js';
import type { Runtime } from '../../runtime.js';
import { type Manifest, readPublished } from '../../state/manifest.js';
import { findRecord, type PastRun, type RunRecord } from '../../state/run-record.js';
import { readFindings } from '../../state/stage-records.js';
import { dayStatus, type DayStatusOptions } from '../day-status.js';
import { surveyOfFlow } from '../survey.js';
import type { Report, ReportedStep } from './report.js';
import { reportedColumns } from './reported-columns.js';
import { reportedModel } from './reported-model.js';

const EARLIER_WEEKS = 4;
/** Telling whether a day is stale lists all its inputs. */
const DAYS_AT_ONCE = 3;

/** Reads storage alone, so it works without a server and after the history is gone. */
export async function gatherReport(
  runtime: Runtime,
  plan: Plan,
  date: Day,
  given: Omit<DayStatusOptions, 'findStale'>,
): Promise<Report> {
  const options = { ...given, survey: given.survey ?? surveyOfFlow(runtime, plan, given) };
  const { storage } = runtime;
  const output = outputFor(plan, date);
  const workFolder = await workFolderOf(storage, output);
  const sinceMonday = (new Date(date).getUTCDay() + 6) % 7;
  const limiter = new Limiter(DAYS_AT_ONCE);
  const [anyRecord, anyManifest, anyFindings, today, ...earlier] = await Promise.all([
    findRecord(storage, workFolder),
    readPublished(storage, output),
    readFindings(storage, workFolder),
    dayStatus(runtime, plan, date, { ...options, findStale: true }),
    ...daysFromTo(addDays(date, -sinceMonday - 7 * EARLIER_WEEKS), addDays(date, -1)).map((day) =>
      limiter.run(() => dayStatus(runtime, plan, day, { ...options, findStale: true })),
    ),
  ]);
  const record = anyRecord?.date === date && anyRecord.plan.name === plan.name ? anyRecord : undefined;
  const manifest = anyManifest?.date === date && anyManifest.flow === plan.name ? anyManifest : undefined;
  const findings = anyFindings?.runId === record?.runId ? anyFindings : undefined;
  const rejected = findings?.rejected && { ...findings, ...findings.rejected, rows: findings.profile?.rows ?? 0 };
  const table = rejected ?? manifest;
  const audits = findings?.audits ?? manifest?.audits ?? [];

  const modelVersion =
    (rejected ? undefined : manifest?.model?.version) ?? (record && (await modelVersionOf(storage, record)));
  const baseline = table?.profile && (await findBaseline(storage, { plan, date, runId: table.runId, modelVersion }));
  // A run that found the output up to date did nothing worth showing, and the one that made it did.
  const isIdle = record?.result?.status === 'up-to-date' || (findings !== undefined && !rejected);
  const worker = isIdle && record?.builder?.runId === manifest?.runId ? record?.builder : record;
  const short = (location: string): string => shortLocation(location, parentOf(plan.file));
  const warnings = [...(record?.result?.warnings ?? []), ...(isIdle || !record ? (manifest?.warnings ?? []) : [])];

  const steps = stepsOf(record?.plan ?? plan, worker);

  return {
    flow: plan.name,
    date,
    timezone: plan.settings.timezone,
    madeAt: new Date().toISOString(),
    output: short(output),
    run: record && runOf(record, today.state === 'running'),
    published: manifest && {
      at: manifest.publishedAt,
      rows: manifest.rows,
      isOfThisRun: manifest.runId === record?.runId,
      staleness: today.state === 'stale' ? today.detail : undefined,
      fellBack: Object.entries(manifest.dependencies)
        .filter(([, { degradedDays }]) => degradedDays > 0)
        .map(([key, { degradedDays: days }]) => ({ key, days })),
      audits: rejected ? (manifest.audits ?? []) : audits,
    },
    rejected: rejected && short(rejected.folder),
    // What audits warn of is shown from their results, which may be newer.
    warnings: [...new Set(warnings)].filter((warning) => !warning.startsWith('audit "')),
    steps,
    dependencies: dependenciesOf(record, manifest).map(({ value, used, rejected, ...rest }) => ({
      ...rest,
      value: value && short(value),
      used: used && { ...used, path: short(used.path) },
      rejected: rejected.map((it) => ({ ...it, path: short(it.path) })),
    })),
    rows: table?.rows ?? null,
    audits,
    columns: table ? reportedColumns(plan, table, audits, baseline?.profile, steps) : [],
    model: manifest && (await reportedModel(storage, manifest)),
    baseline: baseline && { label: baseline.label, rows: baseline.profile.rows },
    days: [...earlier, today],
  };
}

function runOf({ runId: id, startedAt, finishedAt, result }: RunRecord, isRunning: boolean): Report['run'] {
  return {
    id,
    status: result?.status ?? (isRunning ? 'running' : 'lost'),
    startedAt,
    ms: finishedAt === undefined ? undefined : Date.parse(finishedAt) - Date.parse(startedAt),
    error: result?.error ?? undefined,
  };
}

function stepsOf(plan: Plan, run: PastRun | undefined): ReportedStep[] {
  const { seed, steps = [] } = run?.result ?? {};
  const listed = listedSteps(plan);
  const seedAt = listed.findIndex(({ id }) => id === SEED);
  const results = seed ? steps.toSpliced(Math.max(0, seedAt), 0, seed) : steps;
  return listed.map((step, index) => {
    const { id, name, desc, binding } = step;
    const { status = 'unknown' as const, ms = 0, message = '', rows, matchRate, missing } = results[index] ?? {};
    const needs = run?.needs?.[id] ?? (binding.kind === 'late' ? binding.after : inputsOf(step));
    const operator = isStoredView(step) ? 'View' : opTypeOf(step);
    return { id, name, operator, desc, needs, status, ms, message, rows, matchRate, missing };
  });
}

/** A tree's result also has those of its assemblies, and a manifest is all that is left once the work folder is gone. */
function dependenciesOf(record: RunRecord | undefined, manifest: Manifest | undefined): ExaminedDependency[] {
  const examined: readonly ExaminedDependency[] = record?.dependencies ?? record?.examined ?? [];
  const summarized = Object.entries((record ? record.result : manifest)?.dependencies ?? {})
    .filter(([key]) => !examined.some((it) => it.key === key))
    .map(([key, result]) => ({ key, ...result, rejected: [] }));
  return [...examined, ...summarized];
}

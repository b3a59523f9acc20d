import { randomUUID } from 'node:crypto';
import { FeatureflowError } from '../../base/errors.js';
import { withSession } from '../../engine/session.js';
import { sparkTypeWarnings } from '../../engine/spark-schema.js';
import type { StageOutcome } from '../../plan/activity-protocol.js';
import { bindAudits } from '../../quality/audits/bind-audits.js';
import { WORK_FILES } from '../../storage/destinations.js';
import { fenced } from '../../storage/fence.js';
import { childOf } from '../../storage/location.js';
import { readPartsSql } from '../../tables/parquet.js';
import type { BoundPlan } from '../bind/bound-plan.js';
import { catalogOf } from '../bind/plan-catalog.js';
import { withoutOwnWrites } from '../bind/watched.js';
import type { BoundRun, StageContext } from '../runtime.js';
import { runValues, writeBoundPlan } from '../state/run-record.js';
import { NO_TABLE, writePreview } from '../state/stage-records.js';
import { stageResult } from './store-stage.js';

/** Stages the table of a late last step, which is stored already, and gathers what the late steps have read. */
export async function stageLateResult(opened: BoundRun): Promise<StageOutcome> {
  const { storage, signal, run, record, bound, checkpoints } = opened;
  const { plan } = record;
  const results = await checkpoints.resultsOf(bound.steps);
  const { files = [], checkpoint } = results.get(bound.result.base) ?? {};
  await writePreview(fenced(storage, run), run.workFolder, checkpoint?.late?.preview ?? NO_TABLE);

  const isWanted = plan.audits !== undefined || !(plan.isOutputImplicit || (run.parent && files.length === 0));
  if (isWanted && files.length === 0) {
    const cause = `the last step, "${bound.steps.at(-1)?.name ?? ''}", gave no table to ${plan.isOutputImplicit ? 'audit' : 'publish'}.`;
    throw new FeatureflowError({
      code: 'EMPTY_TABLE',
      cause,
      remedy: 'Have it give one, or leave out the output and audits.',
    });
  }
  const ended = [...results.values()].map((it) => it.checkpoint);
  const known = ended.flatMap(({ late }) => late?.provenance ?? []);
  const found = await withSession(plan.settings, signal, async (session): Promise<Partial<BoundPlan>> => {
    const { watched, ...provenance } = await withoutOwnWrites({ storage, session }, record, known);
    const table = isWanted && {
      ...(await bindStoredResult({ ...opened, session }, files)),
      lineage: checkpoint?.late?.lineage,
    };
    return { ...provenance, ...table, watched: known.length === ended.length ? watched : undefined };
  });
  const whole = { ...bound, ...found };
  await writeBoundPlan(storage, run, whole);

  const id = randomUUID();
  const folder = childOf(WORK_FILES.staged, id);
  if (!isWanted) return { warnings: [], staged: { folder, rows: null } };
  for (const [index, file] of files.entries())
    await storage.copy(file, childOf(run.workFolder, folder, `${String(index).padStart(5, '0')}.part`));
  const warnings = plan.isOutputImplicit ? [] : sparkTypeWarnings(whole.columns);
  const written = { id, rows: checkpoint?.measurements.rows ?? 0, parts: files.length, effects: [], warnings };
  const outcome = await stageResult({ ...opened, bound: whole }, written);
  if (!plan.isOutputImplicit) return outcome;
  await storage.remove(childOf(run.workFolder, folder));
  return { ...outcome, staged: { folder, rows: null } };
}

/** The columns of a result that no plan could foresee, and the audits bound to them. */
export async function bindStoredResult(
  context: Omit<StageContext, 'saved'>,
  files: readonly string[],
): Promise<Pick<BoundPlan, 'columns' | 'audits'>> {
  const { plan, date, dependencies } = context.record;
  const [day, columns] = [runValues(date, dependencies), await context.session.describe(readPartsSql(files))];
  if (!plan.audits) return { columns };
  const catalog = catalogOf(context.storage, plan, day);
  const { audits, fingerprint } = await bindAudits({ ...context, catalog }, plan, day.values, columns);
  return { columns, audits: { audits, fingerprint } };
}

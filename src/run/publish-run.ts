import { renewLease } from '../output/lease.js';
import { readPublished } from '../output/manifest.js';
import { publish, recoverPublishing } from '../output/publish.js';
import { checkReplaceable } from '../output/replaceable.js';
import { typeName } from '../plan/data-type.js';
import type { Storage } from '../storage/storage.js';
import { summarize } from './dependencies.js';
import { readBoundPlan, readRecord, type RunRef } from './run-record.js';
import type { StagedResult } from './run-stage.js';

/** Makes the staged result the output, and gives any further warnings. */
export async function publishRun(
  storage: Storage,
  run: RunRef,
  staged: StagedResult,
  warnings: readonly string[],
): Promise<string[]> {
  // An earlier attempt may have got part or all of the way.
  await recoverPublishing(storage, run);
  if ((await readPublished(storage, run.output))?.runId === run.runId) return [];

  const [{ plan, date, overwrite, dependencies = [] }, bound] = await Promise.all([
    readRecord(storage, run),
    readBoundPlan(storage, run),
  ]);
  const further = await checkReplaceable(storage, { output: run.output, flow: plan.name, date, overwrite });
  await renewLease(storage, run);
  await publish(storage, run, staged.folder, {
    flow: plan.name,
    date,
    runId: run.runId,
    publishedAt: new Date().toISOString(),
    rows: staged.rows,
    schema: bound.columns.map(({ name, type }) => ({ name, type: typeName(type) })),
    dependencies: summarize(dependencies),
    inputs: bound.inputs,
    fingerprint: bound.fingerprint,
    steps: bound.steps.map(({ name, fingerprint, parts }) => ({ name, fingerprint, parts })),
    warnings: [...warnings, ...further],
  });
  return further;
}

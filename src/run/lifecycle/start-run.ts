import { chooseModel, flagsToKeep, type ModelFlags } from '../../models/choose-model.js';
import { ModelStore } from '../../models/model-store.js';
import type { RunIdentity, RunRef, StartedRun } from '../../plan/activity-protocol.js';
import { fingerprint } from '../../plan/fingerprint.js';
import type { Plan } from '../../plan/plan.js';
import type { RunInput } from '../../plan/run-options.js';
import { listedSteps } from '../../plan/step.js';
import { destinationsOf, workFolderOf } from '../../storage/destinations.js';
import { inProduction } from '../../storage/environment.js';
import { acquireLease, releaseLease } from '../../storage/lease.js';
import { openStorage } from '../../storage/open-storage.js';
import type { Storage } from '../../storage/storage.js';
import { refuseWritingToLake } from '../../tables/listing/commit-logs.js';
import { resolveWithoutLooking, summarize } from '../bind/dependencies.js';
import { hasSinks } from '../sinks/sink.js';
import { recoverPublishing } from '../state/publish.js';
import { checkContents, checkHoldsNoInput } from '../state/replaceable.js';
import { flagsOf, type GivenInput, withheldWarnings } from '../state/run-flags.js';
import { pointAt } from '../state/run-pointers.js';
import {
  findRecord,
  findUndamagedRecord,
  isUnfinished,
  type PastRun,
  type RunRecord,
  writeRecord,
} from '../state/run-record.js';
import { keepingEarlierSteps } from './earlier-plans.js';
import { withBaseInUse } from './fit-base.js';
import { isResume, type LocatedRun, locateRun } from './locate-run.js';
import { refuseLostModel } from './lost-model.js';
import { modelWarnings, trialWarnings } from './trial-warnings.js';

/** The tree that a run is an assembly of. */
interface Parent extends Pick<RunRecord, 'origin' | 'dependencies'> {
  readonly run: RunRef;
}

export async function startRun(given: GivenInput, identity: RunIdentity): Promise<StartedRun> {
  const { input, ...located } = await locateRun(given, identity.nominalTime, identity.snapshot);
  const started = await beginRun(located, input, identity);
  return input !== given && started.notifies ? { ...started, input } : started;
}

/** Takes the lease on a run's output, and records the run. */
export async function beginRun(
  located: LocatedRun,
  input: GivenInput,
  identity: RunIdentity,
  parent?: Parent,
): Promise<StartedRun> {
  const { plan, date, output } = located;
  const storage = openStorage(plan.settings);
  await checkHoldsNoInput(storage, inProduction(output), [
    ...plan.sourceFiles,
    ...destinationsOf(plan, date).flatMap(({ kind, location }) => (kind === 'model' ? location : [])),
    ...(plan.settings.warehouse ? [plan.settings.warehouse] : []),
  ]);
  // Before the lease, whose file would be left inside the table.
  await refuseWritingToLake(storage, inProduction(output));
  const { runId, workflowId } = identity;
  const workFolder = await workFolderOf(storage, output);
  const run: RunRef = {
    runId,
    workflowId,
    output,
    workFolder,
    cwd: input.cwd,
    webhdfs: plan.settings.webhdfs,
    env: plan.settings.env,
    memoryLimit: plan.settings.memoryLimit,
    parent: parent?.run,
  };

  const holder = await acquireLease(storage, run);
  try {
    await recoverPublishing(storage, holder);
    await checkContents(storage, { output, flow: plan.name, date, overwrite: input.overwrite === true });
    const previous = await previousRecord(storage, run, input);
    // An earlier attempt of this activity has already replaced the record of the run being resumed.
    const goesOn = parent !== undefined && previous?.origin === parent.origin;
    const asked = goesOn ? { ...input, resume: true, fit: undefined } : input;
    const record =
      previous?.runId === runId
        ? previous
        : {
            ...(await newRecord(storage, asked, located, identity, previous)),
            ...(parent
              ? { origin: parent.origin, dependencies: parent.dependencies }
              : { flags: flagsOf(input), pointer: (await pointAt(input, run)) ?? previous?.pointer }),
          };
    const dependencies = parent?.dependencies ? undefined : resolveWithoutLooking(record.plan, record.date);
    await writeRecord(storage, holder, dependencies ? { ...record, dependencies } : record);
    const [steps, flow] = [listedSteps(record.plan), record.plan.name];
    const hasCheckpoints = steps.some((step) => step.checkpoint.enable);
    return {
      run,
      flow,
      date,
      steps: steps.map(({ id, name }) => ({ id, name })),
      ...(hasSinks(plan) && { hasSinks: true }),
      hasCheckpoints: hasCheckpoints || parent !== undefined,
      notifies: plan.notifies,
      dependencies: dependencies && summarize(dependencies),
      warnings: record.warnings,
    };
  } catch (error) {
    await releaseLease(storage, holder).catch(() => undefined);
    throw error;
  }
}

function previousRecord(storage: Storage, run: RunRef, input: RunInput): Promise<RunRecord | undefined> {
  // Only a resume needs to understand it.
  return (isResume(input) ? findRecord : findUndamagedRecord)(storage, run.workFolder);
}

async function newRecord(
  storage: Storage,
  input: GivenInput,
  { plan, date }: LocatedRun,
  run: RunIdentity,
  previous: RunRecord | undefined,
): Promise<RunRecord> {
  const optionsOf = ({ seedSql, warehouse, set = [] }: RunInput): string => fingerprint([seedSql, warehouse, set]);
  const options = optionsOf(input);
  const resumed = isResume(input) && previous?.date === date && previous.plan.name === plan.name ? previous : undefined;
  const warnings = [...plan.warnings];
  if (isResume(input) && !resumed)
    warnings.push(`there is no earlier run of ${date} to resume, so this one starts afresh.`);
  warnings.push(...withheldWarnings(input, resumed?.flags));
  if (
    resumed &&
    resumed.options !== options &&
    !(resumed.flags && optionsOf(resumed.flags) === optionsOf(flagsOf(input) ?? {}))
  ) {
    warnings.push(
      '--seed-sql, --warehouse or --set differ from those of the run being resumed; the ones given now apply.',
    );
  }
  const fit = input.fit ?? (resumed && isUnfinished(resumed) ? resumed.fit : undefined);
  const chosen = await chooseModel(storage, plan, await modelFlags(storage, input, plan, resumed), run);
  const { model, warnings: ofBase } = await withBaseInUse(storage, plan, chosen);
  warnings.push(...ofBase);
  warnings.push(...(await refuseLostModel(storage, { plan, date, model, fit, isScheduled: run.isScheduled }, input)));
  warnings.push(...(await modelWarnings(storage, { plan, date, model }, input)), ...trialWarnings(plan));
  return {
    runId: run.runId,
    workflowId: run.workflowId,
    origin: resumed && isUnfinished(resumed) && input.fromStep === undefined ? resumed.origin : run.runId,
    fit,
    isScheduled: run.isScheduled,
    isBackfill: run.snapshot ? true : resumed && isUnfinished(resumed) ? resumed.isBackfill : undefined,
    date,
    startedAt: new Date().toISOString(),
    overwrite: input.overwrite === true,
    options,
    // Until a run is prepared, the checkpoints that are there are not its own.
    resume: resumed !== undefined && (resumed.isPrepared === true || resumed.resume),
    fromStep: input.fromStep,
    finishes: resumed && isUnfinished(resumed) ? resumed.runId : undefined,
    kept: resumed && isUnfinished(resumed) ? (resumed.dependencies ?? resumed.kept) : undefined,
    model,
    warnings,
    plan: resumed ? keepingEarlierSteps(plan, resumed.plan) : plan,
    builder: previous && builderAsOf(previous),
  };
}

function builderAsOf({
  runId,
  startedAt,
  finishedAt,
  dependencies,
  result,
  needs,
  builder,
}: RunRecord): PastRun | undefined {
  return result?.status === 'succeeded' ? { runId, startedAt, finishedAt, dependencies, result, needs } : builder;
}

/** A resume goes on with the model that the failed run had chosen, or had already saved, unless told otherwise. */
async function modelFlags(storage: Storage, input: RunInput, plan: Plan, resumed?: RunRecord): Promise<ModelFlags> {
  const isTold = input.fit !== undefined || input.modelVersion !== undefined;
  if (isTold || !plan.model || resumed?.plan.model?.path !== plan.model.path || !isUnfinished(resumed)) return input;
  const { model, runId } = resumed;
  if (model.action !== 'fit') return flagsToKeep(model);
  const saved = await new ModelStore(storage, plan.model.path).versionOf(runId);
  return saved === undefined && !model.onlyFirst ? { fit: model.base === undefined || 'new' } : { kept: saved };
}

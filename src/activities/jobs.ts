import { tooLarge } from '../base/payload-size.js';
import { withWarningsAbridged } from '../base/text/abridge-warnings.js';
import { isProject } from '../config/project/is-project.js';
import type { Activities, Reported, RunRef, StartedRun, StepUpdate } from '../plan/activity-protocol.js';
import { runStage } from '../run/compute/run-stage.js';
import { leadShards } from '../run/compute/shards/lead-shards.js';
import { runShard } from '../run/compute/shards/run-shard.js';
import { withShardedStage } from '../run/compute/shards/sharded-stage.js';
import { checkDay, endBackfill, listDays } from '../run/lifecycle/backfill-days.js';
import { checkDependencies } from '../run/lifecycle/check-dependencies.js';
import { startPart } from '../run/lifecycle/child-run.js';
import { endRun } from '../run/lifecycle/end-run.js';
import { notify } from '../run/lifecycle/notify.js';
import { prepareRun } from '../run/lifecycle/prepare-run.js';
import { publishRun } from '../run/lifecycle/publish-run.js';
import { startRun } from '../run/lifecycle/start-run.js';
import { listMembers, openProject } from '../run/project/list-members.js';
import { planMember } from '../run/project/plan-member.js';
import type { Runtime } from '../run/runtime.js';
import { deliver } from '../run/sinks/deliver.js';
import { isHalted } from '../run/state/run-record.js';
import { releaseLease } from '../storage/lease.js';
import { openStorage } from '../storage/open-storage.js';
import { backfillInput, readInput, readRequest, runInput } from './inputs.js';

export interface JobContext {
  readonly signal: AbortSignal;
  readonly report: (update: StepUpdate) => void;
  /** Set only in the worker's own process, on an activity's first attempt. */
  readonly isFirstAttempt?: boolean;
  /** What this attempt and earlier ones have done, for a job that `remembers`. */
  readonly done?: Set<string>;
}

interface JobTraits {
  /** Its first argument is a run, whose lease is checked first and kept alive meanwhile. */
  readonly holdsLease?: boolean;
  /** It may come to users' code, and is then done again in a plug-in host. */
  readonly mayNeedHost?: boolean;
  /** It reports on steps, and its outcome gains the last report of each. */
  readonly computes?: boolean;
  /** Its heartbeats carry `done` to the next attempt, in case its worker dies. */
  readonly remembers?: boolean;
}

type Unreported<Result> = Result extends Reported<infer Outcome> ? Omit<Outcome, 'steps'> : Result;
type Outcome<Name extends keyof Activities, Traits> = Traits extends { computes: true }
  ? Unreported<Awaited<ReturnType<Activities[Name]>>>
  : Awaited<ReturnType<Activities[Name]>>;

/** `work` takes the arguments of the activity, and gives its result. */
function job<Name extends keyof Activities, const Traits extends JobTraits, Result extends Outcome<Name, Traits>>(
  activity: Name,
  traits: Traits,
  work: (context: JobContext, ...args: Parameters<Activities[Name]>) => Promise<Result>,
): JobTraits & { activity: Name; work: typeof work } {
  return { ...traits, activity, work };
}

const ON_INPUT = { mayNeedHost: true } as const;
const ON_RUN = { mayNeedHost: true, holdsLease: true } as const;
const ON_STEPS = { ...ON_RUN, computes: true } as const;

const IS_PROJECT = { isProject: true } as const;

const runtimeOf = ({ signal }: JobContext, run: RunRef): Runtime => ({ storage: openStorage(run), signal });

/** The work of every activity. Arguments and results are JSON, to cross processes. */
export const JOBS = {
  start: job('featureflowStartRun', ON_INPUT, async (_, given, identity) => {
    const input = readInput(runInput, given);
    return (await isProject(input.file, input)) ? IS_PROJECT : startRun(input, identity).then(releaseIfTooLarge);
  }),

  startPart: job('featureflowStartPart', { holdsLease: true }, (_, parent, step, identity) =>
    startPart(openStorage(parent), parent, step, identity).then(releaseIfTooLarge),
  ),

  checkDependencies: job('featureflowCheckDependencies', { holdsLease: true }, (context, run, waitedMs) =>
    checkDependencies(runtimeOf(context, run), run, waitedMs),
  ),

  prepare: job('featureflowPrepareRun', ON_RUN, (context, run) => prepareRun(runtimeOf(context, run), run)),

  stage: job('featureflowRunStage', ON_STEPS, async (context, run, stage, unlessHalted) => {
    const runtime = runtimeOf(context, run);
    // A retry is never skipped: its own step may have halted the run, and died before the failure was heard.
    if (unlessHalted && context.isFirstAttempt && (await isHalted(runtime.storage, run)))
      return { kind: 'skipped' as const };
    return runStage(runtime, run, stage, context.report);
  }),

  leadShards: job('featureflowLeadShards', ON_STEPS, (context, run, stage, ended) =>
    withShardedStage(runtimeOf(context, run), run, stage, (it) => leadShards(it, ended, context.report)),
  ),

  shard: job('featureflowRunShard', ON_RUN, (context, run, stage, handover, index) =>
    withShardedStage(runtimeOf(context, run), run, stage, (it) => runShard(it, handover, index)),
  ),

  publish: job('featureflowPublish', ON_RUN, (_, run, staged, warnings) =>
    publishRun(openStorage(run), run, staged, warnings),
  ),

  deliver: job('featureflowDeliver', { holdsLease: true }, (context, run) => deliver(runtimeOf(context, run), run)),

  end: job('featureflowEndRun', {}, (_, run, result) => endRun(openStorage(run), run, result)),

  notify: job('featureflowNotify', { remembers: true }, async ({ done }, input, ending) =>
    notify(readInput(runInput, input), ending, done),
  ),

  listDays: job('featureflowListDays', ON_INPUT, async ({ signal }, given, settled) => {
    const input = readInput(backfillInput, given);
    return (await isProject(input.file, input)) ? IS_PROJECT : listDays(signal, input, settled);
  }),

  checkDay: job('featureflowCheckDay', ON_INPUT, async ({ signal }, input, day, terms) =>
    checkDay(signal, readInput(backfillInput, input), day, terms),
  ),

  endBackfill: job('featureflowEndBackfill', ON_INPUT, async ({ signal }, input, terms) =>
    endBackfill(signal, readInput(backfillInput, input), terms),
  ),

  listMembers: job('featureflowListMembers', ON_INPUT, async (_, input, kind, now) => {
    const request = readRequest(input, kind);
    return listMembers(await openProject(request, now), request, now);
  }),

  planMember: job('featureflowPlanMember', ON_INPUT, async ({ signal }, input, kind, member, date, unbuilt) =>
    planMember(signal, readRequest(input, kind), member, date, unbuilt),
  ),
};

export type JobName = keyof typeof JOBS;

export function runJob(name: JobName, context: JobContext, args: readonly unknown[]): Promise<unknown> {
  return (JOBS[name].work as (context: JobContext, ...args: readonly unknown[]) => Promise<unknown>)(context, ...args);
}

/** A workflow that never hears of its run cannot release the lease. */
async function releaseIfTooLarge(started: StartedRun): Promise<StartedRun> {
  if (tooLarge('', withWarningsAbridged(started))) await releaseLease(openStorage(started.run), started.run);
  return started;
}

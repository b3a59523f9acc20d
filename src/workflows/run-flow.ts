import { defineSearchAttributeKey } from '@temporalio/common';
import {
  CancellationScope,
  continueAsNew,
  defineQuery,
  defineSignal,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';
import type { RunError, RunInput, RunResult, RunStatus } from '../plan/run-contract.js';
import type { StartedRun } from '../run/start-run.js';
import { activities } from './activities.js';
import { awaitDependencies } from './await-dependencies.js';
import { failWith, toRunError } from './failures.js';
import { runStages } from './run-stages.js';
import { RunState } from './run-state.js';

/** What a run that has waited long hands to its next execution. */
interface Carried {
  readonly started: StartedRun;
  readonly waitingSince: number;
}

const SCHEDULED_START = defineSearchAttributeKey('TemporalScheduledStartTime', 'DATETIME');

/** Builds and publishes one day of a flow. */
export async function runFlow(input: RunInput, carried?: Carried): Promise<RunResult> {
  const { firstExecutionRunId: runId, workflowId, startTime, typedSearchAttributes } = workflowInfo();
  const state = new RunState(runId);
  let proceeds = false;
  setHandler(defineQuery<RunStatus>('status'), () => state.status(), { description: 'Phase, waits and steps' });
  setHandler(defineSignal('proceed'), () => void (proceeds = true), { description: 'Stop waiting, and fall back' });

  let started = carried?.started;
  let result: RunResult | undefined;
  let waitingSince = carried?.waitingSince;
  try {
    const scheduledTime = typedSearchAttributes.get(SCHEDULED_START);
    const identity = {
      runId,
      workflowId,
      nominalTime: (scheduledTime ?? startTime).getTime(),
      isScheduled: !!scheduledTime,
    };
    // Cancelled midway, it could leave a lease that nothing would release.
    started ??= await CancellationScope.nonCancellable(() => activities().featureflowStartRun(input, identity));
    state.begin(started);
    waitingSince ??= Date.now();
    const waiting = { since: waitingSince, isOver: () => proceeds || input.wait === false };
    if (await awaitDependencies(started.run, state, waiting)) result = await build(started, state);
  } catch (error) {
    if (state.phase === 'planning') state.noteFailure(error);
    result = state.result('failed', null, withAdvice(toRunError(error), state, started));
  }
  if (!result) return continueAsNew(input, { started, waitingSince });

  if (started) result = await end(started, result);
  state.phase = 'ended';
  return result.error ? failWith(result.error, result) : result;
}

async function build(started: StartedRun, state: RunState): Promise<RunResult> {
  const { run } = started;
  const earlierWarnings = state.warnings;
  state.phase = 'planning';
  const { upToDate, stages, reused, warnings } = await activities().featureflowPrepareRun(run);
  state.update(reused);
  state.warn(warnings);
  if (upToDate) {
    state.model = upToDate.model;
    return state.result('up-to-date', upToDate.rows, null);
  }

  state.phase = 'computing';
  const staged = await runStages(run, stages, state);
  state.phase = 'publishing';
  const publication = await CancellationScope.nonCancellable(() =>
    activities().featureflowPublish(run, staged, state.warnings),
  );
  if (publication.kind === 'overtaken') {
    state.startOver(earlierWarnings);
    return build(started, state);
  }
  state.warn(publication.warnings);
  state.model = publication.model;
  return state.result('succeeded', staged.rows, null);
}

async function end({ run }: StartedRun, result: RunResult): Promise<RunResult> {
  try {
    await CancellationScope.nonCancellable(() => activities().featureflowEndRun(run, result));
    return result;
  } catch (error) {
    const { code, message } = toRunError(error);
    if (code === 'OUTPUT_HELD') return result;
    return { ...result, warnings: [...result.warnings, `the run could not tidy up after itself: ${message}`] };
  }
}

function withAdvice(error: RunError, state: RunState, started: StartedRun | undefined): RunError {
  const hasBegun = state.phase === 'computing' || state.status().steps.some((step) => step.status === 'failed');
  if (!started || started.hasCheckpoints || !hasBegun || error.code === 'CANCELLED') return error;
  const advice = 'Checkpoints are off. With settings.checkpoint.enable: true, resume would not repeat finished steps.';
  return { ...error, message: `${error.message}\n  ${advice}` };
}

import { ApplicationFailure, CancelledFailure, Context } from '@temporalio/activity';
import { FeatureflowError, formatProblem, isRetryable, messageOf } from '../base/errors.js';
import type { FailureDetails, Reported, RunRef, StepUpdate } from '../plan/activity-protocol.js';
import type { Plan } from '../plan/plan.js';
import { stepById } from '../plan/step.js';
import { readRecord } from '../run/state/run-record.js';
import { StepFailure } from '../run/step-failure.js';
import { LEASE_MS, renewLease } from '../storage/lease.js';
import { openStorage } from '../storage/open-storage.js';

/** Heartbeats are also how a cancellation arrives, so they are frequent. */
const HEARTBEAT_MS = 250;
const LONGEST_MESSAGE = 50_000;

interface Supervision {
  readonly cwd?: string;
  /** The run whose lease is checked first, and kept alive meanwhile. */
  readonly run?: RunRef;
  /** Sent with each heartbeat, and with a failure. */
  readonly progress?: () => readonly StepUpdate[];
  /** Sent with each heartbeat in place of that. */
  readonly heartbeat?: () => unknown;
}

/** Runs an activity's work with heartbeats and cancellation, and tells Temporal whether a failure is worth a retry. */
export async function supervise<Result>(
  supervision: Supervision,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const { run, cwd = run?.cwd, progress = () => [], heartbeat = progress } = supervision;
  const storage = openStorage(run);
  const context = Context.current();
  const leaseLost = new AbortController();
  const signal = AbortSignal.any([context.cancellationSignal, leaseLost.signal]);
  const keepLease = (): void => {
    if (!run) return;
    renewLease(storage, run).catch((error: unknown) => {
      // After a storage fault the next renewal may get through, and every commit checks for itself.
      if (error instanceof FeatureflowError && error.code === 'OUTPUT_HELD') leaseLost.abort(error);
    });
  };
  const timers = [
    setInterval(() => context.heartbeat(heartbeat()), HEARTBEAT_MS),
    setInterval(keepLease, LEASE_MS / 4),
  ];
  try {
    if (run) await renewLease(storage, run);
    return await untilAbandoned(signal, work(signal));
  } catch (error) {
    throw error instanceof CancelledFailure ? error : toFailure(error, progress(), cwd);
  } finally {
    timers.forEach(clearInterval);
  }
}

const GRACE_MS = 1000;

/** A query stops when told to, but a plug-in that is waiting for something may not. */
function untilAbandoned<Result>(signal: AbortSignal, work: Promise<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => void setTimeout(() => reject(signal.reason as Error), GRACE_MS);
    signal.addEventListener('abort', giveUp, { once: true });
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', giveUp));
  });
}

function toFailure(error: unknown, steps: readonly StepUpdate[], cwd: string | undefined): ApplicationFailure {
  const details: FailureDetails = { steps, failedStep: error instanceof StepFailure ? error.stepId : undefined };
  if (!(error instanceof FeatureflowError)) {
    const message = `featureflow failed unexpectedly: ${messageOf(error).slice(0, LONGEST_MESSAGE)}\n  Run with --debug for the stack, and report it.`;
    return ApplicationFailure.create({ type: 'INTERNAL', message, details: [details], cause: error as Error });
  }
  return ApplicationFailure.create({
    type: error.code,
    message: error.problems
      .map((problem) => formatProblem(problem, cwd))
      .join('\n')
      .slice(0, LONGEST_MESSAGE),
    nonRetryable: !error.problems.some(isRetryable),
    details: [details],
  });
}

/** Supervises work that computes steps. What it reports of them goes into heartbeats, the log and the metrics. */
export function superviseSteps(
  run: RunRef,
  work: (signal: AbortSignal, report: (update: StepUpdate) => void) => Promise<unknown>,
): Promise<Reported<object>> {
  const updates = new Map<string, StepUpdate>();
  const report = (update: StepUpdate): void => {
    const { startedAt = new Date().toISOString() } = updates.get(update.id) ?? update;
    updates.set(update.id, { ...update, startedAt });
  };
  const progress = (): StepUpdate[] => [...updates.values()];
  return supervise({ run, progress }, async (signal) => {
    const [{ plan }, outcome] = [await readRecord(openStorage(run), run), await work(signal, report)];
    for (const update of progress()) if (update.status === 'ran') observe(plan, update);
    return { ...(outcome as object), steps: progress() };
  });
}

function observe(plan: Plan, { id, ms, rows, matchRate }: StepUpdate): void {
  const { log, metricMeter } = Context.current();
  const tags = { flow: plan.name, step: stepById(plan.steps, id).name };
  log.info('Step ended', { ...tags, ms, rows, matchRate });
  metricMeter.createHistogram('featureflow_step_duration', 'int', 'ms', 'The time that a step took').record(ms, tags);
  if (rows !== undefined)
    metricMeter.createCounter('featureflow_step_rows', undefined, "The rows of a step's own table").add(rows, tags);
}

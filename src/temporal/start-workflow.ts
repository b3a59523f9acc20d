import os from 'node:os';
import {
  type Client,
  WorkflowExecutionAlreadyStartedError,
  WorkflowFailedError,
  type WorkflowHandle,
} from '@temporalio/client';
import { ApplicationFailure, CancelledFailure } from '@temporalio/common';
import { FeatureflowError } from '../base/errors.js';
import { fingerprint } from '../plan/fingerprint.js';
import { hasEnded, type ProcessId, thisProcess } from '../storage/process.js';
import { TASK_QUEUE } from './connection.js';

export type WorkflowType = 'runFlow' | 'backfill' | 'runProject' | 'backfillProject';

interface StartedWorkflow {
  readonly handle: WorkflowHandle;
  readonly runId: string;
  /** Whether it was running already. */
  readonly isAdopted: boolean;
  readonly warnings: readonly string[];
}

interface Starter {
  readonly user: string;
  readonly process: ProcessId;
  readonly input: string;
  /** Release 0.1.0 did not say. */
  readonly definition?: string;
}

/**
 * Starts a workflow. If the same command started it earlier and is gone, killed or detached, the workflow has carried
 * on without it and is adopted, unless the flow's `definition` has changed since. Any other clash is an error that
 * names the holder.
 */
export async function startWorkflow(
  client: Client,
  type: WorkflowType,
  workflowId: string,
  input: object,
  definition: string,
): Promise<StartedWorkflow> {
  const starter: Starter = {
    user: process.env.USER ?? String(process.getuid?.() ?? os.hostname()),
    process: thisProcess(),
    input: fingerprint(input),
    definition,
  };
  try {
    const handle = await client.workflow.start(type, {
      workflowId,
      taskQueue: TASK_QUEUE,
      args: [input],
      memo: { starter },
    });
    return { handle, runId: handle.firstExecutionRunId, isAdopted: false, warnings: [] };
  } catch (error) {
    if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
  }
  const handle = client.workflow.getHandle(workflowId);
  const { runId, memo, startTime } = await handle.describe();
  const earlier = memo?.starter as Starter | undefined;
  const isSameCommand = earlier?.input === starter.input && hasEnded(earlier.process);
  if (isSameCommand && (earlier.definition ?? definition) === definition) {
    const unknown = 'an earlier release started this run, so it may not have the latest edits to the flow.';
    return { handle, runId, isAdopted: true, warnings: earlier.definition === undefined ? [unknown] : [] };
  }
  const edited = isSameCommand ? ' The flow has changed since, and that run does not have the change.' : '';
  const by = earlier ? ` by ${earlier.user}, process ${earlier.process.pid} on ${earlier.process.host}` : '';
  throw new FeatureflowError({
    code: 'OUTPUT_HELD',
    cause: `the output is held by run ${runId} (workflow ${workflowId}), started at ${startTime.toISOString()}${by}.${edited}`,
    remedy: 'Wait for that run, or cancel it with: temporal workflow cancel --workflow-id <that id>',
  });
}

/** The result of one of our workflows, which a failed or cancelled one carries in its failure. */
export async function resultOf(handle: WorkflowHandle): Promise<{ result: unknown; failure?: Error }> {
  try {
    return { result: (await handle.result()) as unknown };
  } catch (error) {
    if (!(error instanceof WorkflowFailedError)) throw error;
    const { cause } = error;
    const attached = cause instanceof ApplicationFailure ? cause.details?.[0] : undefined;
    const result =
      cause instanceof CancelledFailure ? await handle.query<unknown>('result').catch(() => undefined) : attached;
    if (result) return { result, failure: error };
    throw new FeatureflowError({
      code: 'CANCELLED',
      cause: `the workflow was stopped from outside: ${cause?.message ?? error.message}.`,
    });
  }
}

/** Whether some worker has asked for work lately. */
export async function hasWorkers(client: Client): Promise<boolean> {
  const { pollers } = await client.workflowService.describeTaskQueue({
    namespace: client.options.namespace,
    taskQueue: { name: TASK_QUEUE },
  });
  return pollers.length > 0;
}

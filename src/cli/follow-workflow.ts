import { setTimeout as sleep } from 'node:timers/promises';
import type { WorkflowHandle } from '@temporalio/client';
import { openClient } from '../temporal/open-client.js';
import type { WorkflowType } from '../temporal/start-workflow.js';
import { type Frame, Progress } from './progress.js';
import { print, printJson, say, shellWord, warningLines } from './terminal.js';

const POLL_MS = 250;
const SLOW_POLL_MS = 1000;
const SLOW_AFTER_MS = 10_000;
/** How much rarer the queries are on a lasting server, where each may be charged for. */
const LASTING_PACE = 10;
const NO_WORKER_AFTER_MS = 3000;

interface Following {
  readonly type: WorkflowType;
  readonly workflowId: string;
  readonly input: object;
  /** The hash of the flow as the command has read it. */
  readonly definition: string;
  readonly flags: { readonly detach?: boolean; readonly json?: boolean; readonly debug?: boolean };
  readonly frameOf: (handle: WorkflowHandle) => Promise<Frame>;
}

interface Followed {
  readonly result: unknown;
  readonly failure?: Error;
  readonly warnings: readonly string[];
}

/** Starts a workflow and shows its progress until it ends; Ctrl-C cancels it. Undefined if it was only started. */
export async function followWorkflow(following: Following): Promise<Followed | undefined> {
  const { type, workflowId, input, definition, flags } = following;
  const temporal = await openClient({ lastingFor: flags.detach ? '--detach' : undefined, debug: flags.debug, say });
  const { hasWorkers, resultOf, startWorkflow } = await import('../temporal/start-workflow.js');
  const progress = new Progress();
  const ended = new AbortController();
  try {
    const starting = startWorkflow(temporal.client, type, workflowId, input, definition);
    onInterrupt(progress, async () => (await starting).handle.cancel());
    const { handle, runId, isAdopted, warnings } = await starting;
    if (flags.detach) {
      warningLines(warnings, process.stderr).forEach(say);
      if (flags.json) printJson({ status: 'started', workflowId, runId });
      else print(`Started. Follow it with: temporal workflow result --workflow-id ${shellWord(workflowId)}`);
      return undefined;
    }
    if (isAdopted) progress.note(`${workflowId} is still running from an earlier command; following it.`);
    if (!temporal.isEmbedded) {
      sleep(NO_WORKER_AFTER_MS, undefined, ended)
        .then(async () => {
          if (!(await hasWorkers(temporal.client)))
            progress.note('No worker is listening. Start one with: featureflow worker');
        })
        .catch(() => undefined);
    }
    void showProgress(() => following.frameOf(handle), progress, temporal.isEmbedded ? 1 : LASTING_PACE, ended.signal);
    return { ...(await Promise.race([throughOutages(() => resultOf(handle), progress), temporal.broken])), warnings };
  } finally {
    ended.abort();
    progress.clear();
    await temporal.close();
  }
}

/** A workflow outlives a restart of its server, so the command that follows it does too. */
async function throughOutages<Result>(ask: () => Promise<Result>, progress: Progress): Promise<Result> {
  const { isUnreachable } = await import('../temporal/connection.js');
  for (let isTold = false; ; isTold = true) {
    try {
      return await ask();
    } catch (error) {
      if (!isUnreachable(error)) throw error;
      if (!isTold) progress.note('The Temporal server does not answer. The run goes on when it is back; waiting.');
      await sleep(SLOW_POLL_MS);
    }
  }
}

async function showProgress(
  frame: () => Promise<Frame>,
  progress: Progress,
  pace: number,
  ended: AbortSignal,
): Promise<void> {
  for (let waited = 0; !ended.aborted;) {
    try {
      const pause = pace * (waited < SLOW_AFTER_MS ? POLL_MS : SLOW_POLL_MS);
      waited += pause;
      await sleep(pause, undefined, { signal: ended });
      const next = await frame();
      ended.throwIfAborted();
      progress.show(next);
    } catch {
      // Progress is a courtesy: whatever really went wrong arrives with the result.
    }
  }
}

/** npm passes on to its child the signal that the terminal has already sent to both. */
const SAME_KEYPRESS_MS = 500;

function onInterrupt(progress: Progress, cancel: () => Promise<unknown>): void {
  let firstAt: number | undefined;
  const interrupt = (): void => {
    if (firstAt !== undefined) {
      if (Date.now() - firstAt > SAME_KEYPRESS_MS) process.exit(130);
      return;
    }
    firstAt = Date.now();
    progress.note('Cancelling. Press Ctrl-C again to leave at once.');
    cancel().catch(() => undefined);
  };
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
}

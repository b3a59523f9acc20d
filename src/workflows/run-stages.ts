import { CancellationScope } from '@temporalio/workflow';
import type { Stage } from '../plan/stages.js';
import type { RunRef } from '../run/run-record.js';
import type { StagedResult } from '../run/run-stage.js';
import { activities } from './activities.js';
import type { RunState } from './run-state.js';

/** Enough to fill several workers, and far below Temporal's limit on pending activities. */
const MOST_STAGES_AT_ONCE = 16;

/**
 * Runs each stage once those it needs have ended. After a failure, only stages that come before it in the flow are
 * still started, so that a resume finds everything up to the failed step done.
 */
export async function runStages(run: RunRef, stages: readonly Stage[], state: RunState): Promise<StagedResult> {
  const waiting = new Set(stages);
  const running = new Map<string, Promise<void>>();
  const done = new Set<string>();
  const failures = new Map<number, unknown>();
  let staged: StagedResult | undefined;

  const runStage = async (stage: Stage): Promise<void> => {
    const names = state.status().steps.flatMap(({ id, name }) => (stage.steps.includes(id) ? [name] : []));
    state.update(stage.steps.slice(0, 1).map((id) => ({ id, status: 'running', ms: 0, message: '' })));
    try {
      const outcome = await activities(names.join(', ').slice(0, 100) || 'result').featureflowRunStage(run, stage.id);
      state.update(outcome.steps);
      state.warn(outcome.warnings);
      staged ??= outcome.staged;
      done.add(stage.id);
    } catch (error) {
      state.noteFailure(error, stage.id);
      failures.set(stages.indexOf(stage), error);
    }
  };

  do {
    for (const stage of waiting) {
      const isReady =
        stage.needs.every((need) => done.has(need)) && stages.indexOf(stage) < Math.min(...failures.keys());
      if (!isReady || running.size >= MOST_STAGES_AT_ONCE) continue;
      waiting.delete(stage);
      running.set(
        stage.id,
        runStage(stage).finally(() => running.delete(stage.id)),
      );
    }
  } while (running.size > 0 && (await Promise.race(running.values()).then(() => true)));

  if (failures.size > 0) throw failures.get(Math.min(...failures.keys()));
  // A stage can finish although it was asked to stop; what was cancelled is still not published.
  if (CancellationScope.current().consideredCancelled) await CancellationScope.current().cancelRequested;
  if (!staged) throw new Error('The last stage yields the result.');
  return staged;
}

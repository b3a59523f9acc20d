import type { RunRef } from '../../plan/activity-protocol.js';
import { stepById } from '../../plan/step.js';
import type { Storage } from '../../storage/storage.js';
import type { BoundPlan } from '../bind/bound-plan.js';
import type { Checkpoint, Checkpoints } from './checkpoints.js';
import { readStagedEffects, type StepEffect } from './stage-records.js';

/** What the steps of a run did beside making their tables, and the checkpoints that tell of it. */
export async function readEffects(
  { storage, run, bound, checkpoints }: { storage: Storage; run: RunRef; bound: BoundPlan; checkpoints: Checkpoints },
  staged: string,
): Promise<{ effects: StepEffect[]; stored: (Checkpoint | undefined)[] }> {
  // A stage that ends with a query may have transforms before it, whose effects are in that query's checkpoint.
  const mayHaveEffects = (id: string): boolean => ['transform', 'late'].includes(stepById(bound.steps, id).role);
  const withEffects = bound.steps.filter(({ id }) =>
    bound.stages.some((stage) => stage.id === id && stage.steps.some(mayHaveEffects)),
  );
  const stored = await Promise.all(withEffects.map((step) => checkpoints.find(step)));
  const last = await readStagedEffects(storage, run.workFolder, staged);
  return { effects: [...stored.flatMap((it) => it?.effects ?? []), ...last], stored };
}

import path from 'node:path';
import { collect } from '../../base/errors.js';
import { fittedSteps } from '../../models/choose-model.js';
import { ModelStore } from '../../models/model-store.js';
import { SOME_DAY } from '../../plan/day.js';
import { type Plan, withEnvironment } from '../../plan/plan.js';
import type { RunInput } from '../../plan/run-options.js';
import { labelOf } from '../../plan/step.js';
import { outputFor, WORK_FOLDERS } from '../../storage/destinations.js';
import type { Storage } from '../../storage/storage.js';
import { hasSinks } from '../sinks/sink.js';
import type { RunRecord } from '../state/run-record.js';

/** Whether a run uses production's model for another output than the one that the model was saved for. */
export function isAtAnotherOutput(plan: Plan, saved: Plan, flags?: Pick<RunInput, 'model'>): boolean {
  if (plan.settings.env !== undefined || flags?.model !== undefined || !plan.output || !saved.output) return false;
  const [now = '', before = ''] = [plan, saved].map((it) => outputFor(withEnvironment(it, undefined), SOME_DAY));
  const isMovedWithModel =
    path.posix.relative(plan.model?.path ?? '', now) === path.posix.relative(saved.model?.path ?? '', before);
  // An assembly's output may be in the work folder of its tree's day.
  return now !== before && !isMovedWithModel && !now.includes(`/${WORK_FOLDERS}/`);
}

/** Where the version that a run applies or saves is not what others will use, or is and should not be. */
export async function modelWarnings(
  storage: Storage,
  { plan, model }: Pick<RunRecord, 'plan' | 'date' | 'model'>,
  flags: RunInput,
): Promise<string[]> {
  if (model.action === 'apply' && model.inPlaceOf !== undefined) {
    return [
      `version ${model.inPlaceOf} of the model does not fit this flow's steps, so version ${model.version} is applied. serve does not fall back: to have it follow, run "featureflow model use ${model.version}".`,
    ];
  }
  if (model.action !== 'fit' || !plan.model || (model.onlyFirst && fittedSteps(plan).length === 0)) return [];
  const store = new ModelStore(storage, plan.model.path);
  const held = plan.model.version ?? (await store.chosen());
  if (held !== undefined && !(storage.environment && plan.model.version === undefined)) {
    const by = plan.model.version === undefined ? '"model use"' : 'model.version';
    return [`${by} keeps later runs at version ${held}, so this day will be stale until the new version is chosen.`];
  }
  const current = model.onlyFirst ? undefined : await collect([], () => store.readVersion());
  if (current?.plan ? !isAtAnotherOutput(plan, current.plan, flags) : !plan.isOutputMoved || flags.model !== undefined)
    return [];
  return [
    `this run writes to another output, and yet its fit becomes the current version of ${plan.model.path}, which production applies. To try a change, use --env NAME.`,
  ];
}

/** What a trial leaves out, or cannot keep apart. */
export function trialWarnings(plan: Plan): string[] {
  const onSpark = plan.steps.filter((it) => 'params' in it && (it.params as { engine?: string }).engine === 'spark');
  if (plan.settings.env !== undefined)
    return onSpark.map((step) => `${labelOf(step)} runs on Spark, which reads production's tables also under --env.`);
  return plan.isOutputMoved && hasSinks({ ...plan, isOutputMoved: false })
    ? ["the output is not the file's own, so its sinks are left as they are."]
    : [];
}

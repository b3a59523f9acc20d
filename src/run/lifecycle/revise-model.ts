import { FeatureflowError } from '../../base/errors.js';
import { fittedSteps, type FixedBy } from '../../models/choose-model.js';
import { ModelStore, type ModelVersion } from '../../models/model-store.js';
import { fitIdOf, type Model, planToSave } from '../../models/stored-model.js';
import type { RunRef } from '../../plan/activity-protocol.js';
import type { Storage } from '../../storage/storage.js';
import type { BoundPlan } from '../bind/bound-plan.js';
import type { RunRecord } from '../state/run-record.js';
import { compareServed } from './served-steps.js';
import { isAtAnotherOutput } from './trial-warnings.js';

// One version number stands for one set of served values. A run whose served steps are not those of its version saves
// them as the next version, with the same fitted states, or else it stops.

type Run = Pick<RunRecord, 'plan' | 'model' | 'flags'>;

const TO_UNFIX: Record<FixedBy, string> = {
  '--model-version': 'run without --model-version',
  '--no-fit': 'run without --no-fit',
  'model.version': 'take out model.version',
  'model use': 'run "featureflow model use newest" first',
};

interface ModelCheck {
  /** Set if the run has to save a version. */
  readonly revision?: { readonly base: ModelVersion; readonly reason: string; readonly rowSteps: Model['rowSteps'] };
  readonly warnings: readonly string[];
}

/** Holds a run against the version that it has chosen. */
export async function checkModel(
  storage: Storage,
  { plan, model: choice, flags }: Run,
  bound: BoundPlan,
): Promise<ModelCheck> {
  if (!plan.model || choice.action === 'fit' || choice.version === undefined) return { warnings: [] };
  const base = await new ModelStore(storage, plan.model.path).readVersion(choice.version);
  if (!base.plan) return { warnings: [] };
  const { rowSteps, steps, columns, edit } = await compareServed(storage, { ...base, plan: base.plan }, plan, bound);
  const [version, difference] = [`version ${base.version} of the model`, steps ?? columns];
  const warnings =
    choice.fixedBy === '--no-fit' && edit !== undefined
      ? [`the flow differs in ${edit} from the one that ${version} holds. To run that one, leave out the flow file.`]
      : [];
  if (difference === undefined) return { warnings };

  // Two flows that share a model would take turns at replacing what it serves.
  if (base.plan.name !== plan.name) {
    const skew = `${version} serves the flow "${base.plan.name}", whose values may differ from this one's: ${difference}.`;
    return { warnings: [...warnings, skew] };
  }
  if (steps === undefined && (edit === undefined || choice.fixedBy))
    return { warnings: [...warnings, `${version} may serve other values than this run gives: ${difference}.`] };
  const isTrial = isAtAnotherOutput(plan, base.plan, flags);
  if ((isTrial && !choice.fixedBy) || 'inPlaceOf' in choice) {
    const why = isTrial ? 'A run to another output saves no version.' : 'Run with --fit new to save one for this flow.';
    return { warnings: [...warnings, `${version} serves other values than this run gives: ${difference}. ${why}`] };
  }
  if (!choice.fixedBy) return { revision: { base, reason: difference, rowSteps }, warnings };
  throw new FeatureflowError({
    code: 'MODEL_MISMATCH',
    cause: `${version} would serve other values than this run gives: ${difference}.`,
    remedy: `Undo the change, or ${TO_UNFIX[choice.fixedBy]}, which saves it as a new version and fits nothing. To run the flow that the version holds, leave out the flow file.`,
  });
}

/** Saves the version that a run needs, if it needs one and no other run has just saved it. */
export async function reviseModel(
  storage: Storage,
  run: RunRef,
  { runId: id, plan, model: choice, flags }: RunRecord,
  bound: BoundPlan,
): Promise<{ version: number; warning: string } | undefined> {
  const { revision } = await checkModel(storage, { plan, model: choice, flags }, bound);
  if (!revision || !plan.model) return undefined;
  const { base, reason } = revision;
  const store = new ModelStore(storage, plan.model.path, run);
  let version = await store.versionOf(id);
  while (version === undefined) {
    const newest = await store.readVersion(await store.newest());
    if (fittedSteps(plan).length > 0 && fitIdOf(newest) !== fitIdOf(base)) throw fittedSince(newest, reason);
    const model = { action: 'apply', version: newest.version } as const;
    const { revision: needed } = await checkModel(storage, { plan, model, flags }, bound);
    const { version: previous, ...kept } = newest;
    const own = { id, fitId: fitIdOf(newest), createdAt: new Date().toISOString(), schema: bound.columns };
    const served = { plan: planToSave(plan), rowSteps: needed?.rowSteps };
    version = needed ? await store.save({ ...kept, ...own, ...served }, { highest: previous + 1 }) : previous;
  }
  const warning = `${reason}, so the model is now at version ${version}, with what version ${base.version} had fitted.`;
  return { version, warning };
}

/** To save a version now would put the older states back in service. */
const fittedSince = ({ version }: ModelVersion, reason: string): FeatureflowError =>
  new FeatureflowError({
    code: 'MODEL_MISMATCH',
    cause: `${reason}, which needs a new version of the model, and version ${version} has been fitted since this run began.`,
    remedy: 'Use run, not resume, to apply that version.',
  });

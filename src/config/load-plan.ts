import { badUsage, throwIfAny } from '../base/errors.js';
import { ModelStore } from '../models/model-store.js';
import { upToDate } from '../models/saved-step.js';
import type { Plan } from '../plan/plan.js';
import type { FlowOptions } from '../plan/run-options.js';
import { resolveLocation } from '../storage/location.js';
import { openStorage, readText } from '../storage/open-storage.js';
import { checkPlan } from './check-plan.js';
import { seedFromFlag, withLocationFlags } from './flags.js';
import { loadFlow } from './load-flow.js';
import { settingsSchema } from './settings.js';
import { decodeSeed } from './steps.js';
import { arrangeViews } from './views/arrange-views.js';

/** The plan of a file or, with none, the plan that a model was fitted with. */
export async function loadPlan(file: string | undefined, options: FlowOptions): Promise<Plan> {
  if (file !== undefined) return loadFlow(file, options);
  const { model, modelVersion, seedSql, set, env, cwd = process.cwd() } = options;
  if (model === undefined)
    throw badUsage('no flow is named.', 'Give a flow file, or --model to replay the flow saved in a model.');
  if (set?.length)
    throw badUsage('--set changes a flow file, and there is none.', 'Use --output, --seed-sql or --warehouse.');

  const { plan: saved } = await new ModelStore(openStorage({ env }), resolveLocation(model, cwd)).readVersion(
    modelVersion,
  );
  if (!saved) throw badUsage(`the model ${model} was saved from the library, and has no flow.`, 'Give a flow file.');
  const storage = openStorage(saved.settings);
  const context = { cwd, readText: (location: string) => readText(storage, location) };
  const seed =
    seedSql === undefined ? undefined : await decodeSeed(seedFromFlag(seedSql), settingsSchema.parse({}), context);
  const steps = await Promise.all(
    saved.steps.map(async (step) => (step.id === seed?.id ? seed : 'params' in step ? upToDate(step) : step)),
  );
  const plan = withLocationFlags({ ...saved, steps }, options, cwd);
  throwIfAny(await checkPlan(storage, plan, cwd));
  // Another seed may read other views.
  return seed ? arrangeViews(storage, plan, seed.checkpoint, cwd) : plan;
}

import { ModelStore } from '../../models/model-store.js';
import { fitIdOf } from '../../models/stored-model.js';
import type { Day } from '../../plan/day.js';
import { type Plan, withEnvironment } from '../../plan/plan.js';
import type { Baseline } from '../../quality/audits/drift-check.js';
import type { Storage } from '../../storage/storage.js';
import { findOutputs } from '../state/dated-outputs.js';
import { readPublished } from '../state/manifest.js';

interface Compared {
  readonly plan: Plan;
  readonly date: Day;
  /** The run that made the table. What it saved is no baseline for it. */
  readonly runId: string;
  /** The version of the model that the table was made with, if any. */
  readonly modelVersion?: number;
}

/** The profile that a table is compared with: its model's, or else that of the newest earlier output. */
export async function findBaseline(storage: Storage, compared: Compared): Promise<Baseline | undefined> {
  const { plan, date, runId, modelVersion } = compared;
  const store = plan.model && new ModelStore(storage, plan.model.path);
  if (store && modelVersion !== undefined && (await store.versions()).includes(modelVersion)) {
    const model = await store.readVersion(modelVersion);
    const { profile } = model;
    if (profile && fitIdOf(model) !== runId) return { label: `version ${modelVersion} of the model`, profile };
  }

  // An environment's storage shows its own days among production's.
  const outputs = (await findOutputs(storage, withEnvironment(plan, undefined))).filter(
    ({ day }) => day === undefined || day < date,
  );
  let newest: (Baseline & { date: Day }) | undefined;
  for (const { output, day } of outputs.sort((a, b) => (b.day ?? '').localeCompare(a.day ?? ''))) {
    const manifest = await readPublished(storage, output);
    if (!manifest?.profile || manifest.flow !== plan.name || manifest.runId === runId || manifest.date > date) continue;
    if (!newest || manifest.date > newest.date)
      newest = { label: `the output of ${manifest.date}`, profile: manifest.profile, date: manifest.date };
    // Only paths that do not spell their day have to be read to the end.
    if (day !== undefined) break;
  }
  return newest;
}

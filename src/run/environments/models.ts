import { collect, type Problem } from '../../base/errors.js';
import { chooseModel } from '../../models/choose-model.js';
import { ModelStore, type ModelVersion } from '../../models/model-store.js';
import { fitIdOf, type Training } from '../../models/stored-model.js';
import { type Plan, withEnvironment } from '../../plan/plan.js';
import { productionOf } from '../../storage/environment.js';
import { openStorage } from '../../storage/open-storage.js';
import type { Manifest } from '../state/manifest.js';
import type { Fault } from './faults.js';

/** A flow's version, or a script's training, as an environment has it. */
interface OwnVersion {
  readonly id: string;
  /** Undefined for a training with `keepVersion` off. */
  readonly number?: number;
  /** What the manifests of the days that applied it may call it. */
  readonly ids: readonly string[];
  readonly saved: ModelVersion | Training;
}

/** What production's model lacks of an environment's. */
export interface ModelChange {
  readonly path: string;
  /** The flow whose model it is, or the script that trains it. */
  readonly plan: Plan;
  /** In order. The last becomes production's current version. */
  readonly added: readonly OwnVersion[];
  /** The number that the first of them would get. */
  readonly next: number;
  readonly fault?: Fault;
}

export const storesOf = ({ settings }: Plan, path: string): { own: ModelStore; production: ModelStore } => {
  const storage = openStorage(settings);
  return { own: new ModelStore(storage, path), production: new ModelStore(productionOf(storage), path) };
};

/** The versions of others' models that scored a day, and that of its own. */
export function modelsUsedBy({
  model,
  steps,
  watched = [],
}: Manifest): { path: string; id: string; version?: number }[] {
  const ofScripts = watched.flatMap(({ subject, state }) =>
    subject.kind === 'model' ? { path: subject.location, id: state } : [],
  );
  return [...(model ? [model] : []), ...steps.flatMap((step) => step.model ?? []), ...ofScripts];
}

/** The environment's own versions that production does not have, from the oldest on. */
export async function unpromoted(plan: Plan, path: string): Promise<OwnVersion[]> {
  const { own, production } = storesOf(plan, path);
  if (!(await own.hasOwn())) return [];
  const alone = new ModelStore(productionOf(openStorage(plan.settings)), own.home);
  const found: OwnVersion[] = [];
  for (const number of await alone.versions()) {
    const saved = await alone.readVersion(number);
    if ((await production.versionOf(saved.id)) === undefined)
      found.push({ id: saved.id, number, ids: [saved.id], saved });
  }
  for (const saved of await alone.trainings()) {
    if (await production.findTraining(saved.id, saved.version !== undefined)) continue;
    const ids: string[] = [];
    for (const { algIndex, status } of saved.groups)
      if (status === 'success') ids.push((await alone.readGroup(saved, { algIndex })).id);
    found.push({ id: saved.id, number: saved.version, ids, saved });
  }
  return found;
}

/** Of the versions that were tried, only the one that is applied now goes to production, and those that `days` used. */
export async function examineModel(
  plan: Plan,
  path: string,
  days: readonly Manifest[],
): Promise<ModelChange | undefined> {
  const { own, production } = storesOf(plan, path);
  const isFlows = plan.model?.path === path;
  const problems: Problem[] = [];
  const current = isFlows ? await collect(problems, () => appliedBy(plan)) : await own.training();
  const lacking = await unpromoted(plan, path);
  const used = days.flatMap(modelsUsedBy).filter((it) => it.path === path);
  const last = lacking.find(({ id }) => id === current?.id);
  const isUsed = ({ ids, number }: OwnVersion): boolean =>
    used.some(({ id, version }) => ids.includes(id) && (version ?? number) === number);
  const added = [...lacking.filter((it) => it !== last && isUsed(it)), ...(last ? [last] : [])];
  const next = isFlows ? ((await production.newest()) ?? -1) + 1 : await production.nextTraining();
  const change = { path, plan, added, next };
  const refused = (reason: string, remedy?: string): ModelChange => ({ ...change, fault: { reason, remedy } });

  if (problems[0]) return (await own.hasOwn()) ? refused(problems[0].cause.replace(/\.$/, '')) : undefined;
  if (!current) return undefined;
  const theirs = isFlows
    ? await collect([], () => appliedBy(withEnvironment(plan, undefined)))
    : await production.training();
  if (!last) {
    if (added.length > 0) return refused(`its days were built with another version than the environment's current one`);
    return fitOf(theirs) === fitOf(current) ? undefined : refused('production now applies another version');
  }
  const held = await production.chosen();
  if (held !== undefined && plan.model?.version === undefined)
    return refused(`"model use" keeps production at version ${held}`, 'Run "featureflow model use newest" first.');
  const first = firstOf(last, lacking);
  // Nobody asked for that fit, so --build does not repeat it.
  if (isFlows && theirs && first.number === 0 && 'steps' in first.saved && first.saved.steps.length > 0)
    return { ...refused('it was fitted when there was no model, and production has since fitted its own'), added: [] };
  const base = baseOf(first);
  const newest = isFlows ? await collect([], () => production.readVersion()) : undefined;
  // Otherwise the indexes that production has left would come back.
  return base === undefined ||
    base === fitOf(newest) ||
    base === fitOf(theirs) ||
    added.some((it) => it.id === newest?.id)
    ? change
    : refused('it keeps the indexes of a version that production has since replaced');
}

async function appliedBy(plan: Plan): Promise<ModelVersion | undefined> {
  const storage = openStorage(plan.settings);
  const choice = await chooseModel(storage, plan, {});
  if (choice.action === 'fit' || choice.version === undefined || !plan.model) return undefined;
  return new ModelStore(storage, plan.model.path).readVersion(choice.version);
}

const fitOf = (saved?: ModelVersion | Training): string | undefined =>
  saved && ('groups' in saved ? saved.id : fitIdOf(saved));

/** The fit whose states a version has, in whole or in part. */
const baseOf = ({ saved }: OwnVersion): string | undefined =>
  'groups' in saved ? undefined : (saved.fitId ?? saved.baseFitId);

/** The earliest of the environment's versions that one goes back to. */
function firstOf(version: OwnVersion, own: readonly OwnVersion[]): OwnVersion {
  const earlier = own.find((it) => it.id === baseOf(version));
  return earlier ? firstOf(earlier, own) : version;
}

/** A version is saved once for its id, so this may be repeated. Gives their numbers in production. */
export async function promoteModel({ plan, path, added }: ModelChange): Promise<(number | undefined)[]> {
  const { own, production } = storesOf(plan, path);
  const numbers: (number | undefined)[] = [];
  for (const { saved } of added) {
    if (!('groups' in saved)) {
      numbers.push(await production.save(saved));
      continue;
    }
    const outcomes = [];
    for (const group of saved.groups) {
      const model = group.status === 'success' ? await own.readGroup(saved, { algIndex: group.algIndex }) : undefined;
      outcomes.push({ group, step: model?.steps[0], modelId: model?.id });
    }
    numbers.push(
      (await production.saveTraining({ ...saved, keepVersion: saved.version !== undefined }, outcomes)).version,
    );
  }
  return numbers;
}

/** The number that production has for what the environment calls `version`. */
export async function numberInProduction(plan: Plan, path: string, version: number): Promise<number> {
  const { own, production } = storesOf(plan, path);
  if (!(await own.hasOwn())) return version;
  const training = await own.training(version);
  const number = training
    ? (await production.findTraining(training.id, true))?.version
    : await production.versionOf((await own.readVersion(version)).id);
  return number ?? version;
}

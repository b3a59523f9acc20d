import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { FeatureflowError } from '../base/errors.js';
import { listSome } from '../base/text/suggest.js';
import type { GroupChoice } from '../plan/step.js';
import { texts } from '../plan/stored.js';
import { WORK_FOLDERS } from '../storage/destinations.js';
import { productionOf, writtenAt } from '../storage/environment.js';
import { fenced, holding } from '../storage/fence.js';
import { type Claimant, requireLease } from '../storage/lease.js';
import { childOf, parentOf } from '../storage/location.js';
import { NumberedLog } from '../storage/numbered-log.js';
import type { Storage } from '../storage/storage.js';
import { storedFormat } from '../storage/stored-json.js';
import { chooseGroup, modelNotFound } from './choose-group.js';
import {
  claimFormat,
  type FittedStep,
  type Group,
  type Model,
  modelFormat,
  type StoredModel,
  type Training,
  trainingFormat,
} from './stored-model.js';

/** `group` is there if a script trained it, and `isUnnumbered` if that keeps no versions. */
export type ModelVersion = Model & {
  readonly version: number;
  readonly group?: Group;
  readonly isUnnumbered?: boolean;
};

/** The last trainings that were replaced, so that a timed-out attempt that is still running does not save one again. */
const replacedFormat = storedFormat('list of replaced trainings', z.object({ ids: texts }));
const MOST_REPLACED = 1000;

/** What `model use` has chosen. With no `version`, that is the newest. */
const choiceFormat = storedFormat('choice of a version', z.object({ version: z.int().min(0).optional() }));
const CHOICE = 'current.json';

/**
 * The models in one folder. A flow or the library saves `version-<n>.json`, after its state files. A script claims
 * `_model_<n>/`, saves each group there as a model of one step, and writes `training.json` last. Either way a number
 * is taken once for each id, and a version cannot be read until it is whole, after which it never changes. Only a
 * training with `keepVersion` off has no number, and replaces the last such.
 *
 * In an environment it writes to `home`, and reads production's versions until it has one of its own.
 */
export class ModelStore {
  private readonly records: NumberedLog<StoredModel>;
  private readonly claims: NumberedLog<{ readonly id: string }>;
  private readonly production?: ModelStore;

  constructor(
    private readonly storage: Storage,
    readonly path: string,
    /** The run that saves. Once it has lost its lease, it takes no number above those of its successor. */
    private readonly run?: Claimant,
    readonly home = writtenAt(storage, path),
  ) {
    const below = home === path ? undefined : new ModelStore(productionOf(storage), path);
    this.production = below;
    this.records = new NumberedLog(storage, home, modelFormat, (it) => `version-${it}.json`, below?.records);
    this.claims = new NumberedLog(storage, home, claimFormat, (it) => `_model_${it}/_claim.json`, below?.claims);
  }

  /** Opens what a script has trained here, or else what a flow or the library has saved. Default: the current one. */
  async read(choice: GroupChoice = {}): Promise<ModelVersion> {
    const training = await this.training(choice.modelVersion);
    return training ? this.readGroup(training, choice) : this.readVersion(choice.modelVersion);
  }

  /** The version that `use` has made the current one. Undefined if that is the newest. */
  async chosen(): Promise<number | undefined> {
    const own = await choiceFormat.read(this.storage, childOf(this.home, CHOICE));
    return own || !this.production || (await this.hasOwn()) ? own?.version : this.production.chosen();
  }

  /** Makes a version the current one, or with none, whichever is the newest. */
  async use(version: number | undefined): Promise<void> {
    const known = (await this.training(version, true)) ?? (await this.readVersion(version ?? (await this.newest())));
    await choiceFormat.write(this.storage, childOf(this.home, CHOICE), { version: version && known.version });
  }

  /** Whether an environment has saved any version here. */
  async hasOwn(): Promise<boolean> {
    if (!this.production) return false;
    const numbers = [...(await this.records.ownNumbers()), ...(await this.claims.ownNumbers())];
    return numbers.length > 0 || (await this.storage.stat(this.trainingFile(undefined))) !== undefined;
  }

  /** What scripts have trained here, from the oldest on. */
  async trainings(): Promise<Training[]> {
    const all: Training[] = [];
    for (const number of await this.claims.numbers()) all.push(...[(await this.trainingAt(number)) ?? []].flat());
    const unnumbered = await this.trainingAt(undefined);
    const later = all.filter(({ createdAt }) => unnumbered && createdAt >= unnumbered.createdAt);
    return [...all.filter((it) => !later.includes(it)), ...(unnumbered ? [unnumbered] : []), ...later];
  }

  /** The number that a script's next version takes. */
  nextTraining = async (): Promise<number> => ((await this.claims.numbers()).at(-1) ?? -1) + 1;

  /** The versions that a flow or the library has saved, ascending. A script's are `trainings`. */
  versions = (): Promise<number[]> => this.records.numbers();
  versionOf = (id: string): Promise<number | undefined> => this.records.numberOf(id);
  newest = async (): Promise<number | undefined> => (await this.versions()).at(-1);
  current = async (): Promise<number | undefined> => (await this.chosen()) ?? this.newest();

  async readVersion(wanted?: number): Promise<ModelVersion> {
    const version = wanted ?? (await this.current());
    const stored = version === undefined ? undefined : await this.records.read(version);
    if (!stored || version === undefined) throw this.noVersion(version, await this.versions());
    const steps = stored.steps.map(async ({ values, files, ...step }) => ({
      ...step,
      state: { values, files: await Promise.all(files.map((file) => this.wholeFile(file))) },
    }));
    return { ...stored, version, steps: await Promise.all(steps) };
  }

  /** Saves `model` as the next version. Undefined if its number would be above `highest`. */
  async save(model: Model, { highest = Infinity } = {}): Promise<number | undefined> {
    const saved = await this.versionOf(model.id);
    if (saved !== undefined) return saved;
    // Another attempt with this id may have fitted other values, and still be copying them.
    const folder = childOf('states', model.id, randomUUID().slice(0, 8));
    const steps = model.steps.map(async ({ state: { values, files = [] }, ...step }, index) => {
      const copies = files.map(async (from, part) => {
        const name = childOf(folder, `step-${index}-part-${part}.${from.endsWith('.txt') ? 'txt' : 'parquet'}`);
        return { name, bytes: await this.storage.copy(from, childOf(this.home, name)) };
      });
      return { ...step, values, files: await Promise.all(copies) };
    });
    const version = await this.records.append({ ...model, steps: await Promise.all(steps) }, highest, this.confirm);
    const stored = version === undefined ? undefined : await this.records.read(version);
    if (!stored?.steps.some(({ files }) => files[0]?.name.startsWith(folder))) {
      await this.storage.remove(childOf(this.home, folder));
      await this.storage.removeIfEmpty(childOf(this.home, 'states', model.id));
    }
    return version;
  }

  /** Its record goes first, so that no version is ever there without its files. It must not be the newest. */
  async removeVersion(version: number): Promise<void> {
    const files = (await this.records.read(version))?.steps.flatMap((step) => step.files) ?? [];
    await this.storage.remove(this.records.locationOf(version));
    const own = files
      .filter(({ name }) => /^states(\/[\w-]+)+\.(parquet|txt)$/.test(name))
      .map(({ name }) => childOf(this.home, name));
    for (const file of own) await this.storage.remove(file);
    for (const first of new Set(own.map(parentOf)))
      for (let folder = first; folder !== childOf(this.home, 'states'); folder = parentOf(folder))
        await this.storage.removeIfEmpty(folder);
  }

  /** The training with this id, if an earlier attempt has saved it. */
  async findTraining(id: string, keepVersion: boolean): Promise<Training | undefined> {
    const version = keepVersion ? await this.claims.numberOf(id) : undefined;
    const training = keepVersion && version === undefined ? undefined : await this.trainingAt(version);
    return training?.id === id ? training : undefined;
  }

  /** A group that failed has no `step`. One that is copied from another store keeps its `modelId`. */
  async saveTraining(
    { id, alg, keepVersion, selectBy }: Pick<Training, 'id' | 'alg' | 'selectBy'> & { keepVersion: boolean },
    outcomes: readonly { group: Group; step?: FittedStep; modelId?: string }[],
  ): Promise<Training> {
    const saveGroups = async (version: number | undefined, prefix: string): Promise<Training> => {
      const groups = [];
      for (const { group, step, modelId } of outcomes) {
        const model = step && modelOf(modelId ?? `${prefix}-${group.algIndex}`, step);
        groups.push({ ...group, saved: model && (await this.groupStore(version, group.algIndex).save(model)) });
      }
      return { id, createdAt: new Date().toISOString(), alg, selectBy, groups };
    };
    if (!keepVersion) {
      const saved = await this.replaceTraining(id, () => saveGroups(undefined, `${id}-${randomUUID().slice(0, 8)}`));
      return saved ?? { id, createdAt: new Date().toISOString(), alg, groups: outcomes.map(({ group }) => group) };
    }
    const version = await this.claims.append({ id }, Infinity, this.confirm);
    const training = await saveGroups(version, id);
    await trainingFormat.create(this.storage, this.trainingFile(version), training);
    return (await this.trainingAt(version)) ?? { ...training, version };
  }

  /** The model of `algIndex`, or else of the best group. */
  async readGroup(training: Training, choice: GroupChoice = {}): Promise<ModelVersion> {
    const { version } = training;
    const { group, saved } = chooseGroup(this.path, training, choice);
    const model = await this.groupStore(version, group.algIndex).readVersion(saved);
    return { ...model, version: version ?? 0, group, isUnnumbered: version === undefined };
  }

  groupStore(version: number | undefined, algIndex: number): ModelStore {
    const name = inTraining(version, `model/${algIndex}`);
    return new ModelStore(this.storage, childOf(this.path, name), this.run, childOf(this.home, name));
  }

  /** Default: the current one. Undefined if no script has trained here. */
  async training(given?: number, ignoresChoice = false): Promise<Training | undefined> {
    const numbers = await this.claims.numbers();
    const wanted = given ?? (numbers.length === 0 || ignoresChoice ? undefined : await this.chosen());
    if (wanted !== undefined) {
      const training = await this.trainingAt(wanted);
      if (training || numbers.length === 0) return training;
      throw this.noVersion(wanted, numbers);
    }
    let newest: Training | undefined;
    for (const number of numbers.reverse()) if ((newest = await this.trainingAt(number))) break;
    const unversioned = await this.trainingAt(undefined);
    return unversioned && (!newest || unversioned.createdAt > newest.createdAt) ? unversioned : newest;
  }

  private async trainingAt(version: number | undefined): Promise<Training | undefined> {
    const training = await trainingFormat.read(this.storage, this.trainingFile(version));
    if (training || !this.production) return training && { ...training, version };
    const [firstOwn = Infinity] = await this.claims.ownNumbers();
    const isHidden = version === undefined ? firstOwn < Infinity : version >= firstOwn;
    return isHidden ? undefined : this.production.trainingAt(version);
  }

  private trainingFile = (version: number | undefined): string =>
    childOf(this.home, inTraining(version, 'meta/0/training.json'));

  private confirm = async (): Promise<void> => this.run && requireLease(this.storage, this.run);

  /**
   * The one write here that replaces a file, so it takes a lease of its own. Undefined if an earlier attempt has saved
   * this training and a later one has replaced it.
   */
  private replaceTraining(id: string, saveGroups: () => Promise<Training>): Promise<Training | undefined> {
    const { storage, home: output, run: parent } = this;
    const workFolder = childOf(output, 'meta', WORK_FOLDERS);
    const claimant = { runId: id, workflowId: parent?.workflowId ?? id, output, workFolder, parent };
    return holding(storage, claimant, async (holder) => {
      const replaced = await this.trainingAt(undefined);
      if (replaced?.id === id) return replaced;
      const file = childOf(workFolder, 'replaced.json');
      const { ids = [] } = (await replacedFormat.read(storage, file)) ?? {};
      if (ids.includes(id)) return undefined;
      if (replaced)
        await replacedFormat.write(fenced(storage, holder), file, { ids: [...ids, replaced.id].slice(-MOST_REPLACED) });
      const training = await saveGroups();
      const removals = [];
      for (const algIndex of new Set([...training.groups, ...(replaced?.groups ?? [])].map((it) => it.algIndex))) {
        const store = this.groupStore(undefined, algIndex);
        const [versions, own] = [await store.versions(), training.groups.find((it) => it.algIndex === algIndex)?.saved];
        removals.push(...versions.filter((it) => it !== own).map((it) => () => store.remove(it, versions)));
      }
      await trainingFormat.write(fenced(storage, holder), this.trainingFile(undefined), training);
      for (const remove of removals) await remove();
      return training;
    });
  }

  /** The highest of `versions` keeps its record. Otherwise its number could be used again, and a late removal hit the new model. */
  private async remove(version: number, versions: readonly number[]): Promise<void> {
    const stored = await this.records.read(version);
    if (stored) await this.storage.remove(childOf(this.home, 'states', stored.id));
    if (version !== versions.at(-1)) await this.storage.remove(this.records.locationOf(version));
  }

  private async wholeFile({ name, bytes }: { name: string; bytes: number }): Promise<string> {
    const location = childOf(this.home, name);
    const file = await this.storage.stat(location);
    if (file?.size === bytes) return location;
    if (!file && this.production) return this.production.wholeFile({ name, bytes });
    throw new FeatureflowError({
      code: 'STORED_FORMAT',
      cause: `the model's file ${location} is missing or damaged.`,
      remedy: 'Restore it from a copy. Fitting anew, with --fit, would give other indexes.',
    });
  }

  private noVersion(wanted: number | undefined, versions: readonly number[]): FeatureflowError {
    if (versions.length === 0)
      return modelNotFound(`there is no model in ${this.path}.`, 'Check the path, or fit one: featureflow run --fit');
    const remedy = `It has: ${listSome(versions.toReversed().map(String))}.`;
    return modelNotFound(`the model ${this.path} has no version ${String(wanted)}.`, remedy);
  }
}

const inTraining = (version: number | undefined, name: string): string =>
  version === undefined ? name : `_model_${version}/${name}`;

export const modelOf = (id: string, step: FittedStep): Model => ({
  id,
  createdAt: new Date().toISOString(),
  steps: [step],
  schema: [],
});

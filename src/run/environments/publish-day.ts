import { randomUUID } from 'node:crypto';
import { FeatureflowError } from '../../base/errors.js';
import { planOn } from '../../config/script/front-end.js';
import { withSession } from '../../engine/session.js';
import { chooseModel } from '../../models/choose-model.js';
import { type Plan, withEnvironment } from '../../plan/plan.js';
import { listedSteps } from '../../plan/step.js';
import { inWorkFolder, WORK_FILES, workFolderOf } from '../../storage/destinations.js';
import { inProduction } from '../../storage/environment.js';
import { holding } from '../../storage/fence.js';
import type { Claimant } from '../../storage/lease.js';
import { childOf } from '../../storage/location.js';
import { openStorage } from '../../storage/open-storage.js';
import type { Storage } from '../../storage/storage.js';
import { splitPattern } from '../../tables/listing/list-files.js';
import { bindPlan } from '../bind/bind-plan.js';
import { hasLateResult } from '../bind/bound-plan.js';
import { folderStates } from '../bind/changed-files.js';
import { resolveDependencies } from '../bind/dependencies.js';
import { listSubject, stateOfFiles, withoutRepeats } from '../bind/watched.js';
import { judge } from '../inspect/own-staleness.js';
import { Survey } from '../inspect/survey.js';
import { type Manifest, readPublished } from '../state/manifest.js';
import { discardStaged, publish, recoverPublishing } from '../state/publish.js';
import { findUndamagedRecord, runValues, writeRecord } from '../state/run-record.js';
import type { OwnOutput } from './built-days.js';
import { inProductionDictionary } from './dictionaries.js';
import { asBuiltDay, findOutputFault, isInProduction } from './examine-day.js';
import type { Examined, ExaminedDay, Terms } from './examined.js';
import { numberInProduction } from './models.js';
import { findSaveFault, promoteSaved, savedBy } from './saved-files.js';

// A day is published as a run publishes one: under production's lease, by one swap. Its files are copied, so the
// environment stays whole, and a promotion that was stopped is finished by the next. The manifest keeps its run's id,
// by which that one knows what is done.

interface Promotion extends Terms, Pick<Examined, 'dictionaries'> {
  readonly id: string;
  readonly signal: AbortSignal;
}

const movedOn = ({ manifest: { flow, date } }: OwnOutput, reason: string): FeatureflowError =>
  new FeatureflowError({
    code: 'PROMOTION_REFUSED',
    cause: `${flow} ${date} could be promoted when this began, and now cannot: ${reason}.`,
    remedy: 'What was published before it is sound. Promote again, with --build.',
  });

/** Works on production's place of an environment's output, which is whole when `work` begins. */
export async function holdingOutput(
  id: string,
  { output: own, plan }: OwnOutput,
  work: (storage: Storage, holder: Claimant) => Promise<void>,
): Promise<void> {
  const [storage, output] = [openStorage({ ...plan.settings, env: undefined }), inProduction(own)];
  const claimant = { runId: id, workflowId: 'promote', output, workFolder: await workFolderOf(storage, output) };
  await holding(storage, claimant, async (holder) => {
    await recoverPublishing(storage, holder);
    await work(storage, holder);
  });
}

export function promoteDay(promotion: Promotion, day: ExaminedDay): Promise<void> {
  return promoteOutput(promotion, day, async (storage, holder) => {
    const saved = await savedBy(storage, day);
    if (saved.length + day.partOutputs.length > 0) {
      await confirm(promotion, day);
      const fault = await findSaveFault(storage, day, promotion.overwrite);
      if (fault) throw movedOn(day, fault.reason);
    }
    for (const part of day.partOutputs) await promoteOutput(promotion, part, () => relocated(promotion, part));
    for (const files of saved) await promoteSaved(storage, holder, day, files);
    const manifest = await rebound(promotion, day);
    // Afterwards, so that the files which the manifest names are no newer than those that are found unchanged.
    await confirm(promotion, day);
    return manifest;
  });
}

function promoteOutput(
  promotion: Promotion,
  own: OwnOutput,
  prepare: (storage: Storage, holder: Claimant) => Promise<Manifest>,
): Promise<void> {
  return holdingOutput(promotion.id, own, async (storage, holder) => {
    const { runId, parts, rows } = own.manifest;
    if ((await readPublished(storage, holder.output))?.runId !== runId) {
      const fault = await findOutputFault(storage, own, promotion, promotion.id);
      if (fault) throw movedOn(own, fault.reason);
      await discardStaged(storage, holder);
      const folder = childOf(WORK_FILES.staged, randomUUID());
      for (const [index, { name }] of parts.entries())
        await storage.copy(
          childOf(own.output, name),
          childOf(holder.workFolder, folder, `${String(index).padStart(5, '0')}.part`),
        );
      const manifest = await prepare(storage, holder);
      await publish(
        storage,
        holder,
        { folder, parts: parts.length },
        { ...manifest, rows, publishedAt: new Date().toISOString() },
      );
    }
    await discardStaged(storage, holder);
    await copyRecord(storage, holder, own);
  });
}

async function confirm({ signal, cwd }: Promotion, day: ExaminedDay): Promise<void> {
  const storage = openStorage(day.plan.settings);
  const verdict = await judge(new Survey(signal, cwd, [day.member]), await asBuiltDay(storage, day));
  if (verdict.kind !== 'current') throw movedOn(day, verdict.note);
  if ((await readPublished(storage, day.output))?.runId !== day.manifest.runId)
    throw movedOn(day, 'it has been built again in the environment');
  for (const output of day.read)
    if (!(await isInProduction(storage, output)))
      throw movedOn(day, `${inProduction(output)}, which it read, has changed`);
}

/** The manifest with production's locations and numbers. */
async function relocated({ dictionaries, signal }: Promotion, { manifest, plan }: OwnOutput): Promise<Manifest> {
  const renumbered = async <Used extends { path: string; version?: number }>(used: Used): Promise<Used> =>
    used.version === undefined ? used : { ...used, version: await numberInProduction(plan, used.path, used.version) };
  const steps = manifest.steps.map(async (step) => ({ ...step, model: step.model && (await renumbered(step.model)) }));
  return {
    ...manifest,
    ...(await withProductionFiles(signal, plan, manifest)),
    steps: await Promise.all(steps),
    model: manifest.model && (await renumbered(manifest.model)),
    dictionaries: manifest.dictionaries.map((it) => inProductionDictionary(it, dictionaries.get(it.location))),
    partOf: manifest.partOf && inProduction(manifest.partOf),
  };
}

/** Where a step read the environment's files, it now watches their copies. */
function withProductionFiles(
  signal: AbortSignal,
  { settings }: Plan,
  { watched, inputs }: Manifest,
): Promise<Pick<Manifest, 'watched' | 'inputs'>> {
  return withSession(settings, signal, async (session) => {
    const [storage, production] = [session.storage, openStorage({ ...settings, env: undefined })];
    const [now, summaries] = [[...(watched ?? [])], [...inputs]];
    for (const [index, { step, subject, state }] of now.entries()) {
      if (subject.kind !== 'files' || inProduction(subject.location) !== subject.location) continue;
      const read = await listSubject({ session, storage }, subject).catch(noneIfGone);
      if (!read?.some(({ shownAt }) => shownAt) || stateOfFiles(read) !== state) continue;
      const files = await listSubject({ session, storage: production }, subject);
      now[index] = { step, subject, state: stateOfFiles(files) };
      const { base } = await splitPattern(production, subject.location);
      const before = JSON.stringify(folderStates(base, read));
      for (const [at, it] of summaries.entries())
        if (it.location === base && JSON.stringify(it.states) === before)
          summaries[at] = { ...it, states: folderStates(base, files) };
    }
    return { watched: watched && now, inputs: summaries };
  });
}

/** An assembly's input went with its tree's checkpoints. */
function noneIfGone(error: unknown): undefined {
  if (error instanceof FeatureflowError && error.code === 'TABLE_NOT_FOUND') return undefined;
  throw error;
}

/** The same with the fingerprints that a run in production would have. It reads listings and footers, and no rows. */
async function rebound(promotion: Promotion, day: ExaminedDay): Promise<Manifest> {
  const [{ signal, cwd }, { date }] = [promotion, day.manifest];
  const manifest = await relocated(promotion, day);
  const loaded = withEnvironment(day.member.plan, undefined);
  const runtime = { storage: openStorage(loaded.settings), signal };
  const run = { ...runValues(date, await resolveDependencies(runtime, { plan: loaded, date, cwd })), cwd };
  const plan = await planOn(runtime.storage, loaded, run);
  const choice = await chooseModel(runtime.storage, plan, {});
  const ids = listedSteps(plan).map(({ id }) => id);
  const { bound } = await bindPlan(runtime, plan, run, choice, ({ id }) => manifest.steps[ids.indexOf(id)]?.model);
  const steps = bound.steps.map(({ name, fingerprint, parts, ...step }) => ({
    name,
    fingerprint,
    parts,
    model: 'model' in step ? step.model : undefined,
  }));
  const outline = (all: Manifest['steps']): string =>
    JSON.stringify(
      all.map(({ parts: { operator, parameters, code }, model }) => [operator, parameters, code, model?.id]),
    );
  const amounts = (inputs: Manifest['inputs']): string =>
    JSON.stringify(
      inputs.flatMap((it) => (bound.unwatched?.locations.includes(it.location) ? [] : [it.files, it.bytes])),
    );
  const isSame =
    (hasLateResult(bound) || amounts(bound.inputs) === amounts(manifest.inputs)) &&
    outline(steps) === outline(manifest.steps) &&
    [...run.values].every(([key, value]) => manifest.dependencies[key]?.value === value) &&
    (bound.modelId === undefined ? choice.action !== 'fit' : bound.modelId === manifest.model?.id);
  if (!isSame) throw movedOn(day, 'production would compute it in another way');
  const read = hasLateResult(bound)
    ? {}
    : { inputs: bound.inputs, watched: bound.watched && withoutRepeats(bound.watched) };
  return { ...manifest, ...read, fingerprint: bound.fingerprint, steps };
}

/** `status` and `report` go by the record of a day's last run. */
async function copyRecord(storage: Storage, holder: Claimant, { output, plan }: OwnOutput): Promise<void> {
  const [published, theirs] = [
    await readPublished(storage, holder.output),
    await findUndamagedRecord(storage, holder.workFolder),
  ];
  const own = await findUndamagedRecord(storage, await workFolderOf(storage, output));
  if (!own || !published || theirs?.runId === own.runId || (theirs && theirs.startedAt > published.publishedAt)) return;
  const relocate = (_: string, value: unknown): unknown =>
    typeof value === 'string' && value !== '' ? inProduction(value) : value;
  const moved = JSON.parse(JSON.stringify(own, relocate)) as typeof own;
  const { model, result } = moved;
  const version = published.model?.version;
  const record = {
    ...moved,
    plan: withEnvironment(moved.plan, undefined),
    pointer: undefined,
    model: model.action === 'apply' && version !== undefined ? { ...model, version } : model,
    result: result && {
      ...result,
      model: result.model && { ...result.model, version: version ?? result.model.version },
    },
  };
  const preview = inWorkFolder(await workFolderOf(storage, output), 'preview');
  if (plan.script && (await storage.stat(preview)))
    await storage.copy(preview, inWorkFolder(holder.workFolder, 'preview'));
  await writeRecord(storage, { ...holder, parent: undefined, cwd: '' }, record);
}

// What keeps one day of an environment from being promoted, whatever becomes of the others.
import { collect, type Problem } from '../../base/errors.js';
import { fingerprintWithoutPlaces } from '../../plan/fingerprint.js';
import { isHidden, MANIFEST } from '../../storage/data-files.js';
import { hasOutputPerDay, workFolderOf } from '../../storage/destinations.js';
import { inProduction, isInEnvironment, productionOf } from '../../storage/environment.js';
import { leaseHolder } from '../../storage/lease.js';
import { childOf, nameOf, parentOf, shortLocation } from '../../storage/location.js';
import type { Storage } from '../../storage/storage.js';
import { findStaleness } from '../inspect/staleness.js';
import type { Survey } from '../inspect/survey.js';
import type { BuiltDay } from '../inspect/upstream-days.js';
import { refuseExpiredInputs } from '../lifecycle/expired-inputs.js';
import { readPublished } from '../state/manifest.js';
import { checkReplaceable } from '../state/replaceable.js';
import { findUndamagedRecord, isUnfinished } from '../state/run-record.js';
import { findSavers } from '../state/savers.js';
import type { OwnDay, OwnOutput } from './built-days.js';
import type { Examined, ExaminedDay, Terms } from './examined.js';
import type { Fault } from './faults.js';
import { modelsUsedBy } from './models.js';
import { findSaveFault } from './saved-files.js';
import { findScoringFault } from './scoring.js';

const isDictionary = (location: string): boolean => nameOf(location).startsWith('dict_column=');

export const dictionariesOf = ({ manifest: { dictionaries, inputs } }: OwnDay): string[] =>
  [...dictionaries, ...inputs].map(({ location }) => location).filter(isDictionary);

export async function asBuiltDay(storage: Storage, { member, output, manifest }: OwnDay): Promise<BuiltDay> {
  const { name, plan } = member;
  return { output: await storage.canonical(output), manifest, name, flow: member, settings: plan.settings };
}

export async function isInProduction(storage: Storage, output: string): Promise<boolean> {
  const production = productionOf(storage);
  const [own, theirs] = [
    await readPublished(production, output),
    await readPublished(production, inProduction(output)),
  ];
  return own !== undefined && own.runId === theirs?.runId;
}

export async function examineDay(
  survey: Survey,
  day: OwnDay,
  dictionaries: Examined['dictionaries'],
  terms: Terms,
): Promise<ExaminedDay> {
  const { storage, live } = survey.runtimeOf(day.plan.settings);
  const { cause, note } = await findStaleness(survey, await asBuiltDay(storage, day));
  if (await isInProduction(live, day.output)) return { ...day, isPromoted: true, read: [], staleSince: cause && note };
  const stale: Fault | undefined = note === '' ? undefined : { reason: cause ? `it is stale: ${note}` : note };
  let refusal = await findRunFault(live, day);
  for (const it of [day, ...day.partOutputs]) refusal ??= await findOutputFault(productionOf(live), it, terms);
  refusal ??= terms.overwrite ? undefined : await findExpired(live, day);
  const ofSaves = await findSaveFault(productionOf(live), day, terms.overwrite);
  const outdated = stale ?? (await findScoringFault(day, terms.cwd));
  const faults = [refusal, ofSaves, findClash(day, dictionaries, terms), outdated].filter((it) => it !== undefined);
  const fault = faults.find(({ remedy }) => remedy) ?? faults.find(({ hasWrongIds }) => hasWrongIds) ?? faults[0];
  return { ...day, isPromoted: false, read: await ownOutputsReadBy(storage, day), fault };
}

/** Audits are in no fingerprint. The last run has applied them, also if it found the table up to date. */
async function findRunFault(storage: Storage, { output, plan }: OwnDay): Promise<Fault | undefined> {
  const workFolder = await workFolderOf(storage, output);
  if (await leaseHolder(storage, workFolder)) return { reason: 'it is being built', remedy: 'Wait for that run.' };
  const record = await findUndamagedRecord(storage, workFolder);
  if (!record || isUnfinished(record)) return { reason: 'its last run in the environment did not succeed' };
  const [before, now] = [record.plan, plan].map(({ audits = [] }) => fingerprintWithoutPlaces(audits));
  return before === now ? undefined : { reason: 'its audits have changed since it was built' };
}

/** Production's day must not be replaced if some of the inputs that it was built from have expired since. */
async function findExpired(storage: Storage, { output }: OwnDay): Promise<Fault | undefined> {
  const [theirs, problems] = [await readPublished(productionOf(storage), inProduction(output)), [] as Problem[]];
  if (theirs) await collect(problems, () => refuseExpiredInputs(storage, theirs));
  return faultOf(problems);
}

const faultOf = ([problem]: readonly Problem[]): Fault | undefined =>
  problem && { reason: problem.cause.replace(/\.$/, ''), remedy: problem.remedy ?? '' };

/** `storage` is production's. */
export async function findOutputFault(
  storage: Storage,
  { output: own, manifest: { flow, date }, plan }: OwnOutput,
  { overwrite = false }: Terms,
  holder?: string,
): Promise<Fault | undefined> {
  const output = inProduction(own);
  const running = await leaseHolder(storage, await workFolderOf(storage, output));
  if (running !== undefined && running !== holder)
    return { reason: 'production is building it', remedy: 'Wait for that run.' };
  // An output with no date is there to be replaced by a later day's.
  const { date: built = date } = (hasOutputPerDay(plan) ? undefined : await readPublished(storage, output)) ?? {};
  const problems: Problem[] = [];
  await collect(problems, () =>
    checkReplaceable(storage, { output, flow, date: built < date ? built : date, overwrite }),
  );
  return faultOf(problems);
}

function findClash({ manifest }: OwnDay, dictionaries: Examined['dictionaries'], { cwd }: Terms): Fault | undefined {
  for (const [location, change] of dictionaries) {
    if (!change || change.follows) continue;
    const name = shortLocation(location, cwd);
    const isLookedUp = manifest.inputs.some((it) => it.location === location);
    const { version = isLookedUp ? change.own.version : 0 } =
      manifest.dictionaries.find((it) => it.location === location) ?? {};
    if (version > change.agreed)
      return { reason: `production has since given its new ids of ${name} to other keys`, hasWrongIds: true };
    if (isLookedUp) return { reason: `it looks up ${name}, to which production has since added` };
  }
  return undefined;
}

async function ownOutputsReadBy(storage: Storage, { manifest, output }: OwnDay): Promise<string[]> {
  const models = new Set(modelsUsedBy(manifest).map(({ path }) => path));
  const folders = manifest.inputs
    .filter(({ location }) => !isDictionary(location) && !models.has(location))
    .flatMap(({ location, states = {} }) =>
      Object.keys(states).map((it) => (it === '' ? location : childOf(location, it))),
    );
  const outputs = new Set<string>();
  for (const place of new Set(folders)) {
    const folder = (await storage.stat(place))?.kind === 'file' ? parentOf(place) : place;
    const own = (await storage.list(folder)).filter(
      ({ kind, location }) => kind === 'file' && isInEnvironment(location),
    );
    const published = own.find(({ name }) => name === MANIFEST);
    const files = own.filter(({ name }) => !isHidden(name));
    const writers = published
      ? [(await readPublished(storage, parentOf(published.location)))?.partOf ?? parentOf(published.location)]
      : files[0] && (await findSavers(storage, parentOf(files[0].location), files));
    for (const writer of writers ?? []) outputs.add(await storage.canonical(writer));
  }
  outputs.delete(await storage.canonical(output));
  return [...outputs];
}

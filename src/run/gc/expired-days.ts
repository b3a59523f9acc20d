import { within } from '../../base/errors.js';
import { listSome } from '../../base/text/suggest.js';
import type { Member } from '../../config/project/load-project.js';
import { addDays, dayAt, OTHER_DAY, SOME_DAY } from '../../plan/day.js';
import { isHidden, SUCCESS } from '../../storage/data-files.js';
import { outputFor, WORK_FILES, WORK_FOLDERS } from '../../storage/destinations.js';
import { fenced } from '../../storage/fence.js';
import { type Claimant, forgetLease, releaseLease, requireLease } from '../../storage/lease.js';
import { childOf, isWithin, parentOf } from '../../storage/location.js';
import type { Storage } from '../../storage/storage.js';
import { sinksOf } from '../sinks/sink.js';
import { Checkpoints } from '../state/checkpoints.js';
import { MANIFEST, manifestFormat, readPublished } from '../state/manifest.js';
import { recoverPublishing } from '../state/publish.js';
import {
  bytesIn,
  type Collector,
  findRunning,
  type Garbage,
  possibleReaders,
  type StoredDay,
  tryToClaim,
} from './stored-days.js';

// A day goes under its own lease. First it loses `_SUCCESS`, so that no run can begin to read it, and only then are
// running readers looked for: one that began earlier holds its lease by now, and gets the day back. It leaves its sinks
// before it loses a file. The manifest goes last, so that a collection that was stopped is finished by the next.

/** Few enough to be done well within a lease. */
const DAYS_AT_ONCE = 25;

/** `days` are the member's. */
export function expiredAmong(member: Member, days: readonly StoredDay[]): StoredDay[] {
  const { retention, name, settings } = member.plan;
  const built = days.flatMap(({ day, isBuilt }) => (isBuilt && day ? day : [])).sort();
  // One run with a slip in its year must not expire all the others.
  const tomorrow = addDays(dayAt(Date.now(), settings.timezone), 1);
  const newest = built.findLast((day) => day <= tomorrow) ?? built.at(-1);
  if (retention?.days === undefined || newest === undefined) return [];
  const oldest = addDays(newest, -retention.days);
  return days
    .filter(({ day }) => day !== undefined && day < oldest)
    .filter(({ manifest, record, day }) =>
      manifest ? manifest.flow === name && manifest.date === day : (record?.plan.name ?? name) === name,
    )
    .sort((a, b) => (a.output < b.output ? -1 : 1));
}

export async function collectDays(
  collector: Collector,
  member: Member,
  expired: readonly StoredDay[],
  removes: boolean,
): Promise<Garbage[]> {
  const storage = collector.storageOf(member);
  const readers = possibleReaders(collector.all, member, 'output');
  const all: Garbage[] = [];
  for (let first = 0; first < expired.length; first += DAYS_AT_ONCE) {
    const running = await findRunning(collector, readers);
    const found = new Map<StoredDay, Garbage>();
    for (const day of expired.slice(first, first + DAYS_AT_ONCE)) {
      const { output: location, workFolder, manifest, record, isHeld } = day;
      // What is there is someone else's, and no run of ours has left anything.
      if (!manifest && !record && (await storage.list(workFolder)).length === 0) continue;
      const bytes = (manifest?.parts ?? []).reduce((sum, it) => sum + it.bytes, await bytesIn(storage, workFolder));
      const keptFor = isHeld ? BEING_BUILT : (running ?? (await findStrays(storage, day)));
      found.set(day, { kind: 'day', flow: member.name, location, date: day.day, bytes, keptFor });
    }
    const free = [...found].flatMap(([day, { keptFor }]) => (keptFor === undefined ? day : []));
    const kept = removes && free.length > 0 ? await removeDays(collector, storage, free, readers) : undefined;
    for (const [day, garbage] of found) all.push({ ...garbage, keptFor: garbage.keptFor ?? kept?.get(day) });
  }
  return all;
}

const BEING_BUILT = 'a run is building it';

/** Without our parts, the folder would still be read as a partition. */
async function findStrays(storage: Storage, { output, manifest }: StoredDay): Promise<string | undefined> {
  if (!manifest) return undefined;
  const sizes = new Map(manifest.parts.map(({ name, bytes }) => [name, bytes]));
  const strays = (await storage.list(output)).filter(({ name, size }) => !isHidden(name) && sizes.get(name) !== size);
  return strays.length > 0
    ? `it holds what the flow did not write: ${listSome(strays.map(({ name }) => name))}`
    : undefined;
}

/** Gives the days that stay after all, and why. */
async function removeDays(
  collector: Collector,
  storage: Storage,
  days: readonly StoredDay[],
  readers: readonly Member[],
): Promise<Map<StoredDay, string>> {
  const kept = new Map<StoredDay, string>();
  const held = new Map<StoredDay, Claimant>();
  const hidden = new Set<StoredDay>();
  const restore = async ([day, holder]: [StoredDay, Claimant]): Promise<void> => {
    if (hidden.has(day)) await fenced(storage, holder).write(childOf(day.output, SUCCESS), '');
  };
  try {
    for (const day of days) {
      const holder = await tryToClaim(collector, storage, day);
      if (holder) held.set(day, holder);
      if (holder) await recoverPublishing(storage, holder);
      const now = await manifestFormat.readUnlessDamaged(storage, childOf(day.output, MANIFEST));
      if (!holder || now?.runId !== day.manifest?.runId) kept.set(day, BEING_BUILT);
      else if (now) {
        if (await readPublished(storage, day.output)) hidden.add(day);
        await requireLease(storage, holder);
        await storage.remove(childOf(day.output, SUCCESS));
      }
    }
    const running = await findRunning(collector, readers);
    for (const [day, holder] of held) {
      if (kept.has(day)) continue;
      if (running !== undefined) kept.set(day, running);
      else {
        await withdraw(storage, day);
        hidden.delete(day);
        await removeFiles(storage, holder, day);
        held.delete(day);
        await forgetLease(storage, holder);
        await removeEmptyFolders(storage, day);
      }
    }
  } finally {
    await Promise.allSettled([...held].map((it) => restore(it).finally(() => releaseLease(storage, it[1]))));
  }
  return kept;
}

async function withdraw(storage: Storage, { member, output, day: date, manifest }: StoredDay): Promise<void> {
  if (!manifest || date === undefined) return;
  for (const sink of sinksOf({ storage, signal: new AbortController().signal }, member.plan))
    await within({ step: `${date} stays, since ${sink.name} still has it` }, () => sink.withdraw?.({ output, date }));
}

const OWN_NAMES = new Set(Object.values(WORK_FILES));
const OWN_PATTERN = /^(backfill-[\da-f]+\.json|\.draft-[\da-f-]{36})$/;

async function removeFiles(storage: Storage, holder: Claimant, day: StoredDay): Promise<void> {
  const { member, output, workFolder, manifest, record } = day;
  const own = (await storage.list(workFolder)).filter(({ name }) => OWN_NAMES.has(name) || OWN_PATTERN.test(name));
  const checkpoints = new Checkpoints(storage, workFolder, day.day ?? SOME_DAY);
  const elsewhere = new Set(
    [...member.plan.steps, ...(record?.plan.steps ?? [])].map((it) => checkpoints.folderOf(it)),
  );
  // By the listing, since a manifest that someone has edited may name anything.
  const parts = (await storage.list(output)).filter(({ name }) => manifest?.parts.some((it) => it.name === name));
  const removals = [...parts, ...own].map((it) => it.location);
  for (const location of [...removals, ...elsewhere, ...(manifest ? [childOf(output, MANIFEST)] : [])]) {
    await requireLease(storage, holder);
    await storage.remove(location);
  }
}

/** Those that only this day needed: its own, and its month's and year's if the path has such. */
async function removeEmptyFolders(storage: Storage, { member, output }: StoredDay): Promise<void> {
  const others = [SOME_DAY, OTHER_DAY].map((day) => outputFor(member.plan, day));
  for (let folder = output; !others.every((it) => isWithin(it, folder)); folder = parentOf(folder)) {
    await storage.removeIfEmpty(childOf(folder, WORK_FOLDERS));
    await storage.removeIfEmpty(folder);
  }
}

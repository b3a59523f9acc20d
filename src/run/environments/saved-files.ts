import { randomUUID } from 'node:crypto';
import path from 'node:path';
import { readsFrom } from '../../config/project/graph.js';
import type { Day } from '../../plan/day.js';
import { appendsOf } from '../../plan/step.js';
import { isHidden } from '../../storage/data-files.js';
import { inWorkFolder } from '../../storage/destinations.js';
import { inProduction, REPLACES } from '../../storage/environment.js';
import { clearFolder, holding } from '../../storage/fence.js';
import type { Claimant } from '../../storage/lease.js';
import { childOf } from '../../storage/location.js';
import type { Storage } from '../../storage/storage.js';
import { settleSwaps, swapFiles } from '../../storage/swap-files.js';
import { isPartitionName } from '../../tables/listing/folder.js';
import { readPublished } from '../state/manifest.js';
import { findSavers, recordSaver, saverHashOf } from '../state/savers.js';
import { claimantOf, stateOfFolder } from '../state/saves.js';
import type { OwnDay } from './built-days.js';
import type { Fault } from './faults.js';

// The names of saved files, and of the markers of an overwrite, end in a hash of the day that saved them. They keep their
// names in production, so a promotion that is repeated finds them there, and the environment does not list them twice.

/** What one day has left in one target of an environment. Names are relative to the target. */
interface SavedFiles {
  readonly target: string;
  readonly own: string;
  readonly files: readonly string[];
  readonly markers: readonly string[];
}

export async function savedBy(storage: Storage, { output, destinations }: OwnDay): Promise<SavedFiles[]> {
  const ending = new RegExp(`${saverHashOf(output)}(\\.\\w+)?$`);
  const targets = new Map(destinations.flatMap((it) => (it.kind === 'save' ? [[it.location, it.writtenAt]] : [])));
  const saved: SavedFiles[] = [];
  for (const [target, own] of targets) {
    const names = (await filesBelow(storage, own)).filter((name) => ending.test(name));
    const isMarker = (name: string): boolean => path.posix.basename(name).startsWith(REPLACES);
    if (names.length > 0)
      saved.push({ target, own, files: names.filter((it) => !isMarker(it)), markers: names.filter(isMarker) });
  }
  return saved;
}

async function filesBelow(storage: Storage, folder: string): Promise<string[]> {
  const found = (await storage.list(folder)).map(async ({ kind, name, location }) => {
    if (kind === 'file') return [name];
    const holdsData = !isHidden(name) || isPartitionName(name);
    return holdsData ? (await filesBelow(storage, location)).map((it) => childOf(name, it)) : [];
  });
  return (await Promise.all(found)).flat();
}

async function isInPlace(storage: Storage, { target, files }: SavedFiles): Promise<boolean> {
  for (const name of files) if (!(await storage.stat(childOf(target, name)))) return false;
  return files.length > 0;
}

/** `storage` is production's. What a script has itself replaced is none of its inputs, so staleness does not tell this. */
export async function findSaveFault(storage: Storage, day: OwnDay, overwrite = false): Promise<Fault | undefined> {
  const { member, plan, parts, output } = day;
  const saves = [plan, ...parts].flatMap(({ steps }) => steps.filter((step) => step.kind === 'save'));
  // A job's statements also create and drop tables, which its files do not tell.
  if ([plan, ...parts].some(({ steps }) => steps.some((step) => 'table' in step))) {
    if (appendsOf(plan).length === 0 || !(await readPublished(storage, inProduction(output))))
      return { reason: "a job's tables are not copied, but built again" };
    const reason = 'production has built this day too, so an insert into would add its rows twice';
    return { reason, remedy: 'Use insert overwrite, with a partition for each day.' };
  }
  const readsOwn = readsFrom(member, { writes: member.writes.filter(({ kind }) => kind === 'save') }).length > 0;
  for (const saved of await savedBy(storage, day)) {
    const { target, own, markers } = saved;
    if (await isInPlace(storage, saved)) continue;
    const modes = saves.flatMap((it) => (it.target === target ? it.mode : []));
    if (modes.every((mode) => mode === 'append') && (await readPublished(storage, inProduction(output)))) {
      const reason = `production has built this day too, so ${target} would get its rows twice`;
      return { reason, remedy: 'Save with overwrite, into a folder or a partition for each day.' };
    }
    const later = overwrite ? undefined : await findLaterDay(storage, day, saved);
    if (later)
      return {
        reason: `production's ${target} holds a later day, ${later}`,
        remedy: 'Build that day in the environment too, or add --overwrite.',
      };
    for (const marker of readsOwn || modes.some((mode) => mode === 'ignore' || mode === 'errorIfExists')
      ? markers
      : []) {
      const folder = path.posix.dirname(marker) === '.' ? target : childOf(target, path.posix.dirname(marker));
      const before = new TextDecoder().decode(await storage.read(childOf(own, marker)));
      if (before !== (await stateOfFolder(storage, folder)))
        return { reason: `production's ${folder} has changed since the environment replaced it` };
    }
  }
  return undefined;
}

/** A later day of the same script whose files in production would go. */
async function findLaterDay(storage: Storage, { manifest }: OwnDay, saved: SavedFiles): Promise<Day | undefined> {
  const { target, markers } = saved;
  const dates: Day[] = [];
  for (const folder of markers.map((it) => path.posix.dirname(it))) {
    const names = await filesBelow(storage, folder === '.' ? target : childOf(target, folder));
    const files = names.map((it) => ({ name: path.posix.basename(it) }));
    for (const output of await findSavers(storage, target, files)) {
      const theirs = await readPublished(storage, output);
      if (theirs?.flow === manifest.flow && theirs.date > manifest.date) dates.push(theirs.date);
    }
  }
  return dates.sort().at(-1);
}

/** Swaps a day's files into production's target, as its `save` would have. `run` holds the day's lease there. */
export async function promoteSaved(storage: Storage, run: Claimant, day: OwnDay, saved: SavedFiles): Promise<void> {
  const { target, own, files, markers } = saved;
  const claimant = await claimantOf(storage, { run, key: run.runId }, target, markers.length === 0);
  const hash = saverHashOf(day.output);
  await holding(storage, claimant, async (holder) => {
    await settleSwaps(storage, holder);
    const staging = inWorkFolder(holder.workFolder, 'saves', `promoted-${hash}`);
    await clearFolder(storage, holder, staging);
    if (!(await isInPlace(storage, saved))) {
      const attempt = randomUUID();
      const moves = files.map((to, index) => ({ from: childOf(staging, attempt, `${index}.part`), to }));
      for (const { from, to } of moves) await storage.copy(childOf(own, to), from);
      await recordSaver(storage, holder.workFolder, hash, run.output);
      const replaced = markers.map((it) => path.posix.dirname(it));
      if (!(await swapFiles(storage, holder, { moves, replaced })))
        throw new Error(`What was staged for ${target} is gone.`);
      await clearFolder(storage, holder, staging);
    }
    await storage.removeIfEmpty(staging);
  });
}

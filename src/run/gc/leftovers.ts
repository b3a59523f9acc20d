import { collect } from '../../base/errors.js';
import type { Member } from '../../config/project/load-project.js';
import { ModelStore } from '../../models/model-store.js';
import { SOME_DAY } from '../../plan/day.js';
import { inWorkFolder, summariesFolderOf } from '../../storage/destinations.js';
import { releaseLease, requireLease } from '../../storage/lease.js';
import { childOf } from '../../storage/location.js';
import type { Storage } from '../../storage/storage.js';
import { findUnused } from '../../tables/summaries/summary-store.js';
import { Checkpoints } from '../state/checkpoints.js';
import { recoverPublishing } from '../state/publish.js';
import { findUndamagedRecord, isUnfinished } from '../state/run-record.js';
import { bytesIn, type Collector, type Garbage, type StoredDay, tryToClaim } from './stored-days.js';

/** What runs that died have left at a day that stays. All that a resume would use stays too. */
export async function collectLeftovers(collector: Collector, day: StoredDay, removes: boolean): Promise<Garbage[]> {
  const { member, record, isHeld } = day;
  const storage = collector.storageOf(member);
  if (isHeld || record?.plan.name !== member.plan.name) return [];
  const garbage: Garbage[] = [];
  for (const location of await findLeftovers(storage, day))
    garbage.push({
      kind: 'leftover',
      flow: member.name,
      location,
      date: record.date,
      bytes: await bytesIn(storage, location),
    });
  if (!removes || garbage.length === 0) return garbage;

  const holder = await tryToClaim(collector, storage, day);
  if (!holder) return [];
  try {
    // A swap that was begun still needs its staged files.
    await recoverPublishing(storage, holder);
    const locations = await findLeftovers(storage, {
      ...day,
      record: await findUndamagedRecord(storage, day.workFolder),
    });
    await requireLease(storage, holder);
    for (const location of locations) await storage.remove(location);
    return garbage;
  } finally {
    await releaseLease(storage, holder);
  }
}

/** Each has a name that is never used again, so removing it late harms no later run. */
async function findLeftovers(storage: Storage, { workFolder, record }: StoredDay): Promise<string[]> {
  if (!record) return [];
  const checkpoints = new Checkpoints(storage, workFolder, record.date);
  const found = await Promise.all([
    storage.list(inWorkFolder(workFolder, 'staged')),
    storage.list(inWorkFolder(workFolder, 'drafts')),
    checkpoints.findUncommitted(record.plan.steps),
  ]);
  const locations = found
    .flat()
    .filter(({ name }) => /^[\da-f]{8}-[\da-f-]{27}/.test(name))
    .map(({ location }) => location);
  const { model } = record.plan;
  if (!model || !isUnfinished(record)) return locations;
  // The states of a version that it never committed.
  const states = childOf(model.path, 'states', record.runId);
  const isOrphan = async (): Promise<boolean> =>
    (await new ModelStore(storage, model.path).versionOf(record.runId)) === undefined;
  return (await storage.stat(states)) && (await collect([], isOrphan)) ? [...locations, states] : locations;
}

/** They are a cache, which any run can do without. */
export async function collectSummaries({ storageOf }: Collector, member: Member, removes: boolean): Promise<Garbage[]> {
  const storage = storageOf(member);
  const location = await summariesFolderOf(storage, member.plan, SOME_DAY);
  const names = (await findUnused(storage, location)).flat();
  if (names.length === 0) return [];
  const sizes = new Map((await storage.list(location)).map(({ name, size }) => [name, size]));
  if (removes) for (const name of names) await storage.remove(childOf(location, name));
  return [
    {
      kind: 'summaries',
      flow: member.name,
      location,
      bytes: names.reduce((sum, name) => sum + (sizes.get(name) ?? 0), 0),
    },
  ];
}

import type { Member } from '../../config/project/load-project.js';
import { SOME_DAY } from '../../plan/day.js';
import { destinationsOf, summariesFolderOf, WORK_FOLDERS, workFolderOf } from '../../storage/destinations.js';
import { environmentPath, isInEnvironment, productionOf } from '../../storage/environment.js';
import { childOf, isWithin, parentOf } from '../../storage/location.js';
import type { Storage } from '../../storage/storage.js';
import { ownDaysOf } from '../environments/built-days.js';
import { MANIFEST } from '../state/manifest.js';
import { bytesIn, type Collector, findRunning, type Garbage, storedDays } from './stored-days.js';

/** All that the members have written to their environment. Other flows' parts of it stay. */
export async function collectEnvironment(
  collector: Collector,
  selected: readonly Member[],
  removes: boolean,
): Promise<Garbage[]> {
  const keptFor = await findRunning(collector, collector.all);
  const garbage: Garbage[] = [];
  for (const member of selected) {
    const storage = productionOf(collector.storageOf(member));
    for (const places of await placesOf(collector, member)) {
      const [location] = places;
      if (location === undefined || garbage.some((it) => isWithin(location, it.location))) continue;
      const found = (await Promise.all(places.map((it) => storage.stat(it)))).filter((it) => it !== undefined);
      if (found.length === 0) continue;
      let bytes = 0;
      for (const place of places) bytes += await bytesIn(storage, place);
      garbage.push({ kind: 'environment', flow: member.name, location, bytes, keptFor });
      if (!removes || keptFor !== undefined) continue;
      for (const place of places) await removeWhole(storage, place, member.plan.settings.env ?? '');
    }
  }
  return garbage;
}

/** Each thing with its work folder. The days come last, since their records lead to the rest if this is stopped. */
async function placesOf(collector: Collector, member: Member): Promise<string[][]> {
  const storage = collector.storageOf(member);
  const days = await storedDays(collector, [member]);
  const plans = [member.plan, ...days.flatMap(({ record }) => record?.plan ?? [])];
  const destinations = [
    ...(await ownDaysOf(member)).flatMap((day) => day.destinations),
    // A run that failed has only its record.
    ...days.flatMap(({ record }) => {
      const parts = record?.plan.steps.flatMap((step) => (step.kind === 'child' ? step.plan : [])) ?? [];
      return record ? [record.plan, ...parts].flatMap((plan) => destinationsOf(plan, record.date)) : [];
    }),
    ...plans.flatMap((plan) => destinationsOf(plan, SOME_DAY).filter(({ kind }) => kind === 'model')),
  ];
  const outputs = days.map(({ output }) => output);
  const others = destinations.map(({ writtenAt }) => writtenAt).filter((it) => !outputs.includes(it));
  const places = [];
  for (const place of new Set([...others, ...outputs])) places.push([place, await workFolderOf(storage, place)]);
  return [[await summariesFolderOf(storage, member.plan, SOME_DAY)], ...places].filter((it) =>
    it.every(isInEnvironment),
  );
}

async function removeWhole(storage: Storage, location: string, env: string): Promise<void> {
  // First, so that what a kill leaves of a day is not read as all of it.
  if (await storage.stat(childOf(location, MANIFEST))) await storage.remove(childOf(location, '_SUCCESS'));
  await storage.remove(location);
  const top = location.slice(0, location.indexOf(environmentPath(env)));
  for (let folder = parentOf(location); folder.length > top.length; folder = parentOf(folder)) {
    if (isInEnvironment(folder)) await storage.removeIfEmpty(childOf(folder, WORK_FOLDERS));
    await storage.removeIfEmpty(folder);
  }
}

import type { Plan } from '../../plan/plan.js';
import { inProduction } from '../../storage/environment.js';
import { shortLocation } from '../../storage/location.js';
import { openStorage } from '../../storage/open-storage.js';
import { pinnedVersions } from '../gc/model-versions.js';
import type { OwnDay } from './built-days.js';
import { isInProduction } from './examine-day.js';
import type { ExaminedDay, ExaminedMember, Terms } from './examined.js';
import type { Fault } from './faults.js';
import { type ModelChange, modelsUsedBy, numberInProduction, unpromoted } from './models.js';

/** Gives a fault to each day and model that depends on one that cannot be promoted, until no more are found. */
export async function spreadFaults(members: readonly ExaminedMember[], terms: Terms): Promise<void> {
  const byOutput = new Map<string, ExaminedDay>();
  for (const day of members.flatMap(({ days }) => days))
    byOutput.set(await openStorage(day.plan.settings).canonical(day.output), day);
  const state = (): string =>
    JSON.stringify(members.map(({ days, models }) => [...days, ...models].map((it) => it.fault)));
  for (let before = ''; before !== state();) {
    before = state();
    for (const { days, models, fault } of members) {
      for (const day of days.filter(({ isPromoted }) => !isPromoted)) {
        const changes = members.flatMap((it) => it.models);
        const inherited = (await faultOfModels(day, changes, terms)) ?? (await faultOfInputs(day, byOutput, terms));
        const isWorse = day.fault?.remedy === undefined && (inherited?.remedy ?? inherited?.hasWrongIds);
        if (!day.fault || (isWorse && !day.fault.hasWrongIds)) day.fault = inherited ?? fault;
      }
      for (const [index, change] of models.entries()) {
        // A flow's fit outlasts a change in its inputs, as in production. A script would train again.
        const isTraining = change.plan.model?.path !== change.path;
        const cause = days.find((day) => (isTraining ? day.fault : day.fault?.hasWrongIds))?.fault;
        if (cause && !change.fault && change.added.length > 0)
          models[index] = { ...change, fault: { ...cause, reason: 'it was fitted on a day that cannot be promoted' } };
      }
    }
  }
}

async function faultOfInputs(
  { read, plan }: ExaminedDay,
  byOutput: ReadonlyMap<string, ExaminedDay>,
  { cwd }: Terms,
): Promise<Fault | undefined> {
  const faults: Fault[] = [];
  for (const output of read) {
    const { member, manifest, fault } = byOutput.get(output) ?? {};
    if (member && manifest && fault)
      faults.push({ ...fault, reason: `it read ${member.name} ${manifest.date}, which cannot be promoted` });
    if (member || (await isInProduction(openStorage(plan.settings), output))) continue;
    const reason = `it read the environment's ${shortLocation(inProduction(output), cwd)}, which is not promoted with it`;
    faults.push({ reason, hasWrongIds: true });
  }
  return faults.find(({ hasWrongIds }) => hasWrongIds) ?? faults[0];
}

async function faultOfModels(
  day: ExaminedDay,
  changes: readonly ModelChange[],
  { cwd }: Terms,
): Promise<Fault | undefined> {
  const ownPaths = modelsSavedBy(day).map(([path]) => path);
  const own = changes.find(({ path, fault }) => fault && ownPaths.includes(path));
  if (own?.fault) return { ...own.fault, reason: `its model ${shortLocation(own.path, cwd)} cannot be promoted` };
  for (const { path, id, version } of modelsUsedBy(day.manifest)) {
    const [change, name] = [changes.find((it) => it.path === path), shortLocation(path, cwd)];
    const used = (await unpromoted(day.plan, path)).find(({ ids }) => ids.includes(id));
    if (used && (!change || change.fault) && !(ownPaths.includes(path) && !change))
      return { ...change?.fault, reason: `it applied the environment's model ${name}, which is not promoted with it` };
    const number = version ?? used?.number;
    if (number === undefined || !pinnedVersions(day.plan).includes(number)) continue;
    const at = change?.added.findIndex((it) => it.number === number) ?? -1;
    const given = change && at >= 0 ? change.next + at : await numberInProduction(day.plan, path, number);
    if (given !== number) {
      const reason = `it asks for version ${number} of ${name}, which in production is number ${given}`;
      return { reason, remedy: 'Promote it without naming the version, and then name the new number.' };
    }
  }
  return undefined;
}

export function modelsSavedBy({ plan, parts, destinations }: OwnDay): [path: string, owner: Plan][] {
  return [
    ...destinations.flatMap(({ kind, location }): [string, Plan][] => (kind === 'training' ? [[location, plan]] : [])),
    ...[plan, ...parts].flatMap((it): [string, Plan][] => (it.model ? [[it.model.path, it]] : [])),
  ];
}

// Decides, before anything is published, what of an environment is what production would now build. An environment sees
// production with its own files laid over it, which is what production will be once all of those are promoted. So a day
// is sound if it is not stale there, and if all that it took from the environment is promoted with it.
import type { Member } from '../../config/project/load-project.js';
import type { Selection } from '../../config/project/load-selection.js';
import { workFolderOf } from '../../storage/destinations.js';
import { openStorage } from '../../storage/open-storage.js';
import { Survey } from '../inspect/survey.js';
import { findOutputs } from '../state/dated-outputs.js';
import { findUndamagedRecord, isUnfinished } from '../state/run-record.js';
import { ownDaysOf } from './built-days.js';
import { type DictionaryChange, examineDictionary } from './dictionaries.js';
import { dictionariesOf, examineDay } from './examine-day.js';
import type { Examined, ExaminedDay, ExaminedMember, Terms } from './examined.js';
import type { Fault } from './faults.js';
import { examineModel } from './models.js';
import { modelsSavedBy, spreadFaults } from './spread-faults.js';

export async function examine({ all, selected }: Selection, terms: Terms): Promise<Examined> {
  const survey = new Survey(new AbortController().signal, terms.cwd, all);
  const dictionaries = new Map<string, DictionaryChange | undefined>();
  const members: ExaminedMember[] = [];
  for (const member of selected) {
    const days: ExaminedDay[] = [];
    for (const day of await ownDaysOf(member)) {
      for (const location of dictionariesOf(day))
        if (!dictionaries.has(location))
          dictionaries.set(location, await examineDictionary(member.plan.settings, location));
      days.push(await examineDay(survey, day, dictionaries, terms));
    }
    members.push({ member, days, models: [], fault: await findUnfinishedSaves(member) });
  }
  const manifests = members.flatMap(({ days }) => days.map(({ manifest }) => manifest));
  const seen = new Set<string>();
  for (const { days, models } of members) {
    for (const [path, plan] of new Map(days.flatMap(modelsSavedBy))) {
      const change = seen.has(path) ? undefined : await examineModel(plan, path, manifests);
      if (change) models.push(change);
      seen.add(path);
    }
  }
  await spreadFaults(members, terms);
  return { members, dictionaries };
}

/** A run that stopped halfway may have replaced what an earlier day saved. */
async function findUnfinishedSaves({ plan, writes }: Member): Promise<Fault | undefined> {
  const storage = openStorage(plan.settings);
  for (const { output } of writes.some(({ kind }) => kind === 'save') ? await findOutputs(storage, plan) : []) {
    const record = await findUndamagedRecord(storage, await workFolderOf(storage, output));
    if (record && isUnfinished(record))
      return { reason: `its run of ${record.date} in the environment has not succeeded, and may have saved a part` };
  }
  return undefined;
}

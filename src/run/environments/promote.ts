import { randomUUID } from 'node:crypto';
import { FeatureflowError } from '../../base/errors.js';
import type { Selection } from '../../config/project/load-selection.js';
import type { Day } from '../../plan/day.js';
import { withEnvironment } from '../../plan/plan.js';
import { inProduction } from '../../storage/environment.js';
import { openStorage } from '../../storage/open-storage.js';
import { swapsIn } from '../../storage/swap-record.js';
import { sinksOf } from '../sinks/sink.js';
import { readPublished } from '../state/manifest.js';
import { settleSaves } from '../state/saves.js';
import { type OwnDay, ownDaysOf } from './built-days.js';
import { addedKeys, promoteDictionary } from './dictionaries.js';
import { examine } from './examine.js';
import type { Examined, Terms } from './examined.js';
import type { Fault } from './faults.js';
import { promoteModel } from './models.js';
import { holdingOutput, promoteDay } from './publish-day.js';

export interface Refusal extends Pick<Fault, 'reason' | 'remedy'> {
  readonly flow: string;
  /** One of the two. */
  readonly date?: Day;
  readonly model?: string;
}

export interface Promoted {
  readonly days: { flow: string; date: Day; status: 'promoted' | 'up-to-date' | 'built' }[];
  readonly models: { flow: string; path: string; version: number | null }[];
  readonly dictionaries: { location: string; keys: number }[];
}

export const refusalsOf = ({ members }: Examined): Refusal[] =>
  members.flatMap(({ member: { name: flow }, models, days }) => [
    ...models.flatMap(({ path, fault }) =>
      fault ? { flow, model: path, reason: fault.reason, remedy: fault.remedy } : [],
    ),
    ...days.flatMap(({ manifest: { date }, fault }) =>
      fault ? { flow, date, reason: fault.reason, remedy: fault.remedy } : [],
    ),
  ]);

/** It changes nothing in production, but for finishing the swaps that a killed promotion had begun. */
export async function planPromotion(selection: Selection, terms: Terms): Promise<Examined> {
  for (const member of selection.selected) {
    const storage = openStorage({ ...member.plan.settings, env: undefined });
    for (const day of await ownDaysOf(member)) {
      const targets = day.destinations.flatMap(({ kind, location }) => (kind === 'save' ? location : []));
      const id = `promote-${randomUUID()}`;
      for (const own of [day, ...day.partOutputs]) {
        const places = [inProduction(own.output), ...(own === day ? targets : [])];
        if ((await Promise.all(places.map((it) => swapsIn(storage, it)))).flat().length > 0)
          await holdingOutput(id, own, (_, run) => settleSaves(storage, targets, { run, key: id }));
      }
    }
  }
  const examined = await examine(selection, terms);
  if (examined.members.some(({ days }) => days.length > 0)) return examined;
  throw new FeatureflowError({
    code: 'USAGE',
    cause: `the environment "${selection.selected[0]?.plan.settings.env ?? ''}" has no day to promote.`,
    remedy: 'Check its name, or build a day with run --env.',
  });
}

/** Publishes all that has no fault. Ids and models go first, since a day must never name one that is not there. */
export async function promote(examined: Examined, terms: Terms): Promise<Promoted> {
  const { members, dictionaries } = examined;
  const promotion = { ...terms, dictionaries, id: `promote-${randomUUID()}`, signal: new AbortController().signal };
  const promoted: Promoted = { days: [], models: [], dictionaries: [] };
  for (const change of [...dictionaries.values()].filter((it) => it !== undefined)) {
    await promoteDictionary(change);
    if (addedKeys(change) > 0) promoted.dictionaries.push({ location: change.location, keys: addedKeys(change) });
  }
  for (const one of members) {
    const flow = one.member.name;
    for (const change of one.models.filter(({ fault }) => !fault))
      for (const version of await promoteModel(change))
        promoted.models.push({ flow, path: change.path, version: version ?? null });
    for (const day of one.days.filter(({ fault }) => !fault)) {
      await promoteDay(promotion, day);
      promoted.days.push({ flow, date: day.manifest.date, status: day.isPromoted ? 'up-to-date' : 'promoted' });
      await deliver(promotion.signal, day);
    }
  }
  return promoted;
}

/** The environment's runs have left the sinks out. The next day may read this one through a catalogue. */
async function deliver(signal: AbortSignal, day: OwnDay): Promise<void> {
  for (const own of [...day.partOutputs, day]) {
    const plan = withEnvironment(own.plan, undefined);
    const [storage, output] = [openStorage(plan.settings), inProduction(own.output)];
    const sinks = sinksOf({ storage, signal }, plan, own === day ? day.member.set : undefined);
    const manifest = sinks.length > 0 && (await readPublished(storage, output));
    if (manifest) for (const sink of sinks) await sink.deliver({ output, manifest });
  }
}

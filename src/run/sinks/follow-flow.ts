import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../base/errors.js';
import { loadFlow } from '../../config/load-flow.js';
import { storeAddress } from '../../config/online.js';
import { withSession } from '../../engine/session.js';
import type { FollowOptions } from '../../models/serve/follow-model.js';
import type { ServedFlow } from '../../models/serve/online/served-flow.js';
import { invalid } from '../../operators/params/fields.js';
import { isTrial, type Online, type Plan, withEnvironment } from '../../plan/plan.js';
import { outputTemplate } from '../../storage/destinations.js';
import { openStorage } from '../../storage/open-storage.js';
import type { Storage } from '../../storage/storage.js';
import { MemoryTable } from '../../tables/online/memory-table.js';
import { type OnlineDay, type RowStore, Unavailable } from '../../tables/online/online-day.js';
import { largestRowIn, packDay } from '../../tables/online/pack-day.js';
import { readPublished } from '../state/manifest.js';
import { newestDay } from '../state/published-days.js';
import { dayIdOf, describeDay, filesOf } from './online-day.js';

type Options = Omit<FollowOptions, 'version'> & { readonly set?: readonly string[] };

export async function followFlows(files: readonly string[], options: Options): Promise<ServedFlow[]> {
  const flows: ServedFlow[] = [];
  for (const file of files) {
    const plan = await loadFlow(file, { set: options.set, env: options.env });
    const place = { file: plan.file, line: 1, column: 1 };
    if (!plan.online) throw invalid('the flow has no online block.', 'Add online { keys: [uid] }.', place);
    if (flows.some(({ name }) => name === plan.name))
      throw invalid(`two flows are called "${plan.name}".`, 'Rename one.', place);
    const online = isTrial(plan) ? { ...plan.online, store: undefined } : plan.online;
    if (online.store === undefined) outputTemplate(plan);
    flows.push(await followFlow(plan, online, options));
  }
  return flows;
}

/** Keeps up with a flow's newest day until `signal` aborts. One that has no day yet gets it when there is one. */
async function followFlow(plan: Plan, online: Online, options: Options): Promise<ServedFlow> {
  const { intervalMs, signal, say, set } = options;
  const storage = openStorage(plan.settings);
  const { refresh, ...store } =
    online.store === undefined
      ? inMemory(storage, plan, online, signal)
      : {
          refresh: undefined,
          ...(await (
            await import('../../tables/online/valkey-reader.js')
          ).openValkeyReader(await storeAddress(storage, plan, set), plan.name, signal)),
        };
  let told: string | undefined;
  const look = async (): Promise<void> => {
    await refresh?.();
    const { date, id } = await store.day(true);
    if (id !== told) say(`Now serving ${plan.name} of ${date}.`);
    told = id;
  };
  const tell = (error: unknown): void => {
    if (messageOf(error) !== told) say(`${plan.name}: ${(told = messageOf(error))}`);
  };
  await look().catch((error: unknown) => {
    if (!(error instanceof Unavailable)) throw error;
    tell(error);
  });
  void (async () => {
    while (await sleep(intervalMs, true, { signal }).catch(() => false)) await look().catch(tell);
  })();
  return { name: plan.name, keys: online.keys, store, maxAgeMs: online.maxAgeMs, timezone: plan.settings.timezone };
}

/** A new day is read beside the old one, which is served until that is whole. */
function inMemory(
  storage: Storage,
  plan: Plan,
  online: Online,
  signal: AbortSignal,
): RowStore & { refresh: () => Promise<void> } {
  let held: { readonly day: OnlineDay; readonly table: MemoryTable; readonly output: string } | undefined;
  return {
    day: () =>
      held
        ? Promise.resolve(held.day)
        : Promise.reject(new Unavailable(`the flow "${plan.name}" has published no day.`, 'Run it.')),
    read: (day, keys) => Promise.resolve(held?.day === day ? keys.map((key) => held?.table.get(key)) : undefined),

    async refresh() {
      // An environment with no day of its own serves production's.
      const newest =
        (await newestDay(storage, plan)) ??
        (storage.environment && (await newestDay(storage.environment.production, withEnvironment(plan, undefined))));
      if (!newest || dayIdOf(newest, online) === held?.day.id) return;
      // A day is not whole while it is being replaced, and an older one must not stand in for it.
      if (held && newest.manifest.date < held.day.date && (await storage.stat(held.output))) return;
      const table = new MemoryTable(newest.manifest.rows ?? 0);
      let largestRow = 0;
      const described = await withSession(plan.settings, signal, async (session) => {
        const day = await describeDay(session, newest, online);
        for await (const block of packDay(session, filesOf(newest), day)) {
          table.add(block);
          largestRow = Math.max(largestRow, largestRowIn(block));
        }
        return day;
      });
      if ((await readPublished(storage, newest.output))?.runId === newest.manifest.runId)
        held = { day: { ...described, largestRow }, table, output: newest.output };
    },
  };
}

import { FeatureflowError } from '../../base/errors.js';
import { storeAddress } from '../../config/online.js';
import { withSession } from '../../engine/session.js';
import type { Plan } from '../../plan/plan.js';
import { outputFor } from '../../storage/destinations.js';
import { isRemote } from '../../storage/location.js';
import { Unavailable } from '../../tables/online/online-day.js';
import type { Block } from '../../tables/online/packed-rows.js';
import type { LoadedDay } from '../../tables/online/valkey.js';
import type { ValkeyLoader } from '../../tables/online/valkey-loader.js';
import type { Runtime } from '../runtime.js';
import { readPublished } from '../state/manifest.js';
import { newestDay, type PublishedDay } from '../state/published-days.js';
import { dayIdOf, describeDay, filesOf } from './online-day.js';
import type { Sink } from './sink.js';

const PATIENCE_MS = { asking: 2000, loading: 60_000 };

/** Keeps a flow's newest day in Redis or Valkey. */
export function onlineSink({ storage, signal }: Runtime, plan: Plan, set?: readonly string[]): Sink {
  const { online } = plan;
  if (!online) throw new Error('The flow has an online store.');
  const isNewest = async ({ manifest }: PublishedDay): Promise<boolean> =>
    (await newestDay(storage, plan))?.manifest.runId === manifest.runId;
  const withLoader = async <Result>(
    patienceMs: number,
    use: (loader: ValkeyLoader) => Promise<Result>,
  ): Promise<Result> => {
    const loader = new (await import('../../tables/online/valkey-loader.js')).ValkeyLoader(
      await storeAddress(storage, plan, set),
      plan.name,
      patienceMs,
    );
    return use(loader).finally(() => loader.close());
  };

  /** Flows of two projects may share a name. One that has moved has left nothing behind. */
  const requireOwn = async ({ file, output, date }: LoadedDay): Promise<void> => {
    const own = outputFor(plan, date);
    if (file === plan.file || output === own) return;
    if (!isRemote(output)) {
      const isElsewhere = async (): Promise<boolean> =>
        (await storage.stat(output)) !== undefined &&
        (await storage.canonical(output)) !== (await storage.canonical(own));
      if (!(await isElsewhere().catch(() => true))) return;
    }
    const { namesIn } = await import('../../tables/online/valkey.js');
    throw new FeatureflowError({
      code: 'OUTPUT_REFUSED',
      cause: `the store ${online.store ?? ''} has another flow called "${plan.name}", from ${file}.`,
      remedy: `Give this one another name or database. If it is to take the other's place, delete the key ${namesIn(plan.name).current}.`,
    });
  };
  const needsLoad = async (loader: ValkeyLoader, day: PublishedDay): Promise<boolean> => {
    const held = await loader.open();
    if (!held) return true;
    if (held.id === dayIdOf(day, online)) return false;
    await requireOwn(held);
    // A later day is not listed while it is being replaced, nor if each run is given its own --output.
    return held.date <= day.manifest.date || held.output === day.output || !(await storage.stat(held.output));
  };

  return {
    name: 'the online store',

    isBehind: async (day) =>
      (await isNewest(day)) &&
      withLoader(PATIENCE_MS.asking, (loader) => needsLoad(loader, day)).catch((error: unknown) => {
        if (error instanceof Unavailable) return true;
        throw error;
      }),

    async deliver(day) {
      if (!(await isNewest(day))) return;
      await withLoader(PATIENCE_MS.loading, async (loader) => {
        // Asked again, so that what `open` has seen is no newer day that was loaded in between.
        if ((await needsLoad(loader, day)) && (await isNewest(day))) {
          const { packDay } = await import('../../tables/online/pack-day.js');
          const hasTakenOver = await withSession(plan.settings, signal, async (session) => {
            const described = await describeDay(session, day, online);
            async function* blocks(): AsyncGenerator<Block> {
              yield* packDay(session, filesOf(day), described);
              if ((await readPublished(storage, day.output))?.runId !== day.manifest.runId)
                throw new Unavailable(`${day.output} was replaced while it was loaded.`);
            }
            return loader.load({ ...described, file: plan.file, output: day.output }, blocks());
          });
          if (!hasTakenOver && (await isNewest(day)) && (await this.isBehind(day)))
            throw new Unavailable('the online store has lost the rows that were being loaded.');
        }
        await loader.sweep();
      });
    },
  };
}

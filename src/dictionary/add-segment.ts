import { randomUUID } from 'node:crypto';
import { quoteText } from '../engine/quote.js';
import type { EngineContext } from '../engine/tables/table.js';
import { childOf } from '../storage/location.js';
import type { Dictionary } from './dictionary.js';
import { segmentOf } from './layout.js';

const DRAFT_NAME = /^_draft-(\d+)-/;

/** Makes the query's (dict_key, dict_value) the next segment. Undefined if another build has made that one first. */
export async function addSegment(
  context: EngineContext,
  dictionary: Dictionary,
  entries: string,
): Promise<Dictionary | undefined> {
  const { storage, session } = context;
  const number = dictionary.version + 1;
  const segment = segmentOf(dictionary.folder, number);
  const draft = childOf(dictionary.folder, `_draft-${number}-${randomUUID()}`);
  const file = childOf(draft, '_segment');
  try {
    await storage.receive(draft, (local) =>
      session.run(`COPY (${entries}) TO ${quoteText(childOf(local, '_segment'))} (FORMAT parquet)`),
    );
    const facts = await dictionary.measureNext(context, file);
    return (await storage.claim(file, segment)) ? dictionary.plus(facts) : undefined;
  } catch (error) {
    // The winner clears away the drafts that can no longer count, this one among them.
    if (!session.signal?.aborted && (await storage.stat(segment))) return undefined;
    throw error;
  } finally {
    await storage.remove(draft);
  }
}

/** Removes what builds that were killed, or have lost, left of segments that now exist. */
export async function removeDeadDrafts({ storage }: EngineContext, { folder, version }: Dictionary): Promise<void> {
  const dead = (await storage.list(folder)).filter(({ name }) => Number(DRAFT_NAME.exec(name)?.[1]) <= version);
  // One that is still being written may resist; its own build removes it.
  await Promise.allSettled(dead.map(({ location }) => storage.remove(location)));
}

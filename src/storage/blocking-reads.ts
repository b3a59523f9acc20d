import fs from 'node:fs';
import { childOf, isRemote } from './location.js';
import { currentRoot } from './root.js';
import type { Entry, Storage } from './storage.js';
import { byName, localEntry } from './store.js';

const MOST_BYTES = 2 ** 20;

/**
 * For a command that looks at thousands of small local files, and has nothing else to do meanwhile. A call through Node's
 * thread pool costs several times as much as the call itself. Whatever is unusual is left to `storage`.
 */
export function withBlockingReads(storage: Storage): Storage {
  if (storage.environment) return storage;
  const quickly =
    <Answer>(ask: (location: string) => Answer | undefined, otherwise: (location: string) => Promise<Answer>) =>
    (location: string): Promise<Answer> => {
      try {
        const answer = isRemote(location) || currentRoot() !== undefined ? undefined : ask(location);
        return answer === undefined ? otherwise(location) : Promise.resolve(answer);
      } catch {
        return otherwise(location);
      }
    };
  return {
    ...storage,
    stat: quickly<Entry | undefined>(entryAt, (it) => storage.stat(it)),
    list: quickly(
      (folder) =>
        fs
          .readdirSync(folder)
          .map((name) => entryAt(childOf(folder, name)))
          .sort(byName),
      (it) => storage.list(it),
    ),
    read: quickly<Uint8Array | undefined>(readSmall, (it) => storage.read(it)),
    canonical: quickly(
      (location) => fs.realpathSync.native(location),
      (it) => storage.canonical(it),
    ),
  };
}

const entryAt = (location: string): Entry => localEntry(location, fs.statSync(location));

function readSmall(location: string): Uint8Array | undefined {
  const found = fs.statSync(location);
  return found.isFile() && found.size <= MOST_BYTES ? fs.readFileSync(location) : undefined;
}

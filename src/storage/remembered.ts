import { childOf, isRemote, isWithin, parentOf } from './location.js';
import { type Entry, shownLocation, type Storage } from './storage.js';
import { byName, folderAt } from './store.js';

export interface RememberedStorage extends Storage {
  /** Lists all below a folder at once, where the store can do that faster than folder by folder. */
  preload(folder: string): Promise<void>;
}

/** A larger table is listed only in the partitions that are asked for. */
const MOST_PRELOADED_FILES = 20_000;

/** Asks `live` each question once. It is for one look at many days, during which nothing is written through it. */
export function remembered(live: Storage): RememberedStorage {
  const [lists, stats] = [new Map<string, Promise<Entry[]>>(), new Map<string, Promise<Entry | undefined>>()];
  const [reads, canonicals] = [new Map<string, Promise<Uint8Array | undefined>>(), new Map<string, Promise<string>>()];
  const preloads = new Map<string, Promise<void>>();
  const wholeTrees: string[] = [];
  const isInWholeTree = (location: string): boolean => wholeTrees.some((root) => isWithin(location, root));

  const list = (folder: string): Promise<Entry[]> =>
    once(lists, folder, () => (isInWholeTree(folder) ? Promise.resolve([]) : live.list(folder)));
  const isListed = (location: string): boolean =>
    parentOf(location) !== location && (lists.has(parentOf(location)) || isInWholeTree(parentOf(location)));
  const stat = (location: string): Promise<Entry | undefined> =>
    once(stats, location, async () =>
      isRemote(location) && isListed(location)
        ? (await list(parentOf(location))).find((entry) => shownLocation(entry) === location)
        : live.stat(location),
    );
  const read = async (location: string): Promise<Uint8Array | undefined> =>
    isListed(location) && !(await stat(location)) ? undefined : live.read(location);

  const preload = async (root: string): Promise<void> => {
    const files = isInWholeTree(root) ? undefined : await live.listBelow(root, MOST_PRELOADED_FILES);
    if (!files) return;
    for (const [folder, entries] of byFolder(root, files)) lists.set(folder, Promise.resolve(entries));
    if (files.length > 0) stats.set(root, Promise.resolve(folderAt(root)));
    wholeTrees.push(root);
  };
  return {
    ...live,
    list: async (folder) => [...(await list(folder))],
    stat,
    // A disk has its own cache, and manifests may be large.
    read: (location) => (isRemote(location) ? once(reads, location, () => read(location)) : live.read(location)),
    canonical: (location) => once(canonicals, location, () => live.canonical(location)),
    preload: (folder) => once(preloads, folder, () => preload(folder)),
  };
}

export function once<Key, Value>(known: Map<Key, Value>, key: Key, make: () => Value): Value {
  const value = known.get(key) ?? make();
  known.set(key, value);
  return value;
}

function byFolder(root: string, files: readonly Entry[]): Map<string, Entry[]> {
  const folders = new Map<string, Map<string, Entry>>();
  const add = (folder: string, entry: Entry): void => {
    const entries = once(folders, folder, () => new Map<string, Entry>());
    // Some tools mark a folder with an empty file of its name.
    if (entries.get(entry.name)?.kind !== 'folder') entries.set(entry.size > 0 ? `/${entry.name}` : entry.name, entry);
  };
  for (const file of files) {
    const names = file.location.slice(root.length + 1).split('/');
    let folder = root;
    for (const name of names.slice(0, -1)) {
      add(folder, folderAt(childOf(folder, name), name));
      folder = childOf(folder, name);
    }
    if (names.at(-1) !== '') add(folder, file);
  }
  return new Map([...folders].map(([folder, entries]) => [folder, [...entries.values()].sort(byName)]));
}

import { crc32 } from 'node:zlib';
import { FeatureflowError } from '../base/errors.js';
import { decodeText } from '../base/text/decode-text.js';
import type { WebHdfsSetting } from '../plan/plan.js';
import { seenFrom } from './environment-view.js';
import { changedWhileRead } from './faults.js';
import { linkLocally, localStore, receiveLocally, withScratchFolder } from './local-store.js';
import { childOf, isRemote, splitRemote } from './location.js';
import { currentRoot, requireInRoot } from './root.js';
import type { Entry, Storage } from './storage.js';
import { type Content, piecesOf, type Store } from './store.js';

interface StorageSettings {
  readonly webhdfs?: WebHdfsSetting;
  readonly env?: string;
}

/** The storage that serves every location which `resolveLocation` accepts. A store's code is loaded on first use. */
export function openStorage({ webhdfs, env }: StorageSettings = {}): Storage {
  // Kept, since a callback may use this storage from outside the work that opened it.
  const root = currentRoot();
  const storeOf = async (location: string): Promise<Store> => {
    requireInRoot(location, root);
    if (!isRemote(location)) return localStore;
    if (splitRemote(location).scheme === 's3') return (await import('./s3/s3-store.js')).s3Store;
    return (await import('./hdfs/hdfs-store.js')).hdfsStore(webhdfs);
  };

  const contentOf = async (location: string, known?: Entry): Promise<Content> => {
    const file = known ?? (await storage.stat(location));
    if (!file) throw changedWhileRead(location);
    return {
      size: file.size,
      async read(offset, length) {
        const bytes = await storage.readRange(location, offset, length, file.version);
        if (bytes.length !== length) throw changedWhileRead(location);
        return bytes;
      },
    };
  };

  const storage: Storage = {
    stat: async (location) => (await storeOf(location)).stat(location),
    list: async (folder) => (await storeOf(folder)).list(folder),
    listBelow: async (folder, most) => (await storeOf(folder)).listBelow?.(folder, most),
    read: async (location) => (await storeOf(location)).read(location),
    readRange: async (location, ...range) => (await storeOf(location)).readRange(location, ...range),
    remove: async (location) => (await storeOf(location)).remove(location),
    removeIfEmpty: async (folder) => (await storeOf(folder)).removeIfEmpty(folder),
    canonical: async (location) => (await storeOf(location)).canonical(location),

    async write(location, text) {
      await (await storeOf(location)).put(location, textContent(text), 'replace');
    },

    create: async (location, text) => (await storeOf(location)).put(location, textContent(text), 'exclusive'),

    async claim(from, to) {
      const [target] = await Promise.all([storeOf(to), storeOf(from)]);
      return target === localStore ? linkLocally(from, to) : target.put(to, await contentOf(from), 'exclusive');
    },

    async crc32(location) {
      let sum = 0;
      for await (const piece of piecesOf(await contentOf(location))) sum = crc32(piece, sum);
      return sum;
    },

    receive: async (folder, produce) =>
      (await storeOf(folder)) !== localStore
        ? withScratchFolder(async (scratch) => {
            await produce(scratch);
            for (const file of await storage.list(scratch))
              await storage.copy(file.location, childOf(folder, file.name));
            return storage.list(folder);
          })
        : receiveLocally(folder, produce),

    async copy(from, to) {
      const content = await contentOf(from);
      await (await storeOf(to)).put(to, content, 'replace');
      return content.size;
    },

    async move(from, to) {
      const [file, source, target] = await Promise.all([storage.stat(from), storeOf(from), storeOf(to)]);
      if (!file) return false;
      if (source === target && (await source.rename(from, to))) return true;
      await target.put(to, await contentOf(from, file), 'replace');
      await source.remove(from);
      return true;
    },
  };
  return env === undefined ? storage : seenFrom(env, storage);
}

function textContent(text: string): Content {
  const bytes = Buffer.from(text);
  return { size: bytes.length, read: (offset, length) => Promise.resolve(bytes.subarray(offset, offset + length)) };
}

const MOST_TEXT_MIB = 4;

/** A file of SQL, or a script. */
export async function readText(storage: Storage, location: string): Promise<string | undefined> {
  const file = await storage.stat(location);
  if (file?.kind === 'file' && file.size > MOST_TEXT_MIB << 20) {
    throw new FeatureflowError({
      code: 'LIMIT_EXCEEDED',
      cause: `${location} has more than ${MOST_TEXT_MIB} MiB, the most for SQL or a script.`,
      remedy: 'Check that it is the file that was meant, and keep data in tables.',
    });
  }
  const bytes = await storage.read(location);
  return bytes && decodeText(bytes, location);
}

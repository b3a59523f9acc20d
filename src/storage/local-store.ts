import { randomUUID } from 'node:crypto';
import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { FeatureflowError, messageOf, systemCodeOf } from '../base/errors.js';
import { diskProblem, notExclusive } from './faults.js';
import { readWhole } from './read-whole.js';
import { exemptScratch } from './root.js';
import { scratchName } from './scratch.js';
import type { Entry, Storage } from './storage.js';
import { byName, type Content, localEntry, piecesOf, type Store } from './store.js';

export const localStore: Store = {
  stat: (location) => guarded('read', location, () => stat(location)),

  list: (folder) => guarded('list', folder, () => list(folder)),

  read: (location) => guarded('read', location, () => unlessAbsent(readWhole(location))),

  readRange: (location, offset, length) => guarded('read', location, () => readRange(location, offset, length)),

  put: (location, content, mode) =>
    guarded('write', location, () =>
      viaDraft(location, content, (draft) => (mode === 'exclusive' ? link : rename)(draft, location)),
    ),

  rename: (from, to) =>
    guarded('write', to, async () => {
      await fs.mkdir(path.dirname(to), { recursive: true });
      return rename(from, to);
    }),

  remove: (location) =>
    guarded('remove', location, () => fs.rm(location, { recursive: true, force: true, maxRetries: 2 })),

  removeIfEmpty: (folder) =>
    guarded('remove', folder, () =>
      fs.rmdir(folder).catch((error: unknown) => {
        if (!['ENOENT', 'ENOTDIR', 'ENOTEMPTY', 'EEXIST'].includes(systemCodeOf(error) ?? '')) throw error;
      }),
    ),

  canonical: (location) => guarded('read', location, () => canonical(location)),
};

export const linkLocally: Storage['claim'] = (from, to) =>
  guarded('write', to, async () => {
    const isOurs = await link(from, to);
    await flush(path.dirname(to));
    return isOurs;
  });

export const receiveLocally: Storage['receive'] = (folder, produce) =>
  guarded('write', folder, async () => {
    await fs.mkdir(folder, { recursive: true });
    await produce(folder).catch(async (error: unknown) => {
      // At once, since it may be what has filled the disk.
      await fs.rm(folder, { recursive: true, force: true });
      throw error;
    });
    const files = await list(folder);
    await Promise.all([folder, ...files.map((file) => file.location)].map(flush));
    return files;
  });

export async function withScratchFolder<Result>(use: (folder: string) => Promise<Result>): Promise<Result> {
  const folder = scratchName('scratch');
  await guarded('write', os.tmpdir(), () => fs.mkdir(folder, { mode: 0o700 }));
  const endExemption = exemptScratch(folder);
  try {
    return await use(folder);
  } finally {
    endExemption();
    await localStore.remove(folder);
  }
}

async function stat(location: string): Promise<Entry | undefined> {
  const found = await unlessAbsent(fs.stat(location));
  return found && localEntry(location, found);
}

async function list(folder: string): Promise<Entry[]> {
  const children = (await unlessAbsent(fs.readdir(folder, { withFileTypes: true }))) ?? [];
  const entries = await Promise.all(
    children.map(async (child): Promise<Entry | undefined> => {
      const location = path.join(folder, child.name);
      const entry = await stat(location);
      if (entry || !child.isSymbolicLink()) return entry;
      // A broken link is listed, so that reading it fails and its table is not silently short.
      return { name: child.name, location, kind: 'file', size: 1, version: 'broken link' };
    }),
  );
  return entries.filter((entry) => entry !== undefined).sort(byName);
}

async function readRange(location: string, offset: number, length: number): Promise<Uint8Array> {
  const handle = await fs.open(location);
  try {
    const bytes = Buffer.allocUnsafeSlow(length);
    let filled = 0;
    while (filled < length) {
      const { bytesRead } = await handle.read(bytes, filled, length - filled, offset + filled);
      if (bytesRead === 0) break;
      filled += bytesRead;
    }
    return bytes.subarray(0, filled);
  } finally {
    await handle.close();
  }
}

/** Unlike an exclusive open, a link never shows a half-written file. */
async function link(from: string, to: string): Promise<boolean> {
  try {
    await fs.link(from, to);
    return true;
  } catch (error) {
    const code = systemCodeOf(error) ?? '';
    if (code === 'EEXIST') return false;
    if (!['EPERM', 'ENOTSUP', 'ENOSYS'].includes(code)) throw error;
    throw notExclusive(to, 'its file system refuses hard links');
  }
}

/** False if the target's folder is a mount point. */
async function rename(from: string, to: string): Promise<boolean> {
  try {
    await fs.rename(from, to);
    return true;
  } catch (error) {
    if (systemCodeOf(error) === 'EXDEV') return false;
    throw error;
  }
}

async function canonical(location: string): Promise<string> {
  const real = await unlessAbsent(fs.realpath(location));
  return real ?? path.join(await canonical(path.dirname(location)), path.basename(location));
}

async function viaDraft<Result>(
  location: string,
  content: Content,
  commit: (draft: string) => Promise<Result>,
): Promise<Result> {
  const draft = path.join(path.dirname(location), `.draft-${randomUUID()}`);
  await fs.mkdir(path.dirname(location), { recursive: true });
  try {
    await fs.writeFile(draft, piecesOf(content));
    await flush(draft);
    return await commit(draft);
  } finally {
    await fs.rm(draft, { force: true });
  }
}

export async function flush(location: string): Promise<void> {
  const handle = await fs.open(location, 'r');
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}

async function unlessAbsent<Result>(operation: Promise<Result>): Promise<Result | undefined> {
  try {
    return await operation;
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(systemCodeOf(error) ?? '')) return undefined;
    throw error;
  }
}

/** Gives a system error of `operation` as a plain message. */
export async function guarded<Result>(
  verb: string,
  location: string,
  operation: () => Promise<Result>,
): Promise<Result> {
  try {
    return await operation();
  } catch (error) {
    const code = systemCodeOf(error);
    if (code === undefined) throw error;
    throw new FeatureflowError(
      diskProblem(`cannot ${verb} ${location}: ${messageOf(error).replace(/, \w+( '.*)?$/s, '')}.`),
    );
  }
}

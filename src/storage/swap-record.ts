import { z } from 'zod';
import { listOf, type Stored, texts } from '../plan/stored.js';
import { OVERWRITING, SUCCESS } from './data-files.js';
import type { Claimant } from './lease.js';
import { childOf, isWithin } from './location.js';
import type { Entry, Storage } from './storage.js';
import { storedFormat } from './stored-json.js';

/** `to` is relative to the target, and is a name that no other swap uses. */
export const stagedMove = z.object({ from: z.string(), to: z.string() });
type Move = Stored<typeof stagedMove>;

const manifestFile = z.object({ name: z.string(), text: z.string() });

export interface Swap {
  readonly moves: readonly Move[];
  /** The folders whose other content goes. `.` is the target itself. */
  readonly replaced: readonly string[];
  /** Written after the old files have gone, since it describes the folder. */
  readonly manifest?: Stored<typeof manifestFile>;
}

/** All that a swap will do, so that any holder can finish it. Names are relative to the target. */
const recordSchema = z.object({
  /** `from` is relative to the work folder if it is in it. The first release did not record it. */
  moves: listOf(stagedMove.partial({ from: true })),
  removed: texts,
  /** Each comes before the folder that it is in. */
  emptied: texts,
  hadSuccess: z.boolean(),
  manifest: manifestFile.optional(),
});
export type SwapRecord = Stored<typeof recordSchema>;
export const swapFormat = storedFormat('record of a swap', recordSchema);

const firstReleaseFormat = storedFormat(
  'record of an overwrite',
  z.object({ added: texts, replaced: texts, hadSuccess: z.boolean() }),
);

const RECORD_NAME = /^_OVERWRITING(-[\da-f-]+)?\.json$/;
export const swapRecordName = (id: string): string => `_OVERWRITING-${id}.json`;

/** The records of the swaps that have begun in `target` and not ended. */
export async function swapsIn(storage: Storage, target: string): Promise<Entry[]> {
  return (await storage.list(target)).filter(({ name }) => RECORD_NAME.test(name));
}

export async function readSwap(storage: Storage, holder: Claimant, file: Entry): Promise<SwapRecord | undefined> {
  if (file.name !== OVERWRITING) return swapFormat.read(storage, file.location);
  const begun = await firstReleaseFormat.read(storage, file.location);
  if (!begun) return undefined;
  const old = await listReplaced(storage, holder, begun.replaced, begun.added);
  return { moves: begun.added.map((to) => ({ to })), ...old, hadSuccess: begun.hadSuccess };
}

export async function planSwap(storage: Storage, holder: Claimant, swap: Swap): Promise<SwapRecord> {
  const { output, workFolder } = holder;
  const { moves, replaced, manifest } = swap;
  const staying = [...moves.map(({ to }) => to), ...(manifest ? [manifest.name] : [])];
  return {
    moves: moves.map(({ from, to }) => ({
      from: isWithin(from, workFolder) ? from.slice(workFolder.length + 1) : from,
      to,
    })),
    ...(await listReplaced(storage, holder, replaced, staying)),
    hadSuccess: (await storage.stat(childOf(output, SUCCESS))) !== undefined,
    manifest,
  };
}

/** File by file, since a later swap may use the name of a folder again. */
async function listReplaced(
  storage: Storage,
  { output: target, workFolder }: Claimant,
  replaced: readonly string[],
  staying: readonly string[],
): Promise<Pick<SwapRecord, 'removed' | 'emptied'>> {
  const kept = new Set([SUCCESS, ...staying.flatMap(withItsFolders)]);
  const [removed, emptied]: [string[], string[]] = [[], []];
  const isLink = async (folders: readonly string[], { name, location }: Entry): Promise<boolean> =>
    (await storage.canonical(location)) !== childOf(await storage.canonical(childOf(target, ...folders)), name);
  const visit = async (folders: readonly string[]): Promise<void> => {
    for (const entry of await storage.list(childOf(target, ...folders))) {
      if (entry.location === workFolder) continue;
      const path = [...folders, entry.name].join('/');
      // A link goes, and what it points to stays.
      const isFolder = entry.kind === 'folder' && (kept.has(path) || !(await isLink(folders, entry)));
      if (isFolder) await visit([path]);
      if (!kept.has(path) && !RECORD_NAME.test(path)) (isFolder ? emptied : removed).push(path);
    }
  };
  for (const folder of replaced) {
    await visit(folder === '.' ? [] : [folder]);
    if (folder !== '.')
      emptied.push(
        ...withItsFolders(folder)
          .filter((it) => !kept.has(it))
          .reverse(),
      );
  }
  return { removed, emptied };
}

const withItsFolders = (path: string): string[] =>
  path.split('/').map((_, last, names) => names.slice(0, last + 1).join('/'));

import path from 'node:path';
import { z } from 'zod';
import { FeatureflowError, messageOf } from '../../base/errors.js';
import { fingerprint } from '../../plan/fingerprint.js';
import { listOf, type Stored } from '../../plan/stored.js';
import { listVisible } from '../../storage/data-files.js';
import { inWorkFolder, WORK_FOLDERS, workFolderOf } from '../../storage/destinations.js';
import { inProduction, productionOf, REPLACES, writtenAt } from '../../storage/environment.js';
import { clearFolder, holding } from '../../storage/fence.js';
import { type Claimant, requireLease } from '../../storage/lease.js';
import { withScratchFolder } from '../../storage/local-store.js';
import { childOf } from '../../storage/location.js';
import type { Storage } from '../../storage/storage.js';
import { storedFormat } from '../../storage/stored-json.js';
import { settleSwaps, swapFiles } from '../../storage/swap-files.js';
import { stagedMove, type Swap, swapsIn } from '../../storage/swap-record.js';
import { refuseWritingToLake } from '../../tables/listing/commit-logs.js';
import { refuseOtherLayout } from '../../tables/refuse-other-layout.js';
import { newSaveId } from './savers.js';

export interface Saver {
  /** The script's run. One that has lost its own lease saves nothing more. */
  readonly run: Claimant;
  /** The same for every attempt at this step, in a run and in those that resume it. */
  readonly key: string;
}

interface Save extends Saver {
  readonly stepId: string;
  readonly target: string;
  readonly mode: 'overwrite' | 'append' | 'ignore' | 'errorIfExists';
  readonly keepsOtherPartitions?: boolean;
  readonly format: string;
  /** In place of what `mode` implies. It is given the paths of the new files, under the target's lease. */
  readonly arrange?: (added: readonly string[]) => Promise<Arrangement>;
}

/** What a swap does beside moving files in. */
export type Arrangement = Omit<Swap, 'moves'>;

type Write = (
  scratch: string,
) => Promise<{ rows: number; files: readonly { location: string; folders: readonly string[] }[] }>;

const intentSchema = z.object({ rows: z.number(), moves: listOf(stagedMove) });
type Intent = Stored<typeof intentSchema>;
const intentFormat = storedFormat('record of a save', intentSchema);

/**
 * Gives the rows saved, or undefined if `ignore` left the target as it was. Each attempt stages under its own name,
 * and the first to create `save.json` decides which files go in. The target is not touched before that, and any later
 * attempt moves just those files, so rows are never added twice. The target's lease is held only for the swap.
 */
export async function saveFiles(storage: Storage, given: Save, write: Write): Promise<number | undefined> {
  const save = { ...given, target: writtenAt(storage, given.target) };
  const { run, key, stepId, target, mode } = save;
  const record = inWorkFolder(run.workFolder, 'lasting', key, 'save.json');
  // Later statements may change the target, so an attempt that wakes after them cannot tell from it.
  const done = inWorkFolder(run.workFolder, 'lasting', key, 'saved');
  const claimant = await claimantOf(storage, save, target, mode === 'append');
  // On the target's store, since only a move within one is atomic. Each run of this step clears what the last left.
  const staging = inWorkFolder(claimant.workFolder, 'saves', fingerprint([run.workFolder, stepId]).slice(0, 16));
  const stage = (): Promise<Intent> => stageFiles(storage, save, write, staging, claimant.workFolder);
  if (!(await storage.stat(record))) {
    await settleSaves(storage, [target], save);
    if (!(await mayWrite(storage, save))) return undefined;
    await refuseWritingToLake(storage, inProduction(target));
    await intentFormat.create(storage, record, await stage());
  }

  const commit = async (holder: Claimant, intent: Intent | undefined): Promise<number | undefined> => {
    if (intent && (await storage.stat(done))) return intent.rows;
    const outcome = intent ? await swapIn(storage, holder, save, intent) : 'gone';
    if (outcome === 'ignored') return undefined;
    if (intent && outcome === 'saved') {
      await storage.write(done, '');
      return intent.rows;
    }
    // Some of an append's files may have gone in and been overwritten since, so it is not safe to repeat.
    if (mode === 'append' || !intent) {
      await requireLease(storage, holder);
      const cause = `what was staged for ${target} is gone.`;
      throw new FeatureflowError({ code: 'STORED_FORMAT', cause, remedy: 'Run again.' });
    }
    const again = await stage();
    await requireLease(storage, holder);
    await intentFormat.write(storage, record, again);
    return commit(holder, again);
  };
  return holding(storage, claimant, async (holder) => {
    await settleSwaps(storage, holder);
    const rows = await commit(holder, await intentFormat.read(storage, record));
    await clearFolder(storage, holder, staging);
    await storage.removeIfEmpty(staging);
    return rows;
  });
}

/** Makes whole those of `targets` whose swap was stopped, and waits for one that is going on. */
export async function settleSaves(storage: Storage, targets: readonly string[], saver: Saver): Promise<void> {
  for (const target of targets.map((it) => writtenAt(storage, it)))
    if ((await swapsIn(storage, target)).length > 0)
      await holding(storage, await claimantOf(storage, saver, target, true), (holder) => settleSwaps(storage, holder));
}

function stageFiles(storage: Storage, save: Save, write: Write, staging: string, workFolder: string): Promise<Intent> {
  const { target, mode, keepsOtherPartitions, format } = save;
  return withScratchFolder(async (scratch) => {
    const { rows, files } = await write(scratch);
    const attempt = await newSaveId(storage, save.run, workFolder);
    // Named as Spark names its parts, since readers go by that in telling a row of NULLs from a blank line.
    const moves = files.map(({ folders }, index) => ({
      from: childOf(staging, attempt, `${index}.part`),
      to: [...folders, `part-${String(index).padStart(5, '0')}-${attempt}.${format}`].join('/'),
    }));
    if (moves[0] && !save.arrange && (mode === 'append' || keepsOtherPartitions))
      await refuseOtherLayout(storage, inProduction(target), moves[0].to);
    for (const [index, { from }] of moves.entries()) await storage.copy(files[index]?.location ?? '', from);
    moves.push(...(await stageMarkers(storage, target, replacedBy(save, moves), childOf(staging, attempt), attempt)));
    return { rows, moves };
  });
}

/** In an environment, each folder that is replaced gets a file that makes it hide production's. */
async function stageMarkers(
  storage: Storage,
  target: string,
  replaced: readonly string[],
  staging: string,
  id: string,
): Promise<Intent['moves']> {
  const moves = [];
  for (const [index, folder] of storage.environment ? replaced.entries() : []) {
    const from = childOf(staging, `${index}.marker`);
    await storage.write(from, await stateBefore(storage, folder === '.' ? target : childOf(target, folder)));
    moves.push({ from, to: path.posix.join(folder, `${REPLACES}-${id}`) });
  }
  return moves;
}

/** A swap whose arrangement was made under the holder's lease. False if a staged file is gone. */
export async function swapArranged(
  storage: Storage,
  holder: Claimant,
  moves: Intent['moves'],
  arrangement: Arrangement,
): Promise<boolean> {
  const id = storage.environment ? await newSaveId(storage, holder, holder.workFolder) : '';
  const staging = inWorkFolder(holder.workFolder, 'saves', id);
  const markers = await stageMarkers(storage, holder.output, arrangement.replaced, staging, id);
  const isSwapped = await swapFiles(storage, holder, { ...arrangement, moves: [...moves, ...markers] });
  if (markers.length > 0) await storage.remove(staging);
  return isSwapped;
}

/** The folders of the target whose other content goes. */
function replacedBy({ mode, keepsOtherPartitions, arrange }: Save, moves: Intent['moves']): string[] {
  if (mode === 'append' || arrange) return [];
  return keepsOtherPartitions ? [...new Set(moves.map(({ to }) => path.posix.dirname(to)))] : ['.'];
}

/** What production had in a folder when the environment first replaced it. */
async function stateBefore(storage: Storage, folder: string): Promise<string> {
  const marker = (await storage.list(folder)).find(({ name }) => name.startsWith(REPLACES));
  const earlier = marker && (await storage.read(marker.location));
  return earlier ? new TextDecoder().decode(earlier) : stateOfFolder(productionOf(storage), inProduction(folder));
}

export async function stateOfFolder(storage: Storage, folder: string): Promise<string> {
  const states = (await listVisible(storage, folder)).map(async ({ kind, name, location, size, version }) =>
    kind === 'folder' ? [name, await stateOfFolder(storage, location)] : [name, size, version],
  );
  return fingerprint(await Promise.all(states));
}

async function swapIn(
  storage: Storage,
  holder: Claimant,
  save: Save,
  { moves }: Intent,
): Promise<'saved' | 'ignored' | 'gone'> {
  // Then an earlier attempt's swap has replaced what it had to, and what else is there came later.
  let isInPlace = moves.length > 0;
  for (const { to } of moves) isInPlace &&= (await storage.stat(childOf(save.target, to))) !== undefined;
  if (!isInPlace && !(await mayWrite(storage, save))) return 'ignored';
  if (!isInPlace && save.arrange)
    return (await swapArranged(storage, holder, moves, await save.arrange(moves.map(({ to }) => to))))
      ? 'saved'
      : 'gone';
  const replaced = isInPlace ? [] : replacedBy(save, moves);
  return (await swapFiles(storage, holder, { moves, replaced })) ? 'saved' : 'gone';
}

const NO_ROOM_BESIDE = /root of its store|denied|answered 403|not permitted|read-only/i;

/**
 * An append may have rights to its target alone, or go to the root of a store. Its work folder is then inside, and all
 * later saves use that one too, so that they share a lease.
 */
export async function claimantOf(
  storage: Storage,
  { run, key }: Saver,
  output: string,
  mayBeInside: boolean,
): Promise<Claimant> {
  const inside = childOf(output, WORK_FOLDERS, WORK_FOLDERS);
  const choose = async (): Promise<string> => {
    if (await storage.stat(inside)) return inside;
    const folder = await workFolderOf(storage, output);
    if (mayBeInside) await storage.write(inWorkFolder(folder, 'writable'), '');
    return folder;
  };
  const workFolder = await choose().catch((error: unknown) => {
    if (mayBeInside && NO_ROOM_BESIDE.test(messageOf(error))) return inside;
    throw error;
  });
  return { runId: key, workflowId: run.workflowId, output, workFolder, parent: run };
}

async function mayWrite(storage: Storage, { target: own, mode }: Save): Promise<boolean> {
  const target = inProduction(own);
  const isFile = (await storage.stat(target))?.kind === 'file';
  if (!isFile && (mode === 'overwrite' || mode === 'append' || (await storage.list(target)).length === 0)) return true;
  if (mode === 'ignore') return false;
  throw new FeatureflowError({
    code: 'OUTPUT_REFUSED',
    cause: `${target} already exists${isFile ? ', and is a file' : ''}.`,
    remedy: isFile ? 'Name a folder.' : 'Write save overwrite, save append or save ignore.',
  });
}

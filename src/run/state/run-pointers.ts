import { z } from 'zod';
import { collect } from '../../base/errors.js';
import { findLaunched } from '../../config/read-config.js';
import type { RunRef } from '../../plan/activity-protocol.js';
import { fingerprint } from '../../plan/fingerprint.js';
import { recordOf, type Stored, texts } from '../../plan/stored.js';
import { WORK_FOLDERS } from '../../storage/destinations.js';
import { childOf, parentOf, resolveLocation } from '../../storage/location.js';
import { openStorage } from '../../storage/open-storage.js';
import type { Storage } from '../../storage/storage.js';
import { storedFormat } from '../../storage/stored-json.js';
import type { GivenInput } from './run-flags.js';

// Flags can put a run's output where its flow file does not tell. Until that run has succeeded, a pointer beside the
// file leads a resume to its work folder. It is a convenience: the file's folder may well be read-only.

const pointer = z.object({ workFolder: z.string(), webhdfs: recordOf(texts).optional() });
type RunPointer = Stored<typeof pointer>;
const format = storedFormat('pointer to a run', pointer);

const short = (location: string): string => fingerprint(location).slice(0, 12);

/** A flow that is replayed has its model in place of a file. */
async function homeOf(input: GivenInput): Promise<{ storage: Storage; folder: string; prefix: string }> {
  const { file, storage } =
    input.file === undefined
      ? { file: resolveLocation(input.model ?? '.', input.cwd), storage: openStorage() }
      : await findLaunched(input.file, input);
  return { storage, folder: childOf(parentOf(file), WORK_FOLDERS), prefix: `unfinished-${short(file)}-` };
}

/** Gives the pointer's location, if the run needs one and it could be written. */
export async function pointAt(input: GivenInput, { workFolder, webhdfs }: RunRef): Promise<string | undefined> {
  if (input.output === undefined && !input.set?.length) return undefined;
  const write = async (): Promise<string> => {
    const { storage, folder, prefix } = await homeOf(input);
    const location = childOf(folder, `${prefix}${short(workFolder)}.json`);
    await format.write(storage, location, { workFolder, webhdfs });
    return location;
  };
  return write().catch(() => undefined);
}

export async function findPointers(input: GivenInput): Promise<RunPointer[]> {
  const found = await collect([], async () => {
    const { storage, folder, prefix } = await homeOf(input);
    const entries = (await storage.list(folder)).filter(({ name }) => name.startsWith(prefix));
    return Promise.all(entries.map(({ location }) => format.readUnlessDamaged(storage, location)));
  });
  return found?.filter((it) => it !== undefined) ?? [];
}

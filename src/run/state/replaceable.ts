import { FeatureflowError } from '../../base/errors.js';
import { listSome } from '../../base/text/suggest.js';
import type { Day } from '../../plan/day.js';
import { isHidden } from '../../storage/data-files.js';
import { childOf, isWithin } from '../../storage/location.js';
import type { Storage } from '../../storage/storage.js';
import { refuseWritingToLake } from '../../tables/listing/commit-logs.js';
import { isPartitionName } from '../../tables/listing/folder.js';
import { MANIFEST, manifestFormat } from './manifest.js';

interface Target {
  readonly output: string;
  readonly flow: string;
  readonly date: Day;
  readonly overwrite: boolean;
}

const refused = (cause: string, remedy: string): FeatureflowError =>
  new FeatureflowError({ code: 'OUTPUT_REFUSED', cause, remedy });

/** Throws unless all that is in the output folder may go. Gives warnings about what will go that no run wrote. */
export async function checkReplaceable(storage: Storage, target: Target): Promise<string[]> {
  await refuseWritingToLake(storage, target.output);
  return checkContents(storage, target);
}

/** The same, for a folder that is known to be no part of a table with a log. */
export async function checkContents(storage: Storage, { output, flow, date, overwrite }: Target): Promise<string[]> {
  if ((await storage.stat(output))?.kind === 'file') throw refused(`the output ${output} is a file.`, 'Name a folder.');
  const entries = await storage.list(output);
  if (entries.length === 0 || overwrite) return [];

  const remedy = 'Choose another output, or pass --overwrite to replace all that is in it.';
  const manifest = await manifestFormat.read(storage, childOf(output, MANIFEST));
  const others = entries.filter(({ name }) => !manifest?.parts.some((part) => part.name === name));
  // The name of a partition column may start with `_`.
  const folders = others.filter(({ name, kind }) => kind === 'folder' && (!isHidden(name) || isPartitionName(name)));
  if (!manifest || folders.length > 0) {
    const names = (manifest ? folders : entries).map((entry) => entry.name);
    throw refused(`the output folder ${output} holds what this flow did not write: ${listSome(names)}.`, remedy);
  }
  if (manifest.flow !== flow || manifest.date !== date) {
    throw refused(`${output} holds the output of the flow "${manifest.flow}" for ${manifest.date}.`, remedy);
  }
  // A hidden file is a marker or a checksum, but a hidden folder may be what somebody has set aside.
  const strays = others.filter(({ name, kind }) => kind === 'folder' || !isHidden(name)).map(({ name }) => name);
  return strays.length > 0
    ? [`files that had been added to the earlier output went with it: ${listSome(strays)}.`]
    : [];
}

/** Publishing empties the output folder, so nothing that the flow needs may be in it. */
export async function checkHoldsNoInput(storage: Storage, output: string, inputs: Iterable<string>): Promise<void> {
  const canonicalOutput = await storage.canonical(output);
  for (const input of new Set(inputs)) {
    if (isWithin(input, output) || isWithin(await storage.canonical(input), canonicalOutput)) {
      throw refused(
        `the output folder ${output} holds ${input}, which the flow needs.`,
        'Choose another output: publishing replaces the whole folder.',
      );
    }
  }
}

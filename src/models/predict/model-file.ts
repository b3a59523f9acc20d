import type { Ensemble } from '../../ml/boosting/ensemble.js';
import { checksumOf, parseModelFile, readModelFile } from '../../ml/boosting/model-file.js';
import type { Column } from '../../plan/data-type.js';
import { parseType } from '../../plan/parse-type.js';
import type { Entry, Storage } from '../../storage/storage.js';

/** A model that was trained elsewhere. */
interface ModelFile {
  readonly ensemble: Ensemble;
  readonly checksum: string;
}

/** A step is prepared several times in a run, and a server looks at its file every few seconds. */
let last: { readonly key: string; readonly file: ModelFile } | undefined;

export async function openModelFile(storage: Storage, { location, version, size }: Entry): Promise<ModelFile> {
  const key = JSON.stringify([location, version, size]);
  if (last?.key === key) return last.file;
  const text = await readModelFile(storage, location);
  const file = { ensemble: parseModelFile(text, location), checksum: checksumOf(text) };
  last = { key, file };
  return file;
}

/** What a row gives to a file that is served. Features with no names come as one list. */
export function inputOf({ featureNames, categories }: Ensemble): Column[] {
  if (!featureNames) return [{ name: 'features', type: parseType('array<double>') }];
  return featureNames.map((name, slot) => ({
    name,
    type: { kind: typeof categories.get(slot)?.[0] === 'string' ? 'string' : 'double' },
  }));
}

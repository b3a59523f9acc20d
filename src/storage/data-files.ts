import type { Entry, Storage } from './storage.js';

/** Hadoop's convention for markers, checksums and unfinished work; `_$folder$` is how some S3 clients mark a folder. */
export function isHidden(name: string): boolean {
  return /^[_.]|_\$folder\$$/.test(name);
}

export async function listVisible(storage: Storage, folder: string): Promise<Entry[]> {
  return (await storage.list(folder)).filter((entry) => !isHidden(entry.name));
}

/** The entry itself if it is a file, or else the data files at any depth below it. */
export async function dataFilesIn(storage: Storage, entry: Entry): Promise<Entry[]> {
  if (entry.kind === 'file') return [entry];
  const children = await listVisible(storage, entry.location);
  return (await Promise.all(children.map((child) => dataFilesIn(storage, child)))).flat();
}

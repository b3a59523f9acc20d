import { FeatureflowError } from '../base/errors.js';
import { sameName } from '../plan/data-type.js';
import { NULL_PARTITION } from '../plan/table-change.js';
import type { TableOptions } from '../plan/table-options.js';
import { type Entry, shownLocation } from '../storage/storage.js';
import type { Listed } from './listing/folder.js';
import type { Listing } from './listing/listing.js';

export interface Partition {
  readonly entry: Entry;
  /** One for each of the table's partition keys. */
  readonly values: readonly (string | null)[];
}

interface Layout {
  readonly keys: readonly string[];
  /** In name order. A table without partition keys has one for each file or folder that its path names. */
  readonly partitions: readonly Partition[];
  /** How many of the first keys have folders that are not written `key=value`. */
  readonly bareLevels: number;
}

const KEY_VALUE = /^([^=]+)=(.*)$/s;
const DATE_FOLDERS = /^\d{4}\/(0[1-9]|1[0-2])\/(0[1-9]|[12]\d|3[01])(\/|$)/;

/** Finds a table's partitions without listing the files of each. */
export async function readLayout(listing: Listing, roots: readonly Entry[], options: TableOptions): Promise<Layout> {
  let folders: string[] | undefined;
  for (const root of roots.toReversed()) folders ??= await foldersToNewestFile(listing, root);
  folders ??= [];
  const bareKeys = options.partitions ?? (DATE_FOLDERS.test(folders.join('/')) ? ['year', 'month', 'day'] : []);
  const keys = [...bareKeys];
  for (const folder of folders.slice(bareKeys.length)) {
    const key = KEY_VALUE.exec(folder)?.[1];
    if (key === undefined) break;
    keys.push(unescapeFolderName(key));
  }
  let partitions: Partition[] = roots.map((entry) => ({ entry, values: [] }));
  for (const [level, key] of keys.entries()) {
    const children = partitions.map((parent) => partitionsIn(listing, parent, key, level < bareKeys.length));
    partitions = (await Promise.all(children)).flat();
  }
  return { keys, partitions, bareLevels: bareKeys.length };
}

export async function filesOf(listing: Listing, { entry }: Partition, enableSubdir: boolean): Promise<Listed> {
  const listed = await listing.filesIn(entry);
  const start = shownLocation(entry).length + 1;
  const nested = listed.files.map(shownLocation).find((file) => file.includes('/', start));
  if (!nested || enableSubdir) return listed;
  throw new FeatureflowError({
    code: 'TABLE_LAYOUT',
    cause: `${entry.location} has data in a folder below it: ${nested.slice(start)}.`,
    remedy: 'Set enableSubdir: true to read such folders, or name their levels with "partitions" in a "tables" entry.',
  });
}

async function foldersToNewestFile(listing: Listing, entry: Entry): Promise<string[] | undefined> {
  if (entry.kind === 'file') return [];
  const { entries: children } = await listing.open(entry.location);
  const folders = children.filter((child) => child.kind === 'folder').reverse();
  const keyed = folders.filter((folder) => KEY_VALUE.test(folder.name));
  for (const folder of new Set([...keyed, ...folders])) {
    const below = await foldersToNewestFile(listing, folder);
    if (below) return [folder.name, ...below];
  }
  return children.length > folders.length ? [] : undefined;
}

async function partitionsIn(
  listing: Listing,
  parent: Partition,
  key: string,
  mayBeBare: boolean,
): Promise<Partition[]> {
  const partitions: Partition[] = [];
  const children =
    parent.entry.kind === 'file' ? [parent.entry] : (await listing.openSettled(parent.entry.location)).entries;
  for (const entry of children) {
    const [, name, keyedValue] = KEY_VALUE.exec(entry.name) ?? [];
    const bareValue = mayBeBare ? entry.name : undefined;
    const value = name !== undefined && sameName(unescapeFolderName(name), key) ? keyedValue : bareValue;
    if (entry.kind === 'folder' && value !== undefined) {
      partitions.push({
        entry,
        values: [...parent.values, value === NULL_PARTITION ? null : unescapeFolderName(value)],
      });
    } else if ((await listing.filesIn(entry)).files.some((file) => file.size > 0)) {
      throw new FeatureflowError({
        code: 'TABLE_LAYOUT',
        cause: `${entry.location} stands where the table has folders for its partition column "${key}".`,
        remedy: 'Move it into a partition, or start its name with _ to have it skipped.',
      });
    }
  }
  return partitions;
}

/** Hive escapes a few ASCII characters in folder names; other writers escape all of UTF-8. */
export function unescapeFolderName(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());
}

export { escapeFolderName } from '../plan/table-change.js';

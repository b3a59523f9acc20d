import { FeatureflowError } from '../base/errors.js';
import { count } from '../base/text/quantities.js';
import { suggest } from '../base/text/suggest.js';
import { findIds, type FoundIds, type WantedKeys } from '../ml/dictionary/find-ids.js';
import { dictionariesIn, listSegments, locateDictionary, type NamedDictionary } from '../ml/dictionary/layout.js';
import { type Column, isFloating } from '../plan/data-type.js';
import type { Storage } from '../storage/storage.js';
import type { StepContext } from './operator.js';
import type { Applied, ComputeContext, Footprint } from './transform.js';
import { textSql } from './values/spark-text.js';

// What GlobalDictionary and the steps of a load job share.

export function keysSql(input: string, columns: readonly Column[]): string {
  const texts = columns.map(textSql);
  return `SELECT ${texts.length === 1 ? texts.join('') : `unnest([${texts.join(', ')}])`} AS dict_key FROM (${input})`;
}

/** A dictionary that is only looked up counts as an input, so its growth makes the step stale. */
export async function footprintOf(
  storage: Storage,
  root: string,
  names: readonly string[],
  update: boolean,
  grown: readonly string[],
): Promise<Footprint> {
  const listed = [];
  for (const name of new Set(names)) {
    const { folder: location } = await locateDictionary(storage, root, name);
    const { segments: files, sealed } = await listSegments(storage, location);
    if (!update && files.length === 0 && !grown.includes(location)) throw await noDictionary(storage, root, name);
    listed.push({ location, files, sealed });
  }
  return update
    ? { reads: [], grows: listed.map(({ location, sealed }) => ({ location, segments: sealed })) }
    : { reads: listed, grows: [] };
}

export async function noDictionary(
  storage: Storage,
  root: string,
  name: string | undefined,
): Promise<FeatureflowError> {
  const known = (await dictionariesIn(storage, root)).map((it) => it.name);
  return new FeatureflowError({
    code: 'TABLE_NOT_FOUND',
    cause: `there is no dictionary ${name === undefined ? '' : `"${name}" `}in ${root}.`,
    remedy: known.length > 0 ? suggest(name ?? '', known, 'It has') : 'Check the path, or build it first.',
  });
}

type NamedIds = FoundIds & NamedDictionary;

/** `keys` has those of each dictionary, by name. */
export async function findAllIds(
  context: ComputeContext,
  root: string,
  keys: ReadonlyMap<string, WantedKeys>,
  update: boolean,
): Promise<NamedIds[]> {
  const found: NamedIds[] = [];
  for (const [name, wanted] of keys) {
    const { folder } = await locateDictionary(context.storage, root, name);
    found.push({ ...(await findIds(context, folder, wanted, update)), name, folder });
  }
  return found;
}

export function reportOf(found: readonly NamedIds[]): Pick<Applied, 'dictionaries' | 'note'> {
  return {
    dictionaries: found.map(({ folder, version, checksum }) => ({ location: folder, version, checksum })),
    note: found
      .map(
        ({ name, version, added }) => `${name} at version ${version}${added > 0 ? ` (+${count(added, 'key')})` : ''}`,
      )
      .join(', '),
  };
}

/** A join that gives the column `__id<position>`. A join on hashes takes half the time of one on long keys. */
export function idJoinSql(
  column: Column,
  position: number,
  { entries, haveOwnHashes }: Pick<FoundIds, 'entries' | 'haveOwnHashes'>,
): string {
  const compared = (key: string): string => (haveOwnHashes ? `hash(${key})` : key);
  return `LEFT JOIN (SELECT ${compared('dict_key')} AS __key${position}, dict_value AS __id${position} FROM (${entries}))
    ON ${compared(textSql(column))} = __key${position}`;
}

/** pandas makes doubles of integers as soon as one is missing, and an id that was given cannot be taken back. */
export function warnOfFloatingKeys(columns: readonly Column[], { warn }: StepContext): void {
  for (const { name, type } of columns.filter((column) => isFloating(column.type))) {
    warn(
      `the key column "${name}" is a ${type.kind}, so its 1.0 is another key than an integer's 1. Cast it if it holds ids.`,
    );
  }
}

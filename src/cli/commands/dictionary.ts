import { badUsage } from '../../base/errors.js';
import { count, formatSize } from '../../base/text/quantities.js';
import { quoteText } from '../../base/text/quote.js';
import { withSession } from '../../engine/session.js';
import { Dictionary } from '../../ml/dictionary/dictionary.js';
import { importDictionaries } from '../../ml/dictionary/import.js';
import { dictionariesIn, type NamedDictionary } from '../../ml/dictionary/layout.js';
import { verifyDictionary } from '../../ml/dictionary/verify.js';
import { noDictionary } from '../../operators/dictionaries.js';
import { sameName } from '../../plan/data-type.js';
import { parentOf, resolveLocation } from '../../storage/location.js';
import { openStorage } from '../../storage/open-storage.js';
import type { EngineContext } from '../../tables/table.js';
import { inColumns } from '../columns.js';
import { harmless, print, printJson } from '../terminal.js';

interface Flags {
  readonly name?: string;
  readonly json?: boolean;
}

const absolute = (path: string): string => resolveLocation(path, process.cwd());

async function withEngine(use: (context: EngineContext) => Promise<void>): Promise<number> {
  await withSession({ timezone: 'UTC' }, undefined, (session) => use({ session, storage: openStorage() }));
  return 0;
}

/** `path` holds dictionaries, or is the folder of one. */
async function select({ storage }: EngineContext, path: string, name: string | undefined): Promise<NamedDictionary[]> {
  const root = absolute(path);
  const inside = await dictionariesIn(storage, root);
  const all =
    inside.length > 0
      ? inside
      : (await dictionariesIn(storage, parentOf(root))).filter(({ folder }) => folder === root);
  const chosen = all.filter((it) => name === undefined || sameName(it.name, name));
  if (chosen.length > 0) return chosen;
  throw await noDictionary(storage, root, name);
}

async function printStats(
  context: EngineContext,
  dictionaries: readonly NamedDictionary[],
  json?: boolean,
): Promise<void> {
  const all = [];
  for (const { name, folder } of dictionaries) {
    const { version, keys, lastId, segments } = await Dictionary.open(context, folder);
    all.push({
      name,
      version,
      keys,
      lastId: String(lastId),
      bytes: segments.reduce((sum, { bytes }) => sum + bytes, 0),
    });
  }
  if (json) printJson({ dictionaries: all });
  else
    print(
      ...inColumns(
        all.map((it) => [
          it.name,
          `version ${it.version}`,
          { text: count(it.keys, 'key'), right: true },
          `last id ${it.lastId}`,
          formatSize(it.bytes),
        ]),
      ),
    );
}

export function stats(path: string, { name, json }: Flags): Promise<number> {
  return withEngine(async (context) => printStats(context, await select(context, path, name), json));
}

export function adopt(path: string, { name, json, from }: Flags & { readonly from: string }): Promise<number> {
  return withEngine(async (context) =>
    printStats(context, await importDictionaries(context, absolute(path), absolute(from), name), json),
  );
}

export function verify(path: string, { name, json }: Flags): Promise<number> {
  return withEngine(async (context) => {
    const verified = [];
    for (const { name: found, folder } of await select(context, path, name)) {
      const { dictionary, unusedIds } = await verifyDictionary(context, folder);
      const { version, keys, lastId } = dictionary;
      verified.push({ name: found, version, keys, lastId: String(lastId), unusedIds: String(unusedIds) });
      const ids =
        unusedIds === 0n
          ? `dense up to ${lastId}`
          : `up to ${lastId}, with gaps of ${unusedIds} unused ids in all from its import`;
      if (!json)
        print(
          harmless(`${found}: version ${version} is intact, with ${count(keys, 'unique key')} and unique ids, ${ids}.`),
        );
    }
    if (json) printJson({ dictionaries: verified });
  });
}

export function lookup(
  path: string,
  { name, json, key: keys = [], id: ids = [] }: Flags & { key?: string[]; id?: string[] },
): Promise<number> {
  if (keys.length + ids.length === 0)
    throw badUsage('there is nothing to look up.', 'Give --key or --id; both may be repeated.');
  const bad = ids.find((id) => !/^\d{1,19}$/.test(id));
  if (bad !== undefined) throw badUsage(`"${bad}" is not an id.`, 'An id is a whole number.');

  return withEngine(async (context) => {
    const entries = [];
    for (const { name: dictionary, folder } of await select(context, path, name)) {
      const found = await context.session.rows<[string, bigint]>(
        `FROM (${(await Dictionary.open(context, folder)).entriesSql()})
         WHERE dict_key IN (${[null, ...keys].map(quoteText).join(', ')}) OR dict_value IN (${['NULL', ...ids].join(', ')})`,
      );
      entries.push(
        ...keys.map((key) => ({ dictionary, key, id: found.find((row) => row[0] === key)?.[1].toString() ?? null })),
        ...ids.map((id) => ({ dictionary, key: found.find((row) => row[1] === BigInt(id))?.[0] ?? null, id })),
      );
    }
    const absent = { text: 'not found', style: 'dim' } as const;
    if (json) printJson({ entries });
    else
      print(
        ...inColumns(
          entries.map(({ dictionary, key, id }) => [
            dictionary,
            key === null ? absent : JSON.stringify(key),
            id ?? absent,
          ]),
        ),
      );
  });
}

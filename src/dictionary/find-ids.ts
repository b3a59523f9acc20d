import type { EngineContext } from '../engine/tables/table.js';
import { FeatureflowError } from '../errors/featureflow-error.js';
import { addSegment, removeDeadDrafts } from './add-segment.js';
import { Dictionary } from './dictionary.js';
import { checksumOf } from './layout.js';

const LARGEST_ID = 2n ** 63n - 1n;

export interface FoundIds {
  /** A temporary table with the (dict_key, dict_value) of the keys that have an id. */
  readonly table: string;
  readonly version: number;
  readonly checksum: string;
  readonly added: number;
}

/**
 * Finds the ids of `keys`, a query for distinct dict_key with no NULL, in one scan of the dictionary. With `update`,
 * the keys that it lacks are added first.
 */
export async function findIds(
  context: EngineContext,
  folder: string,
  keys: string,
  update: boolean,
): Promise<FoundIds> {
  const { session } = context;
  const [wanted, table] = [session.uniqueName(), session.uniqueName()];
  const total = await session.count(`CREATE TEMP TABLE ${wanted} AS ${keys}`);
  await session.run(`CREATE TEMP TABLE ${table} (dict_key VARCHAR, dict_value BIGINT)`);

  let [scanned, found] = [0, 0];
  const scan = async (dictionary: Dictionary): Promise<void> => {
    found += await session.count(
      `INSERT INTO ${table} FROM (${dictionary.entriesSql(scanned)}) SEMI JOIN ${wanted} USING (dict_key)`,
    );
    scanned = dictionary.version;
  };
  for (;;) {
    const dictionary = await Dictionary.open(context, folder);
    await dictionary.checkContent(context, scanned);
    await scan(dictionary);
    const added = update ? total - found : 0;
    const newest =
      added > 0 ? await addSegment(context, dictionary, newEntriesSql(dictionary, wanted, table, added)) : dictionary;
    if (!newest) continue;
    if (update) await newest.seal(context).then(() => removeDeadDrafts(context, newest));
    if (added > 0) await session.run(`INSERT INTO ${table} ${newest.entriesSql(scanned)}`);
    await session.run(`DROP TABLE ${wanted}`);
    return { table, version: newest.version, checksum: checksumOf(newest.segments), added };
  }
}

function newEntriesSql({ lastId, folder }: Dictionary, wanted: string, known: string, count: number): string {
  if (lastId + BigInt(count) > LARGEST_ID) {
    const cause = `the dictionary ${folder} has no ${count} ids left after ${lastId}.`;
    throw new FeatureflowError({ code: 'DICTIONARY_DAMAGED', cause, remedy: 'Start a new dictionary.' });
  }
  return `SELECT dict_key, (${lastId} + row_number() OVER (ORDER BY dict_key))::BIGINT AS dict_value
    FROM ${wanted} ANTI JOIN ${known} USING (dict_key)`;
}

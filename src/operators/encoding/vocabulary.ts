import { DECIMAL_NUMBER } from '../../base/text/quantities.js';
import { quoteText } from '../../base/text/quote.js';
import type { Session } from '../../engine/session.js';
import { readPartsSql } from '../../tables/parquet.js';
import type { State } from '../transform.js';
import { type Fitted, inBatches, type Learned, type Order } from './encoding.js';
import { valueCountsSql } from './value-counts.js';

// A step's vocabularies are one table: (encoding, value, index). Its order is that of UTF-8 bytes, as DuckDB's is.

export const spellsNumberSql = (text: string): string =>
  `regexp_full_match(${text}, ${quoteText(DECIMAL_NUMBER.source)}, 'i')`;

const SORT_KEYS: Record<Order, string> = {
  frequencyDesc: 'n DESC, value',
  frequencyAsc: 'n, value',
  alphabetDesc: 'value DESC',
  alphabetAsc: 'value',
};

const orderOf = (encoding: Fitted): Order => ('order' in encoding ? encoding.order : 'frequencyDesc');
const reservedOf = (encoding: Fitted): number => ('reserved' in encoding ? encoding.reserved : 0);

export async function fitVocabularies(
  session: Session,
  input: string,
  encodings: readonly Fitted[],
): Promise<{ learned: Map<number, Learned>; table: string }> {
  const [counts, ranked] = [session.uniqueName(), session.uniqueName()];
  await session.run(
    `CREATE TEMP TABLE ${ranked} (encoding INTEGER, value VARCHAR, index INTEGER, n BIGINT, kept BOOLEAN)`,
  );
  const settingsOf = (encoding: Fitted): string => `${orderOf(encoding)} ${reservedOf(encoding)}`;
  for (const settings of new Set(encodings.map(settingsOf))) {
    for (const batch of inBatches(encodings.filter((encoding) => settingsOf(encoding) === settings))) {
      const [order, reserved] = batch[0] ? [orderOf(batch[0]), reservedOf(batch[0])] : ['frequencyDesc' as const, 0];
      // DuckDB keeps its threads busier when it counts and ranks in two statements.
      await session.run(`CREATE TEMP TABLE ${counts} AS ${valueCountsSql(input, batch)}`);
      await session.run(`INSERT INTO ${ranked}
        SELECT encoding, value, row_number() OVER (PARTITION BY encoding ORDER BY ${SORT_KEYS[order]}) - 1 AS index, n,
               ${reserved > 0 ? `index < ${reserved}` : 'true'}
        FROM ${counts}; DROP TABLE ${counts}`);
    }
  }

  const labels = encodings.filter(({ kind }) => kind === 'label').map(({ position }) => position);
  // A blank label is one that was not given, and must not turn the numbers around it into words.
  const isLabel = `encoding IN (${[-1, ...labels].join(', ')}) AND trim(value) <> ''`;
  const leastLabel = (test: string): string =>
    labels.length > 0 ? `min(value) FILTER (${isLabel} AND ${test})` : 'NULL';
  const totals = await session.rows<[number, bigint, number, string | null, string | null]>(
    `SELECT encoding, count(*) FILTER (kept), coalesce(sum(n) FILTER (NOT kept), 0) / sum(n),
            ${leastLabel(spellsNumberSql('value'))}, ${leastLabel(`NOT ${spellsNumberSql('value')}`)}
     FROM ${ranked} GROUP BY encoding`,
  );
  const learned = new Map<number, Learned>(
    encodings.map(({ kind, position }) => [position, kind === 'label' ? {} : { categories: 0, cut: 0 }]),
  );
  for (const [position, categories, cut, number, word] of totals) {
    if (labels.includes(position) && word === null) continue;
    learned.set(position, {
      categories: Number(categories),
      cut,
      ...(number !== null && word !== null && { wordAmongNumbers: word }),
    });
  }
  // Sorted, so that equal input gives equal files, and reading one vocabulary skips the others.
  return { learned, table: `SELECT encoding, value, index FROM ${ranked} WHERE kept ORDER BY encoding, index` };
}

export function vocabulariesSql({ files = [] }: State): string {
  return files.length > 0
    ? readPartsSql(files)
    : 'SELECT 0 AS encoding, NULL::VARCHAR AS value, 0 AS index WHERE false';
}

/** For each encoding, the share of the input's values that it has no code for. */
export async function unseenShares(
  session: Session,
  input: string,
  encodings: readonly Fitted[],
  state: State,
): Promise<Map<number, number>> {
  const shares = new Map(encodings.map(({ position }) => [position, 0]));
  for (const batch of inBatches(encodings)) {
    const numeric = batch.filter(({ categories }) => categories === undefined).map(({ position }) => position);
    const isKnown = `CASE WHEN c.encoding IN (${[-1, ...numeric].join(', ')}) THEN ${spellsNumberSql('c.value')} ELSE v.index IS NOT NULL END`;
    const rows = await session.rows<[number, number]>(
      `SELECT c.encoding, coalesce(sum(n) FILTER (NOT ${isKnown}), 0) / sum(n)
       FROM (${valueCountsSql(input, batch)}) c
       LEFT JOIN (FROM (${vocabulariesSql(state)}) WHERE encoding IN (${batch.map(({ position }) => position).join(', ')})) v
         ON v.encoding = c.encoding AND v.value = c.value
       GROUP BY c.encoding`,
    );
    for (const [position, share] of rows) shares.set(position, share);
  }
  return shares;
}

/** The values of some vocabularies, in the order of their indexes. */
export async function readVocabularies(
  session: Session,
  state: State,
  positions: readonly number[],
): Promise<Map<number, string[]>> {
  const vocabularies = new Map(positions.map((position): [number, string[]] => [position, []]));
  const { chunks } = await session.result(
    `SELECT encoding, value FROM (${vocabulariesSql(state)}) WHERE encoding IN (${[-1, ...positions].join(', ')}) ORDER BY encoding, index`,
  );
  for (const rows of chunks)
    for (const [position, value] of rows) vocabularies.get(Number(position))?.push(String(value));
  return vocabularies;
}

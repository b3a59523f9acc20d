import { quoteName } from '../../base/text/quote.js';
import type { Session } from '../../engine/session.js';
import type { State } from '../transform.js';
import { asDoubleSql, doubleSql, numberSql } from '../values/number.js';
import { textSql } from '../values/spark-text.js';
import type { KernelCalls } from './code-kernels.js';
import { type Fitted, inBatches, isReadAsText, lastIndexOf } from './encoding.js';
import { tokensSql } from './value-counts.js';
import { spellsNumberSql, vocabulariesSql } from './vocabulary.js';

/** Joins are the quickest look-up in SQL and can spill, but each one carries every column, so a wide table cannot have many. */
const MOST_JOINS = 48;
/** Past this, a vocabulary is joined in any case. Smaller ones can be held in memory, by a kernel or as an ENUM. */
const LARGEST_HELD = 50_000;
/** Search trees are SQL's quickest way to a bucket, until planning their branches takes longer than the data. */
const MOST_EDGES_IN_TREES = 5000;
/** Each level of CASE copies its results, so a flat tree beats a binary one. */
const TREE_BRANCHES = 7;

export const codeName = ({ position }: Fitted): string => `__featureflow_code${position}`;

const numberName = ({ position }: Fitted): string => `__featureflow_number${position}`;

const withNaNSql = ({ column }: Fitted): string => asDoubleSql(quoteName(column.name), column.type);

/** A query with the columns `kept` of the input, and the code of each encoding. */
export async function codesSql(
  session: Session,
  input: string,
  kept: readonly string[],
  encodings: readonly Fitted[],
  state: State,
): Promise<{ sql: string; hasJoins: boolean }> {
  const kernels = await kernelsFor(session, encodings, state);
  const lookUps = encodings.filter(({ categories = 0, position }) => categories > 0 && !kernels.has(position));
  const isJoined = ({ kind, categories = 0 }: Fitted): boolean =>
    categories > LARGEST_HELD || (kind !== 'tokens' && lookUps.length <= MOST_JOINS);
  const enums = await createEnums(
    session,
    state,
    lookUps.filter((it) => !isJoined(it)),
  );
  const vocabularyOf = ({ position }: Fitted): string =>
    `SELECT value AS __value${position}, index AS __index${position} FROM (${vocabulariesSql(state)}) WHERE encoding = ${position}`;

  const joins: string[] = [];
  const indexSql = (fitted: Fitted, text: string): string => {
    const { position, categories } = fitted;
    if (enums.has(position)) return `enum_code(TRY_CAST(${text} AS ${enums.get(position) ?? ''}))::INTEGER`;
    if (!categories) return 'NULL::INTEGER';
    // With a row for NULL, most rows match, which makes a chain of joins twice as fast.
    joins.push(
      `LEFT JOIN (${vocabularyOf(fitted)} UNION ALL SELECT NULL, NULL) ON ${text} IS NOT DISTINCT FROM __value${position}`,
    );
    return `__index${position}`;
  };

  const codeSql = (fitted: Fitted): string => {
    const { column, position, categories, mean = 0, deviation = 0, edges = [] } = fitted;
    const kernel = kernels.get(position);
    if (kernel) return kernel(fitted.kind === 'bucket' ? withNaNSql(fitted) : textSql(column));
    const last = lastIndexOf(fitted);
    const number = fitted.kind === 'bucket' ? numberName(fitted) : numberSql(column);
    switch (fitted.kind) {
      case 'category':
        return `coalesce(${indexSql(fitted, textSql(column))}, ${last})`;
      case 'tokens': {
        const indexes = isJoined(fitted)
          ? `coalesce((SELECT list(coalesce(__index${position}, ${last}))
                       FROM (SELECT unnest(${tokensSql(fitted)}) AS __word) LEFT JOIN (${vocabularyOf(fitted)}) ON __word = __value${position}), [])`
          : `list_transform(${tokensSql(fitted)}, lambda __word: coalesce(${indexSql(fitted, '__word')}, ${last}))`;
        return `CASE WHEN ${quoteName(column.name)} IS NOT NULL THEN list_sort(list_distinct(${indexes})) END`;
      }
      case 'bucket':
        // DuckDB's NaN is above every number, so this one comparison leaves out both kinds of missing value.
        return `CASE WHEN ${number} < 'NaN'::DOUBLE THEN ${searchTreeSql(number, edges, 0)} ELSE ${last} END`;
      case 'standard': {
        const scaled = deviation > 0 ? `(${number} - ${doubleSql(mean)}) / ${doubleSql(deviation)}` : '0';
        return `CASE WHEN isfinite(${number}) THEN ${scaled} ELSE ${number} END`;
      }
      case 'label':
        if (categories !== undefined) return `${indexSql(fitted, textSql(column))}::DOUBLE`;
        if (!isReadAsText(fitted)) return number;
        return `CASE WHEN ${spellsNumberSql(textSql(column))} THEN TRY_CAST(${textSql(column)} AS DOUBLE) END`;
      case 'number':
        return number;
    }
  };

  const selected = [...kept.map(quoteName), ...encodings.map((fitted) => `${codeSql(fitted)} AS ${codeName(fitted)}`)];
  // Once for each column: DuckDB would compute it again in every branch of a search tree.
  const numbers = encodings
    .filter(({ kind, position }) => kind === 'bucket' && !kernels.has(position))
    .map((it) => `, ${withNaNSql(it)} AS ${numberName(it)}`);
  return {
    sql: `SELECT ${selected.join(', ')} FROM (SELECT *${numbers.join('')} FROM (${input})) ${joins.join(' ')}`,
    hasJoins: lookUps.some(isJoined),
  };
}

async function kernelsFor(session: Session, encodings: readonly Fitted[], state: State): Promise<KernelCalls> {
  const { areKernelsQuicker, bucketKernels, categoryKernels } = await import('./code-kernels.js');
  const areQuicker = areKernelsQuicker(session);
  const hasManyEdges = encodings.reduce((sum, { edges = [] }) => sum + edges.length, 0) > MOST_EDGES_IN_TREES;
  const buckets = encodings.filter(({ kind }) => kind === 'bucket' && (areQuicker || hasManyEdges));
  const small = encodings.filter(
    ({ kind, categories = 0 }) => kind === 'category' && areQuicker && categories > 0 && categories <= LARGEST_HELD,
  );
  return new Map([...bucketKernels(session, buckets), ...(await categoryKernels(session, small, state))]);
}

async function createEnums(session: Session, state: State, encodings: readonly Fitted[]): Promise<Map<number, string>> {
  if (encodings.length === 0) return new Map();
  const small = session.uniqueName();
  const positions = encodings.map(({ position }) => position);
  await session.run(
    `CREATE TEMP TABLE ${small} AS FROM (${vocabulariesSql(state)}) WHERE encoding IN (${positions.join(', ')}) ORDER BY encoding`,
  );
  const types = new Map(positions.map((position) => [position, `${small}_${position}`]));
  for (const [position, type] of types) {
    await session.run(
      `CREATE TEMP TYPE ${type} AS ENUM (SELECT value FROM ${small} WHERE encoding = ${position} ORDER BY index)`,
    );
  }
  return types;
}

function searchTreeSql(number: string, edges: readonly number[], below: number): string {
  if (edges.length === 0) return String(below);
  const width = Math.ceil((edges.length + 1) / TREE_BRANCHES);
  const branches = inBatches([...edges, Infinity], width).map((own, index) => {
    const [inner, bound = Infinity] = [own.slice(0, -1), own.at(-1)];
    const bucket = searchTreeSql(number, inner, below + index * width);
    return bound === Infinity ? `ELSE ${bucket}` : `WHEN ${number} < ${doubleSql(bound)} THEN ${bucket}`;
  });
  return `CASE ${branches.join(' ')} END`;
}

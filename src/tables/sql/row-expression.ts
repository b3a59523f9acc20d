import { FeatureflowError } from '../../base/errors.js';
import { type MappedText, placeAt, slice } from '../../base/text/mapped-text.js';
import { quoteName } from '../../base/text/quote.js';
import { codeTokens, type Dialect, tokenize } from '../../base/text/sql-tokens.js';
import type { Column } from '../../plan/data-type.js';
import { INPUT } from '../../plan/step.js';
import type { NotRowWise, TranslatedExpression } from '../../spark-sql/row-expression.js';

export type BoundExpression = TranslatedExpression;

/** A user's expression that gives one value for each row, from that row alone. */
export interface RowExpression {
  readonly sql: MappedText;
  readonly alias?: string;
  readonly obstacle?: NotRowWise;
  bind(columns: readonly Column[], timezone: string, isCondition: boolean): Promise<BoundExpression>;
}

/** Checks all that can be checked of a select item without its table. */
export async function readRowExpression(sql: MappedText, dialect: Dialect): Promise<RowExpression> {
  const item = await (dialect === 'spark' ? sparkItem(sql) : (await import('./duckdb-item.js')).readDuckdbItem(sql));
  if (!item.obstacle) return item;
  throw new FeatureflowError({
    code: 'UNSUPPORTED',
    place: placeAt(sql, item.obstacle.at),
    cause: `${item.obstacle.what} cannot stand here, where each value comes from one row.`,
    remedy: 'Use a step with opType SQL, as in params.sql: "select *, ... from input".',
  });
}

async function sparkItem(sql: MappedText): Promise<RowExpression> {
  const { readSparkItem, translateRowExpression } = await import('../../spark-sql/row-expression.js');
  const { expression, ...item } = readSparkItem(sql);
  return {
    ...item,
    sql,
    bind: (columns, zone, isCondition) =>
      Promise.resolve(translateRowExpression(expression, columns, { sql, zone, table: INPUT, isCondition })),
  };
}

/** The items of a select list. A closing comma is allowed. */
export function splitItems(sql: MappedText, dialect: Dialect): MappedText[] {
  const tokens = codeTokens(sql.text, dialect);
  const items: MappedText[] = [];
  let [start, depth] = [0, 0];
  for (const token of tokens.filter(({ kind }) => kind === 'symbol')) {
    depth += Number('([{'.includes(token.text)) - Number(')]}'.includes(token.text));
    if (token.text !== ',' || depth !== 0) continue;
    items.push(slice(sql, start, token.start));
    start = token.end;
  }
  return tokens.at(-1)?.end === start ? items : [...items, slice(sql, start, sql.text.length)];
}

type Extension = Pick<BoundExpression, 'sql' | 'reads'> & { readonly name: string; readonly isNew: boolean };

/**
 * Aliases need a projection of their own, which costs a served row as much as its expressions do. An expression that
 * binds no names can read the columns themselves.
 */
function withoutAliases(expression: Extension): Extension {
  const { sql, reads } = expression;
  if (reads.every(({ as }) => !as) || /lambda|select|->/i.test(sql)) return expression;
  const tokens = tokenize(sql, 'duckdb');
  const columns = new Map(reads.flatMap(({ column, as }) => (as ? [[quoteName(as), column] as const] : [])));
  const renamed = tokens.map(({ text, start }, index) => {
    const column = columns.get(text);
    return (
      sql.slice(tokens[index - 1]?.end ?? 0, start) + (column === undefined ? text : `${INPUT}.${quoteName(column)}`)
    );
  });
  return { ...expression, sql: renamed.join(''), reads: [] };
}

/** All of the query `from`, with columns added or replaced by `expressions`. None of them sees another's value. */
export function extendSql(from: string, given: readonly Extension[]): string {
  const expressions = given.map(withoutAliases);
  const aliases = new Map(
    expressions.flatMap(({ reads }) => reads.flatMap(({ column, as }) => (as ? [[as, column] as const] : []))),
  );
  const aliased = [...aliases].map(([as, column]) => `, ${quoteName(column)} AS ${as}`).join('');
  const items = (isNew: boolean): string[] =>
    expressions.filter((it) => it.isNew === isNew).map(({ sql, name }) => `${sql} AS ${quoteName(name)}`);
  const options = { EXCLUDE: [...aliases.keys()], REPLACE: items(false) };
  const star = Object.entries(options).map(([word, list]) => (list.length > 0 ? ` ${word} (${list.join(', ')})` : ''));
  const rows = aliased ? `SELECT *${aliased} FROM (${from})` : from;
  return `SELECT ${[`*${star.join('')}`, ...items(true)].join(', ')} FROM (${rows}) AS ${INPUT}`;
}

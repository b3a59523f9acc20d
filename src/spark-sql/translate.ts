import { mapped, type MappedText, placeAt, type SourceText } from '../base/text/mapped-text.js';
import { quoteName } from '../base/text/quote.js';
import type { Column } from '../plan/data-type.js';
import { placed, tooLarge } from './faults.js';
import { selectList } from './query/layers.js';
import { translateQuery } from './query/query.js';
import { orderSql, rootScope } from './query/scope.js';
import { type TableView, Translation, type TranslationOptions } from './query/translation.js';
import type { Query, TableName } from './syntax/tree.js';
import { cast } from './values/cast.js';
import { constructsMarkedIn, ONCE, ORIGIN } from './values/marks.js';
import { columnTypeOf } from './values/types.js';

export interface Translated {
  /** DuckDB's SQL. It depends on no setting of the session. */
  readonly sql: MappedText;
  readonly columns: readonly Column[];
  /** For each mention of a table, the names of the columns that are read. */
  readonly used: ReadonlyMap<TableName, readonly string[]>;
  readonly isVolatile: boolean;
  /** Whether a row's values depend on which other rows there are, though no syntax shows it. */
  readonly numbersRows: boolean;
  readonly constructs: readonly string[];
  readonly warnings: readonly string[];
}

const LONGEST_SQL = 20_000_000;

/** Resolves the names and infers the types of a Spark query, and writes it for DuckDB with every cast spelled out. */
export function translate(
  query: Query,
  options: TranslationOptions,
  viewOf: (table: TableName) => TableView | undefined,
): Translated {
  const translation = new Translation(options, viewOf);
  const { sql: inner, fields, order } = translateQuery(query, rootScope(translation));
  const columns = fields.map(({ name, value }) => ({ name, type: columnTypeOf(value.type) }));
  const list = fields.map(({ name, value }) => {
    const { sql } = placed(options.sql, query.at, () => cast(value, columnTypeOf(value.type), options.zone));
    return `${sql} AS ${quoteName(name.replaceAll('\0', '') || '_')}`;
  });
  // Qualified, as the result's own names are the user's, and may be any.
  const keys = order && !order.isIncidental ? order.keys.map((key) => ({ ...key, sql: `result.${key.sql}` })) : [];
  const sorting = keys.length > 0 ? ` AS result\nORDER BY ${orderSql(keys)}` : '';
  const text = `SELECT ${selectList(list)}\nFROM (${inner})${sorting}`;
  if (text.length > LONGEST_SQL) throw translation.place(tooLarge('the query is too large to translate.'), query.at);

  const mentioned = new Set(text.match(/"\w+"/g));
  const used = new Map<TableName, string[]>();
  const reads = translation.reads.map(({ table, view, columns: all }) => {
    const needed = all.filter(({ sql }) => mentioned.has(sql));
    used.set(table, [...(used.get(table) ?? []), ...needed.map(({ name }) => name)]);
    const items = needed.map(({ name, sql }) => (quoteName(name) === sql ? sql : `${quoteName(name)} AS ${sql}`));
    return `(SELECT ${items.join(', ') || '1'} FROM ${view})`;
  });
  const whole = text.replace(/\uFDD1table (\d+)\uFDD1/g, (_, index: string) => reads[Number(index)] ?? '');
  return {
    sql: withPlaces(translation.withPlace(whole, query.at), options.sql),
    columns,
    used,
    isVolatile: translation.isVolatile,
    numbersRows: translation.numbersRows,
    constructs: [...translation.constructs, ...constructsMarkedIn(text)],
    warnings: [...translation.warnings],
  };
}

/** Takes the marks out, and keeps where each piece came from. */
function withPlaces(marked: string, written: MappedText): MappedText {
  const pieces: (SourceText & { start: number })[] = [];
  let text = '';
  for (const [index, part] of marked.replaceAll(ONCE, '').split(ORIGIN).entries()) {
    if (index % 2 === 0) text += part;
    else pieces.push({ start: text.length, text: '', place: placeAt(written, Number(part)), verbatim: false });
  }
  return mapped({ text, place: placeAt(written, 0), verbatim: false, pieces });
}

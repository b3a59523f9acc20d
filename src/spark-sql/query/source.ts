import { invalid, nth, placed } from '../faults.js';
import type { Call, Expression, Source, TableName } from '../syntax/tree.js';
import { coerce, unify } from '../values/cast.js';
import { HOLE } from '../values/marks.js';
import { BIGINT } from '../values/types.js';
import { fieldNameOf } from './column-name.js';
import { translateExpression } from './expression.js';
import { generate } from './generate.js';
import { translateJoin } from './join.js';
import { translatePivot, translateUnpivot } from './pivot.js';
import { translateQuery } from './query.js';
import { translateSample } from './sample.js';
import { ONE_ROW, type Rows, rowScope, type Scope } from './scope.js';
import { FILE_COLUMN } from './translation.js';

/** Stands for the read of a table, which is written last, when it is known which of its columns are used. */
const readMark = (index: number): string => `${HOLE}table ${index}${HOLE}`;

/** `lateral` is what a LATERAL subquery or a table function sees. */
export function translateSource(source: Source, outer: Scope, lateral = outer): Rows {
  const { translation } = outer;
  return placed(translation.sql, source.at, () => translation.step(() => translate(source, outer, lateral)));
}

function translate(source: Source, outer: Scope, lateral: Scope): Rows {
  switch (source.kind) {
    case 'table':
      return readTable(source, outer);
    case 'derived': {
      const rows = translateQuery(source.query, source.isLateral ? lateral : outer);
      return { ...rows, sql: `(${rows.sql})` };
    }
    case 'aliased':
      return renamed(translateSource(source.input, outer, lateral), source.alias, source.columns);
    case 'values':
      return translateValues(source.rows, outer);
    case 'function':
      return translateFunction(source.call, rowScope(lateral, []));
    case 'join':
      return translateJoin(source, outer);
    case 'lateral view': {
      const input = translateSource(source.input, outer);
      const { fields, around } = generate(source.call, source.columns, source.isOuter, rowScope(outer, input.fields));
      return {
        ...input,
        sql: around(input.sql),
        fields: [...input.fields, ...fields.map((field) => ({ ...field, qualifier: [source.alias] }))],
      };
    }
    case 'pivot':
      return translatePivot(source, outer);
    case 'unpivot':
      return translateUnpivot(source, outer);
    case 'sample':
      return translateSample(source, outer);
  }
}

export function renamed(rows: Rows, alias: string, columns: readonly string[]): Rows {
  const visible = rows.fields.filter((field) => !field.isHidden);
  if (columns.length > 0 && columns.length !== visible.length)
    throw invalid(`"${alias}" names ${columns.length} columns, but has ${visible.length}.`);
  return {
    ...rows,
    fields: [
      ...visible.map((field, index) => ({ ...field, name: columns[index] ?? field.name, qualifier: [alias] })),
      ...rows.fields.filter((field) => field.name === FILE_COLUMN),
    ],
  };
}

function readTable(table: TableName, { definitions, translation }: Scope): Rows {
  const { parts } = table;
  const defined = parts.length === 1 ? definitions.get(nth(parts, 0).toLowerCase()) : undefined;
  if (defined && table.asOf)
    throw translation.place(invalid(`${parts.join()} is a query, so it has no versions to choose from.`), table.at);
  if (defined) return defined();
  const found = translation.viewOf(table);
  if (!found) throw new Error(`The table ${parts.join('.')} was not looked up.`);
  const fields = found.columns.map(({ name, type, charLength, isPlainText }) => ({
    name,
    value: translation.newColumn(name, { type, charLength, isPlainText }),
    isHidden: name === FILE_COLUMN,
    qualifier: parts.slice(-2),
  }));
  const columns = fields.map(({ name, value }) => ({ name, sql: value.sql }));
  return { sql: readMark(translation.reads.push({ table, view: found.view, columns }) - 1), fields };
}

function translateValues(rows: readonly Expression[], outer: Scope): Rows {
  const { translation } = outer;
  const cells = rows.map((row) => (row.kind === 'call' && row.name === 'struct' ? row.args : [row]));
  const first = nth(cells, 0);
  const uneven = cells.findIndex((row) => row.length !== first.length);
  if (uneven >= 0)
    throw translation.place(
      invalid(`this row does not have ${first.length} values, as the first does.`),
      nth(rows, uneven).at,
    );
  const scope = rowScope(outer, []);
  const columns = first.map((_, index) =>
    unify(
      cells.map((row) => translateExpression(nth(row, index), scope)),
      translation.zone,
      false,
    ),
  );
  const fields = columns.map(({ type }, index) => {
    const name = fieldNameOf(nth(first, index)) ?? `col${index + 1}`;
    return { name, value: translation.newColumn(name, { type }) };
  });
  const tuples = cells.map((_, row) => `(${columns.map(({ values }) => nth(values, row).sql).join(', ')})`);
  return {
    sql: `(VALUES ${tuples.join(', ')}) AS ${translation.newName('rows')}(${fields.map(({ value }) => value.sql).join(', ')})`,
    fields,
  };
}

function translateFunction(call: Call, scope: Scope): Rows {
  const { translation } = scope;
  if (call.name !== 'range') {
    const { fields, around } = generate(call, [], false, scope);
    return { sql: around(ONE_ROW.sql), fields };
  }
  if (call.args.length < 1 || call.args.length > 4) throw invalid('range() takes 1 to 4 arguments.');
  // The fourth only says how many partitions to make.
  const bounds = call.args
    .slice(0, 3)
    .map((arg) => coerce(translateExpression(arg, scope), BIGINT, translation.zone).sql);
  const value = translation.newColumn('id', { type: BIGINT });
  return {
    sql: `range(${bounds.join(', ')}) AS ${translation.newName('rows')}(${value.sql})`,
    fields: [{ name: 'id', value }],
  };
}

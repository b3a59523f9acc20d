import { sameName } from '../../plan/data-type.js';
import { nth } from '../faults.js';
import type { Expression, Join, Source } from '../syntax/tree.js';
import { ownExpressions } from '../syntax/walk.js';
import { unify } from '../values/cast.js';
import { compare } from '../values/compare.js';
import { isGenerator } from './call.js';
import { translateCondition } from './expression.js';
import {
  asOuter,
  type Field,
  findField,
  findFieldIfSure,
  isSameColumn,
  noSuchColumn,
  type Rows,
  rowScope,
  type Scope,
} from './scope.js';
import { translateSource } from './source.js';
import type { Translation } from './translation.js';

const isJoin = (source: Source): boolean =>
  source.kind === 'join' || (source.kind === 'aliased' && isJoin(source.input));

function onlyGenerates(source: Source, scope: Scope): boolean {
  if (source.kind === 'aliased') return onlyGenerates(source.input, scope);
  const query = source.kind === 'derived' && source.query.kind === 'select' ? source.query : undefined;
  return query
    ? !query.from && query.items.some((it) => isGenerator(it.expression, scope))
    : source.kind === 'function';
}

export function translateJoin(join: Join, outer: Scope): Rows {
  const { translation } = outer;
  const left = translateSource(join.left, outer);
  const correlated = { right: false, condition: false };
  const lateral = asOuter({ ...rowScope(outer, left.fields), onCorrelation: () => (correlated.right = true) });
  const right = translateSource(join.right, outer, lateral);
  const both = [...left.fields, ...right.fields];
  const scope = { ...rowScope(outer, both), onCorrelation: () => (correlated.condition = true) };
  const { condition = 'true', fields } = join.using
    ? joinOnNames(join, left.fields, right.fields, translation.zone)
    : { condition: join.on && translateCondition(join.on, scope), fields: both };
  const keepsRight = join.type !== 'SEMI' && join.type !== 'ANTI';
  // Parentheses keep a join on the right together.
  const rightSql = isJoin(join.right) ? `(${right.sql})` : right.sql;
  const dropsRows = join.type === 'LEFT' && onlyGenerates(join.right, outer) && correlated.right && !join.on;
  if (dropsRows) translation.constructs.add('spark left join of a generator');
  if (dropsRows)
    translation.warnings.add(
      `LEFT JOIN LATERAL without ON at ${translation.placeOf(join.right.at)} drops a row that the generator makes nothing of, as in Spark. LATERAL VIEW OUTER keeps it.`,
    );
  const type = dropsRows ? 'INNER' : join.type;
  const filtered = type === 'FULL' ? [] : (type === 'RIGHT' ? left : right).fields;
  const needsPairs = join.on !== undefined && !hasSubqueriesOnlyOn(filtered, join.on, translation.zone);
  const isPlain = type === 'INNER' || !(correlated.right || correlated.condition || needsPairs);
  return {
    sql: isPlain
      ? `${left.sql}\n${type} JOIN ${rightSql} ON ${condition}`
      : throughPairs(type, left.sql, rightSql, condition, correlated.right, translation),
    fields: keepsRight ? fields : fields.filter((field) => !right.fields.some(({ value }) => value === field.value)),
  };
}

/** Whether each part of `condition` that has a subquery only filters the side with `fields`, which DuckDB does first. */
function hasSubqueriesOnlyOn(fields: readonly Field[], condition: Expression, zone: string): boolean {
  if (condition.kind === 'call' && condition.name === 'and')
    return condition.args.every((it) => hasSubqueriesOnlyOn(fields, it, zone));
  const own = ownExpressions(condition);
  const names = own.filter((it) => it.kind === 'name');
  const isFilter = names.length > 0 && names.every(({ parts }) => findFieldIfSure(fields, parts, zone));
  return isFilter || !own.some(({ kind }) => kind === 'subquery');
}

/**
 * DuckDB takes any other subquery, or a condition on a lateral side, only in an inner join. So that finds the pairs,
 * and the rows that are in none are then put back by their numbers.
 */
function throughPairs(
  type: Join['type'],
  left: string,
  right: string,
  condition: string,
  isLateral: boolean,
  translation: Translation,
): string {
  const name = (hint: string): string => translation.newName(hint);
  const [lefts, rights, leftRow, rightRow] = [name('lefts'), name('rights'), name('left_row'), name('right_row')];
  const [pairedLeft, pairedRight] = [name('paired_left'), name('paired_right')];
  const numbered = (table: string, row: string, from: string): string =>
    `${table} AS MATERIALIZED (SELECT *, row_number() OVER () AS ${row} FROM ${from})`;
  if (isLateral) {
    const pairs = `(SELECT ${leftRow} AS ${pairedLeft}, ${rights}.* FROM ${lefts}, (SELECT * FROM ${right}) AS ${rights} WHERE ${condition})`;
    return `(\nWITH ${numbered(lefts, leftRow, left)}\nSELECT * FROM ${lefts}\n${type} JOIN ${pairs} ON ${leftRow} = ${pairedLeft})`;
  }
  const pairs = `(SELECT ${leftRow} AS ${pairedLeft}, ${rightRow} AS ${pairedRight} FROM ${lefts} JOIN ${rights} ON ${condition})`;
  const onLeft = `${type === 'FULL' ? 'LEFT' : type === 'RIGHT' ? 'INNER' : type} JOIN ${pairs} ON ${leftRow} = ${pairedLeft}`;
  const onRight = type === 'SEMI' || type === 'ANTI' ? '' : `\n${type} JOIN ${rights} ON ${rightRow} = ${pairedRight}`;
  return `(\nWITH ${numbered(lefts, leftRow, left)},\n${numbered(rights, rightRow, right)}\nSELECT * FROM ${lefts}\n${onLeft}${onRight})`;
}

/** The keys come first, once each. Those of the other side are then reached only through their table's name. */
function joinOnNames(
  { type, using }: Join,
  left: readonly Field[],
  right: readonly Field[],
  zone: string,
): { condition?: string; fields: Field[] } {
  const visible = (fields: readonly Field[]): Field[] => fields.filter((field) => !field.isHidden);
  const names =
    using === 'natural'
      ? visible(left)
          .map(({ name }) => name)
          .filter((name) => visible(right).some((it) => sameName(it.name, name)))
      : (using ?? []);
  const keyIn = (fields: readonly Field[], name: string): Field => {
    const value = findField(fields, [name], zone);
    const field = fields.find((it) => it.value === value);
    if (!field) throw noSuchColumn([name], fields);
    return field;
  };
  const pairs = names.map((name) => [keyIn(left, name), keyIn(right, name)] as const);
  const keys = pairs.map(([a, b]): Field => {
    if (type !== 'FULL') return type === 'RIGHT' ? b : a;
    const { values, type: common } = unify([a.value, b.value], zone);
    return { name: a.name, value: { sql: `coalesce(${nth(values, 0).sql}, ${nth(values, 1).sql})`, type: common } };
  });
  const paired = pairs.flat();
  return {
    condition: pairs.map(([a, b]) => compare(a.value, '=', b.value, zone).sql).join(' AND ') || undefined,
    fields: [
      ...keys,
      ...paired.filter((field) => !keys.includes(field)).map((field) => ({ ...field, isHidden: true })),
      ...[...left, ...right].filter((field) => !paired.some((key) => isSameColumn(key, field))),
    ],
  };
}

import type { MappedText } from '../base/text/mapped-text.js';
import type { Column, DataType } from '../plan/data-type.js';
import { placed } from './faults.js';
import { findFunction, TIME_WINDOWS } from './functions/function-table.js';
import { checkCalls, constructsIn } from './outline.js';
import { translateExpression } from './query/expression.js';
import { rowIdentity, visibleValues } from './query/row-identity.js';
import { rootScope, rowScope } from './query/scope.js';
import { Translation } from './query/translation.js';
import { Cursor } from './syntax/cursor.js';
import { parseItem } from './syntax/parse-query.js';
import type { Expression } from './syntax/tree.js';
import { expressionsIn } from './syntax/walk.js';
import { cast, coerce } from './values/cast.js';
import { constructsMarkedIn, ONCE, withoutOrigins } from './values/marks.js';
import { BOOLEAN, columnTypeOf } from './values/types.js';

/** Something that needs more than one row, or makes more than one value. */
export interface NotRowWise {
  readonly what: string;
  readonly at: number;
}

/** Parses one select item and checks its calls. */
export function readSparkItem(sql: MappedText): { expression: Expression; alias?: string; obstacle?: NotRowWise } {
  const cursor = new Cursor(sql);
  const { expression, aliases } = cursor.bounded(parseItem(cursor));
  if (cursor.peek().kind !== 'end') throw cursor.expected('the end of the expression');
  checkCalls(sql, expression);
  const obstacles = expressionsIn(expression).flatMap((it) => {
    const what = it === expression && (it.kind === 'star' || aliases.length > 1) ? 'a list of columns' : kindOf(it);
    return what === undefined ? [] : { what, at: it.at };
  });
  return { expression, alias: aliases[0], obstacle: obstacles[0] };
}

function kindOf(expression: Expression): string | undefined {
  if (expression.kind === 'subquery') return 'a subquery';
  if (expression.kind !== 'call') return undefined;
  if (TIME_WINDOWS.includes(expression.name)) return 'a time window';
  if (expression.name === 'monotonically_increasing_id') return 'a numbering of the rows';
  const kind = expression.over ? 'window' : findFunction(expression.name)?.kind;
  return kind === 'aggregate' || kind === 'window' || kind === 'generator'
    ? `the ${kind} function ${expression.name}()`
    : undefined;
}

export interface TranslatedExpression {
  /** DuckDB's SQL. */
  readonly sql: string;
  readonly type: DataType;
  /** The columns that it reads, and what `sql` calls each. No user's name can then clash with one of the translator's. */
  readonly reads: readonly { readonly column: string; readonly as?: string }[];
  readonly isVolatile: boolean;
  readonly constructs: readonly string[];
  readonly warnings: readonly string[];
}

export function translateRowExpression(
  expression: Expression,
  columns: readonly Column[],
  options: { readonly sql: MappedText; readonly zone: string; readonly table: string; readonly isCondition: boolean },
): TranslatedExpression {
  const translation = new Translation(options);
  const fields = columns.map(({ name, type }, index) => ({
    name,
    qualifier: [options.table],
    value: { sql: `"__featureflow_in${index}"`, type },
  }));
  const identity = rowIdentity(visibleValues(fields), 0);
  const value = placed(options.sql, expression.at, () => {
    const own = translateExpression(expression, { ...rowScope(rootScope(translation), fields), identity });
    return (options.isCondition ? coerce : cast)(
      own,
      options.isCondition ? BOOLEAN : columnTypeOf(own.type),
      options.zone,
    );
  });
  const sql = withoutOrigins(value.sql).replaceAll(ONCE, '');
  const indexes = new Set([...sql.matchAll(/"__featureflow_in(\d+)"/g)].map(([, index]) => Number(index)));
  return {
    sql,
    type: columnTypeOf(value.type),
    reads: columns.flatMap(({ name }, index) =>
      indexes.has(index) ? { column: name, as: `__featureflow_in${index}` } : [],
    ),
    isVolatile: translation.isVolatile,
    constructs: [...constructsIn(expression), ...translation.constructs, ...constructsMarkedIn(sql)],
    warnings: [...translation.warnings],
  };
}

import { invalid, placed } from '../faults.js';
import { member } from '../functions/subscript.js';
import { call } from '../syntax/parse-call.js';
import type { Expression } from '../syntax/tree.js';
import { cast, coerce } from '../values/cast.js';
import { origin } from '../values/marks.js';
import { checkTypeSize } from '../values/type-size.js';
import { BOOLEAN } from '../values/types.js';
import { constant, type Value } from '../values/value.js';
import { translateCall } from './call.js';
import { notGrouped } from './grouping.js';
import { noSuchColumn, type Scope } from './scope.js';
import { translateSubquery } from './subquery.js';

/** Functions that may be written without parentheses, if no column has the name. */
const BARE_FUNCTIONS = new Map([
  ['current_date', 'current_date'],
  ['current_timestamp', 'current_timestamp'],
  ['grouping__id', 'grouping_id'],
]);

/** A function or a cast may give its operand back, with what held only for that. */
const COMPUTED = { isLiteral: false, charLength: undefined, isPlainText: undefined, isFoldable: undefined };

export function translateExpression(expression: Expression, scope: Scope): Value {
  const { translation } = scope;
  return placed(translation.sql, expression.at, () => {
    const value = translation.step(() => scope.matchKey?.(expression) ?? translate(expression, scope));
    checkTypeSize(value.type);
    return expression.kind === 'cast' ? { ...value, sql: translation.withPlace(value.sql, expression.at) } : value;
  });
}

export function translateCondition(expression: Expression, scope: Scope): string {
  const { sql, zone } = scope.translation;
  return (
    origin(expression.at) +
    placed(sql, expression.at, () => coerce(translateExpression(expression, scope), BOOLEAN, zone)).sql
  );
}

function translate(expression: Expression, scope: Scope): Value {
  const { zone } = scope.translation;
  switch (expression.kind) {
    case 'literal':
      return { ...constant(expression.text, expression.type), isLiteral: true };
    case 'column':
      if (scope.grouping) throw notGrouped(expression.name);
      return expression.value;
    case 'name': {
      const value = scope.lookUp(expression.parts);
      if (value) return value;
      const bare = BARE_FUNCTIONS.get(expression.parts.join('.').toLowerCase());
      if (!bare) throw noSuchColumn(expression.parts, scope.fields);
      return translateCall(call(expression.at, bare, []), scope);
    }
    case 'call':
      return { ...translateCall(expression, scope), ...COMPUTED };
    case 'cast':
      return {
        ...cast(translateExpression(expression.operand, scope), expression.type, zone, expression.isTry),
        ...COMPUTED,
      };
    case 'field':
      return member(translateExpression(expression.operand, scope), expression.name, zone);
    case 'alias':
      return translateExpression(expression.operand, scope);
    case 'subquery':
      return translateSubquery(expression, scope);
    case 'star':
      throw invalid('a * cannot stand here.');
    case 'lambda':
      throw invalid('a lambda cannot stand here.', 'Only functions such as transform() and filter() take one.');
  }
}

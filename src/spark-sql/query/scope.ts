import { FeatureflowError } from '../../base/errors.js';
import { suggest } from '../../base/text/suggest.js';
import { sameName } from '../../plan/data-type.js';
import { invalid, unsupported } from '../faults.js';
import { member } from '../functions/subscript.js';
import { patternOf } from '../runtime/regexes.js';
import type { Expression, Select } from '../syntax/tree.js';
import { ONCE } from '../values/marks.js';
import { fieldsOf } from '../values/types.js';
import type { Value } from '../values/value.js';
import type { Grouping } from './grouping.js';
import type { Layers } from './layers.js';
import type { RowIdentity } from './row-identity.js';
import { FILE_COLUMN, type Translation } from './translation.js';

/** A column under the name that the user knows it by. */
export interface Field {
  readonly name: string;
  readonly value: Value;
  readonly qualifier?: readonly string[];
  /** The column that it repeats, if any. Two that repeat the same one are not ambiguous. */
  readonly source?: string;
  /** A key of a USING join that only a qualified name reaches. */
  readonly isHidden?: boolean;
}

/** The order that Spark's rows would be in. `collect_list` and `first` follow it. */
export interface Order {
  readonly keys: readonly { readonly sql: string; readonly direction: string }[];
  /** Left by a window, so not worth a sort of the result. */
  readonly isIncidental?: boolean;
}

/** What a FROM clause gives, or with `sql` a whole query, what that gives. */
export interface Rows {
  readonly sql: string;
  readonly fields: readonly Field[];
  readonly order?: Order;
}

export const ONE_ROW: Rows = { sql: '(SELECT 1)', fields: [] };

export interface Scope {
  readonly translation: Translation;
  /** For each name of a WITH, a FROM clause that reads it. */
  readonly definitions: ReadonlyMap<string, () => Rows>;
  readonly fields: readonly Field[];
  readonly lookUp: (parts: readonly string[]) => Value | undefined;
  /** The value of an expression that the rows are grouped by. */
  readonly matchKey?: (expression: Expression) => Value | undefined;
  /** Only where aggregates may stand. */
  readonly grouping?: Grouping;
  /** Only where windows may stand. */
  readonly layers?: Layers;
  readonly windows?: Select['windows'];
  /** That of the rows, if they have one. */
  readonly order?: Order;
  /** Only where a seed gives the same numbers in each run. */
  readonly identity?: RowIdentity;
  /** Called when a subquery reads a column of this scope, or tests a value against its rows. */
  readonly onCorrelation?: () => void;
}

export const orderSql = (keys: Order['keys']): string =>
  keys.map(({ sql, direction }) => `${sql} ${direction}`).join(', ');

export const rootScope = (translation: Translation): Scope => ({
  translation,
  definitions: new Map(),
  fields: [],
  lookUp: () => undefined,
});

/** The scope of one row of `fields`, inside the query of `outer`. */
export function rowScope(outer: Scope, fields: readonly Field[]): Scope {
  const { translation, definitions } = outer;
  return {
    translation,
    definitions,
    fields,
    lookUp: (parts) => findField(fields, parts, translation.zone) ?? outer.lookUp(parts),
  };
}

/** `scope` as a subquery sees it. */
export function asOuter(scope: Scope): Scope {
  const lookUp: Scope['lookUp'] = (parts) => {
    const value = scope.lookUp(parts);
    if (value) scope.onCorrelation?.();
    return value && { sql: ONCE + value.sql, type: value.type, charLength: value.charLength };
  };
  return { ...scope, lookUp };
}

function isQualifiedBy({ qualifier = [] }: Field, parts: readonly string[]): boolean {
  const full = ['spark_catalog', ...qualifier];
  return (
    parts.length <= full.length &&
    parts.every((part, index) => sameName(part, full[full.length - parts.length + index] ?? ''))
  );
}

const indexes = new WeakMap<readonly Field[], ReadonlyMap<string, readonly Field[]>>();

/** By an index, as a feature table may have thousands of columns. */
function fieldsNamed(fields: readonly Field[], name: string): readonly Field[] {
  let index = indexes.get(fields);
  if (!index) {
    const byName = new Map<string, Field[]>();
    for (const field of fields)
      byName.set(field.name.toLowerCase(), [...(byName.get(field.name.toLowerCase()) ?? []), field]);
    indexes.set(fields, (index = byName));
  }
  return index.get(name.toLowerCase()) ?? [];
}

/** Whether two fields are one, or one column that a query has selected twice under one name. */
export const isSameColumn = (a: Field, b: Field): boolean =>
  a === b ||
  (a.source !== undefined &&
    a.source === b.source &&
    sameName(a.name, b.name) &&
    a.qualifier?.join() === b.qualifier?.join());

/** The longest qualifier that fits wins; what follows the column's name are fields inside it. */
export function findField(fields: readonly Field[], parts: readonly string[], zone: string): Value | undefined {
  for (let length = Math.min(parts.length - 1, 3); length >= 0; length--) {
    const [name = '', ...inside] = parts.slice(length);
    const [first, ...others] = fieldsNamed(fields, name).filter((field) =>
      length === 0 ? !field.isHidden : isQualifiedBy(field, parts.slice(0, length)),
    );
    if (!first) continue;
    if (others.some((other) => (other.source ?? other.value.sql) !== (first.source ?? first.value.sql)))
      throw invalid(
        `"${parts.join('.')}" could mean more than one column.`,
        'Put the name of its table before it, or rename one.',
      );
    return inside.reduce((value, part) => member(value, part, zone), first.value);
  }
  return undefined;
}

/** Undefined also for a name that fits several columns, or a field that its column lacks. */
export function findFieldIfSure(...search: Parameters<typeof findField>): Value | undefined {
  try {
    return findField(...search);
  } catch (error) {
    if (error instanceof FeatureflowError) return undefined;
    throw error;
  }
}

export function noSuchColumn(parts: readonly string[], fields: readonly Field[]): FeatureflowError {
  const known = fields
    .filter(({ name }) => name !== FILE_COLUMN)
    .map(({ name, qualifier = [] }) => [...(parts.length > 1 ? qualifier.slice(-1) : []), name].join('.'));
  return new FeatureflowError({
    code: 'COLUMN_NOT_FOUND',
    cause: `there is no column "${parts.join('.')}".`,
    remedy: suggest(parts.join('.'), [...new Set(known)], 'The columns are'),
  });
}

/** `expression` itself, or for a star the columns that it stands for. */
export function expandStar(expression: Expression, scope: Scope): Expression[] {
  if (expression.kind !== 'star') return [expression];
  const { at, qualifier, except, pattern } = expression;
  const isWanted = (name: string): boolean =>
    name !== FILE_COLUMN && (pattern === undefined || patternOf(`(?i)${pattern}`).matches(name, true));
  const { fields, translation } = scope;
  const chosen = fields.filter((field) => (qualifier.length === 0 ? !field.isHidden : isQualifiedBy(field, qualifier)));
  // Those that repeat a column are read as one, so that they stay unambiguous further out.
  const firstOf = (field: Field): Field =>
    fieldsNamed(fields, field.name).find((it) => isSameColumn(it, field)) ?? field;
  if (chosen.length === 0) {
    const inside = fieldsOf(scope.lookUp(qualifier)?.type ?? { kind: 'void' });
    if (!inside || except.length > 0 || pattern !== undefined) throw noSuchColumn([...qualifier, '*'], fields);
    return inside.map(({ name }) => ({ kind: 'name', at, parts: [...qualifier, name] }));
  }
  const dropped = except.map((parts) => {
    const value = findField(chosen, parts, translation.zone);
    if (!chosen.some((field) => field.value === value))
      throw value ? unsupported('a field of a struct after EXCEPT') : noSuchColumn(parts, chosen);
    return value;
  });
  return chosen
    .filter((field) => !dropped.includes(firstOf(field).value) && isWanted(field.name))
    .map((field) => ({ kind: 'column', at, name: field.name, value: firstOf(field).value }));
}

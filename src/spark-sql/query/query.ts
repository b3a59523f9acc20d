import { invalid, nth, placed } from '../faults.js';
import type { Definition, Query, SetOperation, With } from '../syntax/tree.js';
import { cast } from '../values/cast.js';
import { commonType } from '../values/wider-type.js';
import { asKey } from './aggregate.js';
import { selectList } from './layers.js';
import { translateRecursive } from './recursive.js';
import type { Rows, Scope } from './scope.js';
import { translateSelect } from './select.js';
import { renamed } from './source.js';

export function translateQuery(query: Query, outer: Scope): Rows {
  const { translation } = outer;
  return placed(translation.sql, query.at, () =>
    translation.step(() => {
      if (query.kind === 'select') return translateSelect(query, outer);
      return query.kind === 'set' ? translateSetOperation(query, outer) : translateWith(query, outer);
    }),
  );
}

/** A chain of one operator is translated as one, so that a long UNION ALL does not nest. */
function translateSetOperation(query: SetOperation, outer: Scope): Rows {
  const { translation } = outer;
  const operands = [query.right];
  let { left } = query;
  for (; left.kind === 'set' && left.operator === query.operator && left.all === query.all; left = left.left)
    operands.unshift(left.right);
  const parts = [left, ...operands].map((operand) => ({ at: operand.at, ...translateQuery(operand, outer) }));
  const first = nth(parts, 0);
  const uneven = parts.find((part) => part.fields.length !== first.fields.length);
  if (uneven)
    throw translation.place(
      invalid(
        `this side of ${query.operator} has ${uneven.fields.length} columns, and the first has ${first.fields.length}.`,
      ),
      uneven.at,
    );

  // Types are widened a pair at a time, and each step shows: an int that became a double is '1.0' as text.
  const steps = first.fields.map((_, column) => {
    let type = nth(first.fields, column).value.type;
    return parts.map(({ fields }) => (type = commonType([type, nth(fields, column).value.type])));
  });
  const fields = first.fields.map(({ name, value: { charLength } }, column) => ({
    name,
    value: translation.newColumn(name, { type: nth(nth(steps, column), -1), charLength }),
  }));
  const selects = parts.map((part, index) => {
    const list = part.fields.map(({ value }, column) => {
      const widened = nth(steps, column)
        .slice(index)
        .reduce((sofar, type) => cast(sofar, type, translation.zone), value);
      return `${query.operator === 'UNION' && query.all ? widened.sql : asKey(widened, outer).sql} AS ${nth(fields, column).value.sql}`;
    });
    return `\nSELECT ${selectList(list)}\nFROM (${part.sql})`;
  });
  return { sql: selects.join(`\n${query.operator}${query.all ? ' ALL' : ''}`), fields };
}

/** A definition is translated when it is first used, so the tables of an unused one are not needed. */
function translateWith({ definitions, body }: With, outer: Scope): Rows {
  const { translation } = outer;

  const written: string[] = [];
  const reader = (definition: Definition, scope: Scope): (() => Rows) => {
    const { at, name, columns, query, isRecursive } = definition;
    let defined: Rows | undefined;
    let draws = 0;
    return () => {
      translation.draws += draws;
      if (!defined) {
        const before = translation.draws;
        const rows = placed(translation.sql, at, () =>
          isRecursive ? translateRecursive(definition, scope) : renamed(translateQuery(query, scope), name, columns),
        );
        draws = translation.draws - before;
        defined = { ...rows, sql: translation.newName(`with_${name}`) };
        written.push(`${defined.sql} AS (${rows.sql})`);
      }
      return readAgain(defined, scope);
    };
  };
  const scope = definitions.reduce<Scope>(
    (before, definition) => ({
      ...before,
      definitions: new Map([...before.definitions, [definition.name.toLowerCase(), reader(definition, before)]]),
    }),
    outer,
  );
  const rows = translateQuery(body, scope);
  return written.length === 0 ? rows : { ...rows, sql: `\nWITH ${written.join(',\n')}\nSELECT *\nFROM (${rows.sql})` };
}

/** Gives the columns new names, as the same rows may be joined to themselves. */
export function readAgain({ sql, fields, order }: Rows, { translation }: Scope): Rows {
  const list: string[] = [];
  const reading = translation.newName('reading');
  const rename = (hint: string, column: string): string => {
    const name = translation.newName(hint);
    list.push(`${column} AS ${name}`);
    return name;
  };
  return {
    fields: fields.map(({ name, qualifier, value, source }) => ({
      name,
      qualifier,
      source: source && reading + source,
      value: { ...value, sql: rename(name, value.sql) },
    })),
    order: order && { ...order, keys: order.keys.map((key) => ({ ...key, sql: rename('order', key.sql) })) },
    sql: `(SELECT ${list.join(', ')} FROM ${sql})`,
  };
}

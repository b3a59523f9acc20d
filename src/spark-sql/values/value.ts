import { quoteName, quoteText } from '../../base/text/quote.js';
import { findRepeatedName } from '../../plan/data-type.js';
import { unsupported } from '../faults.js';
import { HERE, ONCE } from './marks.js';
import { share } from './share.js';
import { bitsOf, heldAs, INT, isFloating, STRING, type Type } from './types.js';

/** A translated expression. */
export interface Value {
  /** Needs no parentheses as an operand, and has in DuckDB exactly the type `heldAs(type)`. */
  readonly sql: string;
  readonly type: Type;
  /** If it is known now: the text of a string, number or boolean, or null. */
  readonly constant?: string | null;
  /** For an array that is written out: its items. For a map: its keys and values by turns. */
  readonly items?: readonly Value[];
  /** Whether it was written as a number, which makes it a narrower decimal. */
  readonly isLiteral?: boolean;
  /** For a CHAR(n) column itself, and nothing that is computed from it: its length. */
  readonly charLength?: number;
  /** For a partition column itself: whether `isPlainText` holds for all its values. */
  readonly isPlainText?: boolean;
  /** Whether it is the same for all rows. That is only looked for beside a CHAR(n) column. */
  readonly isFoldable?: boolean;
  /** For an integer: a bound on its magnitude, if one is known that is lower than its type's. */
  readonly bound?: number;
  /** For an integer that wraps around: the same before it does, as a BIGINT, or for a bigint as a HUGEINT. */
  readonly unwrapped?: { readonly sql: string; readonly bound: number; readonly chain?: PlainForm };
}

/** Arithmetic on bigints as it is written, which fails if it overflows. */
export interface PlainForm {
  readonly sql: string;
  readonly operands: readonly Value[];
  /** A bound on it and on each of its steps, given one on the operands that are not literals. */
  readonly boundWithin: (most: number) => number;
}

export const held = (sql: string, type: Type): string => `CAST(${sql} AS ${heldAs(type)})`;
export const typed = (sql: string, type: Type): Value => ({ sql: held(sql, type), type });

export function constant(text: string | null, type: Type): Value {
  if (text === null) return { sql: type.kind === 'void' ? 'NULL' : held('NULL', type), type, constant: null };
  const bound = bitsOf(type) > 0 ? Math.abs(Number(text)) : undefined;
  return { sql: constantSql(text, type), type, constant: text, bound };
}

function constantSql(text: string, type: Type): string {
  if (type.kind === 'string') return quoteText(text);
  if (type.kind === 'boolean' || (type.kind === 'int' && !text.startsWith('-'))) return text;
  return held(isFloating(type) || type.kind === 'decimal' || type.kind === 'date' ? `'${text}'` : text, type);
}

export const integer = (value: number): Value => constant(String(value), INT);
export const string = (text: string): Value => constant(text, STRING);
export const nullOf = (type: Type): Value => constant(null, type);

/** `share` for values. */
export function derive(args: readonly Value[], body: (...args: Value[]) => Value): Value {
  const results: Value[] = [];
  const sql = share(
    args.map((arg) => arg.sql),
    (...shared) => {
      const result = body(
        ...args.map((arg, index) =>
          shared[index] === arg.sql ? arg : { ...arg, sql: shared[index] ?? '', unwrapped: undefined },
        ),
      );
      results.push(result);
      return result.sql;
    },
  );
  const [result = nullOf(INT)] = results;
  return sql === result.sql ? result : { ...result, sql, unwrapped: undefined };
}

/** `sql`, or NULL if any of `args` is. */
export const unlessNull = (args: readonly string[], sql: string): string =>
  `CASE WHEN ${args.map((arg) => `${arg} IS NOT NULL`).join(' AND ')} THEN ${sql} END`;

/** SQL that fails the query. `detail` is an expression. */
export const raise = (message: string, detail?: string): string =>
  `${ONCE}error(${quoteText(`at ${HERE}, ${message}`)}${detail === undefined ? '' : ` || coalesce(${detail}, 'NULL')`})`;

export const fieldSql = (struct: string, name: string): string => `struct_extract(${struct}, ${quoteText(name)})`;

export function struct(fields: readonly (readonly [name: string, value: Value])[]): Value {
  const names = fields.map(([name]) => name);
  if (names.length === 0 || names.includes('') || findRepeatedName(names))
    throw unsupported('a struct with no fields, or without a different name for each');
  return {
    sql: `struct_pack(${fields.map(([name, { sql }]) => `${quoteName(name)} := ${sql}`).join(', ')})`,
    type: { kind: 'struct', fields: fields.map(([name, { type }]) => ({ name, type })) },
  };
}

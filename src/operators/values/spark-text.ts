import { quoteName } from '../../base/text/quote.js';
import { spellAs } from '../../engine/exact-number.js';
import type { Session } from '../../engine/session.js';
import type { Column, DataType } from '../../plan/data-type.js';
import { javaDouble, shortestFloat, type Value } from '../../plan/value.js';
import { misfit, numberOf } from './number.js';
import { timeTextFunction } from './time-text.js';

// Values as text, spelled as Spark casts them, once in SQL and once for a single value. Missing ones are NULL.

const WITHOUT_TEXT: readonly DataType['kind'][] = ['array', 'map', 'struct', 'vector', 'interval', 'binary'];

export const hasText = (type: DataType): boolean => !WITHOUT_TEXT.includes(type.kind);

/** DuckDB's own text for a float is not always the shortest. */
const FLOAT_ATTEMPTS = [1, 2, 3, 4, 5, 6, 7, 8]
  .map((decimals) => `printf('%.${decimals}e', x::DOUBLE)`)
  .map((digits) => `WHEN TRY_CAST(${digits} AS FLOAT) = x THEN ${digits}::DOUBLE`);

/** DuckDB 1.5 gives these powers of two the digits of another number. */
const MISSPELLED = [2 ** 81, 2 ** 91, 2 ** 807].map(
  (value) => `WHEN abs(x) = ${value.toExponential()} THEN '${javaDouble(value)}'`,
);

/** Java writes 1.0E7 and 1.0E-4 where DuckDB writes the same digits as 10000000.0 and 0.0001. */
const MACROS = `
  CREATE OR REPLACE TEMP MACRO __scientific(digits, point) AS
    regexp_replace(regexp_replace(trim(digits, '0'), '^(.)$', '\\10'), '^(.)', '\\1.')
    || 'E' || (point - 1 - length(digits) + length(ltrim(digits, '0')));
  CREATE OR REPLACE TEMP MACRO __respelled(mantissa, exponent) AS
    __scientific(replace(mantissa, '.', ''), length(split_part(mantissa, '.', 1)) + coalesce(TRY_CAST(exponent AS INTEGER), 0));
  CREATE OR REPLACE TEMP MACRO __floating_text(x) AS CASE
    WHEN isnan(x) THEN NULL
    WHEN x = 0 OR (abs(x) >= 0.001 AND abs(x) < 10000000) THEN x::VARCHAR
    ELSE CASE WHEN x < 0 THEN '-' ELSE '' END || CASE WHEN isinf(x) THEN 'Infinity' ${MISSPELLED.join(' ')}
      ELSE __respelled(split_part(abs(x)::VARCHAR, 'e', 1), split_part(abs(x)::VARCHAR, 'e', 2)) END END;
  CREATE OR REPLACE TEMP MACRO __shortest_float(x) AS CASE WHEN NOT isfinite(x) THEN x::DOUBLE ${FLOAT_ATTEMPTS.join(' ')} END`;

/** Must have been called on a session before `textSql` is used in it. */
export function defineTextMacros(session: Session): Promise<void> {
  return session.run(MACROS);
}

export function textSql({ name, type }: Column): string {
  const value = quoteName(name);
  switch (type.kind) {
    case 'string':
      return value;
    case 'float':
      return `__floating_text(__shortest_float(${value}))`;
    case 'double':
      return `__floating_text(${value})`;
    case 'decimal':
      return type.precision === type.scale ? `replace(${value}::VARCHAR, '.', '0.')` : `${value}::VARCHAR`;
    case 'timestamp':
      return `${value}::TIMESTAMP::VARCHAR`;
    default:
      return `${value}::VARCHAR`;
  }
}

export function textFunction(column: Column, timeZone: string): (value: Value | undefined) => string | null {
  const { type } = column;
  const timeText = /^(date|timestamp(_ntz)?)$/.test(type.kind) ? timeTextFunction(column, timeZone) : undefined;
  return (value) => {
    if (value === null || value === undefined) return null;
    if (type.kind === 'float' || type.kind === 'double') {
      const number = numberOf(value, column);
      return number === null ? null : javaDouble(type.kind === 'float' ? shortestFloat(number) : number);
    }
    if (timeText) return timeText(value);
    if (typeof value === 'object') throw misfit(value, column);
    if (type.kind !== 'decimal') return String(value);
    const spelled = spellAs(String(value), type);
    if (spelled === undefined) throw misfit(value, column);
    return spelled;
  };
}

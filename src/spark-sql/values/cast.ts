import { isDay } from '../../plan/day.js';
import { mismatch, nth, unsupported } from '../faults.js';
import { decimalToDouble, fitted, scaled } from './decimals.js';
import {
  digitsToDecimal,
  textToBoolean,
  textToDate,
  textToDecimal,
  textToFloating,
  textToInteger,
  textToTimestamp,
} from './from-text.js';
import { textToCalendar, textToInterval, unitSize } from './intervals.js';
import { ONCE, restingOn } from './marks.js';
import { share, transform } from './share.js';
import { toText } from './to-text.js';
import {
  BIGINT,
  bitsOf,
  decimal,
  type DecimalType,
  DOUBLE,
  fieldsOf,
  heldAs,
  INT,
  type IntervalType,
  isCounted,
  isDateTime,
  isFloating,
  isIntegral,
  isNested,
  isNumeric,
  MICROS,
  MOST_DIGITS,
  nameOf,
  sameType,
  type Type,
  WALL_CLOCK,
} from './types.js';
import { constant, fieldSql, held, nullOf, raise, struct, typed, unlessNull, type Value } from './value.js';
import { asDecimal, commonType } from './wider-type.js';
import { toInstant, toWallClock } from './zones.js';

/** The low bits of a BIGINT or HUGEINT, as Java narrows an integer. */
export function wrapped(sql: string, type: Type): string {
  const half = 2n ** BigInt(bitsOf(type) - 1);
  return held(`((${sql} + ${String(half)}) & ${String(2n * half - 1n)}) - ${String(half)}`, type);
}

export const boundOf = (value: Value): number => value.bound ?? 2 ** (bitsOf(value.type) - 1);

/** Spark's CAST without ANSI mode, or with `isTry` its TRY_CAST. */
export function cast(value: Value, to: Type, zone: string, isTry = false): Value {
  const from = value.type;
  if (sameType(from, to)) return value;
  // raise_error() has the type of NULL, and must still be evaluated, as must a column of it, which is put out as an int.
  const canRaise = value.constant === undefined && (to.kind === 'int' || value.sql.includes(ONCE));
  if (from.kind === 'void' && canRaise) return typed(value.sql, to);
  if (from.kind === 'void' || value.constant === null) return nullOf(to);
  const known = value.constant === undefined ? undefined : castConstant(value.constant, from, to);
  if (known !== undefined) return constant(known, to);
  const sql = isNested(to) ? castNested(value, to, zone, isTry) : castPlain(value, to, zone, isTry);
  if (sql === undefined)
    throw mismatch(`${nameOf(from)} cannot be cast to ${nameOf(to)}.`, 'Convert it with a function instead.');
  const bound = !isIntegral(to)
    ? undefined
    : from.kind === 'boolean'
      ? 1
      : bitsOf(from) > 0 && bitsOf(from) < bitsOf(to)
        ? boundOf(value)
        : undefined;
  return { sql, type: to, bound };
}

/** Casts of the usual literals, which keeps them usable where a constant is needed. */
function castConstant(text: string, from: Type, to: Type): string | undefined {
  const isWhole = (isIntegral(from) || from.kind === 'string') && /^(0|-?[1-9]\d{0,18})$/.test(text);
  if (isWhole && isIntegral(to)) return BigInt.asIntN(bitsOf(to), BigInt(text)) === BigInt(text) ? text : undefined;
  if ((isWhole || from.kind === 'decimal') && to.kind === 'decimal') {
    const [whole = '', fraction = ''] = text.split('.');
    const fits = whole.replace(/^-?0*/, '').length <= to.precision - to.scale && fraction.length <= to.scale;
    return !fits ? undefined : to.scale === 0 ? whole : `${whole}.${fraction.padEnd(to.scale, '0')}`;
  }
  if (isWhole && to.kind === 'string') return text;
  if (to.kind === 'double' && (isWhole || from.kind === 'decimal')) return text;
  return from.kind === 'string' && to.kind === 'date' && isDay(text) ? text : undefined;
}

function castPlain(value: Value, to: Type, zone: string, isTry: boolean): string | undefined {
  const { sql, type: from } = value;
  if (to.kind === 'string') return toText(sql, from, zone);
  if (from.kind === 'string') return fromText(value, to, zone, isTry);
  if (from.kind === 'timestamp_ns') return cast({ sql: held(sql, WALL_CLOCK), type: WALL_CLOCK }, to, zone).sql;
  if (isDateTime(from) && isDateTime(to)) {
    const wallClock = from.kind === 'timestamp' ? toWallClock(sql, zone) : held(sql, WALL_CLOCK);
    return to.kind === 'timestamp' ? toInstant(wallClock, zone) : held(wallClock, to);
  }
  if (isCounted(from)) return fromInterval(sql, from, to, isTry);
  if (isCounted(to)) {
    if (isIntegral(from)) return held(`${held(sql, BIGINT)} * ${unitSize(to)}`, to);
    return from.kind === 'decimal'
      ? held(`${fitted(sql, decimal(MOST_DIGITS, Math.min(from.scale, 15))).sql} * ${unitSize(to)}`, to)
      : undefined;
  }
  if (from.kind === 'date') return isNumeric(to) || to.kind === 'boolean' ? held('NULL', to) : undefined;
  if (from.kind === 'timestamp') {
    if (to.kind === 'boolean') return `(epoch_us(${sql}) <> 0)`;
    if (isIntegral(to)) return `TRY_CAST(${floorDivide(`epoch_us(${sql})`, MICROS.second)} AS ${heldAs(to)})`;
    return isNumeric(to) ? cast({ sql: `(epoch_us(${sql}) / 1e6)`, type: DOUBLE }, to, zone).sql : undefined;
  }
  if (from.kind === 'boolean' && to.kind === 'timestamp') return `make_timestamptz(${held(sql, BIGINT)})`;
  if (from.kind === 'boolean')
    return isNumeric(to) ? cast({ sql: held(sql, INT), type: INT }, to, zone).sql : undefined;
  return isNumeric(from) ? fromNumber(value, to, isTry) : undefined;
}

function fromInterval(sql: string, from: IntervalType, to: Type, isTry: boolean): string | undefined {
  if (to.kind === 'interval') return `to_${from.kind === 'months' ? 'months' : 'microseconds'}(${sql})`;
  if (isCounted(to) && to.kind === from.kind)
    return unitSize(to) > unitSize(from) ? held(`${sql} // ${unitSize(to)} * ${unitSize(to)}`, to) : sql;
  const count = `${sql} // ${unitSize(from)}`;
  if (isIntegral(to)) return `${isTry ? 'TRY_' : ''}${held(count, to)}`;
  if (to.kind !== 'decimal') return undefined;
  return from.unit === 'second' ? scaled(sql, 6, to).sql : fitted(count, to).sql;
}

export const floorDivide = (dividend: string, divisor: number): string =>
  share([dividend], (it) => `(${it} // ${divisor} - CAST(${it} % ${divisor} < 0 AS INTEGER))`);

/** Whether text is a number, a day or a time in its usual shape, which has always been read right. */
export const isPlainText = (text: string): boolean => /^\d[\d :.-]*$/.test(text);

function fromText(value: Value, to: Type, zone: string, isTry: boolean): string | undefined {
  const { sql, constant: text } = value;
  const corrected = (kind: string, read: string): string =>
    value.isPlainText || isPlainText(text ?? '') ? read : restingOn(`spark text to ${kind}`, read);
  if (isIntegral(to)) return textToInteger(sql, to, !isTry);
  if (isFloating(to)) return textToFloating(sql, to);
  if (to.kind === 'decimal') return corrected('decimal', textToDecimal(sql, to));
  if (to.kind === 'boolean') return textToBoolean(sql);
  if (to.kind === 'binary') return `encode(${sql})`;
  if (to.kind === 'interval') return textToCalendar(sql);
  if (isCounted(to)) {
    const otherwise = (it: string): string =>
      isTry ? 'NULL' : unlessNull([it], raise(`this is no ${nameOf(to)}: `, it));
    return share([sql], (it) => `coalesce(${textToInterval(it, to)}, ${otherwise(it)})`);
  }
  if (!isDateTime(to)) return undefined;
  if (/^\s*(epoch|now|today|yesterday|tomorrow)\b/i.test(text ?? ''))
    throw unsupported(`'${text ?? ''}' as a date`, 'Use current_date.');
  if (to.kind === 'date') return corrected('date', textToDate(sql));
  const isPlain =
    isDay(text?.slice(0, 10) ?? '') && /^( ([01]\d|2[0-3]):[0-5]\d:[0-5]\d)?$/.test(text?.slice(10) ?? '');
  if (to.kind !== 'timestamp') return isPlain ? held(sql, to) : corrected('timestamp', textToTimestamp(sql, undefined));
  return isPlain ? toInstant(held(sql, WALL_CLOCK), zone) : corrected('timestamp', textToTimestamp(sql, zone));
}

function fromNumber(value: Value, to: Type, isTry: boolean): string | undefined {
  const { sql, type: from } = value;
  const double = (): string => (from.kind === 'decimal' ? decimalToDouble({ sql, type: from }) : held(sql, DOUBLE));
  switch (to.kind) {
    case 'boolean':
      return `(${sql} <> 0)`;
    case 'double':
      return double();
    case 'float':
      if (isIntegral(from)) return held(sql, to);
      return share(
        [double()],
        (it) => `coalesce(TRY_CAST(${it} AS FLOAT), CAST(sign(${it}) AS FLOAT) * CAST('inf' AS FLOAT))`,
      );
    case 'decimal':
      return isFloating(from) ? doubleToDecimal(double(), to) : fitted(sql, to).sql;
    case 'timestamp':
      if (isIntegral(from)) return `make_timestamptz(${held(sql, BIGINT)} * 1000000)`;
      return `make_timestamptz(TRY_CAST(trunc(${isFloating(from) ? double() : held(sql, decimal(MOST_DIGITS, asDecimal(from).scale))} * 1000000) AS BIGINT))`;
    case 'binary':
      return isIntegral(from)
        ? `unhex(right(lpad(hex(${held(sql, BIGINT)}), 16, '0'), ${bitsOf(from) / 4}))`
        : undefined;
    default:
      return isIntegral(to) ? toInteger(value, to, isTry) : undefined;
  }
}

/** Spark goes by the shortest digits of a double, not by its exact value. */
const doubleToDecimal = (sql: string, to: DecimalType): string => digitsToDecimal(`CAST(${sql} AS VARCHAR)`, to);

function toInteger(value: Value, to: Type, isTry: boolean): string {
  const { sql, type: from } = value;
  if (isIntegral(from) && (bitsOf(from) <= bitsOf(to) || boundOf(value) < 2 ** (bitsOf(to) - 1))) return held(sql, to);
  const whole = isIntegral(from) ? sql : `trunc(${sql})`;
  if (isTry) return `TRY_CAST(${whole} AS ${heldAs(to)})`;
  if (isIntegral(from)) return wrapped(`(${held(sql, BIGINT)} & 4294967295)`, to);
  if (from.kind === 'decimal')
    return 10 ** (from.precision - from.scale) < 2 ** (bitsOf(to) - 1)
      ? held(whole, to)
      : wrapped(`CAST(${whole} AS HUGEINT)`, to);
  // Java stops at the ends of an int or a long, and narrows from an int.
  const clamped = to.kind === 'bigint' ? BIGINT : INT;
  const most = 2n ** BigInt(bitsOf(clamped) - 1) - 1n;
  const result = share([sql], (it) =>
    held(
      `coalesce(TRY_CAST(trunc(${it}) AS ${heldAs(clamped)}), CASE WHEN isnan(${it}) THEN 0 WHEN ${it} > 0 THEN ${String(most)} WHEN ${it} < 0 THEN ${String(-most - 1n)} END)`,
      clamped,
    ),
  );
  return bitsOf(to) < 32 ? wrapped(held(result, BIGINT), to) : result;
}

/** DuckDB would match the fields of structs by name, and cast what is inside by its own rules. */
function castNested({ sql, type: from }: Value, to: Type, zone: string, isTry: boolean): string | undefined {
  const inner = (part: string, type: Type, target: Type): Value => cast({ sql: part, type }, target, zone, isTry);
  if (from.kind === 'array' && to.kind === 'array')
    return transform(sql, (item) => inner(item, from.element, to.element).sql);
  if (from.kind === 'map' && to.kind === 'map') {
    const entry = (it: string): string =>
      `{key: ${inner(fieldSql(it, 'key'), from.key, to.key).sql}, value: ${inner(fieldSql(it, 'value'), from.value, to.value).sql}}`;
    return `map_from_entries(${transform(`map_entries(${sql})`, entry)})`;
  }
  const [sources, targets] = [fieldsOf(from), fieldsOf(to)];
  if (!sources || sources.length !== targets?.length) return undefined;
  return share([sql], (row) => {
    const fields = targets.map(({ name, type }, index): [string, Value] => {
      const source = nth(sources, index);
      return [name, inner(fieldSql(row, source.name), source.type, type)];
    });
    return unlessNull([row], struct(fields).sql);
  });
}

/** The cast that Spark adds when a function wants another type than it is given. */
export function coerce(value: Value, to: Type, zone: string): Value {
  if (isCoercible(value.type, to)) return cast(value, to, zone);
  throw mismatch(`${nameOf(to)} is needed here, not ${nameOf(value.type)}.`);
}

function isCoercible(from: Type, to: Type): boolean {
  if (from.kind === 'void' || sameType(from, to)) return true;
  if (from.kind === 'array' && to.kind === 'array') return isCoercible(from.element, to.element);
  if (to.kind === 'string') return !isNested(from);
  if (from.kind === 'string') return isNumeric(to) || isDateTime(to) || to.kind === 'binary';
  return (isNumeric(from) && isNumeric(to)) || (isDateTime(from) && isDateTime(to));
}

/** `values` in the type that they have in common. */
export function unify(values: readonly Value[], zone: string, viaText = true): { type: Type; values: Value[] } {
  const type = commonType(
    values.map((value) => value.type),
    viaText,
  );
  return { type, values: values.map((value) => cast(value, type, zone)) };
}

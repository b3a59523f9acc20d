import { type DataType, isFloating, sameName } from './data-type.js';

/**
 * A value of a table, in JavaScript. Integers are numbers, or bigints beyond 2^53. Decimals are text at their scale,
 * dates `yyyy-MM-dd`, and timestamps `yyyy-MM-dd HH:mm:ss[.ffffff]` in UTC. Structs, maps and vectors are objects.
 */
export type Value = null | boolean | number | bigint | string | Uint8Array | Value[] | { [key: string]: Value };

export type Row = Record<string, Value>;

export function wholeNumber(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

/** The one float whose digits, read as a double, fall on the tie with its neighbour, and then round to that. */
const TIED_FLOAT = { digits: 7.038531e-26, value: 7.038530691851209e-26 };

/** The float that a number's digits stand for. */
export function nearestFloat(value: number): number {
  return Math.abs(value) === TIED_FLOAT.digits ? Math.sign(value) * TIED_FLOAT.value : Math.fround(value);
}

/** The digits that Java prints for a float: 0.1, not the 0.10000000149011612 that it is as a double. */
export function shortestFloat(value: number): number {
  if (value === 0 || !Number.isFinite(value)) return value;
  const [exact = '', exponent = ''] = Math.abs(value).toExponential(30).split('e');
  for (let decimals = 1; decimals <= 8; decimals++) {
    const kept = exact.slice(0, 2 + decimals);
    // JavaScript rounds a tie up, and Java to even.
    const isTieAtEven = /[02468]$/.test(kept) && /^50*$/.test(exact.slice(kept.length));
    const short = isTieAtEven
      ? Math.sign(value) * Number(`${kept}e${exponent}`)
      : Number(value.toExponential(decimals));
    if (nearestFloat(short) === value) return short;
  }
  return value;
}

/** As a share of a value: about 450 steps of a double, which long sums can drift by, and 4 of a float. */
const ROUNDING = { double: 1e-13, float: 2 ** -21 };

/** Whether all numbers from `low` to `high` may be one number, computed in different ways. */
export function isSameButForRounding(low: number, high: number, type: DataType): boolean {
  if (low === high) return true;
  // Ids and times are often kept as doubles, and are exact.
  if (!isFloating(type) || (Number.isSafeInteger(low) && Number.isSafeInteger(high))) return false;
  return (high - low) / Math.min(Math.abs(low), Math.abs(high)) <= ROUNDING[type.kind === 'float' ? 'float' : 'double'];
}

/** Names ignore case. A key that a row lacks is NULL, also one that every object inherits. */
export function valueIn(row: Readonly<Row>, name: string): Value {
  const key = Object.hasOwn(row, name) ? name : Object.keys(row).find((other) => sameName(other, name));
  return key === undefined ? null : (row[key] ?? null);
}

/** A row of NULLs. To copy it and set values is several times quicker than to add keys, and safe for one called __proto__. */
export function blankRow(names: readonly string[]): Readonly<Row> {
  // V8 gives what it parses a layout that is quick to copy.
  return JSON.parse(JSON.stringify(Object.fromEntries(names.map((name) => [name, null])))) as Row;
}

/** Makes rows with the columns `names`. Those in `written` are left for the caller to set, and the others copied. */
export function rowCopier(names: readonly string[], written: readonly string[]): (row: Readonly<Row>) => Row {
  const [blank, skipped] = [blankRow(names), new Set(written)];
  const kept = names.filter((name) => !skipped.has(name));
  return (row) => {
    const copy = { ...blank };
    for (const name of kept) copy[name] = valueIn(row, name);
    return copy;
  };
}

/** A double as Java, and so Spark, prints it. */
export function javaDouble(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? '-0.0' : '0.0';
  const isPlain = Math.abs(value) >= 1e-3 && Math.abs(value) < 1e7;
  const [digits = '', exponent] = (isPlain ? String(value) : value.toExponential()).split('e');
  return `${digits.includes('.') ? digits : `${digits}.0`}${exponent === undefined ? '' : `E${Number(exponent)}`}`;
}

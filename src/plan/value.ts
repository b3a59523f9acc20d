/**
 * A value of a table, in JavaScript. Integers are numbers, or bigints beyond 2^53. Decimals are text at their scale,
 * dates `yyyy-MM-dd`, and timestamps `yyyy-MM-dd HH:mm:ss[.ffffff]` in UTC. Structs, maps and vectors are objects.
 */
export type Value = null | boolean | number | bigint | string | Uint8Array | Value[] | { [key: string]: Value };

export type Row = Record<string, Value>;

export function wholeNumber(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

/** 0.1, not the 0.10000000149011612 that the float is as a double. */
export function shortestFloat(value: number): number {
  if (value === 0 || !Number.isFinite(value)) return value;
  for (let digits = 1; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return Number(value.toPrecision(9));
}

/** A key that a row lacks is NULL, also one that every object inherits. */
export function valueIn(row: Readonly<Row>, name: string): Value {
  return (Object.hasOwn(row, name) ? row[name] : null) ?? null;
}

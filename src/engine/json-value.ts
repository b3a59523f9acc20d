import {
  DuckDBBlobValue,
  DuckDBListValue,
  DuckDBMapValue,
  DuckDBStructValue,
  DuckDBTimestampTZValue,
  DuckDBTimestampValue,
  type DuckDBValue,
} from '@duckdb/node-api';
import type { DataType } from '../plan/data-type.js';

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** A value as JSON can hold it without loss: large integers, decimals, NaN and times are text, and times are in UTC. */
export function toJson(value: DuckDBValue, type: DataType): Json {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (typeof value === 'number')
    return !Number.isFinite(value) ? String(value) : type.kind === 'float' ? shortestFloat(value) : value;
  if (value === null || typeof value !== 'object') return value;
  if (value instanceof DuckDBListValue && type.kind === 'array')
    return value.items.map((item) => toJson(item, type.element));
  if (value instanceof DuckDBStructValue && type.kind === 'struct') {
    return Object.fromEntries(
      type.fields.map((field) => [field.name, toJson(value.entries[field.name] ?? null, field.type)]),
    );
  }
  if (value instanceof DuckDBMapValue && type.kind === 'map') {
    return Object.fromEntries(
      value.entries.map((entry) => [toText(toJson(entry.key, type.key)), toJson(entry.value, type.value)]),
    );
  }
  if (value instanceof DuckDBBlobValue) return Buffer.from(value.bytes).toString('base64');
  return String(value instanceof DuckDBTimestampTZValue ? new DuckDBTimestampValue(value.micros) : value);
}

export function toText(value: Json): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}

/** 0.1, not the 0.10000000149011612 that the float is as a double. */
function shortestFloat(value: number): number {
  for (let digits = 1; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return Number(value.toPrecision(9));
}

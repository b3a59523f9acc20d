import type { Value } from '../../plan/value.js';

// Vectors as Spark ML stores them, once in SQL and once for a single value.

export function sparseSql(size: number, indices: string, values: string): string {
  return `{type: 0::TINYINT, size: ${size}::INTEGER, indices: (${indices})::INTEGER[], values: (${values})::DOUBLE[]}`;
}

export function denseSql(values: string): string {
  return `{type: 1::TINYINT, size: NULL::INTEGER, indices: NULL::INTEGER[], values: (${values})::DOUBLE[]}`;
}

export const sparse = (size: number, indices: number[], values: number[]): Value => ({
  type: 0,
  size,
  indices,
  values,
});
export const dense = (values: number[]): Value => ({ type: 1, size: null, indices: null, values });

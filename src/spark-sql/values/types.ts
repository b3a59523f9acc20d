import { type DataType, type SimpleKind, VECTOR_STRUCT } from '../../plan/data-type.js';
import { typeSql } from '../../plan/type-sql.js';

/** A column type, or one that exists only inside a query. */
export type Type =
  | { readonly kind: SimpleKind | 'vector' }
  /** The type of a bare NULL. */
  | { readonly kind: 'void' }
  | IntervalType
  | DecimalType
  | { readonly kind: 'array'; readonly element: Type }
  | MapType
  | { readonly kind: 'struct'; readonly fields: readonly StructField[] };

/** `from` is its first field, and `unit` its last. */
export type IntervalType =
  /** A year-month interval, held as a count of months. */
  | { readonly kind: 'months'; readonly from: 'year' | 'month'; readonly unit: 'year' | 'month' }
  /** A day-time interval, held as a count of microseconds. */
  | { readonly kind: 'micros'; readonly from: TimeUnit; readonly unit: TimeUnit };

export interface DecimalType {
  readonly kind: 'decimal';
  readonly precision: number;
  readonly scale: number;
}

export interface MapType {
  readonly kind: 'map';
  readonly key: Type;
  readonly value: Type;
}

export interface StructField {
  readonly name: string;
  readonly type: Type;
}

export const MICROS = { day: 86_400_000_000, hour: 3_600_000_000, minute: 60_000_000, second: 1_000_000 };
type TimeUnit = keyof typeof MICROS;
export const TIME_UNITS: readonly TimeUnit[] = ['day', 'hour', 'minute', 'second'];

export const VOID: Type = { kind: 'void' };
export const BOOLEAN: Type = { kind: 'boolean' };
export const INT: Type = { kind: 'int' };
export const BIGINT: Type = { kind: 'bigint' };
export const DOUBLE: Type = { kind: 'double' };
export const STRING: Type = { kind: 'string' };
export const BINARY: Type = { kind: 'binary' };
export const DATE: Type = { kind: 'date' };
export const TIMESTAMP: Type = { kind: 'timestamp' };
export const WALL_CLOCK: Type = { kind: 'timestamp_ntz' };

export const MOST_DIGITS = 38;

export const decimal = (precision: number, scale: number): DecimalType => ({
  kind: 'decimal',
  precision: Math.min(precision, MOST_DIGITS),
  scale: Math.min(scale, MOST_DIGITS),
});
export const arrayOf = (element: Type): Type => ({ kind: 'array', element });
export const mapOf = (key: Type, value: Type): MapType => ({ kind: 'map', key, value });
export const structOf = (fields: Record<string, Type>): Type => ({
  kind: 'struct',
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
});

const BITS: Partial<Record<Type['kind'], number>> = { tinyint: 8, smallint: 16, int: 32, bigint: 64 };

/** 0 for a type that is no integer. */
export const bitsOf = (type: Type): number => BITS[type.kind] ?? 0;
export const isIntegral = (type: Type): boolean => bitsOf(type) > 0;
export const isFloating = ({ kind }: Type): boolean => kind === 'float' || kind === 'double';
export const isNumeric = (type: Type): boolean => isIntegral(type) || isFloating(type) || type.kind === 'decimal';
export const isDateTime = ({ kind }: Type): boolean => kind === 'date' || kind.startsWith('timestamp');
export const isInterval = ({ kind }: Type): boolean => kind === 'months' || kind === 'micros' || kind === 'interval';
/** An interval that is a count, of months or of microseconds. */
export const isCounted = (type: Type): type is IntervalType => type.kind === 'months' || type.kind === 'micros';
export const isNested = ({ kind }: Type): boolean => ['array', 'map', 'struct', 'vector'].includes(kind);
export const isTextOrNull = ({ kind }: Type): boolean => kind === 'string' || kind === 'void';
export const sameType = (a: Type, b: Type): boolean => a === b || nameOf(a) === nameOf(b);

/** The fields of a struct, or of the struct that a vector is stored as. */
export function fieldsOf(type: Type): readonly StructField[] | undefined {
  const stored = type.kind === 'vector' ? VECTOR_STRUCT : type;
  return stored.kind === 'struct' ? stored.fields : undefined;
}

export function nameOf(type: Type): string {
  switch (type.kind) {
    case 'decimal':
      return `decimal(${type.precision},${type.scale})`;
    case 'array':
      return `array<${nameOf(type.element)}>`;
    case 'map':
      return `map<${nameOf(type.key)},${nameOf(type.value)}>`;
    case 'struct':
      return `struct<${type.fields.map((field) => `${field.name}:${nameOf(field.type)}`).join(',')}>`;
    case 'months':
    case 'micros':
      return `interval ${type.from}${type.from === type.unit ? '' : ` to ${type.unit}`}`;
    default:
      return type.kind;
  }
}

function replacing(type: Type, months: DataType, micros: DataType): DataType {
  const inner = (part: Type): DataType => replacing(part, months, micros);
  switch (type.kind) {
    case 'void':
      return { kind: 'int' };
    case 'months':
      return months;
    case 'micros':
      return micros;
    case 'array':
      return { kind: 'array', element: inner(type.element) };
    case 'map':
      return { kind: 'map', key: inner(type.key), value: inner(type.value) };
    case 'struct':
      return { kind: 'struct', fields: type.fields.map((field) => ({ name: field.name, type: inner(field.type) })) };
    default:
      return type;
  }
}

/** The type that a result column of `type` has. */
export const columnTypeOf = (type: Type): DataType => replacing(type, { kind: 'interval' }, { kind: 'interval' });

/** DuckDB's name for how values of `type` are held. */
export const heldAs = (type: Type): string => typeSql(replacing(type, { kind: 'int' }, { kind: 'bigint' }));

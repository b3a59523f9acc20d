/** Column types, under Spark's names, since those are what users write and what their readers will see. */
export type DataType =
  | { readonly kind: SimpleKind }
  | { readonly kind: 'vector' }
  | { readonly kind: 'decimal'; readonly precision: number; readonly scale: number }
  | { readonly kind: 'array'; readonly element: DataType }
  | { readonly kind: 'map'; readonly key: DataType; readonly value: DataType }
  | { readonly kind: 'struct'; readonly fields: readonly Column[] };

export const SIMPLE_KINDS = [
  'boolean',
  'tinyint',
  'smallint',
  'int',
  'bigint',
  'float',
  'double',
  'string',
  'binary',
  'date',
  'time',
  'timestamp',
  'timestamp_ntz',
  'timestamp_ns',
  'interval',
] as const;
export type SimpleKind = (typeof SIMPLE_KINDS)[number];

export interface Column extends Marks {
  readonly name: string;
  readonly type: DataType;
}

/** What a column passes on to every value that is computed from it, also in other flows. */
export interface Marks {
  /** Whether it is a label, or is computed from one. */
  readonly fromFuture?: true;
  /** The fits of the encoders that it has been through, by their models' ids, in order. */
  readonly fits?: readonly string[];
}

/** Among `fits`, the one that a run is making: the model that its output or its version then names. */
export const OWN_FIT = 'own';

export function marksOf(sources: readonly Marks[]): Marks {
  const fits = [...new Set(sources.flatMap((it) => it.fits ?? []))].sort();
  return { ...(sources.some((it) => it.fromFuture) && { fromFuture: true }), ...(fits.length > 0 && { fits }) };
}

export const marked = <Item extends Column>(column: Item, sources: readonly Marks[]): Item => ({
  ...column,
  fromFuture: undefined,
  fits: undefined,
  ...marksOf(sources),
});

/** `id` is undefined if no model was saved. */
export const withOwnFit = <Item extends Marks>(item: Item, id: string | undefined): Item =>
  item.fits ? { ...item, fits: item.fits.flatMap((it) => (it === OWN_FIT ? (id ?? []) : it)) } : item;

/** For a fingerprint, which is the same in the run that fits and in those that apply. */
export const withoutFits = (columns: readonly Column[]): Column[] => columns.map((it) => ({ ...it, fits: undefined }));

/** How Spark ML stores a vector. Sparse: type 0. Dense: type 1, with no size or indices. */
export const VECTOR_STRUCT: DataType = {
  kind: 'struct',
  fields: [
    { name: 'type', type: { kind: 'tinyint' } },
    { name: 'size', type: { kind: 'int' } },
    { name: 'indices', type: { kind: 'array', element: { kind: 'int' } } },
    { name: 'values', type: { kind: 'array', element: { kind: 'double' } } },
  ],
};

export const storedType = (type: DataType): DataType => (type.kind === 'vector' ? VECTOR_STRUCT : type);

const INTEGER_BITS: Partial<Record<DataType['kind'], number>> = { tinyint: 8, smallint: 16, int: 32, bigint: 64 };

export const integerBits = (type: DataType): number | undefined => INTEGER_BITS[type.kind];
export const isInteger = (type: DataType): boolean => integerBits(type) !== undefined;
export const isFloating = (type: DataType): boolean => type.kind === 'float' || type.kind === 'double';
export const isNumber = (type: DataType): boolean => isInteger(type) || isFloating(type) || type.kind === 'decimal';

export function typeName(type: DataType): string {
  switch (type.kind) {
    case 'decimal':
      return `decimal(${type.precision},${type.scale})`;
    case 'array':
      return `array<${typeName(type.element)}>`;
    case 'map':
      return `map<${typeName(type.key)},${typeName(type.value)}>`;
    case 'struct':
      return `struct<${type.fields.map((field) => `${field.name}:${typeName(field.type)}`).join(',')}>`;
    default:
      return type.kind;
  }
}

/** Table and column names ignore case. */
export function sameName(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}

export function findNamed<Item extends { readonly name: string }>(
  items: readonly Item[],
  name: string,
): Item | undefined {
  return items.find((item) => item.name === name) ?? items.find((item) => sameName(item.name, name));
}

/** The first two names that differ at most in letter case. */
export function findRepeatedName(names: readonly string[]): [string, string] | undefined {
  const seen = new Map<string, string>();
  for (const name of names) {
    const earlier = seen.get(name.toLowerCase());
    if (earlier !== undefined) return [earlier, name];
    seen.set(name.toLowerCase(), name);
  }
  return undefined;
}

export const isScalar = (type: DataType): boolean => isNumber(type) || type.kind === 'boolean';

/** Whether it is a `timestamp`, or has one inside. */
export function hasInstant(type: DataType): boolean {
  if (type.kind === 'array') return hasInstant(type.element);
  if (type.kind === 'map') return hasInstant(type.key) || hasInstant(type.value);
  return type.kind === 'struct' ? type.fields.some((field) => hasInstant(field.type)) : type.kind === 'timestamp';
}

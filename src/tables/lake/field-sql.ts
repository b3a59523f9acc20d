import { quoteName, quoteText } from '../../base/text/quote.js';
import { UNREADABLE_VALUE } from '../../engine/query-error.js';
import { sameName, typeName } from '../../plan/data-type.js';
import { castSql } from '../../plan/type-sql.js';
import type { StoredField } from '../parquet-leaves.js';
import { damaged, unsupported } from './log-files.js';
import type { Field, FieldType } from './snapshot.js';

/** Those of a file's columns, or of a struct's fields, that hold `field`. */
export function findStored(file: string, siblings: readonly StoredField[], field: Field): StoredField | undefined {
  if (field.id !== undefined && siblings.some(({ id }) => id !== undefined))
    return siblings.find(({ id }) => id === field.id);
  const { storedNames } = field;
  if (!storedNames) throw damaged(file, 'its columns have no ids, and its table has no name mapping');
  return (
    siblings.find(({ name }) => storedNames.includes(name)) ??
    siblings.find(({ name }) => storedNames.some((it) => sameName(it, name)))
  );
}

/** SQL for `field`, from a file that has `siblings`, whose values `valueOf` gives. */
export function fieldSql(
  file: { readonly location: string; readonly required?: ReadonlySet<number> },
  siblings: readonly StoredField[],
  field: Field,
  valueOf: (name: string) => string,
  depth = 0,
): string {
  const { location, required } = file;
  if (field.unsupported) return castSql('NULL', field.type);
  const stored = findStored(location, siblings, field);
  if (!stored && idsIn(field).some((id) => required?.has(id)))
    throw unsupported(location, `a partition's value in place of "${field.name}" that is nested or out of range`);
  if (!stored) return castSql(quoteText(field.initial ?? null), field.type);

  function convert(value: string, from: StoredField, to: FieldType, level: number): string {
    const [item, [first, second]] = [`__item${level}`, from.below];
    const isNested = to.kind === 'array' || to.kind === 'map' || to.kind === 'struct';
    if (from.kind !== (isNested ? to.kind : 'leaf'))
      throw damaged(location, `"${field.name}" is not of type ${typeName(field.type)} there, as its table says`);
    if (to.kind === 'array' && first) {
      const element = convert(item, first, to.element, level + 1);
      return element === item ? value : `list_transform(${value}, lambda ${item}: ${element})`;
    }
    if (to.kind === 'map' && first && second) {
      const [key, entry] = [`${item}['key']`, `${item}['value']`];
      const pair = `{key: ${convert(key, first, to.key, level + 1)}, value: ${convert(entry, second, to.value, level + 1)}}`;
      if (pair === `{key: ${key}, value: ${entry}}`) return value;
      return `map_from_entries(list_transform(map_entries(${value}), lambda ${item}: ${pair}))`;
    }
    if (to.kind === 'struct') {
      // DuckDB would take the first of two names that differ only in case.
      const inner = (name: string): string =>
        from.below.some((it) => it.name !== name && sameName(it.name, name))
          ? `struct_extract_at(${value}, ${from.below.findIndex((it) => it.name === name) + 1})`
          : `(${value}).${quoteName(name)}`;
      const fields = to.fields.map(
        (it) => `${quoteName(it.name)} := ${fieldSql(file, from.below, it, inner, level + 1)}`,
      );
      return `CASE WHEN ${value} IS NOT NULL THEN struct_pack(${fields.join(', ')}) END`;
    }
    if (widens(from.type, to)) return field.isUuid ? `CAST(${value} AS UUID)` : leafSql(value, from, to);
    const fault = `${location}: "${field.name}" is stored as ${from.type}, which its table's ${typeName(to)} does not hold`;
    return `CASE WHEN ${value} IS NOT NULL THEN error(${quoteText(UNREADABLE_VALUE + fault)}) END`;
  }

  return castSql(convert(valueOf(stored.name), stored, field.type, depth), field.type);
}

const idsIn = ({ id, type }: Field): number[] =>
  [id ?? [], type.kind === 'struct' ? type.fields.flatMap(idsIn) : []].flat();

/** An integer that does not fit fails its cast. */
const INTEGER = /^U?(TINYINT|SMALLINT|INTEGER|BIGINT)$|^DECIMAL\(\d+, ?0\)$/;
/** DuckDB's types of what a file may have for each kind. It would cast most others too, by rounding or parsing. */
const STORED_AS: Partial<Record<FieldType['kind'], RegExp>> = {
  boolean: /^BOOLEAN$/,
  float: /^FLOAT$/,
  double: /^(FLOAT|DOUBLE|U?(TINYINT|SMALLINT|INTEGER))$/,
  string: /^(VARCHAR|BLOB|UUID|JSON)$/,
  binary: /^(VARCHAR|BLOB)$/,
  date: /^DATE$/,
  time: /^TIME\b/,
  timestamp: /^TIMESTAMP/,
  timestamp_ntz: /^TIMESTAMP|^DATE$/,
  timestamp_ns: /^TIMESTAMP(_\w+)?$|^DATE$/,
};

function widens(stored: string, to: FieldType): boolean {
  const [, scale] = /^DECIMAL\(\d+, ?(\d+)\)$/.exec(stored) ?? [];
  if (to.kind === 'decimal' && scale !== undefined) return Number(scale) <= to.scale;
  return (STORED_AS[to.kind] ?? INTEGER).test(stored);
}

/** Writers differ in how they mark a time as an instant, and a cast between the two kinds would shift it by the time zone. */
function leafSql(value: string, { type, isInt96 }: StoredField, { kind }: FieldType): string {
  const isInstant = isInt96 || type === 'TIMESTAMP WITH TIME ZONE';
  if (kind === 'timestamp' && !isInstant) return `make_timestamptz(epoch_us(${value}))`;
  if (kind === 'timestamp_ntz' && isInstant) return `make_timestamp(epoch_us(${value}))`;
  if (kind === 'binary' && type === 'VARCHAR') return `encode(${value})`;
  return kind === 'string' && type === 'BLOB' ? `decode(${value})` : value;
}

import { FeatureflowError } from '../../../../base/errors.js';
import { quoteName } from '../../../../base/text/quote.js';
import {
  type Column,
  type DataType,
  findNamed,
  integerBits,
  storedType,
  typeName,
} from '../../../../plan/data-type.js';
import { sinkRefusal } from '../../../catalogs/sink-table.js';
import type { IcebergField, IcebergType } from '../metadata.js';
import { SIMPLE_TYPES } from '../schema.js';

export interface DescribedColumn extends Column {
  readonly doc?: string;
}

const DECIMAL = /^decimal\( *(\d+), *(\d+) *\)$/;
const WIDER: Partial<Record<string, string>> = { int: 'long', float: 'double' };

/** Undefined for a type that version 2 of the format lacks. */
function plainTypeOf(type: DataType): string | undefined {
  if (type.kind === 'decimal') return `decimal(${type.precision}, ${type.scale})`;
  if ((integerBits(type) ?? 64) <= 32) return 'int';
  return type.kind === 'timestamp_ns' ? undefined : [...SIMPLE_TYPES].find(([, kind]) => kind === type.kind)?.[0];
}

/** The one of two types that the format lets a column of the other become. */
function widerOf(a: string, b: string): string | undefined {
  const [[, digitsA, scaleA], [, digitsB, scaleB]] = [DECIMAL.exec(a) ?? [], DECIMAL.exec(b) ?? []];
  if (scaleA !== undefined && scaleA === scaleB) return Number(digitsA) >= Number(digitsB) ? a : b;
  return a === b || WIDER[b] === a ? a : WIDER[a] === b ? b : undefined;
}

/** `fields` with all that they need to hold `columns`. Nothing is dropped or narrowed. New ids follow `lastId`. */
export function widenSchema(
  table: string,
  fields: readonly IcebergField[],
  lastId: number,
  columns: readonly DescribedColumn[],
): { fields: IcebergField[]; lastId: number } {
  let id = lastId;
  const requireOptional = (path: string, isRequired: boolean | undefined): void => {
    if (isRequired)
      throw sinkRefusal(table, `requires a value in "${path}"`, 'Make it optional: a feature may be NULL.');
  };

  function widenFields(
    known: readonly IcebergField[],
    wanted: readonly DescribedColumn[],
    above: string,
  ): IcebergField[] {
    const all = [...known];
    for (const { name, type, doc } of wanted) {
      const old = findNamed(known, name);
      const field = old ?? { id: ++id, name, required: false };
      const widened = { ...field, type: widenType(old?.type, storedType(type), above + name), ...(doc && { doc }) };
      all[old ? all.indexOf(old) : all.length] = widened;
    }
    return all;
  }

  function widenType(old: IcebergType | undefined, type: DataType, path: string): IcebergType {
    const nested = typeof old === 'object' ? old : undefined;
    const inner = (known: IcebergType | undefined, part: DataType): IcebergType =>
      widenType(known, storedType(part), path);
    if (type.kind === 'struct' && (!old || nested?.type === 'struct')) {
      const known = nested?.type === 'struct' ? nested.fields : [];
      for (const it of known) requireOptional(`${path}.${it.name}`, it.required);
      return { type: 'struct', fields: widenFields(known, type.fields, `${path}.`) };
    }
    if (type.kind === 'array' && (!old || nested?.type === 'list')) {
      const list = nested?.type === 'list' ? nested : undefined;
      requireOptional(`${path}.element`, list?.['element-required']);
      const elementId = list?.['element-id'] ?? ++id;
      return {
        type: 'list',
        'element-id': elementId,
        element: inner(list?.element, type.element),
        'element-required': false,
      };
    }
    if (type.kind === 'map' && (!old || nested?.type === 'map')) {
      const map = nested?.type === 'map' ? nested : undefined;
      requireOptional(`${path}.value`, map?.['value-required']);
      const [keyId, valueId] = [map?.['key-id'] ?? ++id, map?.['value-id'] ?? ++id];
      const [key, value] = [inner(map?.key, type.key), inner(map?.value, type.value)];
      return { type: 'map', 'key-id': keyId, key, 'value-id': valueId, value, 'value-required': false };
    }
    const own = plainTypeOf(type);
    const both = old === undefined ? own : own && typeof old === 'string' && widerOf(old, own);
    if (both) return both;
    throw new FeatureflowError({
      code: 'TYPE_MISMATCH',
      cause: `the column "${path}" is ${typeName(type)}, which ${old === undefined ? 'Iceberg' : `its type in ${table}, ${typeof old === 'string' ? old : old.type},`} cannot hold.`,
      remedy: 'Cast it in the flow, or give it another name.',
    });
  }

  return { fields: widenFields(fields, columns, ''), lastId: id };
}

/** The type that a column of `type` is written with, and the ids in it as DuckDB's FIELD_IDS takes them. */
export function asWritten(given: DataType, held: IcebergType, id: number): { type: DataType; ids: string } {
  const type = storedType(given);
  if (typeof held === 'string') {
    const [, precision, scale] = DECIMAL.exec(held) ?? [];
    const kind = SIMPLE_TYPES.get(held) ?? 'string';
    return {
      type: precision ? { kind: 'decimal', precision: Number(precision), scale: Number(scale) } : { kind },
      ids: String(id),
    };
  }
  const ids = (parts: readonly (readonly [string, { ids: string }])[]): string =>
    `{__duckdb_field_id: ${id}, ${parts.map(([name, it]) => `${quoteName(name)}: ${it.ids}`).join(', ')}}`;
  if (held.type === 'list' && type.kind === 'array') {
    const element = asWritten(type.element, held.element, held['element-id']);
    return { type: { kind: 'array', element: element.type }, ids: ids([['element', element]]) };
  }
  if (held.type === 'map' && type.kind === 'map') {
    const key = asWritten(type.key, held.key, held['key-id']);
    const value = asWritten(type.value, held.value, held['value-id']);
    return { type: { kind: 'map', key: key.type, value: value.type }, ids: ids(Object.entries({ key, value })) };
  }
  if (held.type !== 'struct' || type.kind !== 'struct') throw new Error('The table was widened to hold this type.');
  const fields = type.fields.flatMap(({ name, type }) => {
    const field = findNamed(held.fields, name);
    return field ? [[name, asWritten(type, field.type, field.id)] as const] : [];
  });
  return { type: { kind: 'struct', fields: fields.map(([name, { type }]) => ({ name, type })) }, ids: ids(fields) };
}

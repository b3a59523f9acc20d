import { type DataType, typeName } from '../../plan/data-type.js';
import { quoteName } from '../quote.js';

/** `value` with each wall-clock time in it, at any depth, taken as an instant in UTC. */
export function instantsSql(value: string, type: DataType, depth = 0): string {
  if (!typeName(type).includes('timestamp_ntz')) return value;
  const item = `__item${depth}`;
  const inner = (part: string, partType: DataType): string => instantsSql(part, partType, depth + 1);
  switch (type.kind) {
    case 'array':
      return `list_transform(${value}, lambda ${item}: ${inner(item, type.element)})`;
    case 'map': {
      const entry = `{key: ${inner(`${item}['key']`, type.key)}, value: ${inner(`${item}['value']`, type.value)}}`;
      return `map_from_entries(list_transform(map_entries(${value}), lambda ${item}: ${entry}))`;
    }
    case 'struct': {
      const fields = type.fields.map(({ name, type: fieldType }) => {
        return `${quoteName(name)} := ${inner(`(${value}).${quoteName(name)}`, fieldType)}`;
      });
      return `CASE WHEN ${value} IS NOT NULL THEN struct_pack(${fields.join(', ')}) END`;
    }
    default:
      return `timezone('UTC', ${value})`;
  }
}

import type { FeatureflowError } from '../../errors/featureflow-error.js';
import { type DataType, typeName } from '../../plan/data-type.js';
import { unreadable } from './unreadable.js';

export function misfit(where: string, column: string, value: string, type: DataType): FeatureflowError {
  return unreadable(
    where,
    `"${column}" is ${value}, which is not of type ${typeName(type)}.`,
    'Correct the value, name it as nullValue, or make the column a string in schema. Days are read as yyyy-MM-dd.',
    'TYPE_MISMATCH',
  );
}

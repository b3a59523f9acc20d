import type { DataType } from '../plan/data-type.js';

export const TYPE_GROUPS = ['int', 'long', 'float', 'double', 'decimal', 'str'] as const;
export type TypeGroup = (typeof TYPE_GROUPS)[number];

const GROUPS: Partial<Record<DataType['kind'], TypeGroup>> = {
  tinyint: 'int',
  smallint: 'int',
  int: 'int',
  bigint: 'long',
  float: 'float',
  double: 'double',
  decimal: 'decimal',
  string: 'str',
};

/** The name under which the missing-value operators know a type, if they do. */
export function groupOf(type: DataType): TypeGroup | undefined {
  return GROUPS[type.kind];
}

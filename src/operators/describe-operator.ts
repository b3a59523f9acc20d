import { z } from 'zod';
import type { Operator } from './operator.js';

interface ParameterDescription {
  readonly name: string;
  readonly type: string;
  readonly required: boolean;
  readonly default?: unknown;
  readonly description: string;
}

interface OperatorDescription extends Pick<Operator, 'name' | 'doc' | 'example'> {
  readonly kind: NonNullable<Operator['kind']>;
  readonly isFitted: boolean;
  readonly parameters: readonly ParameterDescription[];
}

export function describeParameters(params: z.ZodType): ParameterDescription[] {
  const { properties = {}, required = [] } = z.toJSONSchema(params, { io: 'input', unrepresentable: 'any' });
  return Object.entries(properties).flatMap(([name, schema]): ParameterDescription[] =>
    typeof schema === 'boolean'
      ? []
      : [
          {
            name,
            type: typeOf(schema),
            required: required.includes(name),
            default: schema.default,
            description: schema.description ?? '',
          },
        ],
  );
}

/** What `featureflow operators` and the reference page say, read from the operator's own schema. */
export function describeOperator(operator: Operator): OperatorDescription {
  const parameters = describeParameters(operator.params);
  const { name, kind = 'process', doc, example } = operator;
  return {
    name,
    kind,
    doc,
    example,
    isFitted: operator.role === 'transform' && operator.state === 'fitted',
    parameters,
  };
}

function typeOf(schema: z.core.JSONSchema.JSONSchema): string {
  if (schema.enum) return schema.enum.join(' | ');
  switch (schema.type) {
    case 'array':
      return 'list';
    case 'object':
      return 'block';
    case 'integer':
    case 'number':
    case 'boolean':
      return schema.type;
    default:
      return schema.title ?? 'text';
  }
}

export function defaultText({ required, default: value }: ParameterDescription): string {
  if (required) return 'required';
  return value === undefined ? '' : JSON.stringify(value);
}

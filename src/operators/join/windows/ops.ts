import { FeatureflowError, type Place } from '../../../base/errors.js';
import { suggest } from '../../../base/text/suggest.js';
import { type Column, type DataType, isInteger, isNumber, sameName, typeName } from '../../../plan/data-type.js';
import { invalid } from '../../params/fields.js';

const MOST_LISTED = 100;
const BIGINT: DataType = { kind: 'bigint' };
const DOUBLE: DataType = { kind: 'double' };

interface Signature {
  readonly takes: 'anything' | 'numbers' | 'single values';
  readonly gives: (type: DataType) => DataType;
  /** For an op whose name ends in a number: the greatest. */
  readonly most?: number;
}

const counting: Signature = { takes: 'anything', gives: () => BIGINT };
const picking: Signature = { takes: 'single values', gives: (type) => type };
const statistic: Signature = { takes: 'numbers', gives: () => DOUBLE };
const timing: Signature = { takes: 'anything', gives: () => DOUBLE };
const listing: Signature = { ...picking, gives: (element) => ({ kind: 'array', element }), most: MOST_LISTED };

function sumType(type: DataType): DataType {
  if (type.kind === 'decimal') return { ...type, precision: Math.min(38, type.precision + 10) };
  return isInteger(type) ? BIGINT : DOUBLE;
}

const SIGNATURES = {
  count: counting,
  countDistinct: counting,
  sum: { takes: 'numbers', gives: sumType },
  avg: statistic,
  min: picking,
  max: picking,
  first: picking,
  last: picking,
  variance: statistic,
  stddev: statistic,
  skewness: statistic,
  kurtosis: statistic,
  'p<N>': { ...statistic, most: 99 },
  mode: picking,
  'top<N>': listing,
  'first<N>': listing,
  'last<N>': listing,
  'min<N>': listing,
  'max<N>': listing,
  histogram: { takes: 'single values', gives: (key) => ({ kind: 'map', key, value: BIGINT }) },
  secondsSinceFirst: timing,
  secondsSinceLast: timing,
} satisfies Record<string, Signature>;

export type OpKind = keyof typeof SIGNATURES;
export const OP_KINDS = Object.keys(SIGNATURES) as OpKind[];

export interface Op {
  /** As it stands in the names of columns, such as `top3`. */
  readonly name: string;
  readonly kind: OpKind;
  /** The number in its name, or 1. */
  readonly n: number;
}

export function parseOp(text: string): Op {
  const [, stem = text, digits] = /^(\D+)(\d+)$/.exec(text) ?? [];
  const kind = OP_KINDS.find((it) => sameName(it, digits === undefined ? stem : `${stem}<N>`));
  if (!kind || text.includes('<')) {
    const examples = OP_KINDS.map((it) => it.replace('<N>', digits ?? (it === 'p<N>' ? '90' : '3')));
    const remedy = sameName(text, 'median') ? 'Write p50.' : suggest(text, examples, 'The ops are');
    throw invalid(`"${text}" is not an op of a window.`, remedy);
  }
  const { most = 1 }: Signature = SIGNATURES[kind];
  const n = Number(digits ?? 1);
  if (n < 1 || n > most) throw invalid(`the number in "${text}" is out of range.`, `Give one from 1 to ${most}.`);
  return { name: kind.replace('<N>', String(n)), kind, n };
}

/** Whether a window with no values gives 0, where other ops give NULL. */
export const isCount = ({ kind }: Op): boolean => SIGNATURES[kind] === counting;

export function resultType(op: Op, { name, type }: Column, place: Place): DataType {
  const { takes, gives }: Signature = SIGNATURES[op.kind];
  const isSingle = !['array', 'map', 'struct', 'vector'].includes(type.kind);
  if (takes === 'anything' || (takes === 'numbers' ? isNumber(type) : isSingle)) return gives(type);
  throw new FeatureflowError({
    code: 'TYPE_MISMATCH',
    place,
    cause: `${op.name} needs ${takes}, and "${name}" is ${typeName(type)}.`,
    remedy: 'Cast it in the SQL, or leave that op out.',
  });
}

/** The others ask only whether an event has a value. */
export const needsValues = ({ kind }: Op): boolean =>
  !['count', 'secondsSinceFirst', 'secondsSinceLast'].includes(kind);

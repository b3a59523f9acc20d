// Most ops follow from a few figures, which can be taken of any share of the events and combined: of a stretch, of a
// partition, or of a whole window at once.
import { type DataType, isFloating, isInteger } from '../../../plan/data-type.js';
import { wholeSql } from '../../../tables/summaries/rollup-sql.js';
import { WHOLE_SUM } from '../../../tables/summaries/rollup.js';
import { infinitySql, isFiniteBand, unitsSql } from './exact-sum.js';
import { totalSql } from './exact-total.js';
import { squareTermsSql, VARIANCE_SUMS, type VarianceSql } from './exact-variance.js';
import type { OpKind } from './ops.js';
import type { OfWholeNumbers } from './whole-numbers.js';

/** The aggregate `fn` of an expression, which is NULL in the rows that do not count. */
export interface Figure {
  readonly fn: 'count' | 'sum' | 'min' | 'max';
  readonly of: string;
  /** Whether it is a struct of a tick and a value, of which the value is wanted. */
  readonly picksValue?: boolean;
}

/** `band` is a column with the value's band, if there is one. */
export function eventFigures(value: string, tick: string, band?: string) {
  const ifPresent = (sql: string): string => `CASE WHEN ${value} IS NOT NULL THEN ${sql} END`;
  const [timed, double] = [ifPresent(`{'tick': ${tick}, 'value': ${value}}`), `${value}::DOUBLE`];
  const { highSquares, products, lowSquares } = squareTermsSql(double);
  return {
    count: { fn: 'count', of: value },
    min: { fn: 'min', of: value },
    max: { fn: 'max', of: value },
    first: { fn: 'min', of: timed, picksValue: true },
    last: { fn: 'max', of: timed, picksValue: true },
    firstTick: { fn: 'min', of: ifPresent(tick) },
    lastTick: { fn: 'max', of: ifPresent(tick) },
    sum: { fn: 'sum', of: value },
    // As summaries hold it, since a cast between that and HUGEINT takes a microsecond.
    units: { fn: 'sum', of: `(${unitsSql(double, band)})::${WHOLE_SUM}` },
    highSquares: { fn: 'sum', of: highSquares },
    products: { fn: 'sum', of: products },
    lowSquares: { fn: 'sum', of: lowSquares },
  } satisfies Record<string, Figure>;
}

export type FigureName = keyof ReturnType<typeof eventFigures>;

/** The figures that an op needs beside the count. Undefined for one that needs the values themselves. */
export function figuresFor(kind: OpKind, type: DataType): readonly FigureName[] | undefined {
  const sum = isFloating(type) ? (['units'] as const) : (['sum'] as const);
  const needs: Partial<Record<OpKind, readonly FigureName[]>> = {
    ...{ count: [], min: ['min'], max: ['max'], first: ['first'], last: ['last'] },
    ...{ secondsSinceFirst: ['firstTick'], secondsSinceLast: ['lastTick'] },
    ...{ sum, avg: sum, variance: VARIANCE_SUMS, stddev: VARIANCE_SUMS },
  };
  return needs[kind];
}

/** Whether an op can do without the order of the events, and so with summaries. */
export const isMergeable = (kind: OpKind, type: DataType): boolean =>
  kind === 'countDistinct' || figuresFor(kind, type) !== undefined;

/** Where the rows of the events have one column of an aggregation. */
export interface EventValues {
  readonly type: DataType;
  /** The column with the values, for the ops that need those. */
  readonly value: string;
  /** Queries like that of all the events, but only for the rows that have the values, or the figures. */
  readonly valueRows: string;
  readonly figureRows: string;
  /** The same rows as `valueRows`, where some are known among which no key has a value twice. */
  readonly splitValueRows?: { readonly distinct: string; readonly others: string };
  readonly figure: (name: FigureName) => Figure;
  /** The band of a row, and those that there are, in rising order. */
  readonly band: string;
  readonly bands: readonly number[];
}

export interface Combining {
  /** A figure over the window. */
  readonly combine: (figure: Figure) => string;
  /** The sample's. */
  readonly tick: string;
  readonly ticksPerSecond: number;
  readonly varianceSql?: VarianceSql;
  /** For sums of floats that lie in several bands. */
  readonly exactTotal?: OfWholeNumbers;
}

export function resultSql(
  kind: OpKind,
  values: EventValues,
  { combine, tick, ticksPerSecond, varianceSql, exactTotal }: Combining,
): string {
  const { type, figure } = values;
  const of = (name: FigureName): string => combine(figure(name));
  const inBand = (name: FigureName, band: number): string =>
    values.bands.length === 1 && values.bands[0] === band
      ? of(name)
      : combine({ fn: 'sum', of: `CASE WHEN ${values.band} = ${band} THEN ${figure(name).of} END` });
  const bands = values.bands.filter(isFiniteBand);
  const infinities = (): string =>
    bands.length < values.bands.length ? combine({ fn: 'sum', of: infinitySql(values.band) }) : 'NULL';
  const count = `coalesce(${of('count')}, 0)`;
  switch (kind) {
    case 'count':
      return count;
    case 'min':
    case 'max':
    case 'first':
    case 'last':
      return of(kind);
    case 'secondsSinceFirst':
    case 'secondsSinceLast':
      return `(${tick} - ${of(kind === 'secondsSinceFirst' ? 'firstTick' : 'lastTick')}::HUGEINT)::DOUBLE / ${ticksPerSecond}`;
    case 'sum':
    case 'avg': {
      const total = isFloating(type)
        ? `coalesce(${infinities()}, ${totalSql(bands, (band) => inBand('units', band), exactTotal)})`
        : isInteger(type) && kind === 'sum'
          ? wholeSql(of('sum'))
          : of('sum');
      return `CASE WHEN ${count} > 0 THEN ${kind === 'sum' ? total : `(${total})::DOUBLE / ${count}`} END`;
    }
    default: {
      if (!varianceSql || (kind !== 'variance' && kind !== 'stddev')) throw new Error(`No figures give ${kind}.`);
      const finite = varianceSql(
        count,
        bands,
        (band) => VARIANCE_SUMS.map((name) => inBand(name, band)),
        kind === 'stddev',
      );
      return `CASE WHEN ${count} < 2 THEN NULL WHEN ${infinities()} IS NOT NULL THEN 'NaN'::DOUBLE ELSE ${finite} END`;
    }
  }
}

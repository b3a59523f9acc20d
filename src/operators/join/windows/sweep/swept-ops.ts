import type { OpKind } from '../ops.js';
import { CountedBag, RankedBag } from './bags.js';
import type { NumberLists } from './exchange.js';
import type { Moments } from './moments.js';
import type { RankedNumbers } from './ranked-numbers.js';
import type { Series } from './series.js';

/** A window that moves along a series. It keeps up only the bags that an op asks for. */
export class Frame {
  /** It holds the stretches from `first` up to `end`, and so the values from `from` up to `to`. */
  first = 0;
  end = 0;
  from = 0;
  to = 0;
  private rankedBag?: RankedBag;
  private countedBag?: CountedBag;

  constructor(
    readonly series: Series,
    readonly moments: Moments | undefined,
    readonly rankedNumbers: RankedNumbers,
  ) {}

  moveTo(first: number, end: number): void {
    this.first = first;
    this.end = end;
    this.from = this.series.offsets[first] ?? 0;
    this.to = this.series.offsets[end] ?? 0;
  }

  get size(): number {
    return this.to - this.from;
  }

  ranked(): RankedBag {
    return (this.rankedBag ??= new RankedBag(this.series.codes, this.series.codeCount)).moveTo(this.from, this.to);
  }

  counted(): CountedBag {
    return (this.countedBag ??= new CountedBag(this.series.codes, this.series.codeCount)).moveTo(this.from, this.to);
  }
}

export interface SweptOp {
  readonly needsCodes: boolean;
  readonly needsNumbers: boolean;
  /** Whether it finds numbers by their ranks. */
  readonly needsRanks?: boolean;
  /** The highest power of the values that it needs the sums of. */
  readonly order?: number;
  /** Adds the numbers that stand for its result. The frame has a value. */
  readonly compute: (frame: Frame, n: number, result: NumberLists) => void;
  /** The result, from the list of those numbers, which may be empty, and a function from codes to a list of values. */
  readonly sql: (list: string, valuesSql: (codes: string) => string) => string;
}

const OF_CODES = { needsCodes: true, needsNumbers: false };
const onlyNumber = (list: string): string => `${list}[1]`;
const unlessEmpty = (list: string, sql: string): string => `CASE WHEN len(${list}) > 0 THEN ${sql} END`;

function statistic(order: number, of: (moments: Moments, first: number, end: number) => number | undefined): SweptOp {
  const compute: SweptOp['compute'] = ({ moments, first, end }, _, result) => {
    const value = moments && of(moments, first, end);
    if (value !== undefined) result.add(value);
  };
  return { needsCodes: false, needsNumbers: true, order, compute, sql: onlyNumber };
}

const listed = (compute: SweptOp['compute']): SweptOp => ({
  ...OF_CODES,
  compute,
  sql: (list, valuesSql) => unlessEmpty(list, valuesSql(list)),
});

const leading = (codeAt: (frame: Frame, index: number) => number | undefined): SweptOp =>
  listed((frame, n, result) => {
    for (let index = 0; index < Math.min(n, frame.size); index++) result.add(codeAt(frame, index) ?? 0);
  });

const top = listed((frame, n, result) => {
  for (const code of frame.counted().mostFrequent(n)) result.add(code);
});

/** Spark's interpolation. */
function percentile(frame: Frame, percent: number): number {
  const position = (frame.size - 1) * (percent / 100);
  const [lower, upper] = frame.rankedNumbers.around(frame.from, frame.to, position);
  return lower === upper ? lower : lower + (position - Math.floor(position)) * (upper - lower);
}

/** The ops that no figure for each stretch can give, or none that is exact in SQL. */
export const SWEPT_OPS = {
  variance: statistic(2, (moments, first, end) => moments.variance(first, end, false)),
  stddev: statistic(2, (moments, first, end) => moments.variance(first, end, true)),
  skewness: statistic(3, (moments, first, end) => moments.skewness(first, end)),
  kurtosis: statistic(4, (moments, first, end) => moments.kurtosis(first, end)),
  'p<N>': {
    needsCodes: false,
    needsNumbers: true,
    needsRanks: true,
    compute: (frame, n, result) => result.add(percentile(frame, n)),
    sql: onlyNumber,
  },
  countDistinct: {
    ...OF_CODES,
    compute: (frame, _, result) => result.add(frame.counted().distinct),
    sql: (list) => `coalesce(${list}[1], 0)`,
  },
  mode: { ...top, sql: (list, valuesSql) => `${valuesSql(list)}[1]` },
  'top<N>': top,
  'first<N>': leading(({ series, from }, index) => series.codes[from + index]),
  'last<N>': leading(({ series, to }, index) => series.codes[to - 1 - index]),
  'min<N>': leading((frame, index) => frame.ranked().at(index)),
  'max<N>': leading((frame, index) => frame.ranked().at(frame.size - 1 - index)),
  histogram: {
    ...OF_CODES,
    compute(frame, _, result) {
      const bag = frame.counted();
      const codes = bag.sorted();
      for (const code of codes) result.add(code);
      for (const code of codes) result.add(bag.countOf(code));
    },
    sql: (list, valuesSql) =>
      unlessEmpty(list, `map(${valuesSql(`${list}[:len(${list}) // 2]`)}, ${list}[len(${list}) // 2 + 1:])`),
  },
} satisfies Partial<Record<OpKind, SweptOp>>;

export type SweptKind = keyof typeof SWEPT_OPS;
export const isSwept = (kind: OpKind): kind is SweptKind => kind in SWEPT_OPS;

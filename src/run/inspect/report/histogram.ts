import { shareAmong, shareUpTo } from '../../../quality/profile/drift.js';
import { type Categories, type Ranges, total } from '../../../quality/profile/profile.js';

/** Shares of the values that are not missing. */
export interface Bar {
  readonly now: number;
  readonly before: number;
}

interface Histogram {
  readonly bars: readonly Bar[];
  readonly from: number;
  readonly to: number;
  /** Whether the first and the last bar also hold a long tail beyond them. */
  readonly isCut: readonly [boolean, boolean];
}

const BARS = 16;
const TAIL = 0.04;
const CATEGORY_BARS = 4;

/** Two distributions in the same bins, of equal width. */
export function histogramOf(now: Ranges, before?: Ranges): Histogram | undefined {
  const sides = [now, before].filter((side): side is Ranges => side !== undefined && side.counts.length > 0);
  if (sides.length === 0) return undefined;
  const [least, most] = [Math.min(...sides.flatMap((it) => it.lows)), Math.max(...sides.flatMap((it) => it.highs))];
  const low = Math.min(...sides.map((it) => it.lows[rangeAt(it, TAIL)] ?? least));
  const high = Math.max(...sides.map((it) => it.highs[rangeAt(it, 1 - TAIL)] ?? most));
  // A few far values would squeeze all others into one bar.
  const isCut = [high > low && low - least > high - low, high > low && most - high > high - low] as const;
  const [from, to] = [isCut[0] ? low : least, isCut[1] ? high : most];

  // Whole numbers get bins of whole width, or some bins would hold one more of them than others.
  const isWhole = sides.every(({ lows, highs }) => [...lows, ...highs].every(Number.isSafeInteger));
  const width = isWhole ? Math.ceil((to - from + 1) / BARS) : to / BARS - from / BARS;
  const length = isWhole ? Math.ceil((to - from + 1) / width) : width > 0 ? BARS : 1;
  const shareBefore = (side: Ranges | undefined, bar: number): number => {
    if (!side || bar === 0) return 0;
    const value = bar === length ? Infinity : from + bar * width - (isWhole ? 0.5 : 0);
    return shareUpTo(side, { value, isIncluded: false });
  };
  const bars = Array.from({ length }, (_, bar) => ({
    now: shareBefore(now, bar + 1) - shareBefore(now, bar),
    before: shareBefore(before, bar + 1) - shareBefore(before, bar),
  }));
  return { bars, from, to, isCut };
}

/** The values that are most frequent on either side. The one with no value is all others. */
export function categoryBars(now: Categories, before?: Categories): (Bar & { readonly value?: string })[] {
  const all = [...new Set([...now.values, ...(before?.values ?? [])])]
    .map((value) => ({ value, now: shareAmong(now, [value]), before: before ? shareAmong(before, [value]) : 0 }))
    .sort((a, b) => Math.max(b.now, b.before) - Math.max(a.now, a.before));
  if (all.length <= CATEGORY_BARS) return all;
  const shown = all.slice(0, CATEGORY_BARS - 1);
  const values = shown.map(({ value }) => value);
  const rest = (side?: Categories): number => (side?.counts.length ? 1 - shareAmong(side, values) : 0);
  return [...shown, { now: rest(now), before: rest(before) }];
}

function rangeAt({ counts }: Ranges, share: number): number {
  const wanted = share * total(counts);
  let seen = 0;
  return counts.findIndex((count) => (seen += count) >= wanted);
}

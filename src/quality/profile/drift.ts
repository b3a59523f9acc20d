import { type Categories, type ColumnProfile, type Distribution, type Ranges, total } from './profile.js';

/** The end of a bin of numbers. */
interface Cut {
  readonly value: number;
  readonly isIncluded: boolean;
}

/** The bins in which a column is compared with its baseline. One more takes all other values, and a last the missing. */
export type DriftBins = { readonly cuts: readonly Cut[] } | { readonly groups: readonly (readonly string[])[] };

const DECILES = 10;
/** A category below this share has too few rows for its own share to be steady. */
const LEAST_OWN_SHARE = 0.02;
/** One that was seen less often may be an id, which no other day will have. */
const LEAST_SEEN = 5;
/** Stands in for the share of an empty bin, whose logarithm would be infinite. */
const LEAST_SHARE = 0.0001;

export function driftBins(baseline: Distribution): DriftBins {
  return baseline.kind === 'categories' ? { groups: groupsOf(baseline) } : { cuts: cutsOf(baseline) };
}

/** The population stability index of two lists of shares. */
export function psi(before: readonly number[], now: readonly number[]): number {
  return total(
    before.map((share, bin) => {
      const [p, q] = [Math.max(LEAST_SHARE, share), Math.max(LEAST_SHARE, now[bin] ?? 0)];
      return (q - p) * Math.log(q / p);
    }),
  );
}

/** A column's share of rows in each bin. Exact for the baseline that the bins are from; for any other, an estimate. */
export function sharesIn(bins: DriftBins, { distribution, missing }: ColumnProfile): number[] {
  const shares = ((): number[] => {
    if (distribution?.kind === 'categories')
      return 'groups' in bins ? bins.groups.map((group) => shareAmong(distribution, group)) : [];
    const upTo = distribution && 'cuts' in bins ? bins.cuts.map((cut) => shareUpTo(distribution, cut)) : [];
    return upTo.map((share, index) => share - (upTo[index - 1] ?? 0));
  })();
  return [...[...shares, 1 - total(shares)].map((share) => share * (1 - missing)), missing];
}

/** Of the values that are not missing. Those of a range are taken to be spread evenly. */
export function shareUpTo({ lows, highs, counts }: Ranges, { value, isIncluded }: Cut): number {
  const below = counts.map((count, index) => {
    const [low = 0, high = 0] = [lows[index], highs[index]];
    if (high < value || (isIncluded && high === value)) return count;
    return low >= value ? 0 : count * ((value / 2 - low / 2) / (high / 2 - low / 2));
  });
  return total(below) / Math.max(1, total(counts));
}

export function shareAmong({ values, counts, others }: Categories, group: readonly string[]): number {
  return total(group.map((value) => counts[values.indexOf(value)] ?? 0)) / Math.max(1, total(counts) + others);
}

function cutsOf({ lows, highs, counts }: Ranges): Cut[] {
  const size = total(counts);
  const decileOf = (rows: number): number => Math.floor((rows * DECILES) / size);
  let seen = 0;
  return counts.flatMap((count, index): Cut[] => {
    const [value = 0, before] = [highs[index], seen];
    seen += count;
    // Otherwise a flag that is nearly always 1 could turn to 0 within one bin.
    if (lows[index] === value && count * DECILES >= size)
      return [false, true].map((isIncluded) => ({ value, isIncluded }));
    return decileOf(seen) > decileOf(before) && seen < size ? [{ value, isIncluded: true }] : [];
  });
}

function groupsOf({ values, counts, others }: Categories): string[][] {
  const size = total(counts) + others;
  const known = values.map((value, index) => ({ value, count: counts[index] ?? 0 }));
  const seen = known.filter(({ count }) => count >= LEAST_SEEN || count * DECILES >= size);
  const rare = seen.filter(({ count }) => count < LEAST_OWN_SHARE * size);
  const own = seen.filter((it) => !rare.includes(it)).map(({ value }) => [value]);
  return rare.length > 0 ? [...own, rare.map(({ value }) => value)] : own;
}

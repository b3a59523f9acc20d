// The same whole numbers as bigints would hold, as limbs of 22 bits in doubles, the lowest first. That is ten times
// quicker. No limb, product or sum of theirs reaches 2^53, so nothing is rounded before the result.
import type { Series } from './series.js';

const LIMB = 2 ** 22;
/** A value has four limbs. Sums need more for their carries. */
const LARGEST_WHOLE = LIMB ** 4;
const MOST_VALUES = 2 ** 28;
const [SUM_LIMBS, SQUARE_LIMBS] = [6, 10];
const WIDTH = SUM_LIMBS + SQUARE_LIMBS;
/** A square adds less than 2^46 to a limb. */
const VALUES_BETWEEN_CARRIES = 32;

/** For any run of stretches, the count times the sum of squares, less the square of the sum. */
export class LimbSpreads {
  private readonly own = new Float64Array(WIDTH);
  private readonly spread = new Float64Array(2 * SUM_LIMBS);

  /** `totals` has the sum and the sum of squares before each stretch. */
  private constructor(private readonly totals: Float64Array) {}

  /** Each value times `scale` is whole. Undefined if one is then too large, or is infinite. */
  static of({ numbers, offsets }: Series, scale: number): LimbSpreads | undefined {
    if (numbers.length > MOST_VALUES) return undefined;
    const [totals, running] = [new Float64Array(offsets.length * WIDTH), new Float64Array(WIDTH)];
    for (let stretch = 0, at = 0; stretch < offsets.length; stretch++) {
      for (const end = offsets[stretch] ?? 0; at < end; at++) {
        const whole = (numbers[at] ?? 0) * scale;
        if (!(Math.abs(whole) < LARGEST_WHOLE)) return undefined;
        add(running, whole);
        if (at % VALUES_BETWEEN_CARRIES === 0) carryBoth(running);
      }
      for (let limb = 0; limb < WIDTH; limb++) totals[stretch * WIDTH + limb] = running[limb] ?? 0;
    }
    return new LimbSpreads(totals);
  }

  /** The nearest double. */
  between(from: number, to: number, count: number): number {
    const { totals, own, spread } = this;
    for (let limb = 0; limb < WIDTH; limb++)
      own[limb] = (totals[to * WIDTH + limb] ?? 0) - (totals[from * WIDTH + limb] ?? 0);
    carryBoth(own);
    for (let limb = 0; limb < spread.length; limb++)
      spread[limb] = limb < SQUARE_LIMBS ? count * (own[SUM_LIMBS + limb] ?? 0) : 0;
    for (let left = 0; left < SUM_LIMBS; left++)
      for (let right = 0; right < SUM_LIMBS; right++)
        addTo(spread, left + right, -(own[left] ?? 0) * (own[right] ?? 0));
    carry(spread, 0, spread.length);
    return nearestDouble(spread);
  }
}

function addTo(limbs: Float64Array, limb: number, term: number): void {
  limbs[limb] = (limbs[limb] ?? 0) + term;
}

/** Cutting towards zero gives every limb the sign of the whole, which its square does not mind. */
function add(running: Float64Array, whole: number): void {
  const fourth = Math.trunc(whole / LIMB ** 3);
  const lower = whole - fourth * LIMB ** 3;
  const third = Math.trunc(lower / LIMB ** 2);
  const lowest = lower - third * LIMB ** 2;
  const second = Math.trunc(lowest / LIMB);
  const first = lowest - second * LIMB;
  addTo(running, 0, first);
  addTo(running, 1, second);
  addTo(running, 2, third);
  addTo(running, 3, fourth);
  addTo(running, SUM_LIMBS, first * first);
  addTo(running, SUM_LIMBS + 1, 2 * first * second);
  addTo(running, SUM_LIMBS + 2, 2 * first * third + second * second);
  addTo(running, SUM_LIMBS + 3, 2 * (first * fourth + second * third));
  addTo(running, SUM_LIMBS + 4, 2 * second * fourth + third * third);
  addTo(running, SUM_LIMBS + 5, 2 * third * fourth);
  addTo(running, SUM_LIMBS + 6, fourth * fourth);
}

function carryBoth(limbs: Float64Array): void {
  carry(limbs, 0, SUM_LIMBS);
  carry(limbs, SUM_LIMBS, WIDTH);
}

/** Leaves every limb from 0 up to `LIMB`, except the highest, which has the sign. */
function carry(limbs: Float64Array, from: number, to: number): void {
  for (let limb = from; limb < to - 1; limb++) {
    const over = Math.floor((limbs[limb] ?? 0) / LIMB);
    addTo(limbs, limb, -over * LIMB);
    addTo(limbs, limb + 1, over);
  }
}

const LIMB_POWERS = Array.from({ length: 2 * SUM_LIMBS }, (_, limb) => LIMB ** limb);

/** One addition rounds the highest four limbs. A half below them says that more follows, which decides a tie. */
function nearestDouble(limbs: Float64Array): number {
  let last = limbs.length - 4;
  while (last > 0 && limbs[last + 3] === 0) last--;
  let more = 0;
  for (let limb = 0; limb < last; limb++) if (limbs[limb] !== 0) more = 0.5;
  const high = (limbs[last + 3] ?? 0) * LIMB + (limbs[last + 2] ?? 0);
  const low = (limbs[last + 1] ?? 0) * LIMB + (limbs[last] ?? 0) + more;
  return (high * LIMB ** 2 + low) * (LIMB_POWERS[last] ?? NaN);
}

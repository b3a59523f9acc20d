// Sums of powers cancel badly when the mean is far from zero, and rounded ones would depend on events outside the
// window. So each double is taken as a whole number of one small unit, and nothing is rounded until the last division.
import { LimbSpreads } from './limb-spreads.js';
import type { Series } from './series.js';

const LEAST_EXPONENT = -1074;
const VALUES_BETWEEN_PAUSES = 2 ** 16;

/** The statistics of any run of stretches, as Spark defines them. Undefined stands for NULL. */
export class Moments {
  private constructor(
    private readonly offsets: Int32Array,
    /** The exponent of the unit. */
    private readonly unit: number,
    /** For each power from 1, and for each stretch, the sum over the stretches before it. */
    private readonly sums: readonly (readonly bigint[])[],
    private readonly infinities: Int32Array,
    /** Stands for `sums` where only variances are wanted, of values that are not too far apart in size. */
    private readonly spreads?: LimbSpreads,
  ) {}

  /** `order` is the highest power that will be needed. */
  static async of(series: Series, order: number, pause: () => Promise<void>): Promise<Moments> {
    const { numbers, offsets } = series;
    const unit = unitOf(numbers);
    const scale = 2 ** -unit;
    const sums: [bigint[], bigint[], bigint[], bigint[]] = [[], [], [], []];
    const infinities = new Int32Array(offsets.length);
    const spreads = order === 2 ? LimbSpreads.of(series, scale) : undefined;
    if (spreads) return new Moments(offsets, unit, sums, infinities, spreads);
    let [first, second, third, fourth, infinite, at] = [0n, 0n, 0n, 0n, 0, 0];
    for (let stretch = 0; stretch < offsets.length; stretch++) {
      for (const end = offsets[stretch] ?? 0; at < end; at++) {
        if (at % VALUES_BETWEEN_PAUSES === 0) await pause();
        const value = numbers[at] ?? 0;
        if (!Number.isFinite(value)) {
          infinite++;
          continue;
        }
        const whole = Number.isFinite(value * scale) ? BigInt(value * scale) : inUnits(value, unit);
        const square = whole * whole;
        first += whole;
        second += square;
        if (order > 2) third += square * whole;
        if (order > 3) fourth += square * square;
      }
      sums[0].push(first);
      sums[1].push(second);
      sums[2].push(third);
      sums[3].push(fourth);
      infinities[stretch] = infinite;
    }
    return new Moments(offsets, unit, sums, infinities);
  }

  variance(from: number, to: number, isRoot: boolean): number | undefined {
    const count = this.countOf(from, to);
    if (count < 2) return undefined;
    if (this.infinities[from] !== this.infinities[to]) return NaN;
    return varianceOf(count, this.spreads?.between(from, to, count) ?? this.spread(from, to), this.unit, isRoot);
  }

  skewness(from: number, to: number): number | undefined {
    return this.standardized(
      from,
      to,
      3,
      (n, s1, s2) => n * n * this.sumOf(3, from, to) - s1 * (3n * n * s2 - 2n * s1 * s1),
    );
  }

  kurtosis(from: number, to: number): number | undefined {
    return this.standardized(from, to, 4, (n, s1, s2, spread) => {
      const upper = n * n * (n * this.sumOf(4, from, to) - 4n * s1 * this.sumOf(3, from, to));
      return upper + s1 * s1 * (6n * n * s2 - 3n * s1 * s1) - 3n * spread * spread;
    });
  }

  /** `central` is the central moment times the count to the power `order`. */
  private standardized(
    from: number,
    to: number,
    order: 3 | 4,
    central: (count: bigint, sum: bigint, squares: bigint, spread: bigint) => bigint,
  ): number | undefined {
    if (this.infinities[from] !== this.infinities[to]) return NaN;
    const spread = this.spread(from, to);
    if (spread === 0n) return undefined;
    const count = BigInt(this.countOf(from, to));
    const [top, topExponent] = rounded(central(count, this.sumOf(1, from, to), this.sumOf(2, from, to), spread));
    const [bottom, exponent] = rounded(spread);
    return scaled(top / (bottom * (order === 3 ? Math.sqrt(bottom) : bottom)), topExponent - (exponent * order) / 2);
  }

  /** The population's variance times the square of the count. */
  private spread(from: number, to: number): bigint {
    const sum = this.sumOf(1, from, to);
    return BigInt(this.countOf(from, to)) * this.sumOf(2, from, to) - sum * sum;
  }

  private countOf(from: number, to: number): number {
    return (this.offsets[to] ?? 0) - (this.offsets[from] ?? 0);
  }

  private sumOf(power: number, from: number, to: number): bigint {
    const sums = this.sums[power - 1];
    return (sums?.[to] ?? 0n) - (sums?.[from] ?? 0n);
  }
}

/** `spread` is the population's variance times the square of the count, in units of 2 to the power `unit`. */
export function varianceOf(count: number, spread: bigint | number, unit: number, isRoot: boolean): number {
  const [digits, exponent] = typeof spread === 'bigint' ? rounded(spread) : [spread, 0];
  const variance = digits / (count * (count - 1));
  return isRoot ? scaled(Math.sqrt(variance), exponent / 2 + unit) : scaled(variance, exponent + 2 * unit);
}

/** The nearest double to a number of units of 2 to the power `unit`. */
export function doubleOf(whole: bigint, unit: number): number {
  const [digits, exponent] = rounded(whole);
  return scaled(digits, exponent + unit);
}

/** The exponent of a value's last binary digit, with one to spare for the rounding of log2. */
const lastDigitOf = (value: number): number => Math.max(LEAST_EXPONENT, Math.floor(Math.log2(Math.abs(value))) - 53);

function unitOf(numbers: Float64Array): number {
  let least = Infinity;
  for (let index = 0; index < numbers.length; index++) {
    const size = Math.abs(numbers[index] ?? 0);
    if (size < least && !Number.isInteger(size)) least = size;
  }
  return least === Infinity ? 0 : lastDigitOf(least);
}

/** For a value that is too many units for a double. */
function inUnits(value: number, unit: number): bigint {
  const own = Math.max(unit, lastDigitOf(value));
  return BigInt(scaled(value, -own)) << BigInt(own - unit);
}

const POWERS_OF_TWO = Float64Array.from({ length: 1024 - LEAST_EXPONENT }, (_, index) => 2 ** (index + LEAST_EXPONENT));
const powerOfTwo = (exponent: number): number => POWERS_OF_TWO[exponent - LEAST_EXPONENT] ?? 2 ** exponent;

/** In two steps, since the whole power may be beyond a double. */
function scaled(value: number, exponent: number): number {
  const half = exponent >> 1;
  return exponent === 0 || value === 0 ? value : value * powerOfTwo(half) * powerOfTwo(exponent - half);
}

const SAFE_TO_SQUARE = 1e150;
const BITS_KEPT = 128;

/** A double and an even exponent. The digits are those of the nearest double, whatever the unit. */
function rounded(whole: bigint): [number, number] {
  const near = Number(whole);
  if (Math.abs(near) < SAFE_TO_SQUARE) return [near, 0];
  const shift = BigInt(4 * whole.toString(16).length - BITS_KEPT);
  const kept = whole >> shift;
  // The last bit says that more followed, which decides a tie.
  return [Number(kept << shift === whole ? kept : kept | 1n), Number(shift)];
}

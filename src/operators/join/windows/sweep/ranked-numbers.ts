import { RankedBag } from './bags.js';

/** To search this many numbers anew is quicker than to keep them in a bag. */
const FEW_NUMBERS = 128;
const DIGIT_BITS = 11;
const DIGIT_MASK = 2 ** DIGIT_BITS - 1;
const SIGN = 1 << 31;

interface CodedNumbers {
  readonly bag: RankedBag;
  /** The number of each code. */
  readonly distinct: Float64Array;
}

/** Finds a number by its rank in a range of the numbers, none of which is NaN. */
export class RankedNumbers {
  private readonly few = new Float64Array(FEW_NUMBERS);
  private many?: CodedNumbers;

  constructor(private readonly numbers: Float64Array) {}

  /** Whether `around` can take a range of this size. Otherwise `prepare` must come first. */
  isReadyFor(size: number): boolean {
    return size <= FEW_NUMBERS || this.many !== undefined;
  }

  /** It sorts all the numbers, which for a very large key takes longer than a heartbeat may wait. */
  async prepare(pause: () => Promise<void>): Promise<void> {
    this.many = await coded(this.numbers, pause);
  }

  /** The numbers at the whole ranks on either side of `position`. The least has the rank 0. */
  around(from: number, to: number, position: number): [number, number] {
    const [below, above] = [Math.floor(position), Math.ceil(position)];
    if (to - from > FEW_NUMBERS) {
      if (!this.many) throw new Error('The numbers are not prepared for a long range.');
      const { bag, distinct } = this.many;
      bag.moveTo(from, to);
      return [distinct[bag.at(below)] ?? NaN, distinct[bag.at(above)] ?? NaN];
    }
    const { few, numbers } = this;
    for (let at = from; at < to; at++) few[at - from] = numbers[at] ?? NaN;
    return [select(few, 0, to - from - 1, below), select(few, below, to - from - 1, above)];
  }
}

/** Quickselect: puts the number of that rank in its place, with none greater before it and none less after it. */
function select(numbers: Float64Array, first: number, last: number, rank: number): number {
  for (let [low, high] = [first, last]; low < high;) {
    const pivot = numbers[rank] ?? NaN;
    let left = low;
    let right = high;
    while (left <= right) {
      while ((numbers[left] ?? NaN) < pivot) left++;
      while ((numbers[right] ?? NaN) > pivot) right--;
      if (left > right) break;
      const moved = numbers[left] ?? NaN;
      numbers[left++] = numbers[right] ?? NaN;
      numbers[right--] = moved;
    }
    if (right < rank) low = left;
    if (rank < left) high = right;
  }
  return numbers[rank] ?? NaN;
}

/** Each number's code is its rank among the distinct ones. A radix sort finds that sooner than a dictionary in SQL. */
async function coded(numbers: Float64Array, pause: () => Promise<void>): Promise<CodedNumbers> {
  const words = new Int32Array(numbers.buffer, numbers.byteOffset, 2 * numbers.length);
  const keys = new Int32Array(numbers.length);
  let [order, spare] = [keys.slice(), keys.slice()];
  for (let index = 0; index < order.length; index++) order[index] = index;
  for (const half of [0, 1]) {
    // With a positive number's sign bit turned, and all bits of a negative one, the bits sort as the numbers do.
    for (let index = 0; index < keys.length; index++)
      keys[index] = (words[2 * index + half] ?? 0) ^ (((words[2 * index + 1] ?? 0) >> 31) | (half * SIGN));
    for (let shift = 0; shift < 32; shift += DIGIT_BITS) {
      sortByDigit(keys, shift, order, spare);
      [order, spare] = [spare, order];
      await pause();
    }
  }

  const [codes, distinct] = [spare, new Float64Array(numbers.length)];
  let count = 0;
  for (let place = 0; place < order.length; place++) {
    const index = order[place] ?? 0;
    if (count === 0 || numbers[index] !== distinct[count - 1]) distinct[count++] = numbers[index] ?? 0;
    codes[index] = count - 1;
  }
  return { bag: new RankedBag(codes, count), distinct };
}

/** `from` and `into` hold indexes of `keys`. Those with equal digits keep their order. */
function sortByDigit(keys: Int32Array, shift: number, from: Int32Array, into: Int32Array): void {
  const starts = new Int32Array(DIGIT_MASK + 2);
  for (let index = 0; index < keys.length; index++) {
    const next = 1 + (((keys[index] ?? 0) >>> shift) & DIGIT_MASK);
    starts[next] = (starts[next] ?? 0) + 1;
  }
  for (let digit = 1; digit < starts.length; digit++) starts[digit] = (starts[digit] ?? 0) + (starts[digit - 1] ?? 0);
  for (let place = 0; place < from.length; place++) {
    const index = from[place] ?? 0;
    const digit = ((keys[index] ?? 0) >>> shift) & DIGIT_MASK;
    const start = starts[digit] ?? 0;
    into[start] = index;
    starts[digit] = start + 1;
  }
}

import fc from 'fast-check';
import { CountedBag } from '../../src/operators/join/windows/sweep/bags.js';
import { RankedNumbers } from '../../src/operators/join/windows/sweep/ranked-numbers.js';

const RUNS = { seed: 5, numRuns: 40 };
const LENGTH = 400;
const seriesOf = (value) => fc.array(value, { minLength: LENGTH, maxLength: LENGTH });
// Ranges grow, shrink and go back, and so pass to and fro between the ways for few values and for many.
const ranges = fc.array(
  fc.tuple(fc.noBias(fc.nat(LENGTH - 1)), fc.noBias(fc.nat(LENGTH - 1))).map((it) => it.sort((a, b) => a - b)),
  { minLength: 30, maxLength: 30 },
);

test('the numbers around a position are those of the sorted range', async () => {
  const number = fc.oneof(
    fc.double({ noNaN: true }).map((it) => it + 0),
    fc.integer({ min: -3, max: 3 }),
    fc.integer({ min: -9, max: 9 }).map((it) => -1 + it * Number.EPSILON),
    fc.constantFrom(Infinity, -Infinity),
  );
  await fc.assert(
    fc.asyncProperty(seriesOf(number), ranges, fc.nat(100), async (numbers, moves, percent) => {
      const ranked = new RankedNumbers(Float64Array.from(numbers));
      for (const [from, last] of moves) {
        const sorted = Float64Array.from(numbers.slice(from, last + 1)).sort();
        const position = (last - from) * (percent / 100);
        const expected = [sorted[Math.floor(position)], sorted[Math.ceil(position)]];
        if (!ranked.isReadyFor(sorted.length)) await ranked.prepare(async () => undefined);
        expect(ranked.around(from, last + 1, position)).toEqual(expected);
      }
    }),
    RUNS,
  );
});

test('the most frequent codes are those of a count of the range', () => {
  const code = fc.noBias(fc.oneof(fc.nat(9), fc.nat(149), fc.nat(149)));
  fc.assert(
    fc.property(seriesOf(code), ranges, fc.constantFrom(1, 4, 100), (codes, moves, most) => {
      const bag = new CountedBag(Int32Array.from(codes), 150);
      for (const [from, to] of moves) {
        const counts = new Map();
        for (const it of codes.slice(from, to)) counts.set(it, (counts.get(it) ?? 0) + 1);
        const ordered = [...counts.keys()].sort((a, b) => counts.get(b) - counts.get(a) || a - b);
        expect(bag.moveTo(from, to).mostFrequent(most)).toEqual(ordered.slice(0, most));
        expect([...bag.sorted()]).toEqual(ordered.sort((a, b) => a - b));
      }
    }),
    RUNS,
  );
});

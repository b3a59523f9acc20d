import fc from 'fast-check';
import { LimbSpreads } from '../../src/operators/join/windows/sweep/limb-spreads.js';

const seriesOf = (stretches) => ({
  numbers: Float64Array.from(stretches.flat()),
  offsets: Int32Array.from([0, ...stretches.map((_, at) => stretches.slice(0, at + 1).flat().length)]),
});

const LARGEST = 2 ** 88 - 2 ** 35;
const whole = fc.oneof(
  fc.tuple(fc.maxSafeInteger(), fc.nat(35)).map(([digits, shift]) => digits * 2 ** shift),
  fc.tuple(fc.integer({ min: -3, max: 3 }), fc.nat(86)).map(([digits, shift]) => digits * 2 ** shift),
  fc.constantFrom(LARGEST, -LARGEST, LARGEST - 2 ** 35),
);
const stretch = fc.oneof(
  fc.array(whole, { maxLength: 4 }),
  fc.tuple(whole, fc.nat(300)).map(([value, times]) => Array(times).fill(value)),
);

test('limbs give the double nearest to what bigints give', () => {
  const property = fc.property(fc.array(stretch, { minLength: 1, maxLength: 5 }), (stretches) => {
    const spreads = LimbSpreads.of(seriesOf(stretches), 1);
    for (let from = 0; from < stretches.length; from++) {
      const values = stretches.slice(from).flat().map(BigInt);
      const [sum, squares] = [1n, 2n].map((power) => values.reduce((total, value) => total + value ** power, 0n));
      const expected = Number(BigInt(values.length) * squares - sum * sum);
      expect(spreads.between(from, stretches.length, values.length) + 0).toBe(expected);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test.each([2 ** 88, -(2 ** 88), Infinity])('%d is left to bigints', (value) => {
  expect(LimbSpreads.of(seriesOf([[1, value]]), 1)).toBeUndefined();
});

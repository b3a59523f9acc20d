import fc from 'fast-check';
import recorded from '../fixtures/window-statistics.json';
import { casesToTry } from '../support/share.js';
import { eventsOf, hours, joined, samplesOf } from '../support/timed-join.js';

const RUNS = { seed: 12, numRuns: casesToTry(4, 10) };
const step = (aggregations, more) => `sampleTime: ts, eventTime: seen, aggregations: [${aggregations}], ${more}`;
const on = (ops, more = 'windows: [1d]') => step(`{ column: v, ops: [${ops}] }`, more);

const ascending = (a, b) => (a < b ? -1 : a > b ? 1 : 0);
const sum = (values) => values.reduce((a, b) => a + b, 0);
const sorted = (values) => values.toSorted(ascending);
const central = (values, power, mean = sum(values) / values.length) => sum(values.map((v) => (v - mean) ** power));
const standardized = (values, power) =>
  new Set(values).size < 2
    ? null
    : central(values, power) / values.length / (central(values, 2) / values.length) ** (power / 2);
const variance = (values) => (values.length < 2 ? null : central(values, 2) / (values.length - 1));
function histogram(values) {
  const counts = new Map();
  for (const value of sorted(values)) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts];
}
const frequent = (values) =>
  histogram(values)
    .sort((a, b) => b[1] - a[1])
    .map(([value]) => value);
function percentile(values, share) {
  const [all, at] = [sorted(values), (values.length - 1) * share];
  return all[Math.floor(at)] + (at % 1) * (all[Math.ceil(at)] - all[Math.floor(at)]);
}

/** Over a window's values, which are by time and then by size, and their ages in hours. There is at least one. */
const OF_ANY_TYPE = {
  count: (values) => values.length,
  countDistinct: (values) => new Set(values).size,
  min: (values) => sorted(values)[0],
  max: (values) => sorted(values).at(-1),
  first: (values) => values[0],
  last: (values) => values.at(-1),
  mode: (values) => frequent(values)[0],
  top4: (values) => frequent(values).slice(0, 4),
  first3: (values) => values.slice(0, 3),
  last3: (values) => values.slice(-3).reverse(),
  min2: (values) => sorted(values).slice(0, 2),
  max3: (values) => sorted(values).slice(-3).reverse(),
  histogram,
  secondsSinceFirst: (_, ages) => 3600 * ages[0],
  secondsSinceLast: (_, ages) => 3600 * ages.at(-1),
};
const OF_NUMBERS = {
  sum,
  avg: (values) => sum(values) / values.length,
  variance,
  stddev: (values) => variance(values) && Math.sqrt(variance(values)),
  skewness: (values) => standardized(values, 3),
  kurtosis: (values) => standardized(values, 4) && standardized(values, 4) - 3,
  p10: (values) => percentile(values, 0.1),
  p50: (values) => percentile(values, 0.5),
  p99: (values) => percentile(values, 0.99),
};
const OPS = { ...OF_ANY_TYPE, ...OF_NUMBERS };

/** `rangesOf(t)` gives the start and end of each window of a sample, or null for a label that is not known. */
function bruteForce(samples, events, ops, rangesOf) {
  const present = events
    .filter(({ k, t, v }) => ![k, t, v].includes(null) && !Number.isNaN(v))
    .sort((a, b) => a.t - b.t || ascending(a.v, b.v));
  return samples.map((sample) => {
    const own = present.filter(({ k }) => k === sample.k && sample.t !== null);
    const windows = rangesOf(sample.t).map((range) => range && own.filter(({ t }) => range[0] <= t && t < range[1]));
    return ops.flatMap((op) =>
      windows.map((inside) => {
        if (!inside?.length) return inside && op.startsWith('count') ? 0 : null;
        return OPS[op](
          inside.map(({ v }) => v),
          inside.map(({ t }) => sample.t - t),
        );
      }),
    );
  });
}

/** Numbers may differ by the rounding of the plain formulas. */
function expectClose(actual, expected, tolerance = 1e-9) {
  const isNear = (a, b) =>
    typeof a === 'number' && typeof b === 'number' && Math.abs(a - b) <= tolerance * (1 + Math.abs(b));
  const snapped = actual.map((row, r) =>
    row.map((value, c) => (isNear(value, expected[r][c]) ? expected[r][c] : value)),
  );
  expect(snapped).toEqual(expected);
}

// So few keys and hours that equal times, window edges and repeated samples are the rule.
const maybe = (arbitrary) => fc.option(arbitrary, { freq: 10 });
const key = maybe(fc.integer({ min: 1, max: 3 }));
const many = (fields, minLength) => fc.array(fc.record(fields), { minLength, maxLength: 3 * minLength, size: 'max' });
const quarters = fc.integer({ min: -6, max: 6 }).map((n) => n / 4);
const number = maybe(fc.oneof({ arbitrary: quarters, weight: 8 }, { arbitrary: fc.constant(NaN), weight: 1 }));
const point = { k: key, t: maybe(fc.integer({ min: 0, max: 9 })) };
const batchSize = fc.constantFrom(undefined, 16);

test.each([
  ['double', number, Object.keys(OPS)],
  ['varchar', maybe(fc.constantFrom('', 'a', 'B', 'ab', 'é', 'a rather long piece of text')), Object.keys(OF_ANY_TYPE)],
])('every op on %s equals a search through all rows', async (type, v, ops) => {
  await fc.assert(
    fc.asyncProperty(many(point, 10), many({ ...point, v }, 30), batchSize, async (samples, events, batch) => {
      const tables = [samplesOf(samples), eventsOf(events, hours, type)];
      expectClose(
        await joined(on(ops, 'windows: [3h, all, 1h]'), ...tables, 'UTC', batch),
        bruteForce(samples, events, ops, (t) => [3, Infinity, 1].map((reach) => [t - reach, t])),
      );
    }),
    RUNS,
  );
});

test('labels equal a search through all rows, and are NULL until they are known', async () => {
  const ops = Object.keys(OPS);
  const until = fc.integer({ min: 4, max: 9 });
  await fc.assert(
    fc.asyncProperty(many(point, 10), many({ ...point, v: number }, 30), until, async (samples, events, known) => {
      const params = on(ops, `windows: [1h, 4h], ahead: true, knownUntil: "2024-01-01 0${known}:00"`);
      expectClose(
        await joined(params, samplesOf(samples), eventsOf(events)),
        bruteForce(samples, events, ops, (t) =>
          [1, 4].map((reach) => (t === null || t + reach > known ? null : [t, t + reach])),
        ),
      );
    }),
    RUNS,
  );
});

const MERGING = Object.keys(OPS).filter((op) =>
  /^(count.*|m..|first|last|seconds.*|sum|avg|variance|stddev)$/.test(op),
);

// Few rings are joined on, and many are grouped again.
test.each([
  'windows: [3h, all, 1h]',
  'windows: [1h, 3h], ahead: true, knownUntil: 20250101',
  'windows: [1h, 2h, 3h, 4h, all]',
])('samples with one time get the very values that they get among others, with %s', async (windows) => {
  const v = maybe(
    fc.oneof({ arbitrary: number, weight: 9 }, fc.double(), fc.constantFrom(Infinity, -Infinity, 1e9 + 0.1, 5e-324)),
  );
  const params = on(MERGING, windows);
  const samples = [1, 2, 3, null].map((k) => ({ k, t: 5 }));
  await fc.assert(
    fc.asyncProperty(many({ ...point, v }, 20), async (events) => {
      const among = await joined(params, samplesOf([...samples, { k: 1, t: 6 }]), eventsOf(events));
      expect(await joined(params, samplesOf(samples), eventsOf(events))).toEqual(among.slice(0, -1));
    }),
    RUNS,
  );
});

test.each([[[6]], [[6, 3]]])(
  'samples at %j equal a search through all rows, where aggregations have windows of their own',
  async (times) => {
    const own = [
      [['countDistinct', 'sum'], [4, 1], 'windows: [4h, 1h]'],
      [['countDistinct'], [2, 2, Infinity], 'as: b, windows: [2h, 120m, all]'],
      [['countDistinct', 'last'], [3], 'as: c, windows: [3h]'],
    ];
    const params = step(
      own.map(([ops, , more]) => `{ column: v, ops: [${ops}], ${more} }`),
      '',
    );
    const samples = [1, 2, 3, 4, null].flatMap((k) => times.map((t) => ({ k, t })));
    await fc.assert(
      fc.asyncProperty(many({ ...point, v: number }, 10), async (events) => {
        const parts = own.map(([ops, reaches]) =>
          bruteForce(samples, events, ops, (t) => reaches.map((it) => [t - it, t])),
        );
        expectClose(
          await joined(params, samplesOf(samples), eventsOf(events)),
          samples.map((_, row) => parts.flatMap((part) => part[row])),
        );
      }),
      RUNS,
    );
  },
);

// New York's clocks change at `t` = 30. A day's other end goes back in time as samples pass through the repeated hour.
test.each([
  ['2024-11-02 00:00:00+00', -1, false],
  ['2024-11-02 00:00:00+00', -1, true],
  ['2024-03-09 01:00:00+00', 1, false],
  ['2024-03-09 01:00:00+00', 1, true],
])('calendar days from %s, when clocks move by %d, ahead: %s', async (origin, shift, ahead) => {
  const wallOf = (t) => (t < 30 ? t : t + shift);
  // As in Spark, an end in the repeated hour keeps the offset of its sample.
  const instantOf = (wall) => (wall - shift >= 30 && (!ahead || wall >= 30) ? wall - shift : wall);
  const [samples, events] = [160, 500].map((numRuns) =>
    fc.sample(fc.record({ k: fc.constant(1), t: fc.nat(240).map((n) => n / 4), v: number }), {
      seed: numRuns,
      numRuns,
      unbiased: true,
    }),
  );
  const time = `timestamptz '${origin}' + to_minutes((t::double * 60)::int)`;
  const ops = Object.keys(OPS);
  const params = on(ops, `windows: [1d], ${ahead ? 'ahead: true, knownUntil: 20250101' : ''}`);
  expectClose(
    await joined(params, samplesOf(samples, time), eventsOf(events, time), 'America/New_York'),
    bruteForce(samples, events, ops, (t) => [ahead ? [t, instantOf(wallOf(t) + 24)] : [instantOf(wallOf(t) - 24), t]]),
  );
});

test('one very large key among small ones, with thousands of distinct values', async () => {
  const row = fc.record({
    k: fc.nat(59).map((n) => (n < 45 ? 0 : n)),
    t: fc.nat(2000),
    v: maybe(fc.oneof(fc.nat(9), fc.nat(9000))),
  });
  const [samples, events] = [100, 9000].map((numRuns) => fc.sample(row, { seed: numRuns, numRuns, unbiased: true }));
  const ops = Object.keys(OPS);
  expectClose(
    await joined(on(ops, 'windows: [10h, 30d]'), samplesOf(samples), eventsOf(events, hours, 'int'), 'UTC', 1000),
    bruteForce(samples, events, ops, (t) => [10, 720].map((reach) => [t - reach, t])),
  );
});

/** The ops over each list of values. */
function over(lists, ops, type = 'double') {
  const events = lists.flatMap((values, k) => values.map((v) => ({ k, t: 0, v })));
  return joined(on(ops), samplesOf(lists.map((_, k) => ({ k, t: 1 }))), eventsOf(events, hours, type));
}

test("the statistics are Spark's", async () => {
  const actual = await over(
    recorded.cases.map(({ values }) => values),
    recorded.ops,
  );
  const digits = (value) => value && Number(value).toPrecision(11);
  expect(actual.map((row) => row.map((value) => (value === null ? null : digits(String(value)))))).toEqual(
    recorded.cases.map(({ answers }) => answers.map(digits)),
  );
});

test('a sum loses nothing where values of very different sizes cancel', async () => {
  const some = (double) => fc.array(fc.noBias(double), { minLength: 1, maxLength: 3 });
  const [large, any] = [{ min: 1, max: 1e300 }, { noDefaultInfinity: true }].map((it) =>
    fc.double({ ...it, noNaN: true }),
  );
  // Parts that are exact, and so small that they are often in another band than their whole.
  const cancelled = (whole) => [whole, ...Array(16).fill(-whole / 16)];
  const cases = [
    [[2 ** 28], 0.001],
    [[3e8], 1e-8],
    [[1], -(2 ** -12) * (1 + Number.EPSILON)],
    [[Number.MAX_VALUE, Number.MAX_VALUE], -0.1],
    ...fc.sample(fc.tuple(some(large), fc.noBias(any)), { seed: 3, numRuns: 200 }),
  ];
  const lists = cases.map(([wholes, rest]) => [...wholes.flatMap(cancelled), rest]);
  const expected = cases.map(([, rest], at) => [rest + 0, rest / lists[at].length + 0]);
  expect((await over(lists, ['sum', 'avg'])).map((row) => row.map((it) => it + 0))).toEqual(expected);
  // With a percentile, the events are sorted.
  expect(await over(lists.slice(0, 4), ['sum', 'p50'])).toEqual(
    expected.slice(0, 4).map(([sum]) => [sum, expect.anything()]),
  );
});

const MOMENTS = ['variance', 'stddev', 'skewness', 'kurtosis'];

test('no digit of the moments is lost to a large mean, or changed by the values of other keys', async () => {
  const values = [0.5, 1.25, 7, 3, 3, 0.125];
  const [alone] = await over([values], MOMENTS);
  expectClose([alone], [MOMENTS.map((op) => OPS[op](values))], 1e-14);
  const moved = [1e9, -1e14].map((mean) => values.map((v) => v + mean));
  const all = await over([values, ...moved, [5e-324, 1e-200, 1e308], [1e200, 3e200], [1e-200, 3e-200]], MOMENTS);
  expect(all.slice(0, 3)).toEqual([alone, alone, alone]);
  expect(all.slice(4)).toEqual([
    [Infinity, expect.closeTo(Math.SQRT2 * 1e200, -186), 0, -2],
    [0, expect.closeTo(Math.SQRT2 * 1e-200, 214), 0, expect.closeTo(-2, 14)],
  ]);
});

test.each([
  ['bigint', ['9007199254740993', '9007199254740992', '9007199254740993'], 9007199254740993n, 9007199254740992n],
  ['decimal(5,2)', [1.25, 1.5, 1.25], 1.25, 1.5],
  ['boolean', [true, false, true], true, false],
  ['float', ['-0.0', 0.5, 0], 0, 0.5],
  ['date', ['2024-01-02', '1900-01-01', '2024-01-02'], new Date('2024-01-02'), new Date('1900-01-01')],
])('values of %s keep their type', async (type, values, twice, once) => {
  expect(await over([values], ['countDistinct', 'mode', 'top5'], type)).toEqual([[2, twice, [twice, once]]]);
});

test('nanoseconds tell events apart', async () => {
  const at = (t, v) => ({ k: 1, t: `2024-01-01 00:00:00.00000000${t}`, v });
  const tables = [samplesOf([at(5)], 't::timestamp_ns'), eventsOf([at(1, 9), at(2, 1)], 't::timestamp_ns')];
  expect(await joined(on(['last2', 'secondsSinceLast'], 'windows: [all]'), ...tables)).toEqual([[[1, 9], 3e-9]]);
});

test('with no samples that have a time, or no events, every op still has its column', async () => {
  const ops = Object.keys(OPS);
  const nothing = [ops.map((op) => (op.startsWith('count') ? 0 : null))];
  expect(await joined(on(ops), samplesOf([{ k: 1 }]), eventsOf([{ k: 1, t: 0, v: 1 }]))).toEqual(nothing);
  expect(await joined(on(ops), samplesOf([{ k: 1, t: 1 }]), eventsOf([]))).toEqual(nothing);
});

// Clocks in São Paulo skipped the midnight of 4 November 2018.
test.each([
  ['date', '2018-11-03', '2018-11-04', 0],
  ['timestamp', '2018-11-03 00:30:00', '2018/11/04', null],
  ['timestamptz', '2018-11-01 00:00:00-03', '20181102', 0],
  ['timestamptz', '2018-11-01 00:00:01-03', '2018-11-02', null],
  ['date', '2018-11-01', '2018-11-02T02:59Z', null],
  ['varchar', '2018-11-01', '2018-11-02T03:00Z', 0],
])('a day from the %s %s, known until %s, counts %s', async (type, t, until, label) => {
  const tables = [samplesOf([{ k: 1, t }], `t::${type}`), eventsOf([], `t::${type}`)];
  const params = on(['count'], `windows: [1d], ahead: true, knownUntil: "${until}"`);
  expect(await joined(params, ...tables, 'America/Sao_Paulo')).toEqual([[label]]);
});

test.each([
  [on(['stdev']), 'Did you mean "stddev"?'],
  [on(['median']), 'Write p50.'],
  [on(['p100']), 'from 1 to 99'],
  [on(['top0']), 'from 1 to 100'],
  [on(['p90']), 'p90 needs numbers, and "v" is string'],
  [on(['count'], ''), 'has no windows'],
  [step(['{ column: v, ops: [count] }', '{ column: v, where: x, ops: [count] }'], 'windows: [1d]'), 'with "as"'],
  [on(['count'], 'windows: [1d], ahead: true'), 'ahead needs knownUntil'],
  [on(['count'], 'windows: [1d], knownUntil: 20240101'), 'only for windows that look ahead'],
  [on(['count'], 'windows: [all], ahead: true, knownUntil: 20240101'), '"all" cannot look ahead'],
  [on(['count'], 'windows: [1d], ahead: true, knownUntil: "2024-02-30"'), 'is not a time'],
])('%s is refused', async (params, message) => {
  await expect(joined(params, samplesOf([]), eventsOf([], hours, 'varchar'))).rejects.toThrow(message);
});

// What the random histories of property.test.ts seldom have. Each night is held against `summaries: false`.
import fs from 'node:fs';
import { DAYS, History } from './history.js';

const EXACT = { tolerance: 0 };
const OPS = '{ column: amount, ops: [count, sum, avg, max, last, stddev] }, { column: shop, ops: [countDistinct] }';

/** `ages` are the hours by which the samples of each user precede the run's day. */
function withWindows(history, { ages = [0], aggregations = OPS, zone = 'UTC' } = {}) {
  return history.flow(`${DAYS}, settings.timezone: "${zone}"
    seed.sql: """select uid, timestamp('\${DAY}') - make_dt_interval(0, age) as ts
      from (values (0), (1), (2), (3)) u(uid), (values ${ages.map((it) => `(${it})`)}) t(age)"""
    steps: [{ name: w, opType: Window_Assembler, params { joinKeys: [uid], sampleTime: ts, eventTime: paid_at
      windows: [1d, 3d, all], sql: "select * from dw.pay", aggregations: [${aggregations}] } }]`);
}

async function historyOf(optionsOf) {
  const history = new History();
  for (let n = 0; n < 12; n++) await history.pay(n, optionsOf(n));
  return history;
}

test.each([[[0]], [[0, 24, 96]]])('infinities of either sign, for samples aged %j hours', async (ages) => {
  const infinite = { 2: ['-inf', 'uid < 2'], 5: ['inf', 'uid in (1, 3)'], 10: ['inf', 'uid = 0'] };
  const history = await historyOf((n) => {
    const [value, condition] = infinite[n] ?? ['0', 'false'];
    return { select: `* replace (if(${condition} and id % 5 = 0, '${value}'::double, amount) as amount)` };
  });
  const { columns, rows, summaries } = await withWindows(history, { ages }).check(12, EXACT);
  const sums = rows.map((row) => row[columns.findIndex(({ name }) => name === 'amount_sum_all')]);
  expect([sums, summaries]).toEqual([expect.arrayContaining([NaN, Infinity]), { read: 12, reused: 0 }]);
  expect((await history.check(12, EXACT)).summaries).toEqual({ read: 0, reused: 12 });
});

test('partitions that are not named by a day, with events at the start of 1970', async () => {
  const early = "* replace (if(id % 7 = 0, timestamp '1970-01-01 05:00', paid_at) as paid_at)";
  const history = await historyOf(() => ({ select: early }));
  for (let n = 0; n < 12; n++)
    fs.renameSync(history.path(history.folderOf(n)), history.path(`warehouse/dw.db/pay/dt=load${n}`));
  await withWindows(history).check(12, EXACT);
  expect((await history.check(12, EXACT)).summaries).toEqual({ read: 0, reused: 12 });
  // An end lies inside each of the days 8, 10 and 11.
  expect((await withWindows(history, { ages: [5] }).check(12, EXACT)).summaries).toEqual({ read: 3, reused: 9 });
});

test.each([0, 5, 10])('only the partition %d has events of other days, or with no time', async (odd) => {
  const inDay = (n) => ({ select: `* replace (timestamp '2024-03-01 12:00' + to_days(${n}) as paid_at)` });
  const history = withWindows(await historyOf((n) => (n === odd ? { stray: 0.2 } : inDay(n))));
  expect((await history.check(12, EXACT)).summaries).toEqual({ read: 12, reused: 0 });
});

// The partitions are days of UTC, and New York's clocks change on the day 9.
test.each(['America/New_York', 'Asia/Kathmandu'])('partitions whose days are not those of %s', async (zone) => {
  const history = await historyOf(() => ({ select: "* replace (timezone('UTC', paid_at) as paid_at)", stray: 0.02 }));
  withWindows(history, { zone });
  for (const n of [9, 10, 11, 12]) expect((await history.check(n, EXACT)).summaries).toBeDefined();
});

test.each([
  ['no value twice', 0, 'uid'],
  ['a value again on another day', 0.1, 'uid'],
  ['two spellings of one key', 0, "if(id % 2 = 0, '0', '') || uid"],
])('distinct values in one window, where the longest summary has %s', async (_, stray, uid) => {
  const history = await historyOf(() => ({
    stray,
    select: `* replace (${uid} as uid)`,
    rows: 400,
    allHaveTimes: true,
  }));
  const aggregations = `{ column: items, ops: [countDistinct], windows: [9d] }
    { column: shop, ops: [countDistinct], windows: [all] }, { column: amount, ops: [max] }`;
  withWindows(history, { aggregations });
  for (const n of [10, 12]) expect((await history.check(n, EXACT)).summaries).toBeDefined();
});

test('sums of integers are exact on both sides of 2^53', async () => {
  const totals = [2n ** 53n - 1n, 2n ** 53n + 1n, 1n - 2n ** 53n, -1n - 2n ** 53n];
  const history = await historyOf((n) => ({
    select: `* replace (id % 4 as uid, timestamp '2024-03-01' + to_days(${n}) as paid_at,
      if(${n} = 3 and id % 1000 < 4, [${totals}][1 + id % 4], 0) as items)`,
  }));
  const lastOf = async () => {
    const { rows, summaries } = await history.check(12, EXACT);
    return summaries && rows.map((row) => row.at(-1));
  };
  withWindows(history, { aggregations: '{ column: items, ops: [sum] }' });
  expect(await lastOf()).toEqual(totals);
  history.flow('seed.sql: "select uid, sum(items) as items from dw.pay group by uid", steps: []');
  expect(await lastOf()).toEqual(totals);
});

test('a change to any one part of the step gives other summaries', async () => {
  const history = await historyOf(() => ({ stray: 0.02 }));
  await history.shops();
  withWindows(history, { aggregations: '{ column: items, where: "items > 9", ops: [sum, first] }' });
  await history.check(12, EXACT);
  for (const [from, to] of [
    ['items > 9', 'items > 19'],
    ['"UTC"', '"Asia/Tokyo"'],
    ['select * from dw.pay', 'select uid, paid_at - interval 1 day as paid_at, items from dw.pay'],
    ['from dw.pay', "from dw.pay join dw.shops using (shop) where kind <> 'k2'"],
    ["'k2'", "'k1'"],
  ])
    expect((await history.edit('flow.conf', from, to).check(12, EXACT)).summaries).toEqual({ read: 12, reused: 0 });
});

test('times that Spark reads from text have summaries, unless one is a time of today', async () => {
  const history = withWindows(await historyOf(() => ({ select: '* replace (paid_at::varchar as paid_at)' })), {
    aggregations: '{ column: items, ops: [count] }',
  }).edit('flow.conf', 'select * from', 'select uid, items, to_timestamp(paid_at) as paid_at from');
  expect((await history.check(12, EXACT)).summaries).toEqual({ read: 12, reused: 0 });
  await history.pay(11, { select: "* replace ('09:30:00' as paid_at)" });
  expect((await history.check(12, EXACT)).message).toMatch(/no summaries.*a time has no date/);
});

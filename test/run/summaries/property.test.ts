// Random queries over random histories. Every night must equal `summaries: false`, and must have used summaries.
import fs from 'node:fs';
import fc from 'fast-check';
import { casesToTry } from '../../support/share.js';
import { DAYS, History } from './history.js';

const RUNS = casesToTry(1, 3);
const FIRST_SEED = Number(process.env.PROPERTY_SEED ?? 1);
const SEEDS = Array.from({ length: RUNS }, (_, n) => FIRST_SEED + n);

function drawsOf(seed) {
  const numbers = fc.sample(fc.nat(9999), { seed, numRuns: 2000, unbiased: true });
  const below = (n) => numbers.pop() % n;
  const one = (...items) => items[below(items.length)];
  return { below, one, some: (items, count) => [...new Set(Array.from({ length: count }, () => one(...items)))] };
}

/** Draws each part of a flow. Every edit draws one or two again, which shows a summary whose name leaves that part out. */
function editing({ some }, parts, write) {
  const drawn = Object.fromEntries(Object.entries(parts).map(([name, draw]) => [name, draw()]));
  return () => {
    for (const name of some(Object.keys(parts), 2)) drawn[name] = parts[name]();
    return write(drawn);
  };
}

const RANGE = "dt between '${D12}' and '${D1}'";
const WHEN = [
  "dt >= '${D3}'",
  "dt >= '${D7}' and dt < '${D3}'",
  "dt = '${D1}' or items > 30",
  "dt >= '${D7}' and shop = 'a'",
  'items > 9',
];

/** A FROM and WHERE with the columns of the payments, and `kind`. */
const rowsOf = ({ one }) => ({
  from: () =>
    one(
      '(select *, substr(shop, 1, 1) as kind from dw.pay) p',
      'paid',
      `dw.pay ${one('', 'left')} join dw.shops using (shop)`,
      '(select p.*, s.kind from (select shop, kind from dw.shops where rate > 1) s right join dw.pay p on s.shop = p.shop) j',
      "(select p.*, 'x' as kind from dw.pay p semi join dw.shops s on s.shop = p.shop and s.kind = 'k0' or p.items > 20) j",
    ),
  where: () =>
    `where ${RANGE} ${one('', '', 'and items <> 7', "and (shop <> 'b' or amount > 20)", "and dt <> '${D3}'")}`,
});

function sqlFlow(draws) {
  const { one, some } = draws;
  const dialect = one('spark', 'spark', 'duckdb');
  const maybe = (value) =>
    one(value, `case when ${one(...WHEN)} then ${value} end`, `if(${one(...WHEN)}, ${value}, null)`);
  const number = () =>
    one(maybe(one('amount', 'items', 'price', 'items * 2')), `case when ${one(...WHEN)} then items else 0 end`);
  const aggregates = [
    () => 'count(*)',
    () => `${one('count', 'sum', 'avg', 'min', 'max')}(${number()})`,
    () => `${one('count', 'sum', 'avg')}(${number()}) filter (where ${one(...WHEN)})`,
    () => `${one('min', 'max')}(${maybe(one('shop', 'paid_at', 'dt'))})`,
    () => `count(distinct ${maybe(one('shop', 'kind', 'dt'))})`,
    () => `${one('max_by', 'min_by')}(${one('shop', 'amount')}, ${maybe('id')})`,
    () => `${one('stddev', 'variance', 'var_pop', 'stddev_pop')}(${maybe(one('items', 'price', 'items + 1000000'))})`,
    () => `bool_or(${maybe('items > 43')})`,
    () => `sum(items) / (1 + count(${number()}))`,
    () => (dialect === 'spark' ? `collect_set(${maybe('shop')})` : `sum(distinct ${maybe('items % 2')})`),
  ];
  const parts = {
    ...rowsOf(draws),
    keys: () => one('uid', 'uid', 'uid, kind', 'uid % 2', 'uid, dt'),
    items: () => some(aggregates, 5).map((it, n) => `${it()} as a${n}`),
  };
  const [isDistinct, having] = [draws.below(8) === 0, one('', '', 'having count(*) % 9 > 0')];
  return editing(draws, parts, ({ from, where, keys, items }) => {
    const named = keys.split(', ').map((key, n) => `${key} as key${n}`);
    const grouped = `select ${named}, ${items} from ${from} ${where} group by ${keys} ${having}`;
    const query = isDistinct
      ? `select distinct ${named} from ${from} ${where}`
      : one(grouped, `with g as (${grouped}) select *, count(*) over () as total from g`);
    return `settings.dialect: ${dialect}, seed.sql: """${query}""", steps: []`;
  });
}

function windowsFlow(draws) {
  const { one, some } = draws;
  const times = one(["'00:00'"], ["'00:00'"], ["'13:07'"], ["'00:00'", "'09:15'", "'23:59'"]);
  const isAhead = draws.below(5) === 0;
  const day = isAhead ? "date_sub('${DAY}', 9)" : "date('${DAY}')";
  const reach = isAhead
    ? 'ahead: true, knownUntil: "${DAY}", windows: [2d, 8d]'
    : `windows: [${one('1d, 7d', '8d, all', '3d, 100h')}]`;
  const any = ['count', 'min', 'max', 'first', 'last', 'secondsSinceFirst', 'secondsSinceLast'];
  const numeric = [...any, 'sum', 'avg', 'variance', 'stddev'];
  const parts = {
    ...rowsOf(draws),
    key: () => one('uid', 'cast(uid as string)'),
    time: () => one('paid_at', 'paid_at', 'cast(paid_at as timestamp)', 'cast(paid_at as string)', 'date(paid_at)'),
    type: () => one('timestamp', 'timestamp_ntz'),
    zone: () => one('UTC', 'UTC', 'America/New_York', 'Asia/Kolkata'),
    aggregations: () =>
      some(['amount', 'amount', 'items', 'price', 'kind'], 3).map((column) => {
        const ops = some(column === 'kind' ? [...any, 'countDistinct', 'countDistinct', 'countDistinct'] : numeric, 4);
        return `{ column: ${column}, ops: [${ops}], ${one('', '', 'where: "items > 9"', 'where: "items > 19"')} }`;
      }),
  };
  return editing(draws, parts, ({ from, where, key, time, type, zone, aggregations }) => {
    const seed = `select uid, cast(concat(${day}, ' ', at, ':00') as ${type}) as ts
      from (values (0), (1), (2), (9), (null)) u(uid), (values ${times.map((it) => `(${it})`)}) t(at)`;
    const events = `select ${key} as uid, ${time} as at, amount, items, price, kind from ${from} ${where}`;
    return `settings.timezone: "${zone}", seed.sql: """${seed}""", steps: [{ name: w, opType: Window_Assembler, params {
      joinKeys: [uid], sampleTime: ts, eventTime: at, ${reach}, sql: """${events}""", aggregations: [${aggregations}] } }]`;
  });
}

function damage(history, { one }, name) {
  const file = history.path(name);
  const bytes = fs.readFileSync(file);
  const other = fs.readFileSync(history.path(one(...history.summaries())));
  const flipped = bytes.map((byte, at) => (at === 40 ? byte ^ 1 : byte));
  const content = one(undefined, '', bytes.subarray(0, bytes.length >> 1), flipped, other);
  if (content === undefined) fs.rmSync(file);
  else fs.writeFileSync(file, content);
}

describe.each([
  ['SQL', sqlFlow, 1e-9],
  ['windows', windowsFlow, 0],
])('%s', (_, flowOf, tolerance) => {
  test.each(SEEDS)(
    'history %d',
    async (seed) => {
      const draws = drawsOf(seed);
      const { one, below, some } = draws;
      const history = new History(one({}, {}, {}, { regions: ['n', 's'] }, { format: 'csv' }));
      const [stray, allHaveTimes] = [one(0, 0, 0.01, 0.05), one(true, false)];
      const pay = (n, more) => history.pay(n, { stray, allHaveTimes, rows: 250, ...more });
      const nextFlow = flowOf(draws);
      const edit = () =>
        history.flow(`${DAYS}, views.paid: "select *, upper(shop) as kind from dw.pay", ${nextFlow()}`);
      edit();
      await history.shops();
      for (let n = 0; n < 12; n++) if (n !== 7) await pay(n);

      const wider = one('items::bigint', 'items / 2');
      const changes = [
        () => pay(7),
        (n) => pay(n - 2 - below(10)),
        (n) => pay(n - 2 - below(10), { rows: 0 }),
        (n) => fs.rmSync(history.path(history.folderOf(n - 2 - below(10))), { recursive: true, force: true }),
        (n) => pay(n - 1, { select: one(`* replace (${wider} as items)`, '* exclude (price), 1 as extra') }),
        () => history.shops(),
        edit,
        () => some(history.summaries(), 8).forEach((name) => name && damage(history, draws, name)),
      ];
      const messages = [];
      for (let n = 12; n < 17; n++) {
        const { message } = await history.check(n, { racers: one(1, 1, 2), tolerance }).catch((error) => {
          error.message += `\non night ${n} of\n${history.read('flow.conf')}`;
          throw error;
        });
        messages.push(message);
        await pay(n);
        // Each history has every change, in an order of its own.
        for (let made = 0; made < 2 && changes.length > 0; made++)
          await changes.splice(below(changes.length), 1)[0](n + 1);
      }
      expect([history.read('flow.conf'), ...messages.filter((it) => !it.includes('from summaries'))]).toHaveLength(1);
    },
    120_000,
  );
});

import { definitionFile } from '../../../src/tables/declared/definition.js';
import { DAYS, History } from './history.js';

const RANGE = "dt between '${D12}' and '${D1}'";
const history = new History();
const withSeed = (sql, dialect = 'spark') =>
  history.flow(`${DAYS}, settings.dialect: ${dialect}, seed.sql: """${sql.replaceAll('RANGE', RANGE)}""", steps: []`);

beforeAll(async () => {
  await history.shops();
  for (let n = 0; n < 13; n++) await history.pay(n);
});

test.each([
  [
    'spark',
    "select uid, sum(if(dt >= '${D3}', items, 0)) a, count(case when dt >= '${D7}' then 1 end) b from dw.pay where RANGE group by 1",
  ],
  [
    'spark',
    "select uid, avg(case when datediff('${DAY}', to_date(dt, 'yyyyMMdd')) <= 3 then price end) a from dw.pay where RANGE group by uid",
  ],
  [
    'spark',
    "select uid, count(distinct if(dt >= '${D7}', shop, null)) a, count_if(dt > '${D3}') b from dw.pay where RANGE group by uid",
  ],
  [
    'spark',
    "select uid, datediff('${DAY}', max(paid_at)) a, rand() < 2 b from dw.pay where RANGE group by uid order by a, uid limit 3",
  ],
  [
    'spark',
    "select upper(shop) s, count_if(shop rlike '(?<!x)1') a, sum(uid + 1) b from dw.pay where RANGE group by upper(shop)",
  ],
  ['spark', "select uid, sum(size(filter(split(shop, ''), x -> x <> '0'))) a from dw.pay where RANGE group by uid"],
  [
    'spark',
    'select n, count(*) c from (select uid, count(distinct shop) n from dw.pay where RANGE group by uid) g group by n',
  ],
  [
    'spark',
    'with p as (select * from dw.pay where RANGE) select uid, sum(items) s from p group by uid union all select uid, id from p where id % 1000 = 1',
  ],
  ['spark', 'select uid, stddev(0.1d) a, variance(items + 1e9) b from dw.pay where RANGE group by uid'],
  [
    'duckdb',
    'select uid + 1 as k, sum(items * 1e0) as s, s + 1, max(shop) from dw.pay where RANGE group by k having s > 0 order by max(id) desc limit 2',
  ],
  [
    'duckdb',
    'select uid, sum(id::bigint * 100000000000000)::varchar s, rank() over (order by min(id)) r from dw.pay where RANGE group by uid',
  ],
  [
    'duckdb',
    "select p.uid, sum(rate) filter (dt like '%1_') s from dw.pay p cross join dw.shops where RANGE group by all",
  ],
  [
    'duckdb',
    'select distinct * from (select uid, shop from dw.pay anti join dw.shops using (shop) where RANGE) order by uid, 2',
  ],
])('the second night reads one partition (%s): %s', async (dialect, sql) => {
  withSeed(sql, dialect);
  await history.check(12, { tolerance: 1e-6 });
  const { message } = await history.check(13, { tolerance: 1e-6 });
  expect(message).toMatch(/; [01] partitions? read, 1\d from summaries/);
});

test.each([
  [
    'spark',
    'select s.kind, count(*) c from dw.shops s left join dw.pay p on s.shop = p.shop and RANGE group by 1',
    'a join can give rows',
  ],
  ['spark', 'select uid, count(*) c from dw.pay where RANGE and rand() < 2 group by uid', 'clock or random'],
  [
    'spark',
    'select uid, count(if(paid_at < current_timestamp(), 1, null)) c from dw.pay where RANGE group by uid',
    'clock or random',
  ],
  ['spark', "select uid, count(*) c from dw.pay where RANGE and paid_at < '${DAY}' group by uid", "the run's date"],
  ['spark', 'select uid, median(items) m from dw.pay where RANGE group by uid', 'quantile_cont()'],
  ['spark', 'select uid, count(*) c from dw.pay where RANGE group by uid with rollup', 'grouping sets'],
  [
    'spark',
    'select uid, count(*) c from (select * from dw.pay where RANGE order by id limit 200) t group by uid',
    'not those of one table',
  ],
  [
    'spark',
    'select uid, sum(r) s from (select uid, row_number() over (order by id) r from dw.pay where RANGE) t group by uid',
    'window',
  ],
  ['spark', 'select a.uid, count(*) c from dw.pay a join dw.pay b on a.id = b.id group by 1', 'two partitioned tables'],
  [
    'spark',
    'select uid, count(*) c from dw.pay join (select * from dw.shops order by shop, rate limit 1) s using (shop) group by 1',
    'a form',
  ],
  ['duckdb', 'select uid, geomean(uid + 1) g from dw.pay where RANGE group by uid', 'geomean()'],
  ['duckdb', 'select uid + 1 as uid, count(*) c from dw.pay p where RANGE group by p.uid having uid > 1', 'a form'],
  [
    'duckdb',
    'select x, count(*) c from (select unnest([uid, items]) x from dw.pay where RANGE) group by x',
    'unnest()',
  ],
  ['duckdb', 'select uid, items.sum() s from dw.pay where RANGE group by uid', 'with a dot'],
  [
    'duckdb',
    'select uid, sum(items.abs()) s from (select uid, items * 2 as items from dw.pay where RANGE) group by uid',
    'with a dot',
  ],
  ['duckdb', 'select distinct on (uid) uid, id from dw.pay where RANGE order by uid, id', 'a form'],
])('runs as it is written (%s): %s', async (dialect, sql, why) => {
  const { message, summaries } = await withSeed(sql, dialect).check(12);
  expect([message, summaries]).toEqual([expect.stringContaining(why), undefined]);
});

test('the average of equal decimals is their value', async () => {
  const averages = ['0.1', '-0.7', '19.99', '3::decimal(4, 0)', '0.1::decimal(30, 12)'].map(
    (it, n) => `avg(case when price > 0 then ${it} end) a${n}`,
  );
  withSeed(`select items, ${averages} from dw.pay where RANGE and items < 20 group by items`, 'duckdb');
  const { rows, summaries } = await history.check(12, { tolerance: 0 });
  expect([rows[0].slice(1), summaries]).toEqual([[0.1, -0.7, 19.99, 3, 0.1], expect.anything()]);
});

test('a partition column of the type CHAR is padded in conditions, as it is in the query', async () => {
  const own = new History({ regions: ['n', 'so'] });
  for (const n of [0, 1]) await own.pay(n);
  const [int, string] = [{ kind: 'int' }, { kind: 'string' }];
  const { name, text } = definitionFile({
    ...{ id: '', isManaged: true, format: 'parquet', columns: [{ name: 'uid', type: int }] },
    partitionColumns: [
      { name: 'dt', type: string },
      { name: 'region', type: string, maxLength: 4, isPadded: true },
    ],
  });
  own.write(`warehouse/dw.db/pay/${name}`, text);
  own.flow(`seed.sql: "select uid, count_if(region = 'n') as north from dw.pay group by uid", steps: []`);
  const { rows, summaries } = await own.check(2);
  expect([rows.reduce((sum, [, north]) => sum + north, 0n), summaries]).toEqual([300n, { read: 4, reused: 0 }]);
});

test('a summary that does not halve its rows is not kept', async () => {
  const before = history.summaries();
  await withSeed('select id, count(*) c from dw.pay where RANGE group by id').check(12);
  expect(history.summaries()).toEqual(before);
  expect((await history.check(13)).message).toContain('more than half as many rows');
});

test('a fault in a row is reported as it is without summaries', async () => {
  withSeed('select uid, sum(shop::int) s from dw.pay where RANGE group by uid', 'duckdb');
  await expect(history.compute(12)).rejects.toMatchObject({
    problems: [{ code: 'SQL_FAILED', place: { line: expect.any(Number) } }],
  });
});

test('an aggregate that comes or goes leaves the summaries of the others valid', async () => {
  const counts = async (items) =>
    (await withSeed(`select uid, ${items} from dw.pay where RANGE and items <> 3 group by uid`).check(12)).summaries;
  expect(await counts('sum(items) a, max(price) b')).toEqual({ read: 12, reused: 0 });
  expect(await counts('max(price) b')).toEqual({ read: 0, reused: 12 });
  expect(await counts("max(price) b, count(distinct if(dt >= '${D3}', shop, null)) c")).toEqual({ read: 3, reused: 9 });
  expect(await counts('max(price) b, min(amount) d')).toEqual({ read: 12, reused: 0 });
  expect(await counts('sum(items) a')).toEqual({ read: 0, reused: 12 });
});

import { ask } from './support.js';

test.each([
  ["select '北京',\n  agee from dw.users", 'COLUMN_NOT_FOUND', /^q.sql:2:3 .*Did you mean "age"/s],
  ['select 1 from dw.users a,\n dw.citys', 'TABLE_NOT_FOUND', /^q.sql:2:2 .*Did you mean "dw.cities"/s],
  ['select 1,\n  list_sum(array(1))', 'UNSUPPORTED', /^q.sql:2:3 .*list_sum\(\).*dialect: duckdb.*engine: spark/s],
  ["select * from read_parquet('x')", 'UNSUPPORTED', /^q.sql:1:15 .*read_parquet/],
  ['select a,\nfrom dw.users', 'SQL_SYNTAX', /^q.sql:2:1 .*expected an expression/],
  ["select 1,\n 'open", 'SQL_SYNTAX', /^q.sql:2:2 .*never closed/],
  ['select 1; select 2', 'SQL_SYNTAX', /^q.sql:1:11 .*not a single query/],
  ['insert overwrite table t select 1', 'SQL_SYNTAX', /not a single query/],
  ['set a=b; -- nothing', 'SQL_SYNTAX', /empty/],
  ["select\n substr('a')", 'SQL_SYNTAX', /^q.sql:2:2 .*2 to 3 arguments/],
  ['select\n age, count(*) from dw.users', 'SQL_SYNTAX', /^q.sql:2:2 .*neither grouped/],
  ['select city_id from dw.users, dw.cities', 'SQL_SYNTAX', /more than one column/],
  [
    'select 1 from dw.users where\n birthday > 20240101',
    'TYPE_MISMATCH',
    /^q.sql:2:11 .*date cannot be compared with int/,
  ],
  ['set spark.sql.ansi.enabled=true; select 1', 'UNSUPPORTED', /^q.sql:1:1 .*ansi.enabled/],
  ["set time zone 'Mars/Olympus'; select 1", 'UNSUPPORTED', /Mars/],
  ["select date_format('2024-12-30', 'YYYY')", 'UNSUPPORTED', /"YYYY" in the date pattern/],
  ["select to_timestamp('20240301101112123', 'yyyyMMddHHmmssSSS')", 'UNSUPPORTED', /date pattern/],
  [String.raw`select 'a' rlike '\\X'`, 'UNSUPPORTED', /\\X at this place in the regular expression/],
  ["select 1,\n 'a' rlike '(?<=a'", 'SQL_SYNTAX', /^q.sql:2:6 .*not a regular expression/],
  ['with recursive r as (select * from r) select * from r', 'SQL_SYNTAX', /UNION ALL/],
  [
    'with recursive r(n) as (select 1 union all select n + 1L from r) select * from r',
    'TYPE_MISMATCH',
    /starts as int/,
  ],
  ['set spark.sql.legacy.followThreeValuedLogicInArrayExists=false; select 1', 'UNSUPPORTED', /change what/],
  ["select from_json('{}', 'a int', map('locale', 'de'))", 'UNSUPPORTED', /option locale/],
  ['select transform(array(1), x -> x + (select 1))', 'UNSUPPORTED', /combination of expressions/],
  ...['a * a', 'a / 0.0001', 'sum(a) over ()', 'a + 0.5'].map((it) => [
    `select ${it} from (select cast(repeat('9', 38) as decimal(38, 0)) a from range(2))`,
    'SQL_FAILED',
    /more than 38 digits.*or to double/s,
  ]),
  ...["date_add('2024-01-01', 2147483647)", "add_months('2024-01-01', 100000000)", "timestamp(date('999999'))"].map(
    (it) => [`select ${it}`, 'SQL_FAILED', /a date or timestamp is out of range/],
  ),
  ['select from_unixtime(1704067200000000 + id) from range(1)', 'SQL_FAILED', /as seconds it is too large/],
  ["select '${hivevar:day}'", 'BAD_PLACEHOLDER', /set hivevar:day=value/],
])('%j is refused', async (sql, code, message) => {
  await expect(ask(sql)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
});

test.each([
  ['select 1,\n  if(age > 60, raise_error(name), 0) from dw.users', /q.sql:2:16, raise_error\(\) says: EVE/],
  ["select raise_error('always')", /q.sql:1:8, raise_error\(\) says: always/],
  ['select assert_true(count(*) = 0) from dw.users', /q.sql:1:8, assert_true\(\) says: the condition/],
  [
    'select a from (select assert_true(not age > 60 or age is null, name) a from dw.users)',
    /assert_true\(\) says: EVE/,
  ],
  ['select 1,\n element_at(devices, level) from dw.users', /q.sql:2:2, element_at\(\) counts from 1/],
  ["select 1,\n 'a' rlike concat('(', name) from dw.users", /q.sql:2:6, '\(.*' is not a regular expression/],
  ["select repeat('a', 40) rlike '^(?=a)(a+)+\\\\1b'", /backtracks too much/],
  ['with recursive r(n) as (select 1 union all select n from r) select count(*) from r', /q.sql:1:16, "r" recurses/],
  ["select 1,\n cast(x'ff' as string)", /q.sql:2:2, bytes that are not UTF-8/],
])('%j fails on its data, and says where', async (sql, message) => {
  await expect(ask(sql)).rejects.toThrow(message);
});

test.each([
  ['select transform(array(1), x -> rand(7))', /rand\(\) at q.sql:1:33 ignores its seed/],
  ['select approx_count_distinct(1)', /exact count/],
  ['select 1 from dw.users left join lateral explode(devices)', /drops a row/],
])('%s warns', async (sql, warning) => {
  expect((await ask(sql)).warnings).toEqual([expect.stringMatching(warning)]);
});

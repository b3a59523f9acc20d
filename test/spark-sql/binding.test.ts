import { outlineSparkQuery } from '../../src/spark-sql/outline.js';
import { FeatureflowError } from '../../src/base/errors.js';
import { renderSql } from '../../src/plan/placeholders.js';
import { Project } from '../support/project.js';
import { ask, sqlOf } from './support.js';

const VECTOR = '{type: 1::tinyint, size: null::int, indices: null::int[], values: [i::double, 2]}';
const views = { scored: `select i::int as id, ${VECTOR} as v from range(2) r(i)` };

test.each([
  'select v from SCORED',
  'select b.v from scored a join (select * from scored) b using (id)',
  'with c as (select v from scored) select v from c union all select null union all select v from c',
  'select if(id = 0, v, null) from scored',
  'select first(v) from scored group by id',
  'select x from scored lateral view explode(array(v)) t as x',
])('a vector of a session table stays one in %s', async (sql) => {
  const { columns, rows, sessionTables } = await ask(sql, { views });
  expect([columns.map(({ type }) => type), sessionTables]).toEqual([['vector'], ['scored']]);
  expect(rows).toContainEqual([{ type: 1, size: null, indices: null, values: [0, 2] }]);
});

describe("a caller's functions", () => {
  const DOUBLES = { kind: 'array', element: { kind: 'double' } };
  const dense = {
    name: 'Vec_Dense',
    translate(args) {
      if (args.length !== 1 || args[0].type.kind !== 'array')
        throw new FeatureflowError({ code: 'TYPE_MISMATCH', cause: 'it takes one array.' });
      return {
        sql: `{type: 1, size: null, indices: null, values: ${args[0].cast(DOUBLES).sql}}`,
        type: { kind: 'vector' },
      };
    },
  };
  const spread = { name: 'max', translate: ([x]) => ({ sql: `${x.sql} - ${x.sql}`, type: { kind: 'double' } }) };
  const functions = [dense, spread];

  test('get typed arguments, and give a typed result', async () => {
    expect(
      await ask("select vec_dense(array('1', 'x')) as v, vec_dense(array(7)).values[0] as x", { functions }),
    ).toMatchObject({
      columns: [{ type: 'vector' }, { type: 'double' }],
      rows: [[{ type: 1, values: [1, null] }, 7]],
    });
  });

  test('may repeat a random argument, and hide a built-in function', async () => {
    expect((await ask('select max(rand()) from range(3)', { functions })).rows).toEqual([[0], [0], [0]]);
  });

  test('refuse at the place of the call', async () => {
    await expect(ask('select 1,\n  abs(vec_dense(1))', { functions })).rejects.toThrow(
      'q.sql:2:7  it takes one array.',
    );
  });
});

test('an outline lists tables and unknown functions without data', () => {
  const at = (line, column) => ({ file: 'q.sql', line, column });
  expect(
    outlineSparkQuery(sqlOf('with c as (select * from a.b)\nselect Predict(abs(x)), (select 1 from t) from c')),
  ).toMatchObject({
    tables: [
      { database: 'a', name: 'b', place: at(1, 26) },
      { database: '', name: 't', place: at(2, 40) },
    ],
    functions: [{ name: 'predict', place: at(2, 8) }],
  });
});

test.each([
  ['select rand()', true],
  ['select current_date', true],
  ['select unix_timestamp()', true],
  ['select 1 from dw.users tablesample (50 percent)', true],
  ["select unix_timestamp('2024-01-01'), 'now()', hash(1)", false],
])('%s is volatile: %s', async (sql, volatile) => {
  expect((await ask(sql)).volatile).toBe(volatile);
});

test.each([
  'select count_if(round(rand(), 1) * 10 % 1 between 0.01 and 0.99) from range(500)',
  'select count_if(nullif(floor(rand() * 2), 0) = 0) from range(500)',
  'select count_if(a <> b) from (select rand() as a, a as b from range(500))',
  'with r as (select id, rand() as x from range(500)) select count_if(a.x <> b.x) from r a join r b using (id)',
])('a random number is drawn once in %s', async (sql) => {
  expect((await ask(sql)).rows).toEqual([[0]]);
});

test("SET changes the zone of its own query only, and the session's is the default", async () => {
  const sql = "select hour(timestamp_seconds(0)), cast(cast('1970-01-02' as timestamp) as bigint)";
  expect((await ask(sql, { timezone: 'Asia/Shanghai' })).rows).toEqual([[8, 57_600]]);
  expect((await ask(`set spark.sql.session.timeZone = GMT-1; ${sql}`, { timezone: 'Asia/Shanghai' })).rows).toEqual([
    [23, 90_000],
  ]);
});

describe('times in files, under a zone that the query sets', () => {
  const under = (zone, sql, files, schema = 'ts timestamp') => {
    const project = Object.entries(files).reduce((it, [name, text]) => it.write(`t/${name}`, text), new Project());
    const tables = [{ name: 't', location: project.path('t'), options: { schema } }];
    return ask(`set time zone '${zone}'; ${sql}`, { tables, timezone: 'America/New_York' });
  };
  const lines = '2024-01-01 20:00:00\n2024-01-01T20:00:00Z\n';

  test.each([
    ['Asia/Shanghai', { 'a.csv': `ts\n${lines}` }],
    // Large enough for DuckDB to scan.
    ['GMT+8', { 'a.csv': `ts\n${lines.repeat(30_000)}` }],
    ['+08:00', { 'a.json': lines.replace(/.+/g, '{"ts":"$&"}') }],
  ])('are in %s unless they have an offset', async (zone, files) => {
    const { rows, scans } = await under(zone, 'select distinct typeof(ts), hour(ts) from t order by 2', files);
    expect(rows).toEqual([
      ['timestamp', 4],
      ['timestamp', 20],
    ]);
    expect(scans[0].options.timeZone).toBe(zone);
  });

  test('are refused in an offset that DuckDB has no zone for, but only if they are read', async () => {
    const schema = 'id int, ts timestamp';
    const files = { 'a.csv': `id,ts\n1,2024-01-01T20:00:00Z\n` };
    await expect(under('+05:30', 'select ts from t', files, schema)).rejects.toThrow('Name a region');
    expect((await under('+05:30', 'select id from t', files, schema)).rows).toEqual([[1]]);
  });
});

test("a variable is the last that was set before it, or else the flow's key", () => {
  const text =
    'set hivevar:a=${DAY}0; set DAY=x; set b = ${a}; set a=2; select ${a}, ${hiveconf:b}, ${DAY}, ${hivevar:DAY}, ${hivevar:K}';
  const values = new Map([
    ['DAY', '7'],
    ['K', 'k'],
  ]);
  expect(renderSql(sqlOf(text).source, 'spark', { values }).text).toMatch(/select 2, 70, 7, x, k$/);
});

test('rows come in the order asked for, whatever the columns are called', async () => {
  expect((await ask('select id as `order` from range(3) order by -id')).rows).toEqual([[2], [1], [0]]);
});

test('validate refuses an unknown function without data, and plan shows the translation', async () => {
  const project = new Project().flow('seed.sql: "select array(1)[0] as uid"\nsteps: []');
  expect((await project.cli(['plan', 'flow.conf'])).stdout).toMatch(
    /array\(1\)\[0\] as uid\n +DuckDB runs:.*list_extract\(\[1\], 1\)/s,
  );
  const { code, stderr } = await project.cli([
    'validate',
    'flow.conf',
    '--seed-sql',
    'select strftime(x) from no.table',
  ]);
  expect([code, stderr]).toEqual([2, expect.stringContaining('the function strftime() is not supported')]);
});

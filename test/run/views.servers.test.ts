import { loadFlow } from '../../src/config/load-flow.js';
import { assembler, Project } from '../support/project.js';
import { useTemporal } from '../support/temporal.js';

const { run } = useTemporal();
const DAY = 'dependencies.date: [{ key: DAY, formatter: yyyyMMdd }]';
const DAILY = 'select dt, uid, sum(amount) as total from dw.orders group by dt, uid';

async function withOrders() {
  const project = new Project();
  for (const day of ['20231230', '20231231', '20240101'])
    await project.table(`orders/dt=${day}`, `select i::int as uid, ${day % 100} + i as amount from range(2) t(i)`);
  return project;
}
const partitionsRead = (project) =>
  JSON.parse(project.read('out/dt=20240101/_featureflow.json')).inputs.map((it) => `${it.step}: ${it.partitions}`);
const problemOf = (text) =>
  loadFlow(new Project().flow(text).path('flow.conf')).then(
    () => 'none',
    ({ problems: [{ cause, place }] }) => `${place.line}:${place.column} ${cause}`,
  );

describe.each(['spark', 'duckdb'])('in the %s dialect', (dialect) => {
  test("a reader's filter prunes through views, and its own WITH does not reach into them", async () => {
    const project = (await withOrders()).write('big.sql', 'select * from all_orders where amount > 0; -- done');
    project.flow(`settings.dialect: ${dialect}, ${DAY}
      views { big { sqlFile: "big.sql" }, all_orders: "select * from dw.orders", unused: "select * from dw.gone" }
      seed.sql: "with all_orders as (select 7 as n) select uid, amount, n from BIG, all_orders where dt = '\${DAY}'"
      steps: [], audits: [{ type: sql, name: known, sql: "select uid from output except select uid from big" }]`);
    expect((await run(project)).error).toBeNull();
    expect(await project.rows()).toEqual([0, 1].map((uid) => ({ uid, amount: uid + 1, n: 7 })));
    expect(partitionsRead(project)).toEqual(['seed: dt=20240101']);

    expect((await run(project)).status).toBe('up-to-date');
    expect((await run(project.edit('big.sql', '> 0', '> 1'))).rows).toBe(1);
  });

  test('a costly view that is read twice is computed once, for the partitions that its readers need', async () => {
    const project = (await withOrders()).flow(`settings.dialect: ${dialect}, ${DAY}, views.daily: "${DAILY}"
      seed.sql: "select uid, total from daily where dt = '\${DAY}'"
      steps: [${assembler('before', "select uid, total as before from daily where dt = '20231231'")}]`);
    expect((await run(project)).error).toBeNull();
    expect(await project.rows()).toEqual([0, 1].map((uid) => ({ uid, total: uid + 1, before: uid + 31 })));
    expect(partitionsRead(project)).toEqual(['daily: dt=20231231,dt=20240101']);

    await run(project.edit('flow.conf', '20231231', '20231230'));
    expect((await project.rows())[0].before).toBe(30);
  });

  test('a shared view also has the partitions that an audit reads through another view', async () => {
    const project = (await withOrders()).flow(`settings.dialect: ${dialect}, ${DAY}
      views { daily: "${DAILY}", mine: "select total from daily join seed using (uid)" }
      seed.sql: "select uid from daily where dt = '\${DAY}'", steps: []
      audits: [{ type: sql, name: small, sql: "select * from mine where total > 20" }]`);
    expect((await run(project)).error.message).toContain('audit "small": its query gave 4 rows');
  });

  test('all readers of a random view see the same rows, audits too', async () => {
    const project = new Project().flow(`settings.dialect: ${dialect}
      views { draws: "select uid, random() as r from seed", wrapped: "select * from draws" }
      seed.sql: "select * from range(50) t(uid)"
      steps: [${assembler('a', 'select uid, r as a from wrapped')}, ${assembler('b', 'select uid, r as b from wrapped')}]
      audits: [{ type: sql, name: same, sql: "select * from output join wrapped using (uid) where a <> r or b <> r" }]`);
    expect((await run(project)).error).toBeNull();
    expect(await project.rows(undefined, 'count(distinct a) as n, count(*) filter (a = b) as same')).toEqual([
      { n: 50, same: 50 },
    ]);
  });
});

test('a view that is computed before the seed is one of the steps, and says why it has no summaries', async () => {
  const totals = (name) => assembler(name, `select uid, sum(amount) as ${name} from joined group by uid`);
  const project = (await withOrders()).flow(`views.joined: "select * from dw.orders join range(2) t(uid) using (uid)"
    seed.sql: "select 1 as uid", steps: [${totals('a')}, ${totals('b')}]`);
  const { seed, steps } = await run(project);
  expect(seed).toMatchObject({ name: 'seed', rows: 1 });
  expect(steps.map(({ name }) => name)).toEqual(['joined', 'a', 'b']);
  expect(steps[0]).toMatchObject({ rows: 6, message: expect.stringContaining('no summaries, as it is computed once') });

  await project.cli([
    'report',
    project.path('flow.conf'),
    '--date',
    '2024-01-01',
    '--out',
    project.path('report.html'),
  ]);
  expect(project.read('report.html').replace(/(<[^>]*>|\s)+/g, ' ')).toMatch(/joined View 6 rows.* seed Seed 1 row/);
});

test('a view in another dialect or time zone keeps its meaning, and may be empty', async () => {
  const project = new Project().flow(`views {
      halves { sql: "select 1 as uid, 7 // 2 as half", dialect: duckdb }
      tokyo: "set time zone 'Asia/Tokyo'; select 1 as uid, hour(timestamp_seconds(0)) as hour"
      nobody { sql: "select 1 as uid where false", dialect: duckdb }
    }
    seed.sql: "select * from halves join tokyo using (uid) left anti join nobody using (uid)", steps: []`);
  for (const checkpoints of [[], ['settings.shards=2']]) {
    expect((await run(project, { set: checkpoints, output: `out${checkpoints.length}` })).error).toBeNull();
    expect(await project.rows(`out${checkpoints.length}`)).toEqual([{ uid: 1, half: 3, hour: 9 }]);
  }
});

test('a step on Spark is sent a view that is stored for other steps', async () => {
  const onSpark = {
    name: 'far',
    opType: 'SQL_Assembler',
    params: { joinKeys: ['uid'], engine: 'spark', sql: 'select * from daily' },
  };
  const project = new Project().flow(`settings.spark { host: "127.0.0.1", staging: staging }, views.daily: "${DAILY}"
    seed.sql: "select uid from daily", steps: [${assembler('near', 'select * from daily')}, ${JSON.stringify(onSpark)}]`);
  const { steps } = await loadFlow(project.path('flow.conf'));
  const given = steps.filter(({ inputs }) => inputs.some(({ name }) => name === 'daily'));
  expect(given.map(({ name }) => name)).toEqual(['seed', 'near']);
});

describe('in a script', () => {
  const set = [
    'views.draws="select id, rand() as r from range(20)"',
    'views.wrapped="select * from draws"',
    'views.few="select id from range(3)"',
  ];
  const rowsOf = async (text) => {
    const project = new Project().write('a.mlsql', text);
    expect((await run(project, { file: 'a.mlsql', set, output: 'out' })).error).toBeNull();
    return project.rows('out');
  };

  test('a table that is drawn from a random view is the same for all its readers', async () => {
    const rows = await rowsOf(`select * from wrapped as t;
      run t as Derive.\`\` where columns="r as copy" as u;
      select count(*) as same from t join u on t.r = u.copy as result;`);
    expect(rows).toEqual([{ same: 20 }]);
  });

  test('an operator takes a view as its table', async () => {
    const rows = await rowsOf(
      'run few as Derive.`` where columns="id * 2 as id" as u; select sum(id) as total from u as s;',
    );
    expect(rows).toEqual([{ total: 6 }]);
  });

  test.each([
    [
      'select 1 as id as draws; select * from draws join wrapped using (id) as t;',
      /"draws" would hide .* view "wrapped"/,
    ],
    ['run wrapped as Derive.`` where columns="r as copy" as u;', /"wrapped" may give other rows/],
  ])('%s is refused', async (text, message) => {
    const file = new Project().write('a.mlsql', text).path('a.mlsql');
    await expect(loadFlow(file, { set })).rejects.toThrow(message);
  });
});

test('a fault in a view is placed in the view', async () => {
  const project = new Project().flow(
    `${DAY}\nviews.v: "select '\${DAY}' as d, nope"\nseed.sql: "select * from v", steps: []`,
  );
  expect((await run(project)).error.message).toMatch(/flow.conf:4:33.*nope/);
});

test.each([
  ['views { a: "select * from b", b: "select * from A" }', '3:13 the views form a circle: a -> b -> a.'],
  ['views.a: "select * from seed", seed.sql: "select * from a"', '3:11 the seed and the view "a" form a circle.'],
  ['views.a: "select * from input"', '3:11 the view "a" reads input, which differs from step to step.'],
  ['views.a: "select 1", tables.a.path: x', '3:11 "a" is both a view and a table.'],
  ['views.Seed: "select 1"', '3:7 a view cannot be called "Seed".'],
  ['views.a: "select 1 +"', '3:21 syntax error at the end: expected an expression.'],
  ['views.amount: "select amount from dw.amount"', 'none'],
  ['views: [1, 2], copy: ${views}, name: ${copy}${?nothing}, name: x', 'none'],
])('%s', async (text, expected) => {
  expect(await problemOf(`${text}, steps: []`)).toBe(expected);
});

describe('sql --flow', () => {
  let project;
  const sql = async (...args) => {
    const { stdout, stderr } = await project.cli([
      'sql',
      '--flow',
      'flow.conf',
      '--date',
      '20240101',
      '--format',
      'csv',
      ...args,
    ]);
    return (stdout + stderr).trim().split(/\r?\n/);
  };
  beforeAll(async () => {
    project = (await withOrders()).flow(`${DAY}, views.daily: "${DAILY}"
      seed.sql: "select uid, concat('u', uid) as name from daily where dt = '\${DAY}'"
      steps: [
        ${assembler('total', "select uid, total from daily where dt = '${DAY}'")}
        { name: scaled, opType: NumericStandardizer, params.inputCols: [total] }
        { name: ids, opType: GlobalDictionary, params { path: dict, inputCols: [name] } }
      ]`);
  });

  test('has the placeholders, views and seed of the flow, and the table before a step', async () => {
    expect(
      await sql(
        "select dt, sum(total) as s from daily join seed using (uid) where dt < '${DAY}' group by 1 order by 1",
      ),
    ).toEqual(['dt,s', '20231230,61', '20231231,63']);
    expect(await sql('--step', 'scaled', 'select * from input order by uid desc')).toEqual([
      'uid,name,total',
      '1,u1,2',
      '0,u0,1',
    ]);
    expect((await sql('--step', 'idz')).join()).toContain('Did you mean "ids"?');
  });

  test("prints a step's result, and saves nothing", async () => {
    const before = project.files('.');
    expect((await sql('--step', 'ids')).map((line) => line.split(',').slice(0, 2).join()).sort()).toEqual([
      '0,1',
      '1,2',
      'uid,name',
    ]);
    expect(project.files('.')).toEqual(before);
  });

  test('without a flow, a placeholder is an error', async () => {
    const { code, stderr } = await project.cli(['sql', "select '${DAY}'"]);
    expect([code, stderr]).toEqual([2, expect.stringMatching(/query:1:9.*\$\{DAY\}.*--flow/s)]);
  });
});

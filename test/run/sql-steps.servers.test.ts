// Derive, Filter and SQL in flows, scripts and trees. The random plans hold their values against an oracle.
import { loadFlow } from '../../src/config/load-flow.js';
import { loadModel } from '../../src/index.js';
import { withServer } from '../models/serve/support.js';
import { assembler, Project } from '../support/project.js';
import { statuses, useTemporal } from '../support/temporal.js';
import { messages, writeModule } from '../support/tree.js';

const { run } = useTemporal();
const step = (name, opType, params) => JSON.stringify({ name, opType, params });
const derive = (name, ...columns) => step(name, 'Derive', { columns });
const SEED = 'seed.sql: "select * from dw.users"';
const manifestOf = (project) => JSON.parse(project.read('out/dt=20240101/_featureflow.json'));

async function withUsers() {
  const project = await new Project().table(
    'users',
    "select i::int as uid, 15 + i * 2 as age, ['a', 'b'][i % 2 + 1] as city from range(4) t(i)",
  );
  return project.table('orders', 'select (i % 3)::int as uid, i + 1 as amount from range(5) t(i)');
}

test('the three steps report their rows, and lineage follows what each column is made from', async () => {
  const project = (await withUsers()).flow(`${SEED}, steps: [
    ${assembler('spend', 'select uid, sum(amount) as total from dw.orders group by uid')}
    ${derive('ratios', 'total / age as ratio', 'age + 1 as age')}
    ${step('adults', 'Filter', { where: 'age >= 18' })}
    ${step('hot', 'CategoryEncoder', { inputCols: ['city'], outputCols: ['hot'], indexOnly: false })}
    ${step('ranks', 'SQL', { sql: 'select uid, hot as city_hot, ratio * 2 as ratio, rank() over (order by age) as place from input' })}
  ]`);
  const result = await run(project);
  expect(messages(result)).toMatchObject({
    ratios: '4 rows',
    adults: '3 rows, 1 row removed',
    ranks: '3 rows, 4 columns',
  });
  expect(await project.rows(undefined, 'uid, ratio, place')).toEqual([
    { uid: 1, ratio: 14 / 17, place: 1 },
    { uid: 2, ratio: 6 / 19, place: 2 },
    { uid: 3, ratio: null, place: 3 },
  ]);
  const { lineage, slots } = manifestOf(project);
  const [users, orders] = ['users', 'orders'].map((name) => project.path(`warehouse/dw.db/${name}`));
  expect(lineage).toEqual([
    { column: 'uid', step: 'seed', changedBy: [], tables: [users] },
    { column: 'city_hot', step: 'hot', changedBy: [], fits: ['own'], tables: [users] },
    { column: 'ratio', step: 'ratios', changedBy: ['ranks'], tables: [users, orders] },
    { column: 'place', step: 'ranks', changedBy: [], tables: [users] },
  ]);
  expect(Object.keys(slots)).toEqual(['city_hot']);
});

test('a day is stale when a value of a placeholder or an expression changes, and not when a line moves', async () => {
  const flow = (rate, before = '') =>
    project.flow(`${before}dependencies.static: [{ key: RATE, value: ${rate} }], settings.checkpoint { enable: true, clear: false }
      ${SEED}, steps: [${derive('scaled', 'age * ${RATE} as scaled')}]`);
  const project = await withUsers();
  await run(flow(2));
  expect((await run(flow(2, '\n\n'))).status).toBe('up-to-date');
  expect(statuses(await run(flow(3)))).toEqual({ scaled: 'ran' });
  expect((await project.rows(undefined, 'scaled'))[0]).toEqual({ scaled: 45 });
});

test.each([1, 2])('a step that leaves no rows fails the run, with %i shards', async (shards) => {
  const project = await withUsers();
  for (const [opType, params, message] of [
    ['Filter', { where: 'age > 99' }, /step "none".*removes all 4 rows/],
    ['SQL', { sql: 'select * from input where age > 99' }, /step "none".*has no rows/],
  ]) {
    const { error } = await run(
      project.flow(`settings.shards: ${shards}, ${SEED}, steps: [${step('none', opType, params)}]`),
    );
    expect(error).toMatchObject({ code: 'EMPTY_TABLE', message: expect.stringMatching(message) });
  }
});

test('a table that the flow calls input wins, with a warning', async () => {
  const project = (await withUsers()).flow(`tables.input.path: "warehouse/dw.db/orders", ${SEED}
    steps: [${step('all', 'SQL', { sql: 'select * from input' })}]`);
  expect(await run(project)).toMatchObject({
    rows: 5,
    warnings: [expect.stringMatching(/"input" is the table .*orders/)],
  });
});

test('in a tree, an SQL step of a flow reads the table so far, and not the assembly before', async () => {
  const all = step('all', 'SQL', { sql: 'select * from input' });
  const project = (await withUsers())
    .write('tree/a.conf', `${SEED}, steps: []`)
    .write('tree/b.conf', `seed.sql: "select * from input where uid > 1", steps: [${all}]`);
  writeModule(
    project,
    'tree',
    ['a', 'b'].map((it, at) => `{ name = ${it}, index = ${at + 1}, flow = "${it}.conf" }`),
    '',
  );
  const result = await run(project, { file: 'tree', warehouse: 'warehouse', output: 'out' });
  expect(result).toMatchObject({ rows: 2, warnings: [] });
});

test.each(['spark', 'duckdb'])('validate gives the place of each fault in the %s dialect', async (dialect) => {
  const project = new Project().write(
    'flow.conf',
    `settings.dialect: ${dialect}, dependencies.static: [{ key: LONG, value: "1000000" }], steps: [
{ name: a, opType: Derive, params.columns: [
  "\${LONG} + lenght(x) as y"
  """1 as z,
     rank() over (order by x) as r"""
] }
{ name: b, opType: Filter, params.where: "x > , 1" }
]`,
  );
  const { problems } = await loadFlow(project.path('flow.conf')).catch((error) => error);
  expect(problems.map(({ step, place }) => `${step} ${place.line}:${place.column}`)).toEqual([
    'step "a" 3:14',
    'step "a" 5:6',
    'step "b" 7:47',
  ]);
  expect(problems[0].remedy).toContain('length');
});

test('they work in a script and in a tree', async () => {
  const project = (await withUsers()).write(
    'a.mlsql',
    `load hive.\`dw.users\` as users;
    run users as Derive.\`\` where columns="coalesce(age, 0) * 2 as twice, twice + 1 as odd" as derived;
    run derived as Filter.\`\` where \`where\`="odd > 35" as kept;
    select uid, amount from dw.orders as orders;
    run kept as SQL.\`\` where sql="select uid, odd, amount from input join orders using (uid)" as joined;
    select * from joined as result;`,
  );
  const expected = [{ uid: 2, odd: 39, amount: 3 }];
  expect((await run(project, { file: 'a.mlsql', warehouse: 'warehouse', output: 'script' })).error).toBeNull();
  expect(await project.rows('script')).toEqual(expected);

  project.write('tree/users.conf', `${SEED}, steps: []`);
  const operators = ['Derive', 'Filter', 'SQL'].map((it, at) => `{ name = ${it}, index = ${at + 2}, opType = ${it} }`);
  const more = `views.orders = "select uid, amount from dw.orders"
    parameters = [{ name = Derive, columns = ["age * 2 + 1 as odd"] }, { name = Filter, where = "odd > 35" }
      { name = SQL, sql = "select uid, odd, amount from input join orders using (uid)" }]`;
  writeModule(project, 'tree', ['{ name = users, index = 1, flow = "users.conf" }', ...operators], '', more);
  expect((await run(project, { file: 'tree', warehouse: 'warehouse', output: 'of-tree' })).error).toBeNull();
  expect(await project.rows('of-tree')).toEqual(expected);
});

test('serving starts after what a request cannot repeat, passes over a filter, and follows an edit', async () => {
  const project = (await withUsers()).write(
    'half.mjs',
    `import { defineOperator, z } from 'featureflow';
    export default defineOperator({ params: z.object({}), sql: () => ({ half: 'scaled / 2' }),
      columns: () => ({ reads: ['scaled'], writes: 'half double' }) });`,
  );
  const flow = (rate) =>
    project.flow(`settings.timezone: Asia/Tokyo, model.path: model, ${SEED}
    dependencies { static: [{ key: RATE, value: ${rate} }], date: [{ key: DAY, formatter: yyyy-MM-dd }] }
    steps: [
      ${derive('dated', "cast('${DAY}' as timestamp) as at")}
      ${derive('scaled', 'age * ${RATE} as scaled', 'hour(at) as hour')}
      ${step('recent', 'Filter', { where: "at >= '${DAY}' and uid > 0" })}
      ${step('half', 'half.mjs#default', {})}
      ${step('index', 'CategoryEncoder', { inputCols: ['city'] })}
      ${derive('last', 'city + half as sum')}
    ]`);
  expect((await run(flow(2))).error).toBeNull();
  const model = await loadModel(project.path('model'));
  expect(model.inputs.map(({ name }) => name)).toEqual(['uid', 'age', 'city', 'at']);
  const rows = [1, 0].map((uid) => ({ uid, age: 17, city: 'b', at: '2023-12-31 15:00:00' }));
  const [batch] = await project.rows(undefined, '* exclude ("at")');
  expect(batch.hour).toBe(0);
  expect(await model.transform(rows)).toMatchObject([batch, { ...batch, uid: 0 }]);

  expect((await run(flow(4))).model).toMatchObject({ version: 1 });
  await withServer(project, ['--model', 'model'], async ({ predict }) => {
    expect((await predict(rows)).body.rows[0]).toMatchObject((await project.rows(undefined, 'scaled, half, sum'))[0]);
    expect(await predict([{ age: 'x' }])).toMatchObject({ status: 400 });
  });
});

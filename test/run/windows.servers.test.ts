import { loadFlow } from '../../src/config/load-flow.js';
import { loadModel } from '../../src/index.js';
import { Project } from '../support/project.js';
import { useTemporal } from '../support/temporal.js';
import { coded, writeModule } from '../support/tree.js';
import { History } from './summaries/history.js';

const { run } = useTemporal();
const manifestOf = (project) => JSON.parse(project.read('out/dt=20240101/_featureflow.json'));
const futureOf = (project) => manifestOf(project).lineage.flatMap((it) => (it.fromFuture ? it.column : []));

/** On each of these days of December, the users 0 and 1 pay the day's number, and 1 gets 1 back. */
async function withPayments(days = [25, 26, 27, 28, 29, 30, 31]) {
  const project = new Project();
  for (const day of days) {
    const rows = `select uid, timestamp '2023-12-${day} 12:00' as paid_at, amount from (values (0, ${day}), (1, ${day}), (1, -1)) t(uid, amount)`;
    await project.table(`payments/dt=202312${day}`, rows);
  }
  return project;
}
const windows = (name, more, sql = 'select * from dw.payments') =>
  `{ name: ${name}, opType: Window_Assembler, params { joinKeys: [uid], sql: "${sql}", sampleTime: ts, eventTime: paid_at, ${more} } }`;
const COUNT = 'aggregations: [{ column: amount, ops: [count] }]';
const label = (until = '${DAY}') => windows('label', `ahead: true, knownUntil: "${until}", windows: [2d], ${COUNT}`);
const seedAt = (...days) => `dependencies.date: [{ key: DAY, formatter: yyyyMMdd }]
  seed.sql: "select * from (values (0), (1), (2)) u(uid), (values ${days.map((day) => `(date '${day}')`)}) d(ts)"`;
const TONIGHT = seedAt('2024-01-01');
const TRAINING = seedAt('2023-12-30', '2023-12-31');

test.each(['spark', 'duckdb'])('where, as and windows of their own, in the %s dialect', async (dialect) => {
  const aggregations = `windows: [2d], aggregations: [{ column: amount, ops: [sum] }
    { column: amount, as: refund, where: "amount < 0 and dt < '\${DAY}' -- why", ops: [count], windows: [1d, all] }]`;
  const sql = "with p as (select * from dw.payments) select * from p where dt > '20231225'; -- done";
  const project = (await withPayments()).flow(
    `settings.dialect: ${dialect}, ${TONIGHT}, steps: [${windows('w', aggregations, sql)}]`,
  );
  expect(await run(project)).toMatchObject({ error: null, warnings: [] });
  expect(await project.rows(undefined, '* exclude (ts)')).toEqual([
    { uid: 0, amount_sum_2d: 61, refund_count_1d: 0, refund_count_all: 0 },
    { uid: 1, amount_sum_2d: 59, refund_count_1d: 1, refund_count_all: 6 },
    { uid: 2, amount_sum_2d: null, refund_count_1d: 0, refund_count_all: 0 },
  ]);
  expect(manifestOf(project).inputs[0].partitions).toHaveLength(6);

  const faultOf = async (where) => {
    const step = windows('w', `windows: [1d], aggregations: [{ column: amount, ops: [count],\nwhere: "${where}" }]`);
    const { error } = await run(project.flow(`settings.dialect: ${dialect}, ${TONIGHT}, steps: [${step}]`));
    return error.message;
  };
  expect(await faultOf('0 < amuont')).toMatch(/^flow.conf:5:13 .*amuont/s);
  expect(await faultOf('amount')).toMatch(/must be true or false|boolean/i);
  expect(await faultOf('amount > avg(amount) over ()')).toMatch(/window/i);
  await expect(loadFlow(project.edit('flow.conf', 'over ()', ') or (true').path('flow.conf'))).rejects.toThrow('stray');
});

test("one flow gives tonight's table and a training set, which are equal where they meet", async () => {
  const features = windows(
    'w',
    'windows: [2d, all], aggregations: [{ column: amount, ops: [avg, stddev, p90, top2] }]',
  );
  const project = (await withPayments()).flow(`${TONIGHT}, steps: [${features}, ${label()}]`);
  const tonight = await run(project);
  expect([tonight.warnings, tonight.steps[1].message]).toEqual([
    [],
    expect.stringContaining('3 labels of 2d not yet known'),
  ]);
  const rows = await project.rows();
  await run(project.flow(`${seedAt('2023-12-30', '2023-12-31', '2024-01-01')}, steps: [${features}, ${label()}]`));
  const all = await project.rows();
  expect(all.filter(({ ts }) => ts.getUTCFullYear() === 2024)).toEqual(rows);
  expect(all.map((row) => row.amount_count_next_2d)).toEqual([2, null, null, 4, null, null, 0, null, null]);
});

test('days that a window reaches and the partitions lack are warnings, also through a view', async () => {
  const project = (await withPayments([26, 27, 30, 31]))
    .flow(`${TONIGHT}, views.paid: "select distinct * from dw.payments"
    steps: [${windows('w', `windows: [7d], ${COUNT}`, 'select * from paid')}, ${windows('v', `windows: [2d], ${COUNT}`, 'select * from paid')}]`);
  expect((await run(project)).warnings).toEqual([
    expect.stringMatching(/"w".*lack 2 days: 2023-12-28 to 2023-12-29/),
    expect.stringMatching(/"w".*begin with 2023-12-26, and the 7d window/),
    expect.stringMatching(/"v".*lack 2 days/),
  ]);
});

test('partitions that end before knownUntil are an error', async () => {
  const project = (await withPayments([29, 30])).flow(`${TRAINING}, steps: [${label()}]`);
  expect((await run(project)).error.message).toMatch(/end with 2023-12-30, and knownUntil is 2024-01-01/);
  expect((await run(project.edit('flow.conf', 'knownUntil: "${DAY}"', 'knownUntil: 20231231'))).error).toBeNull();
});

test('also where a view that is computed once has the later ones for another step', async () => {
  const project = (await withPayments()).flow(`${TRAINING}, views.paid: "select distinct * from dw.payments"
    steps: [${windows('w', `windows: [2d], ${COUNT}`, 'select * from paid')}, ${label()}]`);
  project.edit('flow.conf', 'from dw.payments", sampleTime', `from paid where dt < '20231231'", sampleTime`);
  expect((await run(project)).error.message).toMatch(/end with 2023-12-30, and knownUntil is 2024-01-01/);
});

test('also where a script has selected them into a table of its own', async () => {
  const project = (await withPayments([29, 30])).write(
    's.mlsql',
    `select 1 as uid, date '2023-12-30' as ts as samples; select * from dw.payments as paid;
    run samples as Window_Assembler.\`\` where joinKeys="uid" and sql="select * from paid" and sampleTime="ts"
    and eventTime="paid_at" and ahead="true" and knownUntil="2024-01-01" and windows="2d"
    and aggregations="[{ column: amount, ops: [count] }]" as labelled;`,
  );
  const { error } = await run(project, { file: 's.mlsql', warehouse: 'warehouse' });
  expect(error.message).toMatch(/end with 2023-12-30, and knownUntil is 2024-01-01/);
});

test('so is SQL that cuts the events off before it, and no other filter on their time', async () => {
  const history = new History();
  await history.table(
    'once',
    "select 1 as uid, timestamp '2023-12-30 12:00' as paid, paid::varchar as text, 1 as seconds",
  );
  const isRefused = async ([time, where, settings = '']) => {
    const more = `ahead: true, knownUntil: 20240101, windows: [2d], ${COUNT}`;
    history.flow(`${TRAINING}, ${settings}
      views.paid: "select distinct *, 1 as amount, ${time} as paid_at from dw.once"
      steps: [${windows('label', more, `select * from paid where ${where}`)}]`);
    const fault = await history.compute(0).then(() => '', String);
    expect(fault).toMatch(/^$|knownUntil is 2024-01-01, and a filter in the step's SQL ends "paid_at" before that/);
    return fault !== '';
  };
  const NEW_YORK = 'settings.timezone: "America/New_York"';
  for (const cut of [
    ['paid', "paid_at between '2023-12-01' and '2023-12-31'"],
    ['paid', "paid_at::date < '2023-12-31' and amount > 0", 'settings.dialect: duckdb'],
    ['timestamp(paid)', "paid_at < timestamp '2024-01-01 00:00:00Z'", NEW_YORK],
    ['text', "text < '2023-12-31'"],
    ['timestamp_seconds(seconds)', 'seconds < 1704000000'],
  ])
    expect([cut, await isRefused(cut)]).toEqual([cut, true]);
  for (const whole of [
    ['paid', "paid_at <= '2023-12-31 23:59:59'"],
    ['timestamp(paid)', "paid_at < '2024-01-01'", NEW_YORK],
    ['date(paid)', "paid_at <= '2023-12-31'"],
    ['paid', 'dayofweek(paid_at) > 1 and month(paid_at) <> 12 or amount > 0'],
    ['paid', 'dayofweek(paid_at) > 1'],
  ])
    expect([whole, await isRefused(whole)]).toEqual([whole, false]);
});

test.each(['/hour=', ''])('so are partitions by hour whose last day stops short: dt=20231231%s09', async (level) => {
  const project = new Project().flow(`${TRAINING}, steps: [${label()}]`);
  const pay = (day, hour) =>
    project.table(
      `payments/dt=202312${day}${level}${hour}`,
      `select 1 as uid, timestamp '2023-12-${day} ${hour}:30' as paid_at, 1 as amount`,
    );
  await Promise.all([pay(30, '09'), pay(30, 21), pay(31, '09')]);
  expect((await run(project)).error.message).toContain('end with the hour 09 of 2023-12-31, and knownUntil is 2024');
  await pay(31, 21);
  expect((await run(project)).error).toBeNull();
});

describe('columns from the future', () => {
  const LABEL = 'amount_count_next_2d';
  const forest = (more) => `{ name: forest, opType: RandomForest, params { labelCol: y, numTrees: 1, ${more} } }`;
  const known = `{ name: known, opType: Filter, params.where: "${LABEL} is not null" }`;
  const y = `{ name: y, opType: Derive, params.columns: ["if(${LABEL} > 0, 1, 0) as y", "uid * 2 as x"] }`;

  test('are followed through every kind of step, and a filter, a condition and a label mark nothing', async () => {
    const project = (await withPayments()).flow(`${TRAINING}, steps: [${label()}, ${known}, ${y}
      { name: sql, opType: SQL, params.sql: "select *, sum(y) over () as total, x + 1 as next_x from input where y >= 0" }
      { name: join, opType: SQL_Assembler, params { joinKeys: [uid], sql: """
        select a.uid, max(b.y) as top, count(*) as pairs from input a join input b on a.y = b.y group by a.uid""" } }
      { name: scale, opType: NumericStandardizer, params { inputCols: [x, total], outputCols: [sx, st] } }
      ${forest('featureCols: [sx, pairs, next_x]')}
      { name: reset, opType: Derive, params.columns: ["0 as total"] }]`);
    expect((await run(project)).error).toBeNull();
    expect(futureOf(project)).toEqual([LABEL, 'y', 'top', 'st']);

    const { error } = await run(project.edit('flow.conf', '[sx, pairs', '[st, pairs'), { fit: true });
    expect(error.message).toMatch(/feature "st" is from the future.*allowFuture/s);
    await run(project.edit('flow.conf', 'numTrees: 1', 'numTrees: 1, allowFuture: [st]'), { fit: true });
    expect(futureOf(project)).toContain('prediction');
  });

  test("are followed through an aggregation's where", async () => {
    const counts = `windows: [2d], aggregations: [{ column: x, ops: [count] }, { column: x, as: bought, where: "y = 1", ops: [count] }]`;
    const past = windows('past', counts, 'select uid, ts as paid_at, x, y from input');
    const project = (await withPayments()).flow(`${TRAINING}, steps: [${label()}, ${y}, ${past}]`);
    expect((await run(project)).error).toBeNull();
    expect(futureOf(project)).toEqual([LABEL, 'y', 'bought_count_2d']);
  });

  test('are followed through a call with a dot, IN, and a name that stands twice', async () => {
    const project = (await withPayments()).flow(`settings.dialect: duckdb, ${TRAINING}, steps: [${label()}
      { name: y, opType: Derive, params.columns: ["${LABEL}.sign() as y", "uid + 5 as uid", "uid.abs() as x"] }
      { name: sql, opType: SQL, params.sql: """select x, x.abs() as past, t.y.abs() as dot, y_1 as twice,
        x in (select x from input where y > 0) as among from (select x, y, y from input) t""" }]`);
    expect((await run(project)).error).toBeNull();
    expect(futureOf(project)).toEqual(['dot', 'twice', 'among']);
    expect((await project.rows(undefined, 'distinct x')).map(({ x }) => x).sort()).toEqual([5, 6, 7]);
  });

  test('stay so in a flow, a script and a tree that read the output', async () => {
    const project = (await withPayments()).flow(`${TRAINING}, steps: [${label()}, ${known}, ${y}]`);
    await run(project);
    const reader = (seed, feature) => {
      project.write(
        'b.conf',
        `tables.set.path: out, output.path: b, ${seed}, steps: [${forest(`featureCols: [${feature}]`)}]`,
      );
      return run(project, { file: 'b.conf', fit: true });
    };
    const sql = `seed.sql: "select y, x, ${LABEL} + 1 as leak from set"`;
    expect((await reader(sql, 'x')).error).toBeNull();
    expect((await reader(sql, 'leak')).error.message).toContain('"leak" is from the future');
    expect((await reader('seed.path: "out/dt=20240101"', LABEL)).error.message).toContain('from the future');

    project.write(
      's.mlsql',
      `load parquet.\`out\` as a; select y, -${LABEL} as leak from a as b;
      run b as NumericStandardizer.\`\` where inputCols="leak" as c;
      select y, leak as z from c as d; train d as RandomForest.\`m\` where labelCol="y" and featureCols="z";`,
    );
    expect((await run(project, { file: 's.mlsql' })).error.message).toContain('"z" is from the future');

    project.write(
      's.mlsql',
      `load parquet.\`out\` as a; select uid, y from a as b; save overwrite b as parquet.\`copy\`;`,
    );
    expect((await run(project, { file: 's.mlsql' })).warnings.join()).toContain('"y" came from the future');

    const code = `export const Step = { clean: ({ sql }) => sql("select y, ${LABEL} as leak from parquet.\`${project.path('out')}\`") };`;
    const learner = '{ name: f, index: 2, opType: RandomForest }';
    const parameters = 'parameters = [{ name: f, labelCol: y, featureCols: [leak] }]';
    writeModule(project, 'm1', [coded('read', 1, 'Step'), learner], code, parameters);
    expect((await run(project, { file: 'm1' })).error.message).toContain('"leak" is from the future');
  });

  test("are left alone by a filler's default, in a run and in serving", async () => {
    const project = (await withPayments()).flow(`${TONIGHT}, model.path: model, steps: [${label()}
      { name: more, opType: Derive, params.columns: ["${LABEL} + 1 as y", "cast(null as bigint) as x"] }
      { name: fill, opType: MissingValueFiller, params.long.default: 7 }]`);
    expect((await run(project)).error).toBeNull();
    const filled = { [LABEL]: null, y: null, x: 7 };
    expect((await project.rows())[0]).toMatchObject(filled);
    const [served] = await (await loadModel(project.path('model'))).transform([{ uid: 0 }]);
    expect({ ...served, x: Number(served.x) }).toMatchObject(filled);
    await run(project.edit('flow.conf', 'long.default: 7', 'long { 7: [y] }'), { fit: true });
    expect((await project.rows())[0].y).toBe(7);
  });
});

describe('a range of days', () => {
  const needing = (project, more) =>
    project.flow(`dependencies.hive: [{ key: DAY, formatter: yyyyMMdd, offsetDays: -1, ${more}
      pathTemplate: "warehouse/dw.db/payments/dt=\${YYYY}\${MM}\${DD}" }], seed.sql: "select '\${DAY}' as day", steps: []`);

  test('passes whole, or with the days that may be missing, or falls back', async () => {
    const project = await withPayments([25, 26, 27, 29, 31]);
    const { error } = await run(needing(project, 'lookbackDays: 3, maxMissingDays: 1'));
    expect(error.message).toContain('lacks 2 of the 3 days before it, and maxMissingDays is 1: 2023-12-28, 2023-12-30');

    const { warnings } = await run(needing(project, 'lookbackDays: 3, maxMissingDays: 2'));
    expect(warnings).toEqual(['DAY lacks 2 days before 2023-12-31: 2023-12-28, 2023-12-30.']);
    expect(manifestOf(project).dependencies.DAY.missingDays).toEqual(['2023-12-28', '2023-12-30']);

    const { dependencies } = await run(needing(project, 'lookbackDays: 2, degradeDays: 5'));
    expect(dependencies).toEqual({ DAY: { value: '20231227', degradedDays: 4 } });
    await expect(loadFlow(needing(project, 'maxMissingDays: 1').path('flow.conf'))).rejects.toThrow(
      'needs lookbackDays',
    );
  });

  test('is waited for', async () => {
    const project = needing(await withPayments([31]), 'lookbackDays: 1, wait { timeout: 1m, interval: 100ms }');
    const running = run(project);
    await new Promise((resolve) => setTimeout(resolve, 1000));
    await project.table('payments/dt=20231230', 'select 1 as uid');
    expect(await running).toMatchObject({ error: null, warnings: [] });
  });
});

import { CategoryEncoder, FeatureProcessor } from '../../src/index.js';
import { eventually } from '../support/cli.js';
import { assembler, duck, Project } from '../support/project.js';
import { statuses, useTemporal } from '../support/temporal.js';

const { run, start, result, client } = useTemporal();

const ENCODE = '{ name: encode, opType: CategoryEncoder, params { inputCols: [city], outputCols: [n] } }';

/** Each day has its own commonest city, which a model fitted on that day numbers 0. */
async function cities(steps = ENCODE, more = '') {
  const project = new Project();
  for (const [day, list] of ["'a', 'a', 'b'", "'b', 'b', 'a', 'c', null", "'c'"].entries()) {
    await project.table(`t/dt=0${day + 1}`, `select 1 as uid, unnest([${list}]) as city`);
  }
  return project.flow(`${more}
    dependencies.date: [{ key: DAY, formatter: dd }]
    seed.sql: "select uid, city from dw.t where dt = '\${DAY}'"
    steps: [${steps}]`);
}

const indexOf = async (project, day, city) =>
  (await project.rows(`out/dt=202401${day}`)).find((row) => row.city === city).n;

test('the summary says whether it fitted or applied, and how much was unseen', async () => {
  const project = await cities();
  const day = async (date, ...flags) => (await project.cli(['run', 'flow.conf', '--date', date, ...flags])).stdout;
  expect(await day('20240101')).toContain('Fitted and saved version 0 of the model model/flow.');
  expect(await day('20240101')).toContain('Up to date');
  expect(await day('20240102')).toMatch(/Unseen values:\n +encode +city +25.0%.*Applied version 0/s);
  expect(await day('20240103')).toContain('city: only unseen values');

  await day('20240102', '--fit');
  const { days } = (await project.cli(['status', 'flow.conf', '--json'])).json;
  expect(days.map(({ state }) => state)).toEqual(['stale', 'built', 'stale']);
  expect(days[0].detail).toContain('another version of the model');
  expect(
    (await (await CategoryEncoder.load(project.path('model/flow'), { version: 0 })).rowFunction())({
      uid: 1,
      city: 'b',
    }).n,
  ).toBe(1);
});

test('a run that fails saves no model; its resume saves what its checkpoint had fitted', async () => {
  const project = await cities(
    `${ENCODE}, ${assembler('late', "select 0 as n, if(uid = 0, 0, raise_error('late')) as d from seed limit 1", '', 'n')}`,
    'settings.checkpoint.enable: true',
  );
  expect(statuses(await run(project))).toEqual({ encode: 'ran', late: 'failed' });
  expect(project.has('model')).toBe(false);

  const resumed = await run(project.edit('flow.conf', "if(uid = 0, 0, raise_error('late'))", '5'), { resume: true });
  expect([statuses(resumed), resumed.model]).toMatchObject([{ encode: 'reused' }, { version: 0, action: 'fitted' }]);
  await run(project, { date: '2024-01-02' });
  expect(await indexOf(project, '02', 'a')).toBe(0);
});

test('a kept checkpoint is not reused under another version', async () => {
  const project = await cities(
    `${ENCODE}, ${assembler('x', 'select 1 as uid, 2 as x')}`,
    'settings.checkpoint { enable: true, clear: false }',
  );
  await run(project);
  await run(project, { date: '2024-01-02', fit: true });
  expect(statuses(await run(project))).toEqual({ encode: 'ran', x: 'reused' });
  expect(await indexOf(project, '01', 'a')).toBe(1);
});

describe('while a run waits', () => {
  async function waitingOnDayTwo(before = () => undefined) {
    const project = await cities(
      ENCODE,
      'dependencies.hdfs: [{ key: GO, pathTemplate: "go/${DD}", wait { timeout: 1h, interval: 100ms } }]',
    );
    project.write('go/01/_SUCCESS', '').write('go/03/_SUCCESS', '');
    await before(project);
    const handle = await start(project, { date: '2024-01-02' });
    await eventually(async () => (await handle.query('status')).phase === 'waiting');
    return { project, finish: () => project.write('go/02/_SUCCESS', '') && result(handle) };
  }

  test("another first run saves its model, and the loser computes again with the winner's", async () => {
    const { project, finish } = await waitingOnDayTwo();
    await run(project);
    expect(await finish()).toMatchObject({ status: 'succeeded', model: { version: 0, action: 'applied' } });
    expect(await indexOf(project, '02', 'a')).toBe(0);
    expect(project.files('model/flow')).toHaveLength(2);
  });

  test('a new version changes nothing for it', async () => {
    const { project, finish } = await waitingOnDayTwo(run);
    await run(project, { date: '2024-01-03', fit: true });
    expect((await finish()).model.version).toBe(0);
  });
});

test('a backfill fits on its first day that can be built, before it starts the others', async () => {
  const project = await cities();
  const { days } = await run(project, { from: '2023-12-31', to: '2024-01-03', concurrency: 4 }, 'backfill');
  expect(days.map(({ status }) => status)).toEqual(['failed', 'built', 'built', 'built']);
  expect(JSON.parse(project.read('model/flow/version-0.json')).date).toBe('2024-01-01');
  expect(project.has('model/flow/version-1.json')).toBe(false);
});

test('a backfill after an edit to a served step saves one version, under which no day is stale', async () => {
  const project = await cities(`{ name: fill, opType: MissingValueFiller, params.str.default: a }, ${ENCODE}`);
  const range = { from: '2024-01-01', to: '2024-01-03', stale: true, concurrency: 3 };
  const backfill = async (more) => (await run(project, { ...range, ...more }, 'backfill')).days.map((it) => it.status);
  await run(project);
  await run(project.edit('flow.conf', 'default: a', 'default: c'), { date: '2024-01-02' });
  project.edit('flow.conf', 'default: c', 'default: a');
  expect(await backfill({ modelVersion: 1 })).toEqual(['skipped', 'failed', 'failed']);
  expect(await backfill()).toEqual(['skipped', 'built', 'built']);
  expect(await backfill()).toEqual(['skipped', 'skipped', 'skipped']);
  expect([2, 3].map((version) => project.has(`model/flow/version-${version}.json`))).toEqual([true, false]);
});

test("a tree's day stands when an assembly's model gets a version, and that model is not fitted anew once lost", async () => {
  const project = (await cities(ENCODE)).write(
    'conf/application.conf',
    'type = module, assemblies = [{ name = codes, index = 1, flow = "part.conf" }], output.path = "../tree/${YYYY}${MM}${DD}"',
  );
  const define = (value) =>
    project.write(
      'part.conf',
      `seed.sql: "select 'a' as city", steps: [{ name: fill, opType: MissingValueFiller, params.str.default: ${value} }, ${ENCODE}]`,
    );
  const runOn = (date) => run(project, { file: '.', date });
  define('a');
  await runOn('2024-01-01');
  define('b');
  expect((await runOn('2024-01-02')).warnings).toEqual([expect.stringContaining('now at version 1')]);
  const { days } = await run(project, { file: '.', from: '2024-01-02', to: '2024-01-02', stale: true }, 'backfill');
  expect(days[0].status).toBe('skipped');
  project.remove('model');
  expect((await runOn('2024-01-03')).error.message).toContain('the output of 2024-01-02 was built with one');
});

test('a scheduled run never fits', async () => {
  const project = await cities(ENCODE, 'name: unfitted');
  expect((await project.cli(['schedule', 'create', 'flow.conf', '--cron', '0 4 1 1 *'])).stdout).toContain(
    'a scheduled run never fits',
  );
  const schedule = client.schedule.getHandle('unfitted');
  await schedule.trigger();
  const { action } = await eventually(async () => (await schedule.describe()).info.recentActions[0]);
  expect((await result(client.workflow.getHandle(action.workflow.workflowId))).error.code).toBe('MODEL_NOT_FOUND');
  await schedule.delete();
});

test('a missing model, version or state file, and changed parameters, stop the run', async () => {
  const project = await cities();
  const message = async (input) => (await run(project, { date: '2024-01-02', ...input })).error.message;
  expect(await message({ fit: false })).toContain('there is no model in');
  await run(project);
  expect(await message({ modelVersion: 4 })).toMatch(/has no version 4.*It has: 0/s);
  expect(await message({ set: ['steps.0.params.indexOnly=false'] })).toMatch(
    /step "encode": .* another indexOnly.*--fit/s,
  );
  project.write(`model/flow/${project.files('model/flow')[0]}`, 'cut');
  expect(await message({})).toMatch(/step-0-part-0.parquet is missing or damaged/);
});

test('a model replays with its flow and SQL files gone', async () => {
  const project = await cities();
  await run(project);
  project.remove('flow.conf');
  expect((await project.cli(['run', '--model', 'model/flow', '--date', '20240102'])).code).toBe(0);
  expect(await indexOf(project, '02', 'b')).toBe(1);
});

test("the manifest names each slot, also after a rename, and the footer has Spark's vector type", async () => {
  const project = new Project().flow(`settings.dialect: duckdb
    seed.sql: "select i as x, ['UA', 'UA', 'B6'][i % 3 + 1] as carrier, 'k' || i as big from range(1200) t(i)"
    steps: [
      { name: a, opType: FeatureProcessor, params { methodForNum: bucketize, numBuckets: 2, ifOnehotForNum: true, ifOnehotForCat: true, ifMerge: true } }
      { name: b, opType: ColumnRenamer, params { inputCols: [featuresProcessedByFeatureProcessor], outputCols: [features] } }
    ]`);
  await run(project);
  const { slots, schema } = JSON.parse(project.read('out/dt=20240101/_featureflow.json'));
  expect(schema).toEqual([{ name: 'features', type: 'vector' }]);
  const big = { count: 1200, prefix: 'big=', encoding: 2, files: [expect.stringContaining('model/flow/states')] };
  expect(slots).toEqual({
    features: [
      'x[-inf,599)',
      'x[599,inf]',
      'x=<missing>',
      'carrier=UA',
      'carrier=B6',
      'carrier=<other>',
      big,
      'big=<other>',
    ],
  });
  expect(await duck(`select value from '${slots.features[6].files[0]}' where encoding = 2 and index = 2`)).toEqual([
    { value: 'k10' },
  ]);

  const [{ footer }] = await duck(
    `select decode(value) as footer from parquet_kv_metadata('${project.dir}/out/*/*.parquet')`,
  );
  expect(JSON.parse(footer).fields[0].type.class).toBe('org.apache.spark.ml.linalg.VectorUDT');
});

test('a label that is almost numbers is a warning, and another zone for fitted timestamps an error', async () => {
  const project = new Project().flow(`settings { dialect: duckdb, timezone: Asia/Shanghai }
    seed.sql: "select unnest(['1', 'NA']) as y, timestamptz '2024-01-01 00:00:00+00' as seen"
    steps: [{ name: all, opType: FeatureProcessor, params.schema { y: Label, seen: Cat, secrte: Other } }]`);
  expect((await run(project)).warnings).toEqual([
    expect.stringContaining('"secrte"'),
    expect.stringContaining('"NA" is not a number'),
  ]);
  expect((await run(project, { set: ['settings.timezone=UTC'] })).error.message).toContain(
    'were fitted in Asia/Shanghai',
  );
  const loaded = await FeatureProcessor.load(project.path('model/flow'));
  await expect(loaded.save(project.path('model/flow'))).rejects.toThrow("is a flow's model");
  await loaded.save(project.path('copy'));
  const encode = await (await FeatureProcessor.load(project.path('copy'))).rowFunction();
  expect(encode({ seen: '2024-01-01 00:00:00' }).seenEncodedByCategoricalFeatureProcessor).toBe(0);
});

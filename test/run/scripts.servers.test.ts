import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { loadModel } from '../../src/index.js';
import { STEP_OPERATORS } from '../../src/operators/registry.js';
import { exampleScript } from '../../src/config/script/listings.js';
import { EMBEDDED, ROOT } from '../support/cli.js';
import { duck, Project } from '../support/project.js';
import { statuses, useTemporal } from '../support/temporal.js';
import { coded, moduleOf } from '../support/tree.js';

const temporal = useTemporal();

/** Runs `text` as the project's script. `table` is its last statement's. */
async function run(project, text, input = {}) {
  if (text) project.write('s.mlsql', text);
  const result = await temporal.run(project, { file: 's.mlsql', ...input });
  const shown = result.error ? {} : JSON.parse(project.read('.featureflow/runs/s/.featureflow/2024-01-01/result.json'));
  return { ...result, table: shown.rows, names: shown.columns?.map(({ name }) => name) };
}

async function tableOf(project, text, input = {}) {
  const { error, table } = await run(project, text, input);
  expect(error).toBeNull();
  return table;
}

const DATA = `set jsonStr = '''
${Array.from({ length: 20 }, (_, i) => `{"features":[${i}.5,${i % 3}],"label":${i < 10 ? '0.0' : '1.0'}}${i % 2 ? ',' : ''}`).join('\n')}
''';
load jsonStr.\`jsonStr\` as data;
select vec_dense(features) as features ,label as label from data
as data1;
`;
const versionsIn = (project, folder) => fs.readdirSync(project.path(folder)).sort();

test("MLSQL's example: the swapped group fails, the other trains, and predict and register use it", async () => {
  const project = new Project().write(
    's.mlsql',
    `${DATA}
    -- a comment
    train data1 as RandomForest.\`\${model}\` where
    keepVersion="true"
    and evaluateTable="data1"
    and \`fitParam.0.labelCol\`="features"
    and \`fitParam.0.featuresCol\`="label"
    and \`fitParam.0.maxDepth\`="2"
    and \`fitParam.1.featuresCol\`="features"
    and \`fitParam.1.labelCol\`="label"
    and \`fitParam.1.maxDepth\`="10"
    ;`,
  );
  const { json } = await project.cli(['run', 's.mlsql', '--set', 'model=m', '--json'], EMBEDDED);
  expect(json.result.columns).toEqual([
    { name: 'name', type: 'string' },
    { name: 'value', type: 'string' },
  ]);
  const [first, second] = [json.result.rows.slice(0, 9), json.result.rows.slice(9)].map((rows) =>
    Object.fromEntries(rows),
  );
  expect(first).toMatchObject({ algIndex: '0', status: 'fail', message: expect.stringContaining('swapped') });
  expect(second).toMatchObject({
    modelPath: project.path('m/_model_0/model/1'),
    alg: 'RandomForest',
    status: 'success',
  });
  expect(JSON.parse(second.metrics)).toEqual({
    f1: 1,
    weightedPrecision: 1,
    weightedRecall: 1,
    accuracy: 1,
    areaUnderROC: 1,
  });
  expect(project.has('m/_model_0/meta/0')).toBe(true);

  project.write(
    's.mlsql',
    `${DATA}
    select * from data1 as table;
    run table CacheExt.\`\` where execute="cache" and isEager="true";
    predict table as RandomForest.\`m\` as scored;
    run table CacheExt.\`\` where execute="uncache";
    register RandomForest.\`m\` as rf_predict;
    select count(*) as n, sum(cast(prediction = label and vec_argmax(rf_predict(features)) = label as int)) as hits,
      sum(cast(vec_array(rf_predict_raw(features)[0]) = vec_array(probability) as int)) as same from scored as result;`,
  );
  expect((await project.cli(['run', 's.mlsql'])).stdout).toMatch(/^ *n +hits +same\n.*\n *20 +20 +20\n\(1 row\)\n$/);
  const explained = Object.fromEntries(await tableOf(project, 'load modelExplain.`m` where alg="RandomForest" as e;'));
  expect(explained).toMatchObject({
    numFeatures: '2',
    numClasses: '2',
    numTrees: '20',
    'fitParam.[group].maxDepth': '10',
  });
});

test('versions, the choice of a group, and a training in which every group fails', async () => {
  const project = new Project();
  const train = (options) => `train data1 as RandomForest.\`m\` where evaluateTable="data1" and ${options};`;
  const trees = async (choice = '') =>
    Object.fromEntries(await tableOf(project, `load modelExplain.\`m\` ${choice} as e;`)).numTrees;
  const groups =
    '`fitParam.0.maxDepth`="0" and `fitParam.0.numTrees`="3" and `fitParam.1.numTrees`="11" and `fitParam.2.numTrees`="12"';
  await tableOf(project, DATA + train(groups) + train('numTrees="7"'));
  expect([
    await trees(),
    await trees('where modelVersion="0"'),
    await trees('where modelVersion="0" and algIndex="0"'),
  ]).toEqual(['7', '11', '3']);

  const failed = await run(project, DATA + train('labelCol="nope"'));
  expect(failed.error.message).toMatch(/no version was made.*group 0: .*"nope"/s);
  await tableOf(
    project,
    DATA + train('keepVersion="false" and numTrees="2"') + train('keepVersion="false" and numTrees="4"'),
  );
  expect([await trees(), versionsIn(project, 'm'), versionsIn(project, 'm/model/0/states').length]).toEqual([
    '4',
    ['_model_0', '_model_1', 'meta', 'model'],
    1,
  ]);

  const racers = [0, 1, 2].map(
    (index) =>
      project.write(`r${index}.mlsql`, DATA + train('seed="1"')) && temporal.run(project, { file: `r${index}.mlsql` }),
  );
  expect((await Promise.all(racers)).map(({ steps }) => steps[0].message.split(',')[0]).sort()).toEqual([
    'version 2',
    'version 3',
    'version 4',
  ]);
});

test('a resume repeats no train or append, even one whose checkpoint was not written', async () => {
  const project = new Project();
  const failed = await run(
    project,
    `${DATA}
    train data1 as RandomForest.\`m\`;
    save append data as json.\`log\`;
    load csv.\`late.csv\` as late;
    load json.\`log\` as logged;
    select count(*) from logged, late as result;`,
  );
  expect(statuses(failed)).toEqual({ 'train data1': 'ran', 'save data': 'ran', result: 'failed' });
  expect(statuses(await run(project, '', { resume: true }))).toMatchObject({
    'train data1': 'reused',
    'save data': 'reused',
  });

  project.write('late.csv', 'x\n').remove('.featureflow/runs/s/.featureflow/2024-01-01/checkpoints');
  expect([await tableOf(project, '', { resume: true }), versionsIn(project, 'm')]).toEqual([[[20]], ['_model_0']]);
  expect([await tableOf(project, ''), versionsIn(project, 'm')]).toEqual([[[40]], ['_model_0', '_model_1']]);
});

test('save modes, partitions and formats; a loaded table stays what it was', async () => {
  const project = new Project();
  const rows = [
    [1, '城 a/b=c%'],
    [2, null],
    [3, '"x",\ny'],
  ];
  const source = `select * from values (1, '城 a/b=c%'), (2, null), (3, '"x",\\ny') v(id, key) as t;`;
  expect(
    await tableOf(
      project,
      `${source}
      save t as parquet.\`p\` partitionBy key;
      save t as csv.\`c\` where header="true" and sep="\\t";
      save t as json.\`j\`;
      load parquet.\`p\` as p; load csv.\`c\` where header="true" and sep="\\t" as c; load json.\`j\` as j;
      select id, key from p union all select id, key from c union all select id, key from j order by id as result;`,
    ),
  ).toEqual(rows.flatMap((row) => [row, row, row]));
  expect(versionsIn(project, 'p')).toEqual([
    '_SUCCESS',
    'key=%22x%22,%0Ay',
    'key=__HIVE_DEFAULT_PARTITION__',
    'key=城 a%2Fb%3Dc%25',
  ]);

  expect((await run(project, `${source} save t as json.\`j\`;`)).error.message).toContain('already exists');
  expect((await run(project, `${source} save append t as parquet.\`p\`;`)).error.message).toContain(
    'partitioned by key',
  );
  expect((await run(project, `${source} save overwrite t as json.\`.\`;`)).error.message).toContain(
    'which the flow needs',
  );
  expect(
    await tableOf(
      project,
      `load parquet.\`p\` as before; select * from before where id = 1 as one;
      save overwrite one as parquet.\`p\`; save ignore before as parquet.\`p\`; save append one as parquet.\`p\`;
      load parquet.\`p\` as after;
      select (select count(*) from before), (select count(*) from after) as result;`,
    ),
  ).toEqual([[3, 2]]);
});

test('a split by rand() is one split, a name can be defined again, and partitions are pruned', async () => {
  const project = await new Project().table('t/dt=20240101', 'select range as id from range(1000)');
  project.write('warehouse/dw.db/t/dt=20231231/broken.parquet', 'PAR1');
  await tableOf(
    project,
    `load hive.\`dw.t\` as t;
    select id from t where dt = '\${YYYY}\${MM}\${DD}' as t;
    select id, rand() < 0.5 as left_side from t as t;
    select id from t where left_side as a; select id from t where not left_side as b;
    save a as parquet.\`a\`; save b as parquet.\`b\`;`,
    { warehouse: 'warehouse' },
  );
  const [{ n, ids }] = await duck(
    `select count(*) as n, count(distinct id) as ids from '${project.dir}/[ab]/*.parquet'`,
  );
  expect([n, ids]).toEqual([1000, 1000]);
});

test('vector functions', async () => {
  const project = new Project().write('v.txt', '1 2:5\n');
  const [sparse, dense] = ['vec_sparse(4, map(3, -1.0, 1, -2.0))', 'vec_dense(array(1, null))'];
  const values = [
    sparse,
    `vec_array(${sparse})`,
    `vec_argmax(${sparse})`,
    `vec_argmax(${dense})`,
    `vec_concat(array(${dense}, ${sparse}, ${sparse}))`,
    `vec_concat(${dense}, vec_dense(2, 3))`,
    'vec_dense(cast(null as array<int>))',
    'vec_array(features)',
  ];
  expect(
    await tableOf(project, `load libsvm.\`v.txt\` where numFeatures="3" as v; select ${values} from v as r;`),
  ).toEqual([
    [
      { type: 0, size: 4, indices: [1, 3], values: [-2, -1] },
      [0, -2, 0, -1],
      0,
      0,
      { type: 0, size: 10, indices: [0, 1, 3, 5, 7, 9], values: [1, 'NaN', -2, -1, -2, -1] },
      { type: 1, size: null, indices: null, values: [1, 'NaN', 2, 3] },
      null,
      [0, 5, 0],
    ],
  ]);
  expect((await run(project, 'select vec_sparse(2, array(2), array(1.0)) as v as r;')).error.message).toContain(
    'an index is not from 0',
  );
});

test('predict, the registered functions and transformRow agree, on unseen and missing values too', async () => {
  const row = (cities) =>
    fc.record({
      city: fc.constantFrom(null, ...cities),
      age: fc.option(fc.integer({ min: 0, max: 90 })),
      label: fc.nat(2),
    });
  const [training, later] = [
    ['a', 'b', 'c'],
    ['a', 'c', 'new', ''],
  ].map((cities, seed) => fc.sample(row(cities), { seed, numRuns: 200 }).map((it, id) => ({ id, ...it })));
  const lines = (rows) => rows.map((it) => JSON.stringify(it)).join('\n');
  const project = new Project().write('training.json', lines(training)).write('later.json', lines(later));
  const table = await tableOf(
    project,
    `load json.\`training.json\` as t; load json.\`later.json\` as later;
    run t as CategoryEncoder.\`city\` where inputCols="city" and outputCols="code" as coded;
    train coded as RandomForest.\`forest\` where featureCols="code,age";
    predict later as CategoryEncoder.\`city\` as coded;
    predict coded as RandomForest.\`forest\` as scored;
    register CategoryEncoder.\`city\` as code_of; register RandomForest.\`forest\` as score;
    select vec_array(probability), vec_array(score(code_of(city), age)) as registered from scored order by id as result;`,
  );
  const [city, forest] = await Promise.all(['city', 'forest'].map((name) => loadModel(project.path(name))));
  expect(table).toEqual(
    later.map((it) => Array(2).fill(forest.transformRow(city.transformRow(it)).probability.values)),
  );
  expect(new Set(table.map(String)).size).toBeGreaterThan(10);
});

test.each(STEP_OPERATORS.map((operator) => [operator.name, operator]))(
  "%s's modelExample runs",
  async (_, operator) => {
    const project = await new Project().table('orders', 'select 1 as uid');
    await project.table('payments', "select 1 as uid, timestamp '2024-03-10 11:30:00' as paid_at, 5 as amount");
    await project.table('../../scores', 'select 1 as uid, 2 as score');
    expect(await tableOf(project, exampleScript(operator), { warehouse: 'warehouse' })).toHaveLength(4);
  },
);

const centerOperator = () =>
  /```ts\n(import \{ defineOperator.*?)```/s
    .exec(fs.readFileSync(path.join(ROOT, 'docs/plugins.md'), 'utf8'))[1]
    .replace('const Center', 'const SQLCenterExt');

test("an assembler reads the script's tables, and a user's operator is listed, run and registered", async () => {
  const project = new Project().write('ops.ts', centerOperator());
  const table = await tableOf(
    project,
    `set plugins = "./ops.ts";
    select * from values (1), (2) v(uid) as users; select * from values (1, 10.0D), (2, 20.0D) v(uid, x) as facts;
    run users as SQL_Assembler.\`\` where joinKeys="uid" and sql="select *, '\${DD}' as day from facts" as joined;
    run joined as CenterExt.\`m\` where column="x" as centered;
    register CenterExt.\`m\` as center;
    load modelList.\`\` as listed; load modelParams.\`CenterExt\` as params; load modelExample.\`RandomForest\` as example;
    select day, x_centered, center(0), algType, param, value like '%train samples%' from centered, listed, params, example
    where listed.name = 'CenterExt' order by uid as result;`,
  );
  expect(table).toEqual([-5, 5].map((centered) => ['01', centered, -15, 'process', 'column', true]));
});

test('a script is an assembly, with inputs and variables', async () => {
  const assemblies = [coded('users', 1), '{ name = s, index = 2, script = "s.mlsql" }'];
  const more = 'context.parameters = [{ key = "least-id", value = 2 }]\nparameters = [{ name = s, model = "m" }]';
  const project = moduleOf(assemblies, 'export const Step = { clean: () => [{ id: 1 }, { id: 2 }] };', more);
  project.write('s.mlsql', "select id, '${model}' as m from users where id >= ${least-id} as result;");
  expect((await temporal.run(project, { file: '.', output: 'out' })).error).toBeNull();
  expect(await project.rows('out')).toEqual([{ id: 2, m: 'm' }]);
});

test("the manual's script runs", async () => {
  const project = Project.copyOf(path.join(ROOT, 'examples/flights'));
  const [[accuracy]] = await tableOf(
    project,
    /```sql\n(.*?)```/s.exec(fs.readFileSync(path.join(ROOT, 'docs/scripts.md'), 'utf8'))[1],
  );
  expect(accuracy).toBeGreaterThan(0.6);
});

test.each([
  ['select v from parquet.`wh/db.db/t` as t'],
  ['select v from DB.t as t'],
  ['select v from named as t'],
  ['load hive.`db.t` as t'],
])('%s keeps its rows when the script overwrites them', async (read) => {
  const project = new Project();
  const save = 'save overwrite next as parquet.`wh/db.db/t`;';
  await tableOf(project, `select 1 as v as next; ${save}`);
  const input = { warehouse: 'wh', set: ['tables.named.path=wh/db.db/t'] };
  const text = `${read}; select v + 1 as v from t as next; ${save} ${save} select * from next as result;`;
  expect(await tableOf(project, text, input)).toEqual([[2]]);
});

test('so does a table that stands directly in the warehouse', async () => {
  const project = new Project();
  const save = 'save overwrite next as parquet.`wh/loose`;';
  await tableOf(project, `select 1 as v as next; ${save}`);
  const text = `select v + 1 as v from default.loose as next; ${save} ${save} select * from next as result;`;
  expect(await tableOf(project, text, { warehouse: 'wh' })).toEqual([[2]]);
});

test('a dynamic overwrite replaces only its partitions, and what is added must match the table', async () => {
  const project = new Project();
  const saving = (rows, how, partitions = 'a, b') =>
    `set spark.sql.sources.partitionOverwriteMode = "DYNAMIC"; select * from values ${rows} v(a, b, v) as t;
    save ${how}.\`t\` partitionBy ${partitions}; select v from parquet.\`t\` order by v as result;`;
  await tableOf(project, saving('(1, 1, 10), (1, 2, 20)', 'overwrite t as parquet'));
  expect((await tableOf(project, saving('(1, 2, 21), (2, 1, 30)', 'overwrite t as parquet'))).flat()).toEqual([
    10, 21, 30,
  ]);
  const refusal = async (...how) => (await run(project, saving('(1, 1, 0)', ...how))).error.message;
  expect(await refusal('append t as parquet', 'a')).toContain('is partitioned by a, b');
  expect(await refusal('overwrite t as parquet', 'b, a')).toContain('is partitioned by a, b');
  expect(await refusal('append t as csv')).toContain('holds parquet files');
});

test.each([
  ['rename', 2],
  ['rm', 2],
])('an overwrite that is killed at %s number %i is finished and read by the next run', async (change, at) => {
  const project = new Project();
  const save = 'save overwrite t as parquet.`table` partitionBy p;';
  await tableOf(project, `select id as p, 1 as v from range(4) as t; ${save}`);
  project.write('s.mlsql', `select p, v * 2 as v from parquet.\`table\` as t; ${save} select v from t as result;`);
  const NODE_OPTIONS = `--require ${ROOT}/test/support/kill-at.js`;
  await project.cli(['run', 's.mlsql'], {
    ...EMBEDDED,
    NODE_OPTIONS,
    KILL_ON: change,
    KILL_IN: '/table/p=',
    KILL_AT: at,
  });
  expect((await project.cli(['sql', 'select * from parquet.`table`'])).stderr).toContain('has old and new files');
  expect((await tableOf(project)).flat()).toEqual(Array(4).fill(4));
});

test('a row of NULLs survives CSV', async () => {
  const text = `select * from values (1, 'a'), (null, null) v(n, s) as t; save t as csv.\`t\` where header="true";
    load csv.\`t\` where header="true" as back; select count(*) from back as result;`;
  expect(await tableOf(new Project(), text)).toEqual([[2]]);
});

test('mending a plug-in does not repeat the statements before its use', async () => {
  const project = new Project().write(
    'ops.ts',
    centerOperator().replace(/(async )?fit\(.*\{\n/, "$&throw new Error('bug');\n"),
  );
  const text = `set plugins = "./ops.ts"; select 1.0D as x as t; save append t as parquet.\`log\`;
    run t as CenterExt.\`\` where column="x" as centered; select count(*) from parquet.\`log\` as result;`;
  expect((await run(project, text)).error.message).toContain('bug');
  expect(await tableOf(project.write('ops.ts', centerOperator()), undefined, { resume: true })).toEqual([[1]]);
});

test("load takes Spark's options that trim fields, and keeps a column of lists whole", async () => {
  const project = new Project()
    .write('people.txt', 'u1, Oslo, 1\nu2,Oslo,0\nu3, NA, 1\nu4,Lima ,0\n')
    .write('films.csv', 'genres\naction|comedy\ndrama|war\ncrime|drama\n');
  const script = `load csv.\`people.txt\` where nullValue="NA"
      and ignoreLeadingWhiteSpace="true" and ignoreTrailingWhiteSpace="true" as people;
    load csv.\`films.csv\` where header="true" as films;
    select _c1 as word, count(*) as n from people group by 1 union all select genres, 1 from films order by 1 as result;`;
  expect(await tableOf(project, script)).toEqual([
    [null, 1],
    ['Lima', 1],
    ['Oslo', 2],
    ['action|comedy', 1],
    ['crime|drama', 1],
    ['drama|war', 1],
  ]);
});

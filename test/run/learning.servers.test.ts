// Learners and Predict in flows and scripts.
import { loadFlow } from '../../src/config/load-flow.js';
import { loadModel } from '../../src/index.js';
import { Project } from '../support/project.js';
import { useTemporal } from '../support/temporal.js';

const { run } = useTemporal();
const USERS = `select i::int as uid, (i * 37 % 101)::double as spend, ['a', 'b', 'c', null][i % 4 + 1] as city, i % 3 as part,
  case when i % 3 < 2 then (i * 37 % 101 + (i % 4 = 1)::int * 40 + i * 7 % 30 > 75)::int end as label from range(600) t(i)`;
const HELD_OUT = 'trainWhere: "part = ${TRAIN}", evaluateWhere: "part = 1"';
const training = (project, opType = 'GradientBoosting', more = '') =>
  project.write(
    'train.conf',
    `settings.warehouse: warehouse, output.path: trained, model.path: model, seed.sql: "select * from dw.users"
    dependencies.static: [{ key: TRAIN, value: 0 }]
    steps: [
      { name: fill, opType: MissingValueFiller, params.str.default: none }
      { name: count, opType: MissingValueCounter, params.excludeCols: [label, part, uid] }
      { name: root, opType: Derive, params.columns: ["sqrt(spend) as root"] }
      { name: index, opType: CategoryEncoder, params.inputCols: [city] }
      { name: churn, opType: ${opType}, params { featureCols: [root, city, feature_stat_numeric_empty_pct], numTrees: 10, ${HELD_OUT} } }
    ]
    ${more}`,
  );
const withUsers = () => new Project().table('users', USERS);
const train = (project, flags) => run(project, { file: 'train.conf', ...flags });
const SCORES = 'uid, probability.values[2] as score';

test.each(['GradientBoosting', 'RandomForest'])(
  '%s is judged on other rows, and a model that fails is not saved',
  async (opType) => {
    const audit = (min) => `audits: [{ type: metric, step: churn, metric: auc, min: ${min} }]`;
    const project = training(await withUsers(), opType, audit(0.9999));
    expect((await train(project)).error.message).toMatch(
      /auc is 0\.\d+ on 200 evaluated rows, and must be at least 0.9999/,
    );
    expect([project.has('model/version-0.json'), project.has('trained/_SUCCESS')]).toEqual([false, false]);

    const result = await train(training(project, opType, `${audit(0.8)}, settings.shards: 2`));
    expect(result).toMatchObject({ error: null, rows: 600 });
    const rows = await project.rows('trained', `${SCORES}, label, part`);
    const [zeros, ones] = [0, 1].map((label) => rows.filter((row) => row.part === 1 && row.label === label));
    const wins = ones.flatMap((one) => zeros.map((zero) => (Math.sign(one.score - zero.score) + 1) / 2));
    expect(result.steps.at(-1).metrics.auc).toBeCloseTo(wins.reduce((sum, it) => sum + it) / wins.length, 12);
    await project.cli(['report', 'train.conf', '--date', '20240101', '--out', 'page.html']);
    expect(project.read('page.html')).toMatch(/trained on 200 rows.*prAuc.*ROC curve.*Calibration.*Importance.*root/s);

    // A moved line is no other model, and a run that applies it needs no label.
    project.write('train.conf', `\n${project.read('train.conf').replace('0.8', '0.9999')}`);
    const applied = await train(project, { date: '20240102', overwrite: true });
    expect(applied).toMatchObject({ error: null, model: { version: 0, action: 'applied' } });
    expect(applied.steps.at(-1).metrics).toBeUndefined();
    expect(JSON.parse(project.read('trained/_featureflow.json')).audits[0].status).toBe('skipped');
  },
);

test.each([
  ['step: chrun, metric: auc, min: 0.5', /no learner with evaluateWhere is called "chrun".*Did you mean "churn"/s],
  ['step: churn, metric: rmse, max: 1', /has no rmse/],
  ['step: churn, metric: logLoss, min: 0.1', /less logLoss is better/],
])('the audit { %s } is refused', async (audit, message) => {
  const project = training(new Project(), undefined, `audits: [{ type: metric, ${audit} }]`);
  await expect(loadFlow(project.path('train.conf'))).rejects.toThrow(message);
});

describe('Predict', () => {
  const scoring = (project, params = '', columns = "uid, city, spend, 'x' as other") =>
    project.flow(`model.path: scoring, seed.sql: "select ${columns} from dw.users"
      steps: [{ name: score, opType: Predict, params { model: model, ${params} } }]`);
  const versionOf = (project, day) =>
    JSON.parse(project.read(`out/dt=${day}/_featureflow.json`)).steps[1].model.version;

  test("gives the training flow's scores beside the table's own columns, and a built day keeps its version", async () => {
    const project = scoring(training(await withUsers()));
    await train(project);
    const first = await project.rows('trained', SCORES);
    expect((await run(project)).error).toBeNull();
    expect(await project.rows(undefined, SCORES)).toEqual(first);
    expect(
      Object.entries((await project.rows())[3])
        .slice(0, 4)
        .flat(),
    ).toEqual(['uid', 3, 'city', null, 'spend', 10, 'other', 'x']);
    const [served] = await (await loadModel(project.path('scoring'))).transform([{ uid: 3, spend: 10 }]);
    expect([served.city, served.probability.values[1]]).toEqual([null, first[3].score]);

    await train(project, { fit: true, set: ['steps.4.params.numTrees=3'] });
    const status = await project.cli(['status', 'flow.conf', '--from', '20240101', '--to', '20240101', '--json']);
    expect([status.json.days[0].state, (await run(project)).status]).toEqual(['built', 'up-to-date']);
    await run(project, { date: '20240102' });
    await run(scoring(project, 'contributions: true'), { set: ['settings.shards=2'] });
    expect([versionOf(project, '20240101'), versionOf(project, '20240102')]).toEqual([0, 1]);
    expect(await project.rows(undefined, SCORES)).toEqual(first);
    project.write('train.conf', `${project.read('train.conf')}\nmodel.keep: 1`);
    expect([(await project.cli(['gc', '.', '--yes'])).code, project.has('model/version-0.json')]).toEqual([0, true]);
    await run(scoring(project, 'version: 1'));
    expect(await project.rows(undefined, SCORES)).toEqual(await project.rows('trained', SCORES));

    expect((await run(scoring(project, '', 'uid, spend'))).error.message).toMatch(/the model's input "city"/);
  });

  test('refuses indexes from another fit than the model was trained on, under any name', async () => {
    const project = await withUsers();
    const flow = (name, seed, step, output = name) =>
      project.write(
        `${name}.conf`,
        `settings.warehouse: warehouse, output.path: "${output}", seed.sql: "${seed}", steps: [{ name: s, ${step} }]`,
      );
    const encoded = 'select uid, spend, city as town, label from dw.encoded where label is not null';
    flow(
      'encode',
      'select * from dw.users',
      'opType: CategoryEncoder, params.inputCols: [city]',
      'warehouse/dw.db/encoded',
    );
    for (const column of ['town', 'spend']) {
      flow(`on-${column}`, encoded, `opType: GradientBoosting, params.featureCols: [${column}]`);
      flow(`by-${column}`, encoded, `opType: Predict, params.model: "model/on-${column}"`);
    }
    const errorOf = async (name, fit) => (await run(project, { file: `${name}.conf`, fit })).error?.message;
    for (const name of ['encode', 'on-town', 'on-spend', 'by-town']) expect(await errorOf(name)).toBeUndefined();
    expect((await run(project, { file: 'encode.conf' })).status).toBe('up-to-date');
    await errorOf('encode', true);
    expect([await errorOf('by-town'), await errorOf('by-spend')]).toEqual([
      expect.stringMatching(/"town" was encoded by another fit/),
      undefined,
    ]);
  });

  test("a script's choice among its groups holds for Predict and for serving", async () => {
    const project = (await withUsers()).write(
      'train.mlsql',
      `select uid, spend, label, part from dw.users where label is not null as users;
      train users as GradientBoosting.\`model\` where featureCols="spend" and evaluateWhere="part = 1"
        and \`fitParam.0.numTrees\`="1" and \`fitParam.1.numTrees\`="20" and \`fitParam.2.learningRate\`="5" as report;
      predict users as GradientBoosting.\`model\` where autoSelectByMetric="logLoss" as scored;
      select * from scored as result;`,
    );
    const result = await run(project, { file: 'train.mlsql', warehouse: 'warehouse', output: 'script' });
    expect(result.error).toBeNull();
    const { groups, selectBy } = JSON.parse(project.read('model/_model_0/meta/0/training.json'));
    const losses = groups.map(({ metrics }) => metrics.find(({ name }) => name === 'logLoss').value);
    expect([selectBy, losses.indexOf(Math.min(...losses))]).toEqual(['logLoss', 1]);

    const [{ score }] = await project.rows('script', SCORES);
    expect((await loadModel(project.path('model'))).transformRow({ spend: 0 }).probability.values[1]).toBe(score);
    for (const [params, isSame] of [
      ['', true],
      ['algIndex: 1', true],
      ['algIndex: 0', false],
    ]) {
      await run(scoring(project, params));
      expect((await project.rows(undefined, SCORES))[0].score === score).toBe(isSame);
    }
  });
});

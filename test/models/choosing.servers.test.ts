import { ModelStore } from '../../src/models/model-store.js';
import { loadModel } from '../../src/models/serve/load-model.js';
import { openStorage } from '../../src/storage/open-storage.js';
import { runFlow } from '../run/random-plans/driver.js';
import { eventually, startCli } from '../support/cli.js';
import { day, Flows } from '../support/flows.js';
import { useTemporal } from '../support/temporal.js';

const temporal = useTemporal();
const EVENTS = "select uid, city, amount, concat('k', amount) as kind from s.ev where dt = '${DAY}'";
const encoder = (columns, more = '') =>
  `{ name: index, opType: CategoryEncoder, params { inputCols: [${columns}], outputCols: [${columns.map((it) => `${it}_i`)}], ${more} } }`;
const flowWith = (...steps) => new Flows().eventsUpTo(3).member('a', EVENTS, `steps: [${steps}]`);
const fit = (flows, number, input = {}) => runFlow(flows, { file: 'a.conf', date: day(number), ...input });
async function run(flows, number, input = {}) {
  const result = await temporal.run(flows, { file: 'a.conf', date: day(number), ...input });
  // Those on the types of a CSV file are beside the point.
  return { ...result, warnings: result.warnings.filter((it) => !it.startsWith('seed: ')) };
}
const rowsOf = (flows, number, select) => flows.rows(`wh/s.db/a/dt=${day(number)}`, select);

test('model use chooses the version that runs, serve and gc go by, until use newest', async () => {
  const flows = flowWith(encoder(['city']));
  for (const number of [1, 2, 3]) await fit(flows, number, { fit: true });
  const { child, output, ended } = startCli(['serve', '--model', 'model/a', '--port', '0', '--poll', '1'], flows.dir);
  try {
    await eventually(() => output.stdout.includes('version 2'));
    expect((await flows.cli(['model', 'use', '0', 'model/a'])).code).toBe(0);
    await eventually(() => output.stderr.includes('Now serving version 0'));
  } finally {
    child.kill();
    await ended;
  }
  expect((await run(flows, 3)).model.version).toBe(0);
  expect((await flows.cli(['model', 'list', 'a.conf'])).stdout).toMatch(
    /model use has chosen.*\n.*\n\* 0 .* fitted on 2024-01-01\n {2}1 /,
  );
  expect((await run(flows, 3, { fit: true })).warnings).toEqual([
    expect.stringContaining('keeps later runs at version 0'),
  ]);

  flows.remove('wh/s.db/a');
  const { json } = await flows.cli(['gc', 'a.conf', '--set', 'model={ keep: 1, version: 1 }', '--yes', '--json']);
  expect([json.garbage, json.kept].map((all) => all.map((it) => [it.version, it.keptFor]))).toEqual([
    [[2, undefined]],
    [
      [0, 'it is the current version'],
      [1, 'a asks for it'],
    ],
  ]);
  expect(await flows.cli(['model', 'use', '2', '.'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('no version 2'),
  });
  await flows.cli(['model', 'use', 'newest', '.']);
  expect((await loadModel(flows.path('model/a'))).version).toBe(3);
});

test('a rollback that the flow does not fit is not met with advice to fit', async () => {
  const flows = flowWith(encoder(['city']));
  await fit(flows, 1);
  await fit(flows.member('a', EVENTS, `steps: [${encoder(['kind'])}]`), 1, { fit: true });
  await new ModelStore(openStorage(), flows.path('model/a')).use(0);
  await expect(fit(flows, 2)).rejects.toThrow('model use newest');
});

test('model.version pins a flow, whatever is fitted or chosen', async () => {
  const flows = flowWith(encoder(['city']));
  for (const number of [1, 2]) await fit(flows, number, { fit: true });
  flows.write('a.conf', `${flows.read('a.conf')}\nmodel.version: 0`);
  expect((await flows.status(1, 2))[0].days.map(({ state }) => state)).toEqual(['built', 'stale']);
  expect([(await run(flows, 3)).model.version, (await run(flows, 3, { modelVersion: 1 })).model.version]).toEqual([
    0, 1,
  ]);
  expect((await run(flows, 3, { set: ['model.version=7'] })).error.code).toBe('MODEL_NOT_FOUND');
});

test("model list and show give a script's versions with their metrics", async () => {
  const flows = new Flows().events(1).write(
    'train.mlsql',
    `select id % 2 as label, id % 2 * 1.0 as x from range(20) as t;
    train t as RandomForest.\`m\` where labelCol="label" and featureCols="x" and evaluateTable="t" and keepVersion="true";`,
  );
  for (let round = 0; round < 2; round++) await temporal.run(flows, { file: 'train.mlsql' });
  await flows.cli(['model', 'use', '0', 'train.mlsql']);
  expect((await flows.cli(['model', 'list', 'm', '--json'])).json).toMatchObject({
    current: 0,
    versions: [
      { version: 0, current: true, metrics: { f1: 1 } },
      { version: 1, current: false },
    ],
  });
  expect((await flows.cli(['model', 'show', '1', 'm'])).stdout).toMatch(
    /^m, version 1\n.*100\.0% +x\n.*group 0 .*f1 1/s,
  );
  expect((await loadModel(flows.path('m'))).version).toBe(0);
});

describe('--fit new', () => {
  test('keeps the indexes of a step that gains a column, so that a model which reads them goes on', async () => {
    const forest = '{ name: forest, opType: RandomForest, params { labelCol: uid, featureCols: [city_i] } }';
    const flows = flowWith(encoder(['city']))
      .member('train', "select uid, city_i from s.a where dt = '${DAY}'", `steps: [${forest}]`)
      .member(
        'score',
        "select uid, city_i from s.a where dt = '${DAY}'",
        'steps: [{ name: p, opType: Predict, params.model: model/train }]',
      );
    await fit(flows, 1);
    await fit(flows, 1, { file: 'train.conf' });
    const scaler = '{ name: z, opType: NumericStandardizer, params { inputCols: [amount], outputCols: [z] } }';
    flows.member('a', EVENTS, `steps: [${encoder(['kind', 'city'])}, ${scaler}]`);
    expect((await run(flows, 2)).error.message).toMatch(/--fit new.*--env/s);
    const { json } = await flows.cli(['run', '--fit', 'new', 'a.conf', '--date', day(2), '--json']);
    expect(json.model).toMatchObject({ version: 1, action: 'fitted' });
    // c2 is unseen, as it was; k2 is new to the model.
    expect(json.steps.find(({ name }) => name === 'index').unseen).toEqual({ kind: 0, city: 0.5 });
    expect(await rowsOf(flows, 2, 'city, city_i, kind_i')).toEqual([
      { city: 'c2', city_i: 2, kind_i: 1 },
      { city: 'x', city_i: 1, kind_i: 0 },
    ]);
    await fit(flows, 3);
    for (const number of [2, 3]) expect((await run(flows, number, { file: 'score.conf' })).error).toBeNull();
    await fit(flows, 3, { fit: true });
    expect((await run(flows, 3, { file: 'score.conf' })).error.code).toBe('MODEL_MISMATCH');
  });

  test("puts new columns after a merged vector's slots, and applies a learner as it is", async () => {
    const merged = (schema) =>
      `{ name: all, opType: FeatureProcessor, params { schema { uid: Key, ${schema} }, ifMerge: true } }`;
    const forest = '{ name: forest, opType: RandomForest, params { labelCol: uid, featureCols: [amount] } }';
    const flows = flowWith(forest, merged('city: Cat'));
    await fit(flows, 1);
    const before = await loadModel(flows.path('model/a'));
    const { forest: step } = await fit(
      flows.member('a', EVENTS, `steps: [${forest}, ${merged('amount: Num, city: Cat')}]`),
      2,
      { fit: 'new' },
    );
    expect(step.message).toContain('applied');
    const { slots } = JSON.parse(flows.read(`wh/s.db/a/dt=${day(2)}/_featureflow.json`));
    expect(JSON.stringify(slots.featuresProcessedByFeatureProcessor)).toMatch(/city.*amount/);
    const row = { uid: 1, city: 'x', amount: 7, kind: 'k' };
    const [old, now] = [before, await loadModel(flows.path('model/a'))].map((it) => it.transformRow(row));
    expect(now.featuresProcessedByFeatureProcessor.values.slice(0, 1)).toEqual(
      old.featuresProcessedByFeatureProcessor.values,
    );
    expect(now.probability).toEqual(old.probability);
  });

  const vector = (schema) => `{ name: all, opType: FeatureProcessor, params { schema { ${schema} }, ifMerge: true } }`;
  test.each([
    ['a vector that loses a column', vector('city: Cat, kind: Cat'), vector('kind: Cat, amount: Num')],
    [
      'a renamed step that encodes in another way',
      encoder(['city']),
      encoder(['city'], 'stringOrderType: alphabetDesc').replace('index', 'other'),
    ],
    ['an index of another column', encoder(['city']), encoder(['city']).replace('[city]', '[kind]')],
  ])('refuses %s', async (_, before, after) => {
    const flows = flowWith(before);
    await fit(flows, 1);
    await expect(fit(flows.member('a', EVENTS, `steps: [${after}]`), 2, { fit: 'new' })).rejects.toThrow(
      /no longer holds "city"/,
    );
  });

  test('keeps the indexes of a step that is renamed and gains a column', async () => {
    const flows = flowWith(encoder(['city']));
    await fit(flows, 1);
    flows.member('a', EVENTS, `steps: [${encoder(['kind', 'city']).replace('index', 'other')}]`);
    await fit(flows, 2, { fit: 'new' });
    expect(await rowsOf(flows, 2, 'city_i')).toEqual([{ city_i: 1 }, { city_i: 2 }]);
  });

  test('refuses a column that is encoded in another way', async () => {
    const flows = flowWith(encoder(['city']));
    await fit(flows, 1);
    flows.member('a', EVENTS, `steps: [${encoder(['city'], 'stringOrderType: alphabetDesc')}]`);
    expect((await run(flows, 2, { fit: 'new' })).error.message).toContain('cannot keep its indexes');
  });
});

describe('a trial without --env', () => {
  test('does not give --fit new its indexes', async () => {
    const flows = flowWith(encoder(['city']));
    await fit(flows, 1);
    flows.write('_try.conf', `name: a\n${flows.read('a.conf')}\nsteps: [${encoder(['city', 'kind'])}]`);
    await fit(flows, 2, { file: '_try.conf', output: 'trial', fit: true });
    await fit(flows.member('a', EVENTS, `steps: [${encoder(['city', 'uid'])}]`), 1, { fit: 'new' });
    expect(await rowsOf(flows, 1, 'city, city_i')).toEqual([
      { city: 'c1', city_i: 0 },
      { city: 'x', city_i: 1 },
    ]);
  });

  test('that fits is warned, and production goes on with the version that fits it', async () => {
    const flows = flowWith(encoder(['city']));
    await fit(flows, 1);
    flows.write('_try.conf', `name: a\n${flows.read('a.conf')}\nsteps: [${encoder(['city', 'kind'])}]`);
    const trial = await run(flows, 2, { file: '_try.conf', output: 'trial', fit: true });
    expect(trial.warnings).toEqual([expect.stringMatching(/becomes the current version.*--env/)]);
    for (const input of [{}, { fit: false }]) {
      const { model, warnings } = await run(flows, 3, input);
      expect([model.version, warnings]).toEqual([0, [expect.stringContaining('serve does not fall back')]]);
    }
    expect((await flows.status(1, 1))[0].days[0].state).toBe('built');
  });

  test.each([{ output: 'trial' }, { set: ['output.path=trial'] }])('with %j saves no version', async (flags) => {
    const flows = flowWith(encoder(['city']));
    await fit(flows, 1);
    flows.write(
      'a.conf',
      `${flows.read('a.conf')}\nsteps += { name: fill, opType: MissingValueFiller, params { str.default: none } }`,
    );
    expect(await run(flows, 2, flags)).toMatchObject({
      model: { version: 0 },
      warnings: [expect.stringContaining('saves no version')],
    });
    expect((await run(flows, 2)).model.version).toBe(1);
  });
});

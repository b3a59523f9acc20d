import path from 'node:path';
import fc from 'fast-check';
import { appendRows } from '../../../src/engine/append-rows.js';
import { jsonOf } from '../../../src/engine/plain-value.js';
import { withSession } from '../../../src/engine/session.js';
import { ColumnEliminator, loadModel } from '../../../src/index.js';
import { ModelStore } from '../../../src/models/model-store.js';
import { randomForest } from '../../../src/operators/random-forest.js';
import { parseSchema } from '../../../src/plan/parse-type.js';
import { STEP_CONTEXT } from '../../ml/forest/support.js';
import { ROOT } from '../../support/cli.js';
import { Project } from '../../support/project.js';
import { useTemporal } from '../../support/temporal.js';
import { withServer } from './support.js';

const { run } = useTemporal();

const SCHEMA =
  'uid int, label int, age int, spend double, weight float, price decimal(20,2), city string, tags string, seen timestamp';
const STEPS = `[
  { name: count, opType: MissingValueCounter, params.excludeCols: [uid, label] }
  { name: fill, opType: MissingValueFiller, params.int { -1: [age] } }
  { name: hot, opType: MultiCategoryEncoder, params { inputCols: [tags], outputCols: [tag_vector], indexOnly: false } }
  { name: index, opType: CategoryEncoder, params { inputCols: [city, seen], outputCols: [city_index, seen_index] } }
  { name: by_columns, opType: RandomForest, params {
      featureCols: [age, spend, weight, price, city_index, seen_index, feature_stat_total_null_cnt], maxDepth: 8
      rawPredictionCol: first_raw, probabilityCol: first_probability, predictionCol: first_prediction } }
  { name: merge, opType: FeatureProcessor, params {
      schema { age: Num, spend: Num, weight: Num, city: Cat, tags: MultiCat }, ifMerge: true, ifOnehotForMultiCat: true } }
  { name: by_vector, opType: RandomForest, params { featuresCol: featuresProcessedByFeatureProcessor, maxDepth: 8 } }
]`;

const maybe = (arbitrary) => fc.option(arbitrary, { freq: 5 });
const rowOf = (words) =>
  fc.record({
    age: maybe(fc.oneof(fc.integer({ min: -1, max: 9 }), fc.integer())),
    // Halves fall on the edges between whole numbers.
    spend: maybe(
      fc.oneof(
        fc.integer({ min: -9, max: 9 }).map((n) => n / 2),
        fc.double().map((x) => x + 0),
        fc.constantFrom(NaN, Infinity, -Infinity),
      ),
    ),
    weight: maybe(fc.integer({ min: 1, max: 99 }).map((n) => n / 10)),
    price: maybe(fc.bigInt(0n, 10n ** 18n - 1n).map((whole) => `${whole}.25`)),
    city: maybe(fc.constantFrom(...words)),
    tags: maybe(fc.subarray(words).map(String)),
    seen: maybe(fc.integer({ min: 1, max: words.length }).map((hour) => `2024-01-31 0${hour}:00:00`)),
  });
const KNOWN = ['Oslo', 'Lima', '', '北京', 'Rome'];
const asJson = (rows) => JSON.parse(JSON.stringify(rows.map(jsonOf)));
const tableOf = (table) => new ColumnEliminator({ inputCols: [] }).transform(table);

test('a run, the SQL function, transformRow and POST /predict agree on every row', async () => {
  const project = new Project().flow(`settings.timezone: "Asia/Tokyo", seed.path: "in/\${DD}", steps: ${STEPS}`);
  const runOn = async (day, rows) => {
    await (await tableOf({ schema: SCHEMA, rows })).write(project.path(`in/${day}`));
    expect((await run(project, { date: `2024-01-${day}` })).error).toBeNull();
    return (await (await tableOf(project.path(`out/dt=202401${day}`))).rows()).sort((a, b) => a.uid - b.uid);
  };
  const seen = fc.sample(rowOf(KNOWN), { seed: 3, numRuns: 400 });
  await runOn(
    '01',
    seen.map((row, uid) => ({
      ...row,
      uid,
      label: (KNOWN.indexOf(row.city) + 1 + Number(row.spend > 0) + Number(uid % 9 === 0)) % 3,
    })),
  );
  const numRuns = 50 * Number(process.env.PROPERTY_RUNS ?? 6);
  const rows = fc
    .sample(rowOf([...KNOWN, 'unseen', 'OSLO']), { seed: 4, numRuns })
    .map((row, uid) => ({ ...row, uid }));
  const batch = await runOn('02', rows);
  expect(new Set(batch.map((row) => String(row.probability.values))).size).toBeGreaterThan(100);

  const { transformRow } = await loadModel(project.path('model/flow'));
  expect(rows.map(transformRow)).toEqual(batch);
  await withServer(project, ['--model', 'model/flow', '--max-body', '99999999'], async ({ predict }) => {
    expect((await predict(asJson(rows))).body).toEqual({ rows: asJson(batch) });
  });

  await withSession({ timezone: 'UTC' }, undefined, async (session) => {
    const { steps } = await new ModelStore(session.storage, project.path('model/flow')).read();
    const probabilitiesBy = async ({ params, input, state }, given) => {
      const transform = await randomForest.prepare(params, input, { ...STEP_CONTEXT, fittedInput: input });
      const { inputs, call } = await transform.scalarSql(state, { session, storage: session.storage, timezone: 'UTC' });
      const [columns, table] = [[...parseSchema('uid int'), ...inputs], session.uniqueName()];
      await appendRows(
        session,
        table,
        columns,
        given.map((row) => Object.fromEntries(columns.map(({ name }) => [name, row[name]]))),
      );
      return (await session.rows(`SELECT ${call(inputs.map(({ name }) => name))} FROM ${table} ORDER BY uid`)).flat();
    };
    const [byColumns, byVector] = steps.filter(({ operator }) => operator === 'RandomForest');
    const filled = batch.map((row, uid) => ({ ...rows[uid], ...row, age: rows[uid].age ?? -1 }));
    expect(await probabilitiesBy(byColumns, filled)).toEqual(batch.map((row) => row.first_probability));
    expect(await probabilitiesBy(byVector, batch)).toEqual(batch.map((row) => row.probability));
  });
});

test('the flights example goes from features to a forest to a served prediction', async () => {
  const project = Project.copyOf(path.join(ROOT, 'examples/flights'));
  for (const date of ['2013-01-16', '2013-01-24'])
    expect((await run(project, { file: 'delays.conf', date })).error).toBeNull();
  const [later] = await project.rows('scored/dt=20130124', 'corr(probability.values[2], delayed) AS correlation');
  expect(later.correlation).toBeGreaterThan(0.1);

  await withServer(project, ['--model', 'delay-model'], async ({ send }) => {
    const { status, body } = await send('/predict', { method: 'POST', body: project.read('request.json') });
    const { transformRow } = await loadModel(project.path('delay-model'));
    expect([status, body.rows]).toEqual([200, JSON.parse(project.read('request.json')).rows.map(transformRow)]);
    expect(body.rows[0].probability.values).toHaveLength(2);
  });
});

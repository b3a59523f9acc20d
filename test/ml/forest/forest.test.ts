import fs from 'node:fs';
import { Worker } from 'node:worker_threads';
import { featuresPerNode } from '../../../src/ml/forest/features-per-node.js';
import { affordableThreads } from '../../../src/ml/forest/memory.js';
import { CategoryEncoder, ColumnRenamer, FeatureProcessor, RandomForest } from '../../../src/index.js';
import { Project } from '../../support/project.js';
import { usePrivateTemporal } from '../../support/temporal.js';
import { uniform, withForest } from './support.js';

const { run } = usePrivateTemporal();

/** One tree that sees every row once, so that its leaves can be worked out by hand. */
const EXACT = { numTrees: 1, bootstrap: false };
const uidOf = (sql, params, options?) => withForest(sql, params, ({ explained }) => explained.uid, options);
const failureOf = (sql, params = {}, options?) => withForest(sql, params, () => null, options).catch((error) => error);
const sparseSql = (size, indices, values) =>
  `{type: 0::TINYINT, size: ${size}::INTEGER, indices: (${indices})::INTEGER[], values: (${values})::DOUBLE[]}`;

describe('a single tree', () => {
  const steps =
    'SELECT [x] AS features, label FROM (VALUES (1, 0), (2, 0), (3, 0), (4, 1), (5, 0), (6, 1), (7, 1), (8, 1), (9, 1)) t(x, label)';
  const sharesAt = (values, params, sql = steps) =>
    withForest(sql, { ...EXACT, ...params }, async ({ select }) =>
      (await select('probability.values[2]', `SELECT [x] AS features FROM unnest([${values}]::DOUBLE[]) t(x)`)).flat(),
    );

  test.each([
    [{ maxDepth: 0 }, [5 / 9, 5 / 9, 5 / 9, 5 / 9]],
    [{ maxDepth: 1 }, [0.2, 0.2, 0.2, 1]],
    [{ maxDepth: 1, impurity: 'entropy' }, [0.2, 0.2, 0.2, 1]],
    [{}, [0, 1, 0, 1]],
    [{ minInstancesPerNode: 2 }, [0, 0.5, 0.5, 1]],
    [{ minInstancesPerNode: 5 }, [5 / 9, 5 / 9, 5 / 9, 5 / 9]],
    // The root gains 40/81 - 5/9 * 8/25 = 0.316 of Gini, or 0.991 - 5/9 * 0.722 = 0.590 bits.
    [{ minInfoGain: 0.31 }, [0.2, 0.2, 0.2, 1]],
    [{ minInfoGain: 0.32 }, [5 / 9, 5 / 9, 5 / 9, 5 / 9]],
    [{ minInfoGain: 0.58, impurity: 'entropy' }, [0.2, 0.2, 0.2, 1]],
    [{ minInfoGain: 0.6, impurity: 'entropy' }, [5 / 9, 5 / 9, 5 / 9, 5 / 9]],
  ])('with %j has the expected leaves', async (params, shares) => {
    expect(await sharesAt([3.5, 3.51, 5.5, 5.51], params)).toEqual(shares);
  });

  test('cuts a feature into maxBins ranges of equal weight', async () => {
    const ramp = 'SELECT [i] AS features, (hash(i) % 1000 < i)::INT AS label FROM range(1000) t(i)';
    const leaves = await withForest(ramp, { ...EXACT, maxBins: 4 }, ({ select }) =>
      select('map_values(histogram(probability.values[2]))'),
    );
    expect(leaves).toEqual([[[250n, 250n, 250n, 250n]]]);
  });

  test.each([
    ['low values', 'x IS NULL OR x < 3', [1, 1, 1, 0]],
    ['high values', 'x IS NULL OR x > 7', [1, 1, 0, 1]],
    ['nothing else', 'x IS NULL', [1, 1, 0, 0]],
  ])('learns that missing values go with %s', async (_, isOne, shares) => {
    const sql = `SELECT [x] AS features, (${isOne})::INT AS label FROM (SELECT nullif(i, 10) AS x FROM range(11) t(i))`;
    expect(
      await sharesAt(
        ['NULL', "'nan'", "'-inf'", "'inf'"].map((x) => `${x}::DOUBLE`),
        { maxDepth: 1 },
        sql,
      ),
    ).toEqual(shares);
  });

  test('sends a missing value after the most rows if it saw none', async () => {
    expect(await sharesAt(['NULL'], { maxDepth: 1 })).toEqual([0.2]);
  });

  test('has in each leaf the shares of the rows that reach it, in a table too large for the cache', async () => {
    const features = Array.from({ length: 24 }, (_, salt) => `floor(50 * ${uniform(salt)})`);
    const sql = `SELECT [${features}] AS features, (${uniform(0)} * ${uniform(1)} > ${uniform(30)} / 2)::INT AS label FROM range(45000) t(i)`;
    const scored = await withForest(sql, { ...EXACT, maxDepth: 4 }, ({ select }) =>
      select('probability.values[2], avg(label)', sql, 'GROUP BY 1'),
    );
    expect(scored).toHaveLength(16);
    for (const [share, actual] of scored) expect(share).toBeCloseTo(actual, 12);
  });

  test('splits on a flag that is too rare for the sample', async () => {
    const sql = `SELECT [${uniform(1)}, (i = 77)::INT] AS features, (i = 77)::INT AS label FROM range(40000) t(i)`;
    expect(await withForest(sql, { ...EXACT, maxDepth: 1 }, ({ metrics }) => metrics())).toEqual({
      f1: 1,
      weightedPrecision: 1,
      weightedRecall: 1,
      accuracy: 1,
      areaUnderROC: 1,
    });
  });
});

describe('the same data and seed', () => {
  const x = [1, 2, 3, 4].map((salt) => `CASE WHEN ${uniform(salt + 10)} > 0.1 THEN ${uniform(salt)} END`);
  const rare = `CASE WHEN i % 20 = 0 THEN ${uniform(5)} ELSE 0 END`;
  const rows = (
    order,
  ) => `SELECT [${x}, ${rare}] AS features, (${uniform(1)} + ${uniform(6)} + 3 * ${rare})::INT % 3 AS label
    FROM (SELECT j % 21000 AS i FROM range(24000) t(j) ORDER BY ${order})`;

  test('give one forest in any order, on any number of threads, dense or sparse', async () => {
    const kept = 'list_filter(range(5), lambda slot: features[slot + 1] IS DISTINCT FROM 0)';
    const sparse = `SELECT ${sparseSql(5, kept, `list_transform(${kept}, lambda slot: features[slot + 1])`)} AS features, label FROM (${rows('j')})`;
    const uid = await uidOf(rows('j'), { numTrees: 4 }, { settings: { threads: 1 } });
    expect([await uidOf(rows('hash(j)'), { numTrees: 4 }), await uidOf(sparse, { numTrees: 4 })]).toEqual([uid, uid]);
    expect(await uidOf(rows('j'), { numTrees: 4, seed: 2 ** 32 })).not.toBe(uid);
  });

  test('draw the copies of a row one by one', async () => {
    const copies = 'SELECT [1] AS features, (i < 1000)::INT AS label FROM range(4000) t(i)';
    const [[share]] = await withForest(copies, { numTrees: 1 }, ({ select }) =>
      select('any_value(probability.values[2])'),
    );
    expect(share).toBeCloseTo(0.25, 1);
    expect(share).not.toBe(0.25);
  });
});

test('wide sparse vectors stay sparse', async () => {
  const vector = sparseSql(1e6, '[i % 2, 2 + i % 10000]', '[1, 1]');
  const sql = `SELECT ${vector} AS features, i % 2 AS label FROM range(20000) t(i)`;
  // As columns, the 10,002 slots in use would take 200 MB.
  const { accuracy } = await withForest(sql, { numTrees: 1 }, ({ metrics }) => metrics(), {
    settings: { memoryLimit: 2 ** 26 },
  });
  expect(accuracy).toBe(1);
});

test('a table beyond the memory limit is refused, with a sample that would fit', () => {
  const layout = { rowCount: 50e6, columns: new Int32Array(73), columnCount: 73, entryCount: 0 };
  expect(() => affordableThreads(layout, {})).toThrow(
    /needs 4769 MiB, and the limit is 2048 MiB.\n.*a sample of 39% of the rows\.$/,
  );
  const small = { ...layout, rowCount: 1e6 };
  expect(() => affordableThreads(small, { memoryLimit: 99e6 })).toThrow('or raise settings.memoryLimit');
  expect([affordableThreads(small, { memoryLimit: 100e6 }), affordableThreads(small, { threads: 1 })]).toEqual([1, 1]);
});

test('cancelling stops the threads', async () => {
  const [controller, reason, threads] = [new AbortController(), new Error('enough'), []];
  const send = Worker.prototype.postMessage;
  const spy = jest.spyOn(Worker.prototype, 'postMessage').mockImplementation(function (number) {
    threads.push(this);
    send.call(this, number);
    setImmediate(() => controller.abort(reason));
  });
  const sql = `SELECT [${uniform(1)}] AS features, i % 2 AS label FROM range(30000) t(i)`;
  expect(await failureOf(sql, { numTrees: 10_000, maxDepth: 30 }, { signal: controller.signal })).toBe(reason);
  spy.mockRestore();
  expect(new Set(threads.map(({ threadId }) => threadId))).toEqual(new Set([-1]));
});

test.each([
  ['auto', 5],
  ['all', 20],
  ['onethird', 7],
  ['SQRT', 5],
  ['log2', 5],
  ['1', 1],
  ['1.0', 20],
  ['0.12', 3],
  ['99', 20],
])('the strategy %s tries %d of 20 features', (featureSubsetStrategy, tried) => {
  expect(featuresPerNode({ featureSubsetStrategy, numTrees: 20 }, 20)).toBe(tried);
});

describe('category indexes', () => {
  // By frequency or by name, the classes alternate, so no threshold separates them.
  const CITIES =
    "select 'c' || k as city, (i % 7)::int as noise, (k % 2)::int as label from range(8) a(k), range(40) b(i) where i > k";
  const STUMP = { ...EXACT, maxDepth: 1 };
  const accuracyOf = (rows, label = 'label') =>
    rows.filter((row) => row.prediction === row[label]).length / rows.length;
  const cities = { sql: CITIES, dialect: 'duckdb' };

  test('split by subset where an encoder made them, and by order where none did', async () => {
    const indexed = await (await new CategoryEncoder({ inputCols: ['city'] }).fit(cities)).transform(cities);
    const renamed = await new ColumnRenamer({ inputCols: ['city'], outputCols: ['town'] }).transform(indexed);
    const forest = new RandomForest({ ...STUMP, featureCols: ['noise', 'town'] });
    const scored = async (table) => (await (await forest.fit(table)).transform(table)).rows();
    expect(accuracyOf(await scored(renamed))).toBe(1);
    expect(
      accuracyOf(await scored({ schema: 'town int, noise int, label int', rows: await renamed.rows() })),
    ).toBeLessThan(0.7);
  });

  test('split by subset in a merged vector, with three classes', async () => {
    const table = { ...cities, sql: CITIES.replace('k % 2', 'k % 3') };
    const merged = await (
      await new FeatureProcessor({ excludeCols: ['label'], ifMerge: true }).fit(table)
    ).transform(table);
    const forest = new RandomForest({ ...EXACT, maxDepth: 2, featuresCol: 'featuresProcessedByFeatureProcessor' });
    expect(accuracyOf(await (await (await forest.fit(merged)).transform(merged)).rows())).toBe(1);
  });

  test('are known in a flow, also across a checkpoint, and a later day needs no label', async () => {
    const project = new Project()
      .flow(`settings { dialect: duckdb, checkpoint.enable: true }, seed.sql: """${CITIES}""", steps: [
      { name: merge, opType: FeatureProcessor, params { schema { city: Cat, noise: Num, label: Key }, ifMerge: true } }
      { name: rename, opType: ColumnRenamer, params { inputCols: [featuresProcessedByFeatureProcessor], outputCols: [features] } }
      { name: join, opType: SQL_Assembler, params { joinKeys: [label], sql: "select 1 as label, 2 as other" } }
      { name: forest, opType: RandomForest, params { numTrees: 1, bootstrap: false, maxDepth: 1 } }
    ]`);
    expect((await run(project)).error).toBeNull();
    expect(accuracyOf(await project.rows(undefined, 'label, prediction'))).toBe(1);
    expect(JSON.parse(project.read('model/flow/version-0.json')).steps[1].values.importances).toEqual([
      { name: 'city', share: 1 },
    ]);

    project.edit(
      'flow.conf',
      '{ name: forest',
      '{ name: hide, opType: ColumnEliminator, params.inputCols: [label] }\n{ name: forest',
    );
    expect(await run(project, { date: '2024-01-02' })).toMatchObject({ error: null, model: { action: 'applied' } });
    expect(await project.rows('out/dt=20240102', 'prediction')).toEqual(await project.rows(undefined, 'prediction'));
  });
});

test('explains itself, with importances by slot name', async () => {
  const sql = `SELECT [${uniform(1)}, ${uniform(2)}, 5] AS features, (${uniform(2)} > 0.5)::INT AS label FROM range(500) t(i)`;
  const explain = (slotsOf?) => withForest(sql, { numTrees: 3 }, ({ explained }) => explained, { slotsOf });
  const named = await explain(async () => ({ names: ['noise', 'signal', 'constant'], categories: [] }));
  expect(named).toMatchObject({ numFeatures: '3', numClasses: '2', numTrees: '3', treeWeights: '1.0,1.0,1.0' });
  expect(Number(named['featureImportance.signal'])).toBeGreaterThan(0.9);
  expect((await explain())['featureImportance.features[1]']).toBe(named['featureImportance.signal']);
});

describe('bad input', () => {
  const labelled = (label) => `SELECT [i] AS features, ${label} AS label FROM range(4) t(i)`;
  const featuring = (features) => `SELECT ${features} AS features, i % 2 AS label FROM range(4) t(i)`;

  test.each([
    [
      labelled('i / 2'),
      'the label "label" must be a whole number from 0 to 255, and in 2 rows it is not, such as 0.5.',
    ],
    [labelled('i - 1'), 'in 1 row it is not, such as -1.'],
    [labelled('i * 100'), 'such as 300.'],
    [labelled('nullif(i, 2)'), 'such as NULL.'],
    [labelled("'nan'::DOUBLE"), 'such as nan.'],
    [labelled("'yes'"), 'such as "yes".'],
    [labelled('current_date'), 'the column "label" is date'],
    [labelled('i') + ' WHERE false', 'the table has no rows'],
    ['SELECT [1] AS features, 1 AS lable', 'Did you mean "lable"?'],
    [
      'SELECT 1 AS features, [1] AS label',
      'labelCol "label" is array<int> and featuresCol "features" is int: they look swapped.',
    ],
    [featuring("'text'"), 'the column "features" is string'],
    [featuring('range(2 + i // 3)'), '"features" has vectors of size 2 and of size 3.'],
    [featuring('NULL::DOUBLE[]'), '"features" is NULL or empty in every row'],
    [featuring(sparseSql(3, '[i]', '[1]')), '"features" has a malformed vector: its size is 3, and it has index 3.'],
    [featuring(sparseSql(3, '[1, 1]', '[1, 2]')), 'index 1 comes after index 1.'],
    [featuring(sparseSql(3, '[1]', '[1, 2]')), 'it has 1 indices and 2 values.'],
  ])('%s', async (sql, message) => {
    expect((await failureOf(sql)).message).toContain(message);
  });

  test('a vector of another size is refused when predicting', async () => {
    await expect(
      withForest(labelled('i % 2'), {}, ({ select }) => select('prediction', 'SELECT [1, 2] AS features')),
    ).rejects.toThrow('"features" has a vector of size 2, and the forest was trained on size 1.');
  });

  test.each([
    [{ maxDeth: 3 }, 'unknown key "maxDeth"'],
    [{ featureSubsetStrategy: '1.5' }, 'featureSubsetStrategy is "1.5"'],
    [{ featureCols: ['x', 'LABEL'] }, 'featureCols has the label'],
    [{ featureCols: ['x'], featuresCol: 'x' }, 'it has both'],
  ])('the parameters %j are refused', async (params, message) => {
    await expect(new RandomForest(params).fit({ schema: 'x int, label int', rows: [] })).rejects.toThrow(message);
  });

  test('trees that are not those of the record are refused', async () => {
    const project = new Project();
    const table = { sql: labelled('i % 2'), dialect: 'duckdb' };
    await (await new RandomForest({}).fit(table)).save(project.dir);
    fs.writeFileSync(project.path('version-0.json'), project.read('version-0.json').replace('"checksum": "', '$&0'));
    await expect((await RandomForest.load(project.dir)).rowFunction()).rejects.toThrow('is damaged');
  });
});

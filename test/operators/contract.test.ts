// What every operator promises. A new one is tested here as soon as it is in the registry.
import fs from 'node:fs';
import fc from 'fast-check';
import { parseConfigText } from '../../src/config/hocon/load-config.js';
import * as library from '../../src/index.js';
import { findOperator, STEP_OPERATORS } from '../../src/operators/registry.js';
import { Project } from '../support/project.js';
import { ORDINARY, table, TYPES, withLabels } from './contract-tables.js';

// Degenerate input is what these tests are made of, and each would be warned of.
jest.spyOn(process, 'emitWarning').mockImplementation(() => undefined);

const ODD = { uid: 'u id', label: 'la.bel', age: 'a"ge', spend: "sp'end", city: '城 市', tags: 'select' };
const byId = (rows, id = 'uid') => rows.toSorted((a, b) => a[id] - b[id]);

const INPUTS = {
  empty: [],
  'all-null': [{}, {}],
  constant: Array(3).fill({ label: '1', age: 0, spend: 0.1, city: 'x', tags: 'x' }),
  NaN: [{ spend: NaN }, { spend: 1 }, { spend: 3 }],
  infinite: [{ spend: Infinity }, { spend: -Infinity }, { spend: 1.7e308 }, { spend: -1.7e308 }, { spend: -0 }],
  'non-ASCII': [
    { label: '是', city: '北京', tags: '😀,é,\0' },
    { label: '否', city: '\0', tags: '＄' },
    { city: '\'"\\' },
  ],
};

function plain(value) {
  if (value.kind === 'object') return Object.fromEntries(value.fields.map((field) => [field.key, plain(field.value)]));
  return value.kind === 'list' ? value.items.map(plain) : value.kind === 'string' ? value.text : JSON.parse(value.text);
}

/** Beside each operator's own example. */
const VARIANTS = {
  CategoryEncoder: [
    { inputCols: ['city', 'age', 'spend'], indexOnly: false, categoriesReserved: 2, stringOrderType: 'alphabetDesc' },
  ],
  MultiCategoryEncoder: [
    { inputCols: ['tags', 'city'] },
    { inputCols: ['tags'], indexOnly: false, outputSparse: false, categoriesReserved: 1 },
  ],
  NumericBucketer: [{ inputCols: ['spend', 'age'], numBuckets: 3, indexOnly: false, outputSparse: false }],
  RandomForest: [
    { labelCol: 'label', featureCols: ['spend'], numTrees: 1, maxDepth: 30, impurity: 'entropy', bootstrap: false },
  ],
  MissingValueFiller: [{ double: { '-1.5': ['spend'] }, int: { default: 7 } }],
  FeatureProcessor: [
    { excludeCols: ['uid'], ifMerge: true },
    {
      schema: { age: 'Num', spend: 'Num', city: 'Cat', tags: 'MultiCat', label: 'Label' },
      ...{ ifMerge: true, ifOnehotForMultiCat: true, methodForNum: 'normalize' },
    },
    {
      schema: { spend: 'Num', age: 'Label', city: 'Other' },
      methodForNum: 'bucketize',
      ifOnehotForNum: true,
      ifMerge: true,
    },
  ],
};

// Those that are made of users' SQL have no row function. expressions.test.ts holds them to the same promises.
// Predict has the row function of the model that it applies, and is tested with those.
const hasOwnRows = ({ name, kind, role, check }) =>
  role === 'transform' && name !== 'Predict' && (!check || kind === 'algorithm');
const CASES = STEP_OPERATORS.filter(hasOwnRows).flatMap(({ name, example }) =>
  [plain(parseConfigText(example, 'example')), ...(VARIANTS[name] ?? [])].map((params) => [name, params]),
);

function create(name, params) {
  if (findOperator(name).kind === 'algorithm')
    return { fit: (input) => new library[name](params).fit(withLabels(input, params)) };
  if (!('path' in params)) return new library[name](params);
  // A row function needs a dictionary that exists, also after an empty input.
  const operator = new library[name]({ ...params, path: new Project().path(params.path) });
  const seeded = (input) =>
    operator.transform({ schema: input.schema, rows: [{ [params.inputCols[0]]: 'first' }] }).then((it) => it.rows());
  return { fit: (input) => seeded(input).then(() => operator.fit(input)) };
}

/** Transforms with SQL, and checks that the row function and the declared columns agree. */
async function transformed(fitted, input, id) {
  const result = await fitted.transform(input);
  const rows = byId(await result.rows(), id);
  const rowFunction = await fitted.rowFunction();
  expect(input.rows.map(rowFunction)).toEqual(rows);
  for (const row of rows.slice(0, 1)) expect(Object.keys(row)).toEqual(result.columns.map((column) => column.name));
  return rows;
}

describe.each(CASES)('%s %j', (name, params) => {
  test.each(Object.keys(INPUTS))('is fitted on and applied to %s input', async (kind) => {
    const [odd, ordinary] = [table(INPUTS[kind]), table(ORDINARY)];
    const fitted = await create(name, params).fit(odd);
    expect(await transformed(fitted, odd)).toHaveLength(odd.rows.length);
    expect(await transformed(fitted, ordinary)).toHaveLength(30);
    expect(await transformed(await create(name, params).fit(ordinary), odd)).toHaveLength(odd.rows.length);
  });

  test('gives the same values when names have quotes, dots and spaces', async () => {
    const rename = (value) =>
      JSON.parse(
        JSON.stringify(value).replace(/"(uid|label|age|spend|city|tags)"/g, (_, old) => JSON.stringify(ODD[old])),
      );
    const values = async (input, settings, id) =>
      (await transformed(await create(name, settings).fit(input), input, id)).map(Object.values);
    expect(await values(table(rename(ORDINARY), rename(TYPES)), rename(params), ODD.uid)).toEqual(
      await values(table(ORDINARY), params),
    );
  });

  test('gives the same after save and load, and writes the types that it declares', async () => {
    const [project, input] = [new Project(), table(ORDINARY)];
    const fitted = await create(name, params).fit(input);
    expect([await fitted.save(project.path('first')), await fitted.save(project.path('first'))]).toEqual([0, 1]);
    fs.renameSync(project.path('first'), project.path('moved'));
    const loaded = await library[name].load(project.path('moved'));
    expect(await transformed(loaded, input)).toEqual(await transformed(fitted, input));

    const result = await loaded.transform(input);
    await result.write(project.path('out'));
    const read = await new library.ColumnEliminator({ inputCols: [] }).transform(project.path('out'));
    expect([read.columns, byId(await read.rows())]).toEqual([result.columns, byId(await result.rows())]);
  });

  test('has a row function that equals its SQL', async () => {
    const maybe = (arbitrary) => fc.option(arbitrary, { freq: 4 });
    const word = fc.oneof(
      fc.constantFrom('a', 'b', '', '1', '-2.5e3', 'NaN'),
      fc.string({ unit: 'grapheme', maxLength: 2 }),
    );
    const rows = fc.array(
      fc.record({
        label: maybe(word),
        age: maybe(fc.oneof(fc.integer({ min: -2, max: 2 }), fc.integer())),
        spend: maybe(fc.oneof(fc.double(), fc.constantFrom(0, -0, 0.1, NaN))),
        city: maybe(word),
        tags: maybe(fc.array(word, { maxLength: 4 }).map((words) => words.join())),
      }),
      { maxLength: 25, size: 'max' },
    );
    await fc.assert(
      fc.asyncProperty(rows, rows, async (seen, later) => {
        await transformed(await create(name, params).fit(table(seen)), table([...seen, ...later]));
      }),
      { seed: 5, numRuns: Number(process.env.PROPERTY_RUNS ?? 4) },
    );
  });
});

import os from 'node:os';
import path from 'node:path';
import fc from 'fast-check';
import {
  CategoryEncoder,
  ColumnRenamer,
  FeatureProcessor,
  MissingValueCounter,
  MultiCategoryEncoder,
  NumericBucketer,
  NumericStandardizer,
} from '../../src/index.js';
import { withSession } from '../../src/engine/session.js';
import { typeSql } from '../../src/plan/type-sql.js';
import { toValue } from '../../src/engine/plain-value.js';
import { defineTextMacros, textFunction, textSql } from '../../src/operators/values/spark-text.js';
import { parseType } from '../../src/plan/parse-type.js';
import { Project } from '../support/project.js';

// Degenerate input is what these tests are made of, and each would be warned of.
jest.spyOn(process, 'emitWarning').mockImplementation(() => undefined);

const sql = (text) => ({ sql: text, dialect: 'duckdb' });
const sorted = async (table) => (await (await table).rows()).sort((a, b) => a.id - b.id);
const fitTransform = async (estimator, input) => sorted((await estimator.fit(input)).transform(input));

describe('text', () => {
  function texts(typeText, literals, timezone = 'UTC') {
    const column = { name: 'x', type: parseType(typeText) };
    return withSession({ timezone }, undefined, async (session) => {
      await defineTextMacros(session);
      const { chunks } = await session.result(
        `select x, ${textSql(column)} from (select unnest([${literals.map((it) => `'${it}'`)}])::${typeSql(column.type)} as x)`,
      );
      const rows = [...chunks].flat();
      expect(rows.map(([value]) => textFunction(column, timezone)(toValue(value, column.type)))).toEqual(
        rows.map(([, text]) => text),
      );
      return rows.map(([, text]) => text);
    });
  }

  test.each([
    [
      'double',
      ['1', '-0.0', '0.001', '0.0001', '9999999', '1e7', '-1.25e20', '1e-300', 'nan', '-inf'],
      ['1.0', '-0.0', '0.001', '1.0E-4', '9999999.0', '1.0E7', '-1.25E20', '1.0E-300', null, '-Infinity'],
    ],
    ['float', ['0.1', '0.001', '16777216'], ['0.1', '0.001', '1.6777216E7']],
    ['decimal(2,2)', ['-0.5'], ['-0.50']],
    ['decimal(30,3)', ['12345678901234567890'], ['12345678901234567890.000']],
    ['bigint', ['9007199254740993'], ['9007199254740993']],
    ['boolean', ['t'], ['true']],
    ['date', ['2024-02-29'], ['2024-02-29']],
    [
      'timestamp',
      ['2024-01-01 00:00:00.120+00', '2024-01-01 16:00:00+00'],
      ['2024-01-01 08:00:00.12', '2024-01-02 00:00:00'],
    ],
  ])('of a %s is spelled as Spark casts it', async (type, literals, expected) => {
    expect(await texts(type, literals, 'Asia/Shanghai')).toEqual(expected);
  });

  test.each([
    ['double', fc.double()],
    ['float', fc.float()],
  ])('of any %s is the same in SQL and for one value', async (type, arbitrary) => {
    const near = fc.oneof(fc.integer(), fc.maxSafeInteger()).map((n) => n / 64);
    expect(await texts(type, fc.sample(fc.oneof(arbitrary, near), { seed: 2, numRuns: 3000 }))).toHaveLength(3000);
  });
});

test('bucket edges are the values at the ranks that the definition gives', async () => {
  const values = fc.array(fc.oneof(fc.integer({ min: 0, max: 3 }), fc.integer({ min: -50, max: 50 })), {
    minLength: 1,
    maxLength: 40,
    size: 'max',
  });
  await fc.assert(
    fc.asyncProperty(values, fc.integer({ min: 2, max: 12 }), async (xs, numBuckets) => {
      const ascending = xs.toSorted((a, b) => a - b);
      const atRanks = Array.from(
        { length: numBuckets - 1 },
        (_, i) => ascending[Math.ceil(((i + 1) * xs.length) / numBuckets) - 1],
      );
      const edges = [
        ...new Set(atRanks.flatMap((edge) => (edge > ascending[0] ? edge : (ascending.find((x) => x > edge) ?? [])))),
      ];
      const rows = await fitTransform(new NumericBucketer({ inputCols: ['x'], numBuckets }), {
        schema: 'id int, x int',
        rows: xs.map((x, id) => ({ id, x })),
      });
      expect(rows.map((row) => row.x)).toEqual(xs.map((x) => edges.filter((edge) => edge <= x).length));
    }),
    { seed: 4, numRuns: 40 },
  );
});

test.each([2, 64])('wide tables, large vocabularies and many edges give the same values on %i cores', async (cores) => {
  const spy = jest.spyOn(os, 'availableParallelism').mockReturnValue(cores);
  const names = Array.from({ length: 60 }, (_, index) => `c${index}`);
  const wide = sql(
    `select i::int as id, ${names.map((name, k) => `nullif(hash(i, ${k}) % 150, 7)::int as ${name}`)} from range(300) t(i)`,
  );
  const tall = sql(
    "select i::int as id, case when i % 1000 > 0 then 'w' || i || ',w' || i // 2 || ',,' end as x from range(60000) t(i)",
  );
  const later = sql("select * from (values (0, 'w5,new,w5'), (1, null), (2, ''), (3, 'w1,w0,,')) t(id, x)");
  for (const [estimator, seen, input] of [
    [new CategoryEncoder({ inputCols: names, categoriesReserved: 100 }), wide, wide],
    [new NumericBucketer({ inputCols: names, numBuckets: 140 }), wide, wide],
    [new MultiCategoryEncoder({ inputCols: ['x'] }), tall, later],
    [new CategoryEncoder({ inputCols: ['x'] }), tall, later],
  ]) {
    const fitted = await estimator.fit(seen);
    const original = await sorted(new ColumnRenamer({ inputCols: ['id'], outputCols: ['id'] }).transform(input));
    expect(await sorted(fitted.transform(input))).toEqual(original.map(await fitted.rowFunction()));
  }
  spy.mockRestore();
});

test("a NaN that a file's statistics leave out is still missing, and not zero", async () => {
  const file = path.join(__dirname, '../fixtures/nan');
  const standardized = await fitTransform(new NumericStandardizer({ inputCols: ['x'] }), file);
  expect(standardized.map(({ x }) => String(x)).sort()).toEqual(['0', '0', 'null', 'null']);
  const counted = await fitTransform(new MissingValueCounter({}), file);
  expect(counted.map((row) => row.feature_stat_double_empty_cnt).sort()).toEqual([0, 0, 1, 1]);
});

test('a merged vector keeps its slots when columns are added or reordered later', async () => {
  const fitted = await new FeatureProcessor({ ifMerge: true }).fit(sql('select 1 as a, 2 as b'));
  expect(await (await fitted.transform(sql('select 9 as added, 2 as b, 1 as a'))).rows()).toMatchObject([
    { added: 9, featuresProcessedByFeatureProcessor: { values: [1, 2] } },
  ]);
  await expect(fitted.transform(sql('select 1 as a'))).rejects.toThrow('the column "b" is not in the table');
});

test.each([
  [new NumericBucketer({ inputCols: ['s'], numBuckets: 2 }), 'the column "s" is string, and must be a number'],
  [
    new NumericBucketer({ inputCols: ['n'], numBucketsArray: [2, 3] }),
    'numBucketsArray has 2 items and inputCols has 1',
  ],
  [new NumericBucketer({ inputCols: ['n'] }), 'exactly one of "numBuckets", "numBucketsArray"'],
  [new CategoryEncoder({ inputCols: ['list'] }), 'is array<int>, and must be a single value'],
  [new CategoryEncoder({ inputCols: ['lst'] }), 'Did you mean "list"?'],
  [new CategoryEncoder({ inputCols: ['s', 'n'], outputCols: ['a', 'A'] }), 'outputCols has "a" twice'],
  [new CategoryEncoder({ inputCols: ['s'], outputCols: ['N'] }), 'already has a column "n"'],
  [new CategoryEncoder({ inputCols: ['s'], indexonly: true }), 'Did you mean "indexOnly"?'],
  [new MultiCategoryEncoder({ inputCols: ['s'], delimiter: '\\s+' }), 'looks like a regular expression'],
  [new ColumnRenamer({ inputCols: ['s'], outputCols: ['n'] }), 'already has a column "n"'],
  [new FeatureProcessor({ schema: { s: 'Label', n: 'Label' } }), 'more than one Label'],
  [new FeatureProcessor({ schema: { s: 'Num' } }), 'the column "s" is string, and must be a number'],
])('what does not fit is refused before any row is read (%#)', async (estimator, message) => {
  await expect(estimator.fit(sql("select error('read')::varchar as s, 1 as n, [1] as list"))).rejects.toThrow(message);
});

test('a schema file is read as a spreadsheet saves it, and its faults have their line', async () => {
  const project = new Project()
    .write('good.csv', '\ufeff"unit price",Num,\r\n,,\r\na:b\tCat\r\n')
    .write('bad.txt', 'a;Num\nb;Category\nc');
  const input = sql(`select 1.5 as "unit price", 'x' as "a:b"`);
  expect(
    await fitTransform(new FeatureProcessor({ schemaFile: project.path('good.csv'), ifMerge: true }), input),
  ).toMatchObject([{ featuresProcessedByFeatureProcessor: { values: [1.5, 0] } }]);
  await expect(new FeatureProcessor({ schemaFile: project.path('bad.txt') }).fit(input)).rejects.toThrow(
    /bad.txt:2:1.*not a type.*bad.txt:3:1/s,
  );
});

test('a blank label does not turn 0 and 1 into words', async () => {
  const labels = async (values) => {
    const rows = await fitTransform(new FeatureProcessor({ schema: { y: 'Label' } }), {
      schema: 'id int, y string',
      rows: values.map((y, id) => ({ id, y })),
    });
    return rows.map((row) => row.labelProcessedByFeatureProcessor);
  };
  expect(await labels(['1', '1', '0', ''])).toEqual([1, 1, 0, null]);
  expect(await labels(['1', '1', '0', 'NA'])).toEqual([0, 0, 1, 2]);
});

test('the row function reads times however they are spelled, and names in any case, or refuses them', async () => {
  const rows = [{ At: '2024-01-31 08:00:00.12', day: '2024-01-05' }];
  const encode = await (
    await new CategoryEncoder({ inputCols: ['at', 'day'] }).fit({ schema: 'At timestamp, day date', rows })
  ).rowFunction();
  for (const at of ['2024-01-31T08:00:00.120Z', '2024-01-31T16:00:00.12+08:00', new Date('2024-01-31T08:00:00.120Z')]) {
    expect(encode({ at, day: '2024-01-05' })).toEqual({ At: 0, day: 0 });
  }
  expect(() => encode({ day: '2024-1-5' })).toThrow('"day" is');
  await expect(new CategoryEncoder({ inputCols: ['a'] }).fit(undefined)).rejects.toThrow('that is not a table');
});

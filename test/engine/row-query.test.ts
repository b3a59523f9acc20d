import { DuckDBPreparedStatement } from '@duckdb/node-api';
import fc from 'fast-check';
import { RowQuery } from '../../src/engine/row-query.js';
import { parseType } from '../../src/plan/parse-type.js';

const SETTINGS = { timezone: 'UTC', threads: 1 };
const column = (name, type) => ({ name, type: parseType(type) });
const CHECKED = "CASE WHEN x = 13 THEN error('unlucky') ELSE x * 2 END AS y";

// DuckDB passes rows straight through the first two, and holds all of them back in the third.
const SHAPES = {
  'a projection': (from) => `SELECT *, ${CHECKED} FROM (${from})`,
  'a join': (from) => `SELECT *, ${CHECKED} FROM (${from}) LEFT JOIN (SELECT unnest([1, 2]) AS k) ON k = x`,
  'a subquery': (from) => `SELECT *, (SELECT ${CHECKED} FROM range(1) WHERE range <= abs(x)) AS y FROM (${from})`,
};

afterEach(() => jest.restoreAllMocks());

test.each(Object.keys(SHAPES))('every caller of %s gets its own rows, whatever fails beside them', async (shape) => {
  const query = new RowQuery(SETTINGS, [column('x', 'int')], [column('y', 'int')], SHAPES[shape]);
  const call = fc.oneof(fc.array(fc.integer({ min: 0, max: 40 }), { maxLength: 4 }), fc.constant(Array(300).fill(7)));
  await fc.assert(
    fc.asyncProperty(fc.array(call, { maxLength: 4 }), async (calls) => {
      const answers = await Promise.all(
        calls.map((xs) => query.run(xs.map((x) => ({ x }))).catch((error) => error.message)),
      );
      expect(answers).toEqual(
        calls.map((xs) => (xs.includes(13) ? expect.stringContaining('unlucky') : xs.map((x) => ({ y: x * 2 })))),
      );
    }),
    { seed: 20, numRuns: 60 },
  );
});

test.each([
  ['a projection', SHAPES['a projection']],
  ['a long IN list', (from) => `SELECT *, if(x IN (1, 3, 5, 7, 9, 11, 14), 0, x * 2) AS y FROM (${from})`],
])('small calls of %s share one start, until a large one ends it', async (_, shape) => {
  const [streamed, run] = ['stream', 'run'].map((name) => jest.spyOn(DuckDBPreparedStatement.prototype, name));
  const query = new RowQuery(SETTINGS, [column('x', 'int')], [column('y', 'int')], shape);
  for (let x = 20; x < 70; x++) expect(await query.run([{ x }])).toEqual([{ y: x * 2 }]);
  const runs = run.mock.calls.length;
  expect(streamed).toHaveBeenCalledTimes(1);
  await query.run(Array(100).fill({ x: 2 }));
  await query.run([{ x: 2 }]);
  expect([streamed.mock.calls.length, run.mock.calls.length - runs]).toEqual([2, 1]);
});

test('nothing of one call stays in the next', async () => {
  const columns = [
    column('__list0', 'string'),
    column('b', 'array<array<string>>'),
    column('c', 'struct<d:double,e:array<int>>'),
    column('f', 'map<string,binary>'),
  ];
  const query = new RowQuery(SETTINGS, columns, columns, (from) => from);
  const rows = [
    { __list0: 'a\0b', b: [['a text of more than twelve bytes', null], null], c: { d: -0, e: [1, null] }, f: {} },
    { __list0: null, b: null, c: null, f: null },
    { __list0: '\ufeff', b: [[], ['é']], c: { d: null, e: null }, f: { k: Buffer.from('bytes') } },
  ];
  for (const first of rows)
    for (const second of rows) expect(await query.run([first, second])).toEqual([first, second]);
});

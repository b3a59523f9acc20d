import { EMBEDDED, eventually } from '../../support/cli.js';
import { Project } from '../../support/project.js';
import { statuses, useTemporal } from '../../support/temporal.js';

const { run, start, result } = useTemporal();

async function withUdf(body, { extra = '', clazz = './udf.ts#udf', top = '' } = {}) {
  const project = await new Project().table('samples', 'select i::int as uid from range(3) t(i)');
  project.write('udf.ts', `import { defineUdf, z } from 'featureflow';\nexport const udf = defineUdf({\n${body}\n});`);
  return project.flow(`
    ${top}
    dependencies.static: [{ key: N, value: 2 }]
    seed.sql: "select * from dw.samples"
    steps: [{ name: mine, opType: UDF_Assembler, params { joinKeys: [uid], clazz: "${clazz}", extraParams { ${extra} } } }]`);
}

const returning = (table) => `params: z.object({}), run: () => (${table})`;

test('a UDF gets its parameters rendered and typed, and may return SQL', async () => {
  const project = await withUdf(
    `params: z.object({ by: z.number(), tags: z.array(z.string()) }),
     run: ({ by, tags }, { date }) => ({ sql: \`select uid, uid * \${by + 1} as x, '\${tags} \${date}' as t from seed\` })`,
    { extra: 'by: "${N}", tags: [1.10, "${YYYY}"]' },
  );
  expect((await run(project)).error).toBeNull();
  expect((await project.rows()).at(-1)).toEqual({ uid: 2, x: 6, t: '1.10,2024 2024-01-01' });
});

test('streamed rows of every type arrive exactly', async () => {
  const project = await withUdf(
    returning(`{
      schema: 'uid int, big bigint, d double, m decimal(6,2), day date, at timestamp, tags array<string>, s struct<a:int>, kv map<string,int>',
      async *rows() {
        for (let uid = 10_000; uid > 1; uid--) yield { uid };
        yield { uid: 1, big: 2n ** 53n + 1n, d: NaN, m: '12.30', day: '2024-02-29', at: new Date(1000), tags: ['北京', null], s: { a: 1 }, kv: { k: 2 } };
      },
    }`),
  );
  expect((await run(project)).steps[0].message).toContain('from 10,000 rows');
  const [, row] = await project.rows(
    'out/dt=20240101',
    'uid, concat_ws(\' \', big, d, m, day, epoch("at"), tags, s, kv) as text',
  );
  expect(row.text).toBe("9007199254740993 nan 12.30 2024-02-29 1.0 [北京, NULL] {'a': 1} {k=2}");
});

test.each([
  ["{ schema: 'uid int, x int', rows: [{ uid: 1, x: 1.5 }] }", '"x" of row 1 is 1.5, which is not of type int'],
  ["{ schema: 'uid int, x bigint', rows: [{ uid: 1, x: 2 ** 60 }] }", 'beyond 2^53 as bigint'],
  ["{ schema: 'uid int, score int', rows: [{ uid: 1, scroe: 1 }] }", 'Did you mean "score"?'],
  ["{ schema: 'uid int, m decimal(5,2)', rows: [{ uid: 1, m: '1.239' }] }", 'not of type decimal(5,2)'],
  ["{ schema: 'uid int, day date', rows: [{ uid: 1, day: new Date(0) }] }", 'days as text'],
  [
    "{ schema: 'uid int', async *rows() { const late = Promise.reject(new Error('early')); await new Promise((done) => setTimeout(done, 50)); yield await late; } }",
    'failed: early',
  ],
  ['[{ uid: 1 }]', 'did not return a table'],
  [
    "{ schema: 'uid int', rows() { throw new Error('no luck'); } }",
    /^udf.ts:3:\d+ {2}step "mine": the UDF .* failed: no luck/,
  ],
])('a UDF that returns %s fails its step', async (table, message) => {
  const outcome = await run(await withUdf(returning(table)));
  expect(outcome.error.message).toMatch(message);
  expect(statuses(outcome)).toEqual({ mine: 'failed' });
});

test('a module under plugins is found by Java class name, and an edit to a file it imports counts', async () => {
  const project = await withUdf(returning("{ schema: 'uid int, x int', rows: [{ uid: 0, x }], inputs: [] }"), {
    clazz: 'com.example.udf',
    top: 'plugins: ["./udf.ts"]',
  });
  project
    .write('udf.ts', `import { x } from './x.js';\n${project.read('udf.ts')}`)
    .write('x.ts', 'export const x: number = 1;');
  expect((await run(project)).status).toBe('succeeded');
  expect((await run(project)).status).toBe('up-to-date');
  project.edit('x.ts', '1', '2');
  expect((await run(project)).status).toBe('succeeded');
  expect((await project.rows())[0]).toEqual({ uid: 0, x: 2 });
});

test('a lasting worker picks up an edit to a file that Node would not load again', async () => {
  const project = await withUdf(returning("{ schema: 'uid int, x int', rows: [{ uid: 0, x }], inputs: [] }"));
  project
    .write('udf.ts', `import { x } from './x.mjs';\n${project.read('udf.ts')}`)
    .write('x.mjs', 'export const x = 1;');
  expect((await run(project)).status).toBe('succeeded');
  await run(project.edit('x.mjs', '1', '2'));
  expect((await project.rows())[0]).toEqual({ uid: 0, x: 2 });
});

test('rows from undeclared inputs are computed on every run', async () => {
  const project = await withUdf(returning("{ schema: 'uid int, x int', rows: [{ uid: 0, x: 1 }] }"));
  expect([(await run(project)).status, (await run(project)).status]).toEqual(['succeeded', 'succeeded']);
});

test.each([
  [
    'udf.js',
    "const { z } = require('zod'); exports.udf = { params: z.object({}), run: () => ({ path: 'warehouse/dw.db/x' }) };",
  ],
  [
    'udf.mjs',
    "import { z } from 'zod'; export const udf = { params: z.object({}), run: () => ({ path: 'warehouse/dw.db/x' }) };",
  ],
])('%s may return a location, and what it prints stays out of --json', async (file, source) => {
  const project = (await withUdf('', { clazz: `./${file}#udf` })).write(file, `${source} console.log('hello');`);
  await project.table('x', 'select 0 as uid, 5 as x');
  const { json, stderr } = await project.cli(
    ['run', 'flow.conf', '--date', '20240101', '--json'],
    file === 'udf.js' ? EMBEDDED : {},
  );
  expect([json.error, stderr]).toEqual([null, expect.stringContaining('hello')]);
  expect((await project.rows())[0]).toEqual({ uid: 0, x: 5 });
});

test('a syntax error in a plug-in is a bad file, with its line', async () => {
  const { code, stderr } = await (await withUdf('params: ,')).cli(['validate', 'flow.conf']);
  expect([code, stderr]).toEqual([2, expect.stringMatching(/^error: udf.ts:3:/)]);
});

describe('retries', () => {
  const flaky = (failures, error) =>
    withUdf(
      returning(`{ schema: 'uid int, x int', rows() {
        const fs = require('node:fs');
        fs.appendFileSync(__dirname + '/calls', '.');
        if (fs.statSync(__dirname + '/calls').size <= ${failures}) throw Object.assign(new Error('down'), ${error});
        return [{ uid: 0, x: 1 }];
      } }`),
    );

  test.concurrent.each([
    ['a temporary fault is retried', 2, "{ code: 'ECONNRESET' }", 'succeeded', 3],
    ['but only so often', 99, '{ retryable: true }', 'failed', 5],
    ['and a bug never', 99, '{}', 'failed', 1],
  ])('%s', async (_, failures, error, status, calls) => {
    const project = await flaky(failures, error);
    expect((await run(project)).status).toBe(status);
    expect(project.read('calls')).toHaveLength(calls);
  });
});

test('a UDF that never answers does not keep a run from being cancelled', async () => {
  const project = await withUdf(
    returning(
      "{ schema: 'uid int', rows() { require('node:fs').writeFileSync(__dirname + '/called', ''); return new Promise(() => {}); } }",
    ),
  );
  const handle = await start(project);
  await eventually(() => project.has('called'));
  await handle.cancel();
  expect((await result(handle)).error.code).toBe('CANCELLED');
});

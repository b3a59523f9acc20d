// What makes the day of a script or a tree stale, beyond what front-ends.servers.test.ts holds for all front ends.
import { useDays } from '../support/days.js';
import { Project } from '../support/project.js';
import { moduleOf } from '../support/tree.js';

const daysOf = useDays();
const SCRIPT = { file: 's.mlsql' };
const LOAD = 'load csv.`in` where header="true" as t;';
const withInput = (project, ...values) => project.write('in/a.csv', ['x', ...values, ''].join('\n'));
const scriptOf = (text) => withInput(new Project(), 10, 20).write('s.mlsql', `${LOAD}\n${text}`);

test('a script is built again once a file that it loads has changed', async () => {
  const project = scriptOf('select sum(x) as total from t as result;');
  const days = daysOf(project, SCRIPT);
  await days.build();
  withInput(project, 10, 20, 1000);
  expect(await days.build({ stale: true })).toEqual(['built']);
  expect(await project.rows()).toEqual([{ total: 1030 }]);
});

test('a tree is stale when a flow in it is, by its input or by an edit', async () => {
  const project = moduleOf(['{ name = inner, index = 1, flow = "inner.conf" }']).write(
    'inner.conf',
    `settings.warehouse: warehouse, seed.sql: "select amount from dw.events", steps: []
    output.path: "inner/dt=\${YYYY}\${MM}\${DD}"`,
  );
  await project.table('events', 'select 5 as amount');
  const days = daysOf(project, { file: '.' });
  await days.build();
  await project.table('events', 'select 500 as amount');
  expect(await days.states()).toEqual(['stale']);
  expect(await days.build({ stale: true })).toEqual(['built']);
  expect(await project.rows()).toEqual([{ amount: 500 }]);
  project.edit('inner.conf', 'select amount', 'select -amount as amount');
  expect(await days.states()).toEqual(['stale']);
});

test.each([
  ['a script', SCRIPT],
  ['a tree with a script', { file: '.' }],
])('backfill --stale refuses %s that appends, since it would add the rows twice', async (_, target) => {
  const project = withInput(moduleOf(['{ name = s, index = 1, script = "s.mlsql" }']), 10);
  project.write('s.mlsql', `${LOAD} save append t as parquet.\`history\`; select * from t as result;`);
  const days = daysOf(project, target);
  expect(await days.build()).toEqual(['built']);
  withInput(project, 10, 20);
  expect((await days.backfill({ stale: true })).error).toMatchObject({ code: 'USAGE' });
  expect(await project.rows('history')).toEqual([{ x: 10 }]);
});

test.each([
  ['a script', SCRIPT],
  ['a tree with a script', { file: '.' }],
])('a second backfill of %s that failed after appending does not add the rows twice', async (_, target) => {
  const project = moduleOf(['{ name = s, index = 1, script = "s.mlsql" }']);
  project.write('s.mlsql', `select 1 as x as a; save append a as parquet.\`history\`; ${LOAD}`);
  const days = daysOf(project, target);
  expect((await days.backfill()).error.code).toBe('DAYS_FAILED');
  expect(await project.rows('history')).toEqual([{ x: 1 }]);
  withInput(project, 10);
  expect(await days.build()).toEqual(['built']);
  expect([await project.rows(), await project.rows('history')]).toEqual([[{ x: 10 }], [{ x: 1 }]]);
});

test.each([
  [
    'overwrites a table that it has read',
    `load parquet.\`warehouse/dw.db/totals\` as old;
    select total + (select sum(x) from t) as total from old as result;
    save overwrite result as parquet.\`warehouse/dw.db/totals\`;
    select * from result as shown;`,
  ],
  [
    'writes and reads back a folder that all days share',
    `save overwrite t as parquet.\`scratch\`;
    load parquet.\`scratch\` as back;
    select sum(x) as total from back as result;`,
  ],
  [
    'trains and then predicts',
    `train t as NumericStandardizer.\`model\` where inputCols="x";
    predict t as NumericStandardizer.\`model\` as result;`,
  ],
])('a script that %s is not stale for that, but is for its input', async (_, text) => {
  const project = await scriptOf(text).table('totals', 'select 0 as total');
  const days = daysOf(project, SCRIPT, '2024-01-01', '2024-01-02');
  expect(await days.build({ concurrency: 1 })).toEqual(['built', 'built']);
  expect(await days.states()).toEqual(['built', 'built']);
  withInput(project, 10, 20, 30);
  expect(await days.states()).toEqual(['stale', 'stale']);
});

test('a script that only predicts keeps the version of its model until it asks for another', async () => {
  const project = scriptOf('predict t as CategoryEncoder.`model` as result;');
  async function train(order) {
    const options = `inputCols="x" and outputCols="code" and stringOrderType="${order}"`;
    project.write('train.mlsql', `${LOAD} train t as CategoryEncoder.\`model\` where ${options};`);
    expect((await daysOf(project, { file: 'train.mlsql' }).run({ output: undefined })).error).toBeNull();
  }
  await train('alphabetAsc');
  const days = daysOf(project, SCRIPT);
  await days.build();
  expect(await days.states()).toEqual(['built']);
  await train('alphabetDesc');
  expect(await days.states()).toEqual(['built']);
  project.edit(SCRIPT.file, '`model` as result', '`model` where modelVersion="1" as result');
  expect(await days.states()).toEqual(['stale']);
  expect(await days.build({ stale: true })).toEqual(['built']);
  expect(await project.rows()).toEqual([
    { x: 10, code: 1 },
    { x: 20, code: 0 },
  ]);
});

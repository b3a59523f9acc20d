import fc from 'fast-check';
import { rejectionOf } from '../../src/run/bind/checkers.js';
import { openStorage } from '../../src/storage/open-storage.js';
import { day } from '../support/flows.js';
import { assembler, Project } from '../support/project.js';
import { DeltaTable } from '../tables/lake/delta-table.js';
import { IcebergTable } from '../tables/lake/iceberg-table.js';
import { runFlow } from './random-plans/driver.js';

const DAYS = `dependencies.date: [{ key: DAY, formatter: yyyy-MM-dd }, { key: FROM, formatter: yyyy-MM-dd, offsetDays: -3 }]`;
const ROWS = 'select range % 3 as uid, range as a, -range as b from range(6)';

async function events(last) {
  const table = new DeltaTable({ uid: 'long', a: 'long', b: 'long', dt: 'string' }, ['dt']);
  for (let number = 1; number <= last; number++) await table.append(ROWS, { dt: day(number) });
  return table;
}
const manifestOf = (project, folder = 'out/dt=20240101') => JSON.parse(project.read(`${folder}/_featureflow.json`));
const statusOf = async (project, number = 1, file = 'flow.conf') =>
  (await project.cli(['status', file, '--from', day(number), '--to', day(number), '--json'])).json.days[0];

test('a run and its resume read the snapshot that it began with, and the next run the newest', async () => {
  const table = await events(1);
  const project = table.project.flow(`seed.sql: "select uid, sum(a) as a from dw.t group by uid"
    steps: [${assembler('b', 'select uid, sum(b) as b from dw.t group by uid')}]`);
  const expected = [0, 1, 2].map((uid) => ({ uid, a: 2 * uid + 3, b: -2 * uid - 3 }));
  await runFlow(project, { failAfter: 0 });
  table.deleteRows(table.files[0], [0, 3]);
  await runFlow(project, { resume: true, pause: () => table.append(ROWS, { dt: day(1) }) });
  expect(await project.rows()).toEqual(expected);
  expect(manifestOf(project).inputs).toMatchObject([{ snapshot: '1' }, { snapshot: '1' }]);

  await runFlow(project);
  expect(manifestOf(project).inputs).toMatchObject([{ snapshot: '3' }, { snapshot: '3' }]);
  expect(await project.rows()).not.toEqual(expected);
});

test("a script's later statements read the snapshot of its first", async () => {
  const table = await events(1);
  const project = table.project.write(
    'job.mlsql',
    `load delta.\`${table.root}\` as t; select count(*) as n from t as first; save overwrite first as parquet.\`first\`;
     select (select max(n) from parquet.\`first\`) as before, count(*) as after from dw.t as second;`,
  );
  const input = { file: 'job.mlsql', output: 'out', warehouse: 'warehouse' };
  await runFlow(project, { ...input, failAfter: 0.5 });
  expect(project.has('first')).toBe(true);
  table.deleteRows(table.files[0], [0]);
  await runFlow(project, { ...input, resume: true });
  expect(await project.rows('out')).toEqual([{ before: 6, after: 6 }]);
});

test('a day turns stale by its own files, deletes and columns alone', async () => {
  const table = await events(3);
  const project = table.project.flow(`${DAYS}, steps: [], seed.sql: "select uid, a from dw.t where dt <= '\${DAY}'"`);
  const [first, second, third] = table.files;
  const after = async (change) => {
    await runFlow(project, { date: day(2) });
    await change();
    const { state, detail } = await statusOf(project, 2);
    return `${state}: ${detail}`;
  };
  const unrelated = () =>
    table
      .deleteRows(third, [1])
      .commit(table.schema({ b: 'c' }))
      .append(ROWS, { dt: day(4) });
  expect(await after(unrelated)).toMatch(/^built/);
  expect(await after(() => table.deleteRows(second, [1]))).toMatch(
    /^stale.*files it reads changed \(t\/dt=2024-01-02\)/,
  );
  expect(await after(() => table.commit(table.schema({ a: 'b', b: 'a' })))).toMatch(/^stale/);
  expect(await after(() => table.remove(first))).toMatch(/^built.*dt=2024-01-01 is gone/);
});

test('the expiry of a day whose files it did not read hides no change', async () => {
  const table = await events(0);
  const bounds = (a) => ({ minValues: { a }, maxValues: { a } });
  const add = (a, number) => table.append(`select ${a} as a`, { dt: day(number) }, bounds(a));
  const old = await add(1, 1);
  await add(2, 2);
  const project = table.project.flow('steps: [], seed.sql: "select a from dw.t where a = 2"');
  await runFlow(project);
  table.remove(old);
  await add(2, 3);
  expect(await statusOf(project)).toMatchObject({ state: 'stale' });
});

test('no output and no save goes into a table behind its log', async () => {
  const delta = await events(1);
  const { project } = delta;
  const iceberg = new IcebergTable({ n: 'long' }, [], project);
  await iceberg.add('select 1 as n');
  project.flow('steps: [], seed.sql: "select 1 as n"');
  const targets = [delta.root, `${delta.root}/dt=1/hour=2`, iceberg.root, `${iceberg.root}/data/dt=1`];
  for (const [index, target] of targets.entries()) {
    await expect(runFlow(project, { output: target, overwrite: true })).rejects.toThrow('plain files would damage');
    project.write('job.mlsql', `select 1 as n as t; save overwrite t as parquet.\`${target}\`;`);
    await expect(runFlow(project, { file: 'job.mlsql', date: day(index + 1) })).rejects.toThrow(
      'plain files would damage',
    );
  }
  project.flow('steps: [], seed.sql: "select count(*) as n from dw.t, dw.ice"');
  await runFlow(project);
  expect(await project.rows()).toEqual([{ n: 6 }]);
});

test('nor into a table of a format that is not read', async () => {
  const project = new Project().flow('steps: [], seed.sql: "select 1 as n"');
  const files = ['hudi/.hoodie/hoodie.properties', 'hudi/2024/01/01/.hoodie_partition_metadata'];
  files.push('acid/dt=1/hour=1/delta_0000001_0000001_0000/bucket_00000', 'flat/base_0000001/bucket_00000');
  for (const file of files) project.write(`lake/${file}`, 'x');
  const targets = {
    Hudi: ['hudi', 'hudi/2024', 'hudi/2024/01/01', 'hudi/2024/01/02', 'hudi/dt=1'],
    'Hive ACID': ['acid', 'acid/dt=1/hour=1', 'acid/dt=2/hour=1', 'flat', 'flat/base_0000001'],
  };
  for (const [kind, names] of Object.entries(targets)) {
    for (const name of names) {
      const running = runFlow(project, { output: `lake/${name}`, overwrite: true });
      await expect(running).rejects.toThrow(`${kind} table, which plain files would damage`);
    }
  }
  await runFlow(project, { output: 'lake/plain/dt=1' });
  expect(project.files('lake').filter((it) => !it.startsWith('plain/'))).toEqual(files.sort());
});

test('a drafted test has the rows that any step reads', async () => {
  const table = await events(2);
  const step = (name, number) =>
    assembler(name, `select uid, sum(a) as ${name} from dw.t where dt = '${day(number)}' group by uid`);
  const project = table.project.flow(`seed.sql: "select 1 as uid", steps: [${step('x', 1)}, ${step('y', 2)}]`);
  await project.cli(['test', 'flow.conf', '--create', 'usual', '--date', day(2)]);
  expect(project.read('flow.test.conf')).toMatch(/x: 5.*y: 5/);
});

test('summaries follow deleted rows and renamed columns, and are otherwise kept', async () => {
  const table = await events(4);
  const sql =
    "select uid, sum(a) as total, count(*) as n from dw.t where dt between '${FROM}' and '${DAY}' group by uid";
  const project = table.project.flow(`${DAYS}, steps: [], seed.sql: "${sql}"`);
  const check = async () => {
    const { seed } = await runFlow(project, { date: day(4) });
    await runFlow(project, { date: day(4), output: 'plain', set: ['settings.summaries=false'] });
    expect(await project.rows('out/dt=20240104')).toEqual(await project.rows('plain'));
    return seed.message;
  };
  expect(await check()).toContain('4 partitions read, 0 from summaries');
  const deletes = fc.tuple(fc.nat(3), fc.uniqueArray(fc.nat(5), { minLength: 1 }));
  for (const [file, rows] of fc.sample(deletes, { seed: 26, numRuns: 4 })) {
    table.deleteRows(table.files[file], rows);
    expect(await check()).toMatch(/ [2-4] from summaries/);
  }
  table.commit(table.schema({ a: 'b', b: 'a' }));
  expect(await check()).toContain('4 partitions read, 0 from summaries');
});

test("a count checker counts a table's live rows", async () => {
  const table = await events(1);
  const check = (threshold) =>
    rejectionOf({ storage: openStorage() }, { timezone: 'UTC' }, { method: 'count', threshold }, table.root);
  table.deleteRows(table.files[0], [0, 5]);
  expect([await check(4), await check(5)]).toEqual([undefined, 'has 4 rows, fewer than 5']);
});

test('a dependency that waits for a marker in a table is told that none will come', async () => {
  const { root } = await events(1);
  expect(await rejectionOf({ storage: openStorage() }, {}, { method: '_SUCCESS' }, root)).toMatch(
    /^has no _SUCCESS. It is a Delta Lake table, which writes none/,
  );
});

// Which table, column or checkpoint a step gets, in cases where taking the wrong one raises no error.
import fs from 'node:fs';
import { assembler, Project } from '../support/project.js';
import { useTemporal } from '../support/temporal.js';
import { moduleOf } from '../support/tree.js';

const { run } = useTemporal();

const renamer = (from, to) =>
  `{ name: keep, opType: ColumnRenamer, params { inputCols: [${from}], outputCols: [${to}] } }`;
/** A project whose own.ts has the operator `Own`, which writes one bigint column. */
const withOperator = (column, sql) =>
  new Project().write(
    'own.ts',
    `import { defineOperator, z } from 'featureflow';
    export const Own = defineOperator({ params: z.object({}), columns: () => ({ reads: [], writes: '${column} bigint' }),
      sql: () => ({ ${column}: '${sql}' }) });`,
  );

test.each([
  ['renamed', renamer('city', 'first_city')],
  ['dropped', '{ name: drop, opType: ColumnEliminator, params.inputCols: [city] }'],
])('a join on the name of a column that was %s uses the column that has the name now', async (_, step) => {
  const project = new Project().flow(`seed.sql: "select id as uid, id as city from range(3)", steps: [
    ${step}
    ${assembler('home', 'select id as uid, id + 2 as city from range(3)')}
    ${assembler('size', 'select id as city, id * 100 as people from range(10)', '', 'city')}]`);
  expect((await run(project)).error).toBeNull();
  expect(await project.rows(undefined, 'city, people')).toEqual(
    [2, 3, 4].map((city) => ({ city, people: city * 100 })),
  );
});

test('a key that an operator draws is drawn once, so every sample finds its row', async () => {
  const project = withOperator('item', 'floor(random() * 1000)');
  project.flow(`plugins: ["./own.ts"], seed.sql: "select id as uid from range(200)", steps: [
    { name: draw, opType: Own }
    ${assembler('prices', 'select id as item, id * 2 as price from range(1000)', '', 'item')}]`);
  expect((await run(project)).error).toBeNull();
  expect(await project.rows(undefined, 'count(*) filter (price = item * 2) as found')).toEqual([{ found: 200 }]);
});

test('two steps with the same random SQL draw apart, also with checkpoints', async () => {
  const draw = (name) => assembler(name, 'select uid, rand() as r from seed');
  const project = new Project().flow(`settings.checkpoint.enable: true, seed.sql: "select id as uid from range(3)"
    steps: [${draw('first')}, ${renamer('r', 'earlier')}, ${draw('second')}]`);
  expect((await run(project)).error).toBeNull();
  expect(await project.rows(undefined, 'count(*) filter (r <> earlier) as apart')).toEqual([{ apart: 3 }]);
});

test('an operator whose SQL reads the clock is computed on every run', async () => {
  const project = withOperator('ms', 'epoch_ms(now())');
  project.flow('plugins: ["./own.ts"], seed.sql: "select 0 as uid", steps: [{ name: clock, opType: Own }]');
  await run(project);
  const [first] = await project.rows();
  expect((await run(project)).status).toBe('succeeded');
  expect((await project.rows())[0].ms).toBeGreaterThan(first.ms);
});

test('resume does not take a step with undeclared inputs from a run before the one that failed', async () => {
  const project = new Project().write('upstream/_SUCCESS', '').write('answer.txt', '1');
  project.write(
    'ask.ts',
    `import fs from 'node:fs';
    import { defineUdf, z } from 'featureflow';
    export default defineUdf({ params: z.object({}), run: () => ({ schema: 'uid int, x int',
      rows: () => [{ uid: 0, x: Number(fs.readFileSync(${JSON.stringify(project.path('answer.txt'))}, 'utf8')) }] }) });`,
  );
  project.flow(`settings.checkpoint { enable: true, clear: false }, seed.sql: "select 0 as uid"
    dependencies.hdfs: [{ key: UP, pathTemplate: upstream }]
    steps: [{ name: ask, opType: UDF_Assembler, params { joinKeys: [uid], clazz: "./ask.ts" } }]`);
  expect((await run(project)).error).toBeNull();

  project.write('answer.txt', '2').remove('upstream/_SUCCESS');
  expect((await run(project)).error).toMatchObject({ code: 'DEPENDENCY_MISSING' });
  project.write('upstream/_SUCCESS', '');
  expect((await run(project, { resume: true })).error).toBeNull();
  expect(await project.rows()).toEqual([{ uid: 0, x: 2 }]);
});

test('a table that a script loaded through a link keeps its rows when its real folder is overwritten', async () => {
  const project = await new Project().table('t', 'select 1 as x');
  fs.symlinkSync(project.path('warehouse/dw.db/t'), project.path('current'));
  project.write(
    's.mlsql',
    `load parquet.\`current\` as old;
    select x + 1 as x from old as new;
    save overwrite new as parquet.\`warehouse/dw.db/t\`;
    save overwrite old as parquet.\`backup\`;`,
  );
  expect((await run(project, { file: 's.mlsql' })).error).toBeNull();
  expect([await project.rows('backup'), await project.rows('current')]).toEqual([[{ x: 1 }], [{ x: 2 }]]);
});

test("a script in a tree reads the tree's warehouse", async () => {
  const project = moduleOf(['{ name = s, index = 1, script = "s.mlsql" }'], '', 'settings.warehouse = "../warehouse"');
  await project.write('s.mlsql', 'select * from dw.t as result;').table('t', 'select 1 as x');
  expect((await run(project, { file: '.', output: 'out' })).error).toBeNull();
  expect(await project.rows('out')).toEqual([{ x: 1 }]);
});

// What a backfill settles at its start: one definition, and whether its days must go in order.
import { loadFlow } from '../../src/config/load-flow.js';
import { findOwnDays } from '../../src/run/inspect/own-days.js';
import { openStorage } from '../../src/storage/open-storage.js';
import { allowPlugins } from '../run/random-plans/driver.js';
import { eventually } from '../support/cli.js';
import { assembler, Project } from '../support/project.js';
import { useTemporal } from '../support/temporal.js';
import { moduleOf } from '../support/tree.js';

allowPlugins();
const { start, result, run } = useTemporal();

const DATE = '${YYYY}${MM}${DD}';
const RANGE = { from: '2024-01-01', to: '2024-01-03' };
const DAY = 'dependencies.date: [{ key: DAY, formatter: yyyyMMdd }]';
const statusesOf = ({ days }) => days.map(({ status }) => status);
const column = async (project, folder, name) =>
  (await Promise.all([1, 2, 3].map((day) => project.rows(`${folder}/dt=2024010${day}`)))).map(([row]) => row[name]);

describe('one definition', () => {
  /** Its first day waits for the file `go`. */
  const held = () =>
    new Project().write('seed.sql', 'select 1 as uid, 1 as v').write(
      'hold.ts',
      `import fs from 'node:fs';
      import { defineUdf, z } from 'featureflow';
      export const hold = defineUdf({ params: z.object({ dir: z.string() }), run: ({ dir }) => ({
        schema: 'uid int, y int', inputs: [], async *rows() {
          fs.writeFileSync(dir + '/started', '');
          while (!fs.existsSync(dir + '/go')) await new Promise((resolve) => setTimeout(resolve, 50));
          yield { uid: 1, y: 10 };
        } }) });`,
    );
  async function editedMidway(file, from, to) {
    const project = held();
    project.flow(`seed.sqlFile: "seed.sql", steps: [{ name: hold, opType: UDF_Assembler
      params { joinKeys: [uid], clazz: "./hold.ts#hold", extraParams.dir: "${project.dir}" } }]`);
    const handle = await start(project, { ...RANGE, concurrency: 1 }, 'backfill');
    await eventually(() => project.has('started'));
    project.edit(file, from, to).write('go', '');
    return { project, ...(await result(handle)) };
  }

  test('an edit to its SQL reaches no day, and is told of', async () => {
    const { project, status, warnings } = await editedMidway('seed.sql', '1 as v', '2 as v');
    expect([status, await column(project, 'out', 'v')]).toEqual(['succeeded', [1, 1, 1]]);
    expect(warnings).toEqual([expect.stringContaining('edited during the backfill')]);
    expect(project.files('out').filter((name) => name.includes('backfill'))).toEqual([]);
  });

  test("an edit to a plug-in's code fails the days that are left", async () => {
    const { days } = await editedMidway('hold.ts', 'y: 10', 'y: 20');
    expect(days.slice(1)).toMatchObject(
      Array(2).fill({ status: 'failed', message: expect.stringContaining('edited') }),
    );
  });
});

describe('its own days', () => {
  const OWN = `settings.warehouse: warehouse, output.path: "warehouse/dw.db/own/dt=${DATE}"\n${DAY}\n`;
  const seed = (sql, more = '') => `${OWN} steps: [], seed.sql: """${sql}"""\n${more}`;

  test('are built in order, and none past a gap', async () => {
    const project = new Project().write(
      'flow.conf',
      seed(
        "select max(n) + 1 as n from dw.own where dt < '${DAY}'",
        `dependencies.hive: [{ key: IN, formatter: yyyyMMdd, pathTemplate: "warehouse/dw.db/in/dt=${DATE}" }]`,
      ),
    );
    await project.table('own/dt=20231231', 'select 0 as n');
    for (const day of [1, 3]) await project.table(`in/dt=2024010${day}`, 'select 1 as x');
    const first = await run(project, { ...RANGE, concurrency: 3 }, 'backfill');
    expect(statusesOf(first)).toEqual(['built', 'failed', 'failed']);
    expect(first.days[2].message).toContain('2024-01-02 failed');

    await project.table('in/dt=20240102', 'select 1 as x');
    expect(await run(project, { ...RANGE, concurrency: 3 }, 'backfill')).toMatchObject({ warnings: [], error: null });
    expect(await column(project, 'warehouse/dw.db/own', 'n')).toEqual([1, 2, 3]);
  });

  const ownDays = async (project, file) =>
    findOwnDays(
      { storage: openStorage(), signal: new AbortController().signal },
      await loadFlow(file, { cwd: project.dir }),
      '2024-01-03',
    );
  const yesterday = (path) => `dependencies.hdfs: [{ key: P, offsetDays: -1, pathTemplate: "${path}" }]`;

  test.each([
    ['a table, in any case', seed('select * from DW.Own'), 'certain'],
    ["DuckDB's dialect", seed('from dw.own', 'settings.dialect: duckdb'), 'certain'],
    ['a declared table', seed('select * from t', 'tables.t.path: "warehouse/dw.db/own"'), 'certain'],
    ['a path in SQL', seed('select * from parquet.`warehouse/dw.db/own`'), 'certain'],
    ['a view', seed('select * from v', 'views.v: "select * from dw.own"'), 'certain'],
    ['a dependency', seed('select 1', yesterday(`warehouse/dw.db/own/dt=${DATE}`)), 'certain'],
    ['a join', `${OWN} seed.sql: "select 1 as uid", steps: [${assembler('a', 'select * from dw.own')}]`, 'certain'],
    ['a namesake in another database', seed('select 1 as own from ods.own'), undefined],
    [
      'a folder that differs in a digit',
      seed('select 1', `output.path: "v2_${DATE}"\n${yesterday(`v1_${DATE}`)}`),
      undefined,
    ],
    [
      'a folder with the date in its name',
      seed('select 1', `output.path: "v2_${DATE}"\n${yesterday(`v2_${DATE}`)}`),
      'certain',
    ],
  ])('in a flow: %s', async (_, flow, expected) => {
    expect(await ownDays(new Project().write('flow.conf', flow), 'flow.conf')).toBe(expected);
  });

  const save = `save overwrite t as parquet.\`sums/dt=${DATE}\`;`;
  test.each([
    [`load parquet.\`sums\` as t; ${save}`, 'certain'],
    [`select 1 as a as t; ${save} load parquet.\`sums\` as u; select * from u as v;`, 'possible'],
    [`select 1 as a as t; ${save} load parquet.\`sums/dt=${DATE}\` as u; select * from u as v;`, undefined],
  ])('in a script: %s', async (script, expected) => {
    expect(await ownDays(new Project().write('s.mlsql', script), 's.mlsql')).toBe(expected);
  });

  test("in a tree's flow", async () => {
    const project = moduleOf(['{ name = part, index = 1, flow = "part.conf" }']);
    expect(await ownDays(project.write('part.conf', seed('select * from dw.own')), '.')).toBe('certain');
  });
});

test('stale days are shown with the partition that changed, and are left as they are', async () => {
  const project = new Project()
    .flow(`steps: [], ${DAY}, seed.sql: "select sum(x) as x from dw.t where dt <= '\${DAY}'"`)
    .write('s.mlsql', 'load parquet.`warehouse/dw.db/t` as t; save overwrite t as parquet.`copy/${YYYY}${MM}${DD}`;');
  for (const day of [1, 2]) await project.table(`t/dt=2024010${day}`, 'select 1 as x');
  const inputs = [
    { from: '2024-01-01', to: '2024-01-02' },
    { file: 's.mlsql', from: '2024-01-01', to: '2024-01-01' },
  ];
  for (const input of inputs) await run(project, input, 'backfill');
  await project.table('t/dt=20240102', 'select 500 as x');

  const { stdout } = await project.cli(['backfill', 'flow.conf', '--from', '20240101', '--to', '20240102']);
  expect(stdout).toMatch(/01 +skipped.*\n.*02 +stale .*\(t\/dt=20240102\)\n.*1 skipped, 1 stale.*--stale/s);
  expect(await project.rows('out/dt=20240102')).toEqual([{ x: 2 }]);
  expect((await run(project, inputs[1], 'backfill')).days).toMatchObject([
    { status: 'skipped', stale: true, message: expect.stringContaining('(t/dt=20240102)') },
  ]);
});

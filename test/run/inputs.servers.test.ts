// A run reads whole, unchanged inputs. test/tables/listing.ts has the rules for each kind of folder.
import fs from 'node:fs';
import { ColumnEliminator } from '../../src/index.js';
import { useDays } from '../support/days.js';
import { assembler, Project } from '../support/project.js';

const daysOf = useDays();
const FLOW = { file: 'flow.conf' };
const tableOf = (table) => new ColumnEliminator({ inputCols: [] }).transform(table);

test('an input that is replaced during a run fails its step, and resume reads the new one', async () => {
  const project = new Project().install();
  await project.table('t', 'select range as uid, 1 as x from range(2)');
  await project.table('new', 'select 0::bigint as uid, 2 as x');
  await project.table('new', 'select 1::bigint as uid, 2 as x', 'part-1.parquet');
  project.write(
    'u.ts',
    `import { defineUdf, z } from 'featureflow';
    import fs from 'node:fs';
    const [from, to] = ${JSON.stringify(['new', 't'].map((it) => project.path(`warehouse/dw.db/${it}/`)))};
    export const u = defineUdf({ params: z.object({}), run: () => ({ schema: 'uid bigint, y int', inputs: [], *rows() {
      for (const name of fs.readdirSync(from)) fs.renameSync(from + name, to + name);
      yield* [{ uid: 0, y: 1 }, { uid: 1, y: 1 }];
    } }) });`,
  );
  project.flow(`seed.sql: "select id as uid from range(2)", steps: [
    { name: slow, opType: UDF_Assembler, params { joinKeys: [uid], clazz: "./u.ts#u" } }
    ${assembler('a', 'select * from dw.t')}]`);
  const days = daysOf(project, FLOW);
  expect((await days.run()).error.message).toContain('part-0.parquet was replaced or removed');
  expect(project.has('out/dt=20240101')).toBe(false);
  expect((await days.cli('resume', '--date', '2024-01-01')).code).toBe(0);
  expect(await project.rows(undefined, 'x')).toEqual([{ x: 2 }, { x: 2 }]);
});

test('a half-published output is not read by the next flow, and a dependency falls back from it', async () => {
  const project = new Project().write('up.conf', 'seed.sql: "select 1 as x", steps: []');
  await daysOf(project, { file: 'up.conf' }, '2024-01-01', '2024-01-02').build();
  fs.renameSync(project.path('out'), project.path('up'));
  project.remove('up/dt=20240102/_SUCCESS');
  project.flow(`
    dependencies.hive: [{ key: DAY, formatter: yyyyMMdd, degradeDays: 1, pathTemplate: "up/dt=\${YYYY}\${MM}\${DD}"
      checker { method: count, threshold: 1 } }]
    seed.sql: """select sum(x) as x from parquet.\`up\` where dt <= '\${DAY}'""", steps: []`);
  expect(await daysOf(project, FLOW, '2024-01-02').run()).toMatchObject({
    status: 'succeeded',
    dependencies: { DAY: { degradedDays: 1 } },
  });
  project.edit('flow.conf', "dt <= '${DAY}'", "dt >= '${DAY}'");
  const { json } = await daysOf(project, FLOW).cli('plan', '--date', '2024-01-02', '--json');
  expect(json.error.message).toContain('dt=20240102 has no _SUCCESS');
});

test('a script gets back the numbers that it partitioned by, and is stale once its pattern matches more', async () => {
  const project = new Project().write('in/a1/p.csv', '9\n10\n').write('in/a2/p.csv', '23\n');
  project.write(
    's.mlsql',
    `load csv.\`in/a*\` as t;
    select _c0 as id, _c0 as hour from t as events;
    save overwrite events as parquet.\`events\` partitionBy hour;
    load parquet.\`events\` as again;
    load parquet.\`events\` where partitionTypes.hour="string" as words;
    select max(hour) as hour, (select max(hour) from words) as word from again as result;`,
  );
  const days = daysOf(project, { file: 's.mlsql' });
  await days.build();
  expect(await project.rows()).toEqual([{ hour: 23, word: '9' }]);
  project.write('in/b/p.csv', '1\n').write('in/a1/q.csv._COPYING_', '1');
  expect(await days.states()).toEqual(['built']);
  project.write('in/a3/p.csv', '1\n');
  expect(await days.states()).toEqual(['stale']);
});

test('a folder that the library is writing is not read', async () => {
  const project = new Project();
  const rowsOf = async (path) => (await tableOf(project.path(path))).rows();
  const table = await tableOf({ schema: 'x int', rows: [{ x: 1 }] });
  await table.write(project.path('t/dt=1'));
  const [rename, seen] = [fs.promises.rename, []];
  fs.promises.rename = async (from, to) => {
    if (to.includes('dt=2/part-')) seen.push(await rowsOf('t').catch(({ message }) => message));
    return rename(from, to);
  };
  await table.write(project.path('t/dt=2')).finally(() => (fs.promises.rename = rename));
  expect(seen).toEqual([expect.stringContaining('dt=2 is being written')]);
  expect(fs.readdirSync(project.path('t/dt=2')).sort()).toEqual(['_SUCCESS', 'part-00000.parquet']);
});

test('a saved CSV file gives back its backslashes', async () => {
  const project = new Project().write(
    's.mlsql',
    String.raw`select explode(array('a,\\\\host', 'b\\')) as s, 1 as n as t;
    save t as csv.${'`c`'} where header="true"; load csv.${'`c`'} where header="true" as back;`,
  );
  await daysOf(project, { file: 's.mlsql' }).build();
  expect(await project.rows(undefined, 's')).toEqual([{ s: String.raw`a,\\host` }, { s: 'b\\' }]);
});

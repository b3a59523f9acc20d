import { loadFlow } from '../../src/config/load-flow.js';
import { useJobs } from '../support/jobs.js';
import { Project } from '../support/project.js';
import { statuses } from '../support/temporal.js';

const { run, succeed } = useJobs('s.byzer');
const rowsOf = async (...args) => (await succeed(...args)).table;
const load = (project, text) => loadFlow('s.byzer', { cwd: project.write('s.byzer', text).dir });

test('options that only tune Spark are noted, and the rest of their statements run', async () => {
  const { table, warnings } = await succeed(
    new Project(),
    `select vec_dense(array(id, id * 2)) as features, id % 2 as label from range(20) as rows_in;
    run rows_in as CacheExt.\`\` where execute="cache" and lifeTime="script";
    run rows_in as TableRepartition.\`\` where partitionNum="2" as spread;
    train spread as RandomForest.\`forest\` where \`fitParam.0.numTrees\`="3" and \`fitParam.1.checkpointInterval\`="50" as r;
    train spread as RandomForest.\`forest\` where numTrees="4";
    select count(*) as n from r where name = "algIndex" as groups;
    !assert groups ''':n == 2''';
    load modelExplain.\`forest\` where alg="RandomForest" and index="0" and algIndex="0" as result;`,
  );
  expect(Object.fromEntries(table).numTrees).toBe('3');
  expect(warnings.map((it) => /^s.byzer:\d+:\d+: (\w+) only tunes/.exec(it)?.[1])).toEqual([
    'lifeTime',
    'partitionNum',
    'checkpointInterval',
  ]);
});

test('!assert stops the script unless every row meets it, and NULL does not', async () => {
  const script = (condition) => `select * from values (1, 'a:b'), (2, null) v(n, s) as t; !cache t script;
    !assert t '''${condition}''' "no good"; save overwrite t as parquet.\`out\`; !uncache t;
    select count(*) from t as result; !assert t ''':n > 0''' "last";`;
  const project = new Project();
  const { error } = await run(project, script(':s == "a:b"'));
  expect([error.code, error.message, project.has('out')]).toEqual([
    'AUDIT_FAILED',
    expect.stringMatching(/s.byzer:2:5.*1 row failed: no good/),
    false,
  ]);
  expect(await rowsOf(project, script(':s == "a:b" or :n == 2'))).toEqual([[2]]);
});

test('a variable that SQL computes goes into queries and paths, and a resume keeps its value', async () => {
  const project = new Project().write('in/a.csv', '1\n5\n3\n');
  const script = (last) => `load csv.\`in\` as t;
    set top = \`select _c0 from t order by _c0 desc\` where type="sql";
    set folder = "n=\${top}";
    select _c0 as n, '\${folder}' as s from t where _c0 < \${top} as rest;
    save append rest as parquet.\`out/\${folder}\`;
    select ${last}, \${top}, max(s) from parquet.\`out/\${folder}\` as result;`;
  expect((await run(project, script('missing'))).error.code).toBe('COLUMN_NOT_FOUND');
  project.write('in/a.csv', '9\n');
  const resumed = await succeed(project, script('count(*)'), { resume: true });
  expect([resumed.table, statuses(resumed)['set top']]).toEqual([[[2, 5, 'n=5']], 'reused']);
});

test('a computed path that would name the folder above is refused', async () => {
  const project = new Project().write('out/kept/a', '');
  const script =
    'set d = `select 1 where false` where type="sql"; select 1 as a as t; save overwrite t as json.`out/${d}`;';
  expect((await run(project, script)).error.message).toContain('names no folder');
  expect(project.has('out/kept/a')).toBe(true);
});

test("a conf's zone is that of the times in text that is loaded, whatever reads it", async () => {
  const script = `set spark.sql.session.timeZone = "Asia/Shanghai" where type="conf";
    load csv.\`a.csv\` where schema="ts timestamp" as t;
    save overwrite t as parquet.\`out\`;
    load parquet.\`out\` as saved;
    select hour(t.ts), hour(saved.ts) from t, saved as result;`;
  expect(await rowsOf(new Project().write('a.csv', '2024-01-01 20:00:00\n'), script)).toEqual([[20, 20]]);
});

test('a conf holds for later queries, and the date is that of the run', async () => {
  const script = `select from_unixtime(0) as before as t;
    set spark.sql.session.timeZone = "Asia/Shanghai" where type="conf";
    set spark.sql.shuffle.partitions = 200 where type="conf";
    set day = '''\${date.minusMonths(1).toString("yyyy-MM-dd")}''' where scope="session";
    select before, from_unixtime(0), "\${day}", '\${date.plusDays(1).toString("yyMd'T'HH")}' from t as result;`;
  expect(await rowsOf(new Project(), script, { date: '2024-03-31' })).toEqual([
    ['1970-01-01 00:00:00', '1970-01-01 08:00:00', '2024-02-29', '2441T00'],
  ]);
});

test('an included file is read with the variables of each include', async () => {
  const project = new Project()
    .write('lib/a.byzer', 'set n = "1" where type="defaultParam"; include project.`./b.byzer`;')
    .write('lib/b.byzer', 'select ${n} as n as `t${n}`;');
  const include = 'include project.`lib/a.byzer`;';
  expect(await rowsOf(project, `${include} set n = "2"; ${include} select * from t1, t2 as result;`)).toEqual([[1, 2]]);
  expect((await load(project, include)).sourceFiles).toContain(project.path('lib/b.byzer'));
});

test('text is read line by line, and libsvm is read back as it was saved', async () => {
  const project = new Project().write('a.txt', 'a,"b"\tc\x01\r\n\n\\N\n NULL\n');
  expect(await rowsOf(project, 'load text.`a.txt` as t;')).toEqual([['a,"b"\tc\x01'], [''], ['\\N'], [' NULL']]);
  const script = `select 1 as label, vec_dense(array(0.5, 1e10)) as features
    union all select 0, vec_sparse(2, map(1, 3.0)) as t;
    save overwrite t as libsvm.\`out\`; load text.\`out\` as lines; load libsvm.\`out\` as back;
    select value, vec_array(features) from lines join back on label = substr(value, 1, 3) order by value as result;`;
  expect(await rowsOf(project, script)).toEqual([
    ['0.0 2:3.0', [0, 3]],
    ['1.0 1:0.5 2:1.0E10', [0.5, 1e10]],
  ]);
});

test.each([
  ['!sh rm a;', 'the command !sh is not supported'],
  ['set a = `date` where type="shell";', 'Shell commands never run'],
  ['include project.`s.byzer`;', 'includes itself'],
  ['include project.`none.byzer`;', 'there is no file'],
  ['include lib.`gitee.com/a/b` where alias="b";', 'only a file can be included'],
  ['set spark.sql.caseSensitive = "true" where type="conf";', 'is not supported'],
  ['select "${date.toString("EEE")}" as t;', 'has EEE'],
  ['set a = `select 1` where type="sql"; load csv.`${a}/b` as t;', 'cannot stand here'],
  ['set a = `select 1` where type="sql"; select * from t${a} as t;', 'cannot name a table'],
])('%s is refused before anything runs', (text, message) => expect(load(new Project(), text)).rejects.toThrow(message));

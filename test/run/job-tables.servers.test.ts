// What a job may do to files, and what it must leave alone.
import fs from 'node:fs';
import { changeOnce } from '../../src/run/state/change-once.js';
import { acquireLease } from '../../src/storage/lease.js';
import { openStorage } from '../../src/storage/open-storage.js';
import { EMBEDDED, ROOT } from '../support/cli.js';
import { useJobs } from '../support/jobs.js';
import { codeIn } from '../support/markdown.js';
import { Project } from '../support/project.js';
import { claimantAt } from '../support/publishing.js';
import { DeltaTable } from '../tables/lake/delta-table.js';

const { run, succeed } = useJobs();
const rowsOf = async (...args) => (await succeed(...args)).table;
const faultOf = async (...args) => (await run(...args)).error?.message;
const dataIn = (project, folder) => project.files(folder).filter((name) => !/(^|\/)[_.]/.test(name));

test("the manual's job runs", async () => {
  const project = Project.copyOf(`${ROOT}/examples/flights`);
  const input = { file: 'daily.sql', date: '2013-01-15', set: ['day=${YYYY}${MM}${DD}'] };
  const rows = await rowsOf(project, codeIn('docs/jobs.md', 'sql')[0], input);
  expect(rows.map(([, , dt]) => dt)).toEqual(Array(3).fill('20130115'));
});

describe('a table that no job created', () => {
  const withTable = () => new Project().table('Orders/dt=1', `select 1::BIGINT as id, 'a' as name`);

  test('takes inserts with the types of its files, in the folder that it has', async () => {
    const project = await withTable();
    const job = "insert overwrite table DW.orders partition (DT=2) select '7', 8; select * from dw.orders order by dt";
    expect(await rowsOf(project, job)).toEqual([
      [1, 'a', '1'],
      [7, '8', '2'],
    ]);
    expect(fs.readdirSync(project.path('warehouse/dw.db')).sort()).toEqual(['.featureflow', 'Orders']);
  });

  test('keeps its columns when it loses its last row', async () => {
    const job =
      "insert overwrite dw.orders partition (dt='1') select 1, 'a' where false; select max(name) from dw.orders";
    expect(await rowsOf(await withTable(), job)).toEqual([[null]]);
  });

  test('keeps its files when it is dropped, and no new table takes them unasked', async () => {
    const project = await withTable();
    const columns = 'dw.orders (id bigint) partitioned by (dt int)';
    expect(await faultOf(project, 'truncate table dw.orders')).toContain('does not remove their files');
    expect(await faultOf(project, "alter table dw.orders drop partition (dt='1')")).toContain('does not remove');
    expect(await faultOf(project, `create table ${columns}`)).toContain('already exists');
    expect((await succeed(project, 'drop table dw.orders')).warnings.join()).toContain('its files stay');
    expect(await faultOf(project, 'select * from dw.orders')).toContain('has been dropped');
    expect(await faultOf(project, `create table if not exists ${columns}`)).toContain('has files already');
    expect(await faultOf(project, 'create table dw.orders as select 1 as id')).toContain('has files already');
    expect(await rowsOf(project, `create external table ${columns}; select * from dw.orders`)).toEqual([[1, 1]]);
  });

  test('stays external when a job declares it', async () => {
    const project = await withTable();
    await succeed(
      project,
      'create table if not exists dw.orders (id bigint) partitioned by (dt int); drop table dw.orders',
    );
    expect(dataIn(project, 'warehouse')).toEqual(['dw.db/Orders/dt=1/part-0.parquet']);
  });
});

test('a managed table goes with its folder', async () => {
  const project = new Project();
  await succeed(project, 'create table dw.t partitioned by (p) as select 1 as v, 2 as p; drop table dw.t');
  expect(project.has('warehouse/dw.db/t')).toBe(false);
  expect(await faultOf(project, 'drop table dw.t')).toContain('there is no table "dw.t"');
  expect(await faultOf(project, 'insert into dw.t select 1')).toContain('there is no table "dw.t"');
});

test('an overwrite replaces a partition however its folder spells it', async () => {
  const project = await new Project().table('t/H=01', 'select 1 as v');
  const job = `create external table dw.t (v int) partitioned by (h int) stored as parquet;
    insert overwrite table dw.t partition (h) select 2, 1; select * from dw.t`;
  expect(await rowsOf(project, job)).toEqual([[2, 1]]);
});

test('Parquet never joins text, and replaces it only as a whole', async () => {
  const project = new Project().write('raw/p=1/000000_0', 'PAR1\t1\n').write('flat/000000_0', 'a\t1\n');
  const text = "(s string, n int) row format delimited fields terminated by '\\t'";
  await succeed(
    project,
    `create external table t ${text} partitioned by (p int) location 'raw'; create external table u ${text} location 'flat'`,
  );
  for (const insert of ['into t partition (p=1)', 'overwrite t partition (p=2)', 'into u'])
    expect(await faultOf(project, `insert ${insert} select 'b', 2`)).toContain('holds text files');
  expect(await faultOf(project, "insert overwrite t select 'b', 2, 2")).toContain('holds text files');
  expect(
    await rowsOf(
      project,
      'insert overwrite u select s, n + 1 from u union all select s, n from t; select * from u order by n',
    ),
  ).toEqual([
    ['PAR1', 1],
    ['a', 2],
  ]);
  project.write('flat/z', 'c\t3\n');
  expect(await faultOf(project, 'select * from u')).toMatch(/flat\/part-/);
});

test.each([
  ["row format delimited fields terminated by ',' tblproperties ('skip.header.line.count'='1')", 'x,y\n1,a\n'],
  [
    "row format serde 'org.apache.hadoop.hive.serde2.OpenCSVSerde' with serdeproperties ('separatorChar'='|')",
    '"1"|"a"\n',
  ],
  ["row format serde 'org.apache.hive.hcatalog.data.JsonSerDe' stored as textfile", '{"s":"a","n":1}\n'],
  ["row format delimited fields terminated by '\\001' null defined as ''", '1\x01a\x01more\n'],
  ["using csv options (header true, sep ';')", 'n;s\n1;a\n'],
])('a table with %s is read', async (clauses, content) => {
  const job = `create external table t (n int, s string) ${clauses} location 'raw'; select * from t`;
  expect(await rowsOf(new Project().write('raw/000000_0', content), job)).toEqual([[1, 'a']]);
});

test.each([
  ['.', 'which the flow needs'],
  ['warehouse', 'which the flow needs'],
  ['data', 'holds the folder'],
  ['data/other/kept', 'is a file'],
  ['lake', 'is a Delta Lake table'],
])('an overwrite of a table at %s is refused', async (location, message) => {
  const project = new Project().write('data/other/kept', 'x').write('lake/_delta_log/0.json', '{}');
  const job = `create external table dw.t (v int) stored as parquet location '${location}'; insert overwrite dw.t select 1`;
  expect(await faultOf(project, job)).toContain(message);
  expect([project.has('data/other/kept'), project.has('lake/_delta_log/0.json')]).toEqual([true, true]);
});

test('a partition with a location of its own is read, and never written or removed', async () => {
  const project = await new Project().table('elsewhere', 'select 1 as v');
  const job = `create table t (v int) partitioned by (p string) stored as parquet;
    alter table t add partition (p='a') location '${project.path('warehouse/dw.db/elsewhere')}' partition (p='b');
    insert into t partition (p='b') select 2; select * from t order by p`;
  expect(await rowsOf(project, job)).toEqual([
    [1, 'a'],
    [2, 'b'],
  ]);
  expect(await faultOf(project, "insert overwrite t select 3, 'a'")).toContain('was added at');
  expect(await rowsOf(project, "alter table t drop partition (p='a'); select * from t")).toEqual([[2, 'b']]);
  expect(project.has('warehouse/dw.db/elsewhere/part-0.parquet')).toBe(true);
});

test('the inserts of one statement see one source, as it was before them', async () => {
  const job = `create table a as select id from range(2000); create table b (id bigint);
    from (select id, rand() as r from a) s insert overwrite a select id where r < 0.5 insert into b select s.id where r >= 0.5;
    select count(*), count(distinct id) from (select * from a union all select * from b)`;
  expect(await rowsOf(new Project(), job)).toEqual([[2000, 2000]]);
});

test('a query in the middle can stop the job, and a resume adds nothing twice', async () => {
  const project = new Project();
  const job = (guard) => `create table t (v int); insert into t select 1; select assert_true(${guard});
    insert into t select v + 1 from t; select * from t order by v`;
  expect(await faultOf(project, job('false'))).toMatch(/assert_true/);
  expect(await rowsOf(project, job('true'), { resume: true })).toEqual([[1], [2]]);
});

test('a failed insert leaves the table as it was', async () => {
  const project = new Project();
  const job = "create table t as select 1 as v; insert overwrite t select if(id = 9000, 'x', id) from range(10000)";
  expect(await faultOf(project, job)).toMatch(/job.sql:1:34.*"x" does not fit/s);
  expect(await rowsOf(project, 'select * from t')).toEqual([[1]]);
});

test('a new run first finishes the swap of a killed one, also in a table that it reads before it writes it', async () => {
  const project = new Project();
  await succeed(project, "create external table t location 'ext' as select 1 as v; create table u (v int)");
  project.write(
    'job.sql',
    'insert overwrite u select * from t; insert overwrite t select v + 1 from t; select * from t, u',
  );
  const NODE_OPTIONS = `--require ${ROOT}/test/support/kill-at.js`;
  const env = { ...EMBEDDED, NODE_OPTIONS, KILL_ON: 'rm', KILL_IN: '/ext/part-', KILL_AT: 1 };
  expect((await project.cli(['run', 'job.sql'], env)).signal).toBe('SIGKILL');
  expect(await rowsOf(project)).toEqual([[3, 2]]);
});

test('an attempt at a drop that wakes late leaves the table that came after it', async () => {
  const [project, storage] = [new Project(), openStorage()];
  const saver = { key: 'drop', run: await acquireLease(storage, claimantAt(project.dir, 'job')) };
  const drop = () =>
    changeOnce(storage, saver, project.path('t'), async () => (project.has('t') ? { replaced: ['.'] } : undefined));
  expect(await drop()).toBe(false);
  project.write('t/part-0', 'new');
  await drop();
  expect(project.has('t/part-0')).toBe(true);
});

test('under --env a job sees its own changes, and production none', async () => {
  const project = new Project();
  await succeed(
    project,
    `create table dw.days partitioned by (p) as select 1 as v, id as p from range(3);
    create table dw.whole as select 1 as v; create table dw.gone as select 1 as v;
    create external table dw.away location 'away' as select 1 as v`,
    { file: 'set-up.sql' },
  );
  const own = () => project.files('.').filter((name) => /^(warehouse|away)/.test(name) && !name.includes('.envs'));
  const before = own();
  const read = `select (select sum(v) from dw.days), (select sum(v) from dw.whole), (select sum(v) from dw.away),
    (select count(*) from dw.gone)`;
  const job = `insert overwrite dw.days partition (p=0) select 10; alter table dw.days drop partition (p=1);
    insert overwrite dw.whole select v + 1 from dw.whole; insert into dw.away select 5;
    drop table dw.gone; create table dw.gone (w string); ${read}`;
  const { json } = await project
    .write('job.sql', job)
    .cli(['run', 'job.sql', '--env', 'trial', '--date', '2024-01-01', '--json']);
  expect([json.error, json.result.rows]).toEqual([null, [[11, 2, 6, 0]]]);
  expect(own()).toEqual(before);
  expect(await rowsOf(project, read, { file: 'read.sql' })).toEqual([[3, 1, 1, 1]]);
  const diff = await project.cli(['diff', 'job.sql', '--env', 'trial', '--date', '2024-01-01']);
  expect([diff.code, diff.stdout]).toEqual([1, expect.stringMatching(/days.*whole.*away/s)]);
  const { code, stderr } = await project.cli(['promote', 'job.sql', '--env', 'trial']);
  expect([code, stderr, own()]).toEqual([1, expect.stringContaining("a job's tables are not copied"), before]);
});

test('a project of jobs is backfilled, and a corrected file makes just its day stale, downstream too', async () => {
  const day = "'${YYYY}-${MM}-${DD}'";
  const project = new Project()
    .write('raw/dt=2024-01-01/a', '1\n')
    .write('raw/dt=2024-01-02/a', '2\n')
    .write(
      'clean.hql',
      `drop table if exists ods.raw; create external table ods.raw (v int) partitioned by (dt string) location 'raw';
      drop table if exists tmp.t; create table tmp.t as select v from ods.raw where dt = ${day};
      create table if not exists dwd.clean (v int) partitioned by (dt string);
      insert overwrite dwd.clean partition (dt=${day}) select v from tmp.t; drop table tmp.t`,
    )
    .write(
      'add.sql',
      `create table if not exists dws.total (v int) partitioned by (dt string);
      insert overwrite dws.total partition (dt=${day}) select sum(v) from dwd.clean where dt <= ${day}`,
    );
  const range = ['.', '--from', '2024-01-01', '--to', '2024-01-02', '--json'];
  const states = async () =>
    (await project.cli(['status', ...range])).json.flows.map(({ days }) => days.map(({ state }) => state).join());
  expect((await project.cli(['backfill', ...range])).json.error).toBeNull();
  expect(await states()).toEqual(['built,built', 'built,built']);
  project.write('raw/dt=2024-01-02/a', '20\n');
  expect(await states()).toEqual(['built,stale', 'built,stale']);
  expect((await project.cli(['backfill', ...range, '--stale'])).json.error).toBeNull();
  expect(await rowsOf(project, 'select v from dws.total order by dt', { file: '_read.sql' })).toEqual([[1], [21]]);
});

test.each([
  ['', "options (partitionOverwriteMode 'DYNAMIC')", [1, 3]],
  ['set spark.sql.sources.partitionOverwriteMode=dynamic;', "options ('partitionOverwriteMode'='static')", [3]],
  ['set `spark.sql.sources.partitionOverwriteMode`=`dynamic`;', '', [1, 3]],
])('an overwrite follows the mode in %j and %j', async (setting, options, kept) => {
  const job = `${setting} create table t (v int, p int) using parquet ${options} partitioned by (p);
    insert into t values (1, 1), (2, 2); insert overwrite t values (3, 2); select v from t order by v`;
  expect((await rowsOf(new Project(), job)).flat()).toEqual(kept);
});

test('a Delta table in the warehouse is neither declared nor changed', async () => {
  const { project } = new DeltaTable({ v: 'long' });
  const before = project.files('warehouse/dw.db/t');
  const create = 'table if not exists dw.t (v bigint)';
  const job = `create ${create}; create external ${create}; select count(v) from dw.t`;
  expect(await rowsOf(project, job)).toEqual([[0]]);
  for (const change of ['drop table if exists dw.t', 'truncate table dw.t', 'insert overwrite dw.t select 1'])
    expect(await faultOf(project, change)).toContain('is a Delta Lake table, which a job cannot change');
  expect(project.files('warehouse/dw.db/t')).toEqual(before);
});

test.each([
  ['Hudi', '.hoodie/hoodie.properties'],
  ['Hive ACID', 'p=1/delta_0000001_0000001_0000/000000_0'],
  ['Hive ACID', 'p=2/base_0000001/000000_0'],
])('a %s table with %s is neither read nor changed', async (kind, sign) => {
  const project = new Project();
  for (const p of [1, 2, 3]) await project.table(`t/p=${p}`, 'select 1 as v');
  const before = dataIn(project.write(`warehouse/dw.db/t/${sign}`, 'x'), 'warehouse/dw.db/t');
  const own = `create external table if not exists own (v int) partitioned by (p int) stored as parquet
    location '${project.path('warehouse/dw.db/t')}';`;
  const jobs = ['insert overwrite dw.t partition (p=2) select 2', `${own} insert overwrite own select 2, 2`];
  for (const job of [...jobs, 'select * from dw.t', 'select * from own'])
    expect(await faultOf(project, job)).toContain(`${kind} table`);
  expect(dataIn(project, 'warehouse/dw.db/t')).toEqual(before);
});

test('a managed table does not take a folder with files that are set aside', async () => {
  const project = new Project().write('warehouse/t/_old/part-0', 'x');
  for (const create of ['(v int)', 'as select 1 as v'])
    expect(await faultOf(project, `create table t ${create}; drop table t`)).toContain('has files already');
  await succeed(project, 'create external table t (v int); drop table t');
  expect(project.has('warehouse/t/_old/part-0')).toBe(true);
});

test("a job's zone reaches CSV, is warned of for Hive's text, and is refused for partitions of timestamps", async () => {
  const project = new Project()
    .write('raw/a', '2024-01-01 20:00:00\n')
    .write('parts/at=2024-01-01 20%3A00%3A00/a', '1\n');
  const zoned = (job) => `set spark.sql.session.timeZone=Asia/Shanghai; ${job}`;
  const { table, warnings } = await succeed(
    project,
    zoned(`create table c (ts timestamp) using csv location 'raw';
      create external table h (ts timestamp) location 'raw';
      create external table p (v int) partitioned by (at timestamp) location 'parts';
      select hour(c.ts), hour(h.ts) from c, h`),
  );
  expect([table, warnings]).toEqual([[[20, 4]], [expect.stringContaining("are read in the run's")]]);
  for (const job of ['select hour(at) from p', 'create table q partitioned by (ts) as select 1 v, ts from c'])
    expect(await faultOf(project, zoned(job))).toContain('Give the zone as settings.timezone too');
  const inShanghai = await succeed(project, zoned('select hour(at), hour(ts) from p, h'), {
    set: ['settings.timezone=Asia/Shanghai'],
  });
  expect([inShanghai.table, inShanghai.warnings]).toEqual([[[20, 20]], []]);
});

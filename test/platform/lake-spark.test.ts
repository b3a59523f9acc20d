// Spark writes the tables, and its answers are the expected ones.
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { runFlow } from '../run/random-plans/driver.js';
import { EMBEDDED } from '../support/cli.js';
import { day } from '../support/flows.js';
import { Project } from '../support/project.js';
import { startHdfs } from '../support/servers.js';
import { useTemporal } from '../support/temporal.js';
import { ask } from '../tables/lake/ask.js';
import { startCatalog, startSpark } from './lake/servers.js';

const temporal = useTemporal();
const home = new Project();
let catalog, spark;
let answers = 0;

beforeAll(async () => {
  catalog = await startCatalog();
  spark = startSpark(home.path('ice'), catalog);
  await spark.run('select 1');
}, 240_000);
afterAll(() => Promise.all([spark?.stop(), catalog?.stop()]));

const delta = (name) => `delta.\`${home.path(name)}\``;
const catalogs = () => [{ type: 'iceberg', name: 'lake', uri: catalog.uri }];
const located = (query) => query.replace(/\bice\.dw\.(\w+)/g, `iceberg.\`${home.path('ice/dw')}/$1\``);
const ours = (query) => ask(located(query), { catalogs: catalogs() });

/** Gives the files that we read. */
async function expectAsSpark(query) {
  const folder = home.path(`answers/${answers++}`);
  await spark.run(`insert overwrite directory '${folder}' using parquet ${query}`);
  const [{ rows, types, files }, expected] = [await ours(query), await ask(`select * from parquet.\`${folder}\``)];
  expect(expected.rows.length).toBeGreaterThan(0);
  expect({ types, count: rows.length }).toEqual({ types: expected.types, count: expected.rows.length });
  expect(rows).toEqual(expected.rows);
  return files;
}

/** 140,000 rows in each of two files, so that vectors have all three kinds of container. */
const MANY = "select id, if(id < 140000, '1', '2') as dt from range(0, 280000, 1, 1)";
const SOME_OF_MANY = 'id between 10 and 9000 or id between 65536 and 100000 and id % 3 = 0 or id in (131073, 139999)';
/** Summaries read a partition at a time, and must drop the same rows. */
async function expectSummariesRight(table) {
  const sql = `select dt, count(*) as n, sum(id) as s from ${table} group by dt`;
  const project = new Project().flow(`steps: [], seed.sql: "${located(sql)}"`);
  expect((await runFlow(project)).seed.message).toContain('from summaries');
  expect(await project.rows()).toEqual((await ours(sql)).rows);
}

const sums = (table) => `select dt, count(*) as n, sum(id * id % 1000003) as s from ${table} group by dt`;

const TYPED = `select id, cast(id as int) as small, cast(id / 4 as float) as f, cast(id / 3 as decimal(9, 2)) as price,
  if(id = 2, double('nan'), id / 7) as d, id % 2 = 0 as flag, cast(string(id) as binary) as bytes,
  date'2024-01-01' + int(id) as born, timestamp'2024-01-01 23:59:59.999999' + make_interval(0, 0, 0, int(id)) as at,
  timestamp_ntz'2024-01-01 10:00:00' as local, array(named_struct('a', id, 'b', 'x'), null) as list,
  map('k', named_struct('a', id, 'b', 'y')) as dict, if(id = 1, null, named_struct('a', id, 'b', 'z')) as s,
  element_at(array('a b/c=%é+', null, 'x'), int(id % 3) + 1) as dt from range(0, 6, 1, 1)`;

/** Renames, swaps, drops and adds again: only ids tell the columns apart. */
const evolve = (table) =>
  [
    ...['rename column small to was', 'rename column id to small', 'rename column was to id', 'drop column flag'],
    ...['add column flag boolean', 'rename column s.a to renamed', 'drop column s.b', 'add column s.b string'],
    ...['rename column list.element.a to c', 'rename column dict.value.b to e', 'alter column id type bigint'],
    ...['alter column f type double', 'alter column price type decimal(12, 2)', 'rename column dt to day'],
  ].map((it) => `alter table ${table} ${it}`);

describe('Iceberg', () => {
  const MERGES_ON_READ = "'write.delete.mode' = 'merge-on-read', 'write.update.mode' = 'merge-on-read'";

  test('types, and columns that were renamed, dropped and widened', async () => {
    await spark.run(`create table ice.dw.typed using iceberg partitioned by (dt, price, born) as ${TYPED}`);
    await expectAsSpark('select * from ice.dw.typed');
    await spark.run('alter table ice.dw.typed create tag first');
    const [{ id }] = await spark.run('select string(snapshot_id) as id from ice.dw.typed.snapshots');
    const between = new Date().toISOString();
    await spark.run(
      ...evolve('ice.dw.typed'),
      "insert into ice.dw.typed (id, flag, day) values (5000000000, true, 'x')",
    );
    await expectAsSpark('select * from ice.dw.typed');
    expect(await expectAsSpark("select id, d from ice.dw.typed where day = 'a b/c=%é+'")).toHaveLength(2);
    // Spark takes NaN for the greatest double, but Iceberg's own reader prunes it.
    expect((await ours('select id from ice.dw.typed where d > 100')).rows).toEqual([{ id: 2 }]);
    for (const asOf of [`version as of ${id}`, "version as of 'first'", `timestamp as of '${between}'`])
      await expectAsSpark(`select * from ice.dw.typed ${asOf}`);
  });

  test('deletes by position, and then deletion vectors over them', async () => {
    await spark.run(
      `create table ice.dw.many using iceberg partitioned by (dt) tblproperties (${MERGES_ON_READ},
        'write.object-storage.enabled' = true, 'write.metadata.compression-codec' = 'gzip') as ${MANY}`,
      'delete from ice.dw.many where id % 1000 = 7',
      "alter table ice.dw.many set tblproperties ('write.delete.granularity' = 'partition', 'write.avro.compression-codec' = 'zstd')",
      'update ice.dw.many set id = -id where id in (5, 200000)',
    );
    await expectAsSpark(sums('ice.dw.many'));
    await spark.run(
      "alter table ice.dw.many set tblproperties ('format-version' = 3)",
      `delete from ice.dw.many where ${SOME_OF_MANY}`,
    );
    const files = await expectAsSpark(sums('ice.dw.many'));
    expect(files.filter(({ live }) => live.vector)).toHaveLength(1);
    expect(files.filter(({ live }) => live.positions)).toHaveLength(1);
    await expectSummariesRight('ice.dw.many');

    const [{ location }] = files;
    for (const path of [location.replace(/\/[^/]+$/, ''), home.path('ice/dw/many/data/*/*')])
      await expect(ask(`select * from parquet.\`${path}\``)).rejects.toThrow('an Iceberg table');
    const expected = (await ours(sums('ice.dw.many'))).rows;
    fs.renameSync(home.path('ice/dw/many'), home.path('ice/dw/moved'));
    expect((await ours(sums('ice.dw.moved'))).rows).toEqual(expected);
  });

  test('equality deletes, for one partition and for all', async () => {
    const [table, rows] = [
      'ice.dw.equal',
      "(1, 'a', 'x'), (2, 'b', 'x'), (2, null, 'x'), (1, 'a', 'y'), (3, 'c', 'y')",
    ];
    await spark.run(
      `create table ${table} (id int, name string, dt string) using iceberg`,
      `insert into ${table} values (3, 'c', 'x'), (4, 'd', 'x')`,
      `alter table ${table} add partition field dt`,
      `insert into ${table} values ${rows}`,
      { table, partition: 'x', rows: [{ id: 1 }, { id: 4 }] },
      { table, partition: 'x', rows: [{ id: 2, name: null }] },
      { table, rows: [{ name: 'c' }] },
      `insert into ${table} values (1, 'c', 'x')`,
      `alter table ${table} rename column id to uid`,
    );
    await expectAsSpark(`select * from ${table}`);
    await expectAsSpark(`select count(*) as n from ${table} where dt = 'x'`);
    const before = await ours(`select uid, dt from ${table}`);
    await spark.run(`alter table ${table} drop column name`);
    expect((await ours(`select * from ${table}`)).rows).toEqual(before.rows);
  });

  test('hidden partitions are pruned, through changes of the spec and with no bounds', async () => {
    const rows = (from) =>
      `select id, timestamp'1969-12-30' + make_dt_interval(0, int(id) * 7) as ts from range(${from}, ${from + 14})`;
    await spark.run(
      `create table ice.dw.hidden using iceberg partitioned by (days(ts))
        tblproperties ('format-version' = 1, 'write.metadata.metrics.default' = 'none') as ${rows(0)}`,
      'alter table ice.dw.hidden drop partition field days(ts)',
      'alter table ice.dw.hidden add partition field truncate(10, id)',
      'alter table ice.dw.hidden add partition field months(ts)',
      `insert into ice.dw.hidden ${rows(110)}`,
    );
    const filesFor = async (where) => (await expectAsSpark(`select id from ice.dw.hidden where ${where}`)).length;
    // A time before 1970 may also be in the next day's or month's partition.
    expect(await filesFor("to_date(ts) = '1969-12-31' or ts >= '1970-02-01' and id > 121")).toBe(4);
    expect(await filesFor("ts >= '1970-01-02' and ts < '1970-01-03' and id < 100")).toBe(1);
  });

  test('Parquet files that were added as they were, and files of another format', async () => {
    await spark.run(
      `insert overwrite directory '${home.path('plain/dt=a')}' using parquet select 1 as id, named_struct('x', 2) as s`,
      'create table ice.dw.added (id int, s struct<x: int>, dt string) using iceberg partitioned by (dt)',
      `call ice.system.add_files('dw.added', '\`parquet\`.\`${home.path('plain')}\`')`,
      'alter table ice.dw.added rename column id to uid',
      "alter table ice.dw.added set tblproperties ('write.format.default' = 'orc')",
      "insert into ice.dw.added values (2, null, 'b')",
    );
    await expectAsSpark("select * from ice.dw.added where dt = 'a'");
    await expect(ours('select * from ice.dw.added')).rejects.toThrow('uses ORC in an Iceberg table');
  });
});

describe('Delta', () => {
  test('types, and columns that were renamed, dropped and widened', async () => {
    const table = delta('typed');
    await spark.run(
      `create table ${table} using delta partitioned by (dt, born, at)
        tblproperties ('delta.enableTypeWidening' = true, 'delta.checkpointInterval' = 2) as ${TYPED}`,
    );
    await expectAsSpark(`select * from ${table}`);
    await spark.run(
      `alter table ${table} set tblproperties ('delta.columnMapping.mode' = 'name', 'delta.checkpointInterval' = 15)`,
    );
    const between = new Date().toISOString();
    await sleep(1100);
    await spark.run(...evolve(table), `insert into ${table} (id, flag, day) values (5000000000, true, 'x')`);
    await expectAsSpark(`select * from ${table}`);
    expect(await expectAsSpark(`select id, d from ${table} where day = 'a b/c=%é+'`)).toHaveLength(2);
    for (const asOf of ['version as of 4', `timestamp as of '${between}'`])
      await expectAsSpark(`select * from ${table} ${asOf}`);
  }, 180_000);

  test('deletion vectors, columns by id, and a checkpoint with sidecars in place of the commits', async () => {
    const table = delta('many');
    await spark.run(
      `create table ${table} using delta partitioned by (dt) tblproperties ('delta.enableDeletionVectors' = true,
        'delta.columnMapping.mode' = 'id', 'delta.checkpointPolicy' = 'v2', 'delta.checkpointInterval' = 2) as ${MANY}`,
      `delete from ${table} where id % 1000 = 7`,
      `delete from ${table} where ${SOME_OF_MANY}`,
    );
    const files = await expectAsSpark(sums(table));
    expect(files.filter(({ live }) => live.vector)).toHaveLength(2);
    const { rows } = await ours(sums(table));
    for (const version of [0, 1]) home.remove(`many/_delta_log/${String(version).padStart(20, '0')}.json`);
    expect((await ours(sums(table))).rows).toEqual(rows);
    await expect(ours(`select * from ${table} version as of 1`)).rejects.toThrow('Its versions are 2 to 2');

    const { location, offset } = files[0].live.vector.stored;
    const bytes = fs.readFileSync(location);
    bytes[offset + 60] ^= 1;
    fs.writeFileSync(location, bytes);
    await expect(ours(sums(table))).rejects.toThrow('its deletion vector is damaged');
  }, 180_000);
});

test("Spark reads a sink's table, and a day is replaced after Spark has compacted it and deleted from it", async () => {
  const project = new Project().flow(`catalogs.lake { type: iceberg, uri: "${catalog.uri}" }
    output.sinks: [{ table: lake.ml.typed }], steps: [], seed.sql: """${TYPED.replace('as dt', 'as city')}"""`);
  const build = async (number) => expect((await temporal.run(project, { date: day(number) })).error).toBeNull();
  const states = async () =>
    (await project.cli(['status', 'flow.conf', '--from', day(1), '--to', day(2), '--json'])).json.days.map(
      (it) => it.state,
    );
  const all = `select * from parquet.\`${project.path('out')}\``;
  for (const number of [1, 2]) await build(number);
  await expectAsSpark('select * from lake.ml.typed');
  expect((await ours('select * from lake.ml.typed')).rows).toEqual((await ask(all)).rows);

  await spark.run(
    "alter table lake.ml.typed set tblproperties ('write.delete.mode' = 'merge-on-read')",
    "call lake.system.rewrite_data_files(table => 'ml.typed', options => map('rewrite-all', 'true'))",
    "call lake.system.rewrite_manifests('ml.typed')",
  );
  expect(await states()).toEqual(['built', 'built']);
  await spark.run('delete from lake.ml.typed where id = 3');
  expect(await states()).toEqual(['stale', 'stale']);
  await build(1);
  await expectAsSpark('select * from lake.ml.typed');
  expect(await spark.run('select dt, count(*) as n from lake.ml.typed group by dt order by dt')).toEqual([
    { dt: '20240101', n: 6 },
    { dt: '20240102', n: 5 },
  ]);
}, 180_000);

test('on HDFS, a flow joins tables with deleted rows, and Spark reads its sink', async () => {
  const hdfs = await startHdfs();
  try {
    process.env.FEATUREFLOW_WEBHDFS = hdfs.nameNodes.join();
    const users = `delta.\`${hdfs.uri}/users\``;
    const rows = "select id, id * 2 as amount, if(id < 6, '20240101', 'a b%') as dt from range(0, 9, 1, 1)";
    await spark.run(
      'create namespace lake.far',
      `create table lake.far.orders using iceberg partitioned by (dt) location '${hdfs.uri}/orders'
        tblproperties ('write.delete.mode' = 'merge-on-read') as ${rows}`,
      'delete from lake.far.orders where id in (1, 7)',
      `create table ${users} using delta partitioned by (city) tblproperties ('delta.enableDeletionVectors' = true,
        'delta.checkpointInterval' = 1) as select id, 'a b%' as city from range(0, 9, 1, 1)`,
      `delete from ${users} where id = 2`,
      `create table lake.far.features (id bigint, dt string) using iceberg partitioned by (dt) location '${hdfs.uri}/sink'`,
    );
    await expectAsSpark('select * from lake.far.orders');
    const project = new Project().flow(`catalogs.lake { type: iceberg, uri: "${catalog.uri}" }
      dependencies.hive: [{ key: DAY, formatter: yyyyMMdd, degradeDays: 1, table: lake.far.orders, partition: "dt=\${YYYY}\${MM}\${DD}" }]
      seed.sql: "select id, amount, city from lake.far.orders left join ${users} using (id) where dt = '\${DAY}'"
      steps: [], output.sinks: [{ table: lake.far.features }]`);
    const { json } = await project.cli(['run', 'flow.conf', '--date', day(2), '--json'], EMBEDDED);
    expect(json).toMatchObject({ error: null, dependencies: { DAY: { value: '20240101' } } });
    const expected = await spark.run(
      `select id, amount, city from lake.far.orders left join ${users} using (id) where dt = '20240101' order by id`,
    );
    expect(expected.map(({ id, city }) => city && id)).toEqual([0, null, 3, 4, 5]);
    expect(await spark.run("select id, amount, city from lake.far.features where dt = '20240102' order by id")).toEqual(
      expected,
    );
  } finally {
    delete process.env.FEATUREFLOW_WEBHDFS;
    await hdfs.stop();
  }
}, 180_000);

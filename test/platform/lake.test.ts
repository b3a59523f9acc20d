// pyiceberg and deltalake write the tables and read ours back. The catalogue is Apache's.
import { openStorage } from '../../src/storage/open-storage.js';
import { runFlow } from '../run/random-plans/driver.js';
import { EMBEDDED, eventually, startCli } from '../support/cli.js';
import { day } from '../support/flows.js';
import { assembler, Project } from '../support/project.js';
import { startProxy } from '../support/proxy.js';
import { startS3 } from '../support/servers.js';
import { useTemporal } from '../support/temporal.js';
import { ask } from '../tables/lake/ask.js';
import { startCatalog, startPython } from './lake/servers.js';

const temporal = useTemporal();
let s3, catalog, proxy, python;

beforeAll(async () => {
  s3 = await startS3();
  Object.assign(process.env, s3.env, { FEATUREFLOW_STORAGE_ATTEMPTS: '3' });
  catalog = await startCatalog(s3);
  [proxy, python] = [await startProxy(catalog.uri), startPython(catalog, s3)];
  await eventually(() =>
    openStorage()
      .write('s3://tests/ready', '')
      .then(
        () => true,
        () => false,
      ),
  );
  await python.run('catalog.create_namespace("dw")');
}, 240_000);
afterEach(() => proxy.reset());
afterAll(() => Promise.all([python?.stop(), proxy?.stop(), catalog?.stop(), s3?.stop()]));

const flow = (body) => new Project().flow(`catalogs.lake { type: iceberg, uri: "${proxy.url}" }\n${body}`);
const inLake = (query, more = {}) =>
  ask(query, { catalogs: [{ type: 'iceberg', name: 'lake', uri: proxy.url }], ...more });
const statusOf = async (project, from, to = from) =>
  (await project.cli(['status', 'flow.conf', '--from', day(from), '--to', day(to), '--json'], s3.env)).json.days;
const readBack = (table, order) =>
  python.run(
    `value = rows_of(catalog.load_table("${table}").scan().to_arrow().sort_by([${order.map((it) => `("${it}", "ascending")`)}]))`,
  );
const succeed = async (...args) => {
  const result = await temporal.run(...args);
  expect(result.error).toBeNull();
  return result;
};

const ordersOf = (dt, amount = 1) => `pa.table({"uid": [1, 2, 3], "amount": [${amount}, 2, 3], "dt": ["${dt}"] * 3})`;
const createOrders = (name, location) => `
t = catalog.create_table("dw.${name}", ${ordersOf('')}.schema, location=${location ? `"${location}"` : 'None'})
with t.update_spec() as spec: spec.add_identity("dt")`;

test.each(['disk', 's3'])('on %s, a flow waits for a partition, falls back, and joins a Delta table', async (store) => {
  const root = store === 's3' ? 's3://tests/wh' : new Project().dir;
  const [name, users] = [`orders_${store}`, `${root}/users`];
  const orders = `catalog.load_table("dw.${name}")`;
  await python.run(
    createOrders(name, store === 's3' ? `${root}/orders` : undefined),
    ...['20240101', '20240103'].map((dt) => `t.append(${ordersOf(dt)})`),
    `t.delete("dt = '20240103'"); t.delete("uid = 2")`,
    `for uid in [1, 2, 3]: deltalake.write_deltalake("${users}", pa.table({"uid": [uid, uid + 10], "city": ["c %d" % uid] * 2}), mode="append", partition_by=["city"])`,
    `d = deltalake.DeltaTable("${users}"); d.create_checkpoint(); d.delete("uid = 3")`,
  );
  const project = flow(`tables.users.path: "${users}"
    dependencies.hive: [{ key: DAY, formatter: yyyyMMdd, degradeDays: 1, table: lake.dw.${name}, partition: "dt=\${YYYY}\${MM}\${DD}"
      wait { timeout: 60s, interval: 200ms } }]
    seed.sql: "select uid, amount from lake.dw.${name} where dt = '\${DAY}'"
    steps: [${assembler('city', 'select uid, city from users')}]`);
  const expected = (dt) =>
    python.run(`d = deltalake.DeltaTable("${users}").to_pyarrow_table()
value = rows_of(${orders}.scan("dt = '${dt}'").to_arrow().drop(["dt"]).join(d, "uid").sort_by("uid"))`);
  const run = (number, ...more) =>
    startCli(['run', 'flow.conf', '--date', day(number), '--json', ...more], project.dir, { ...EMBEDDED, ...s3.env });

  const waiting = run(2);
  await eventually(() => proxy.requests.filter((it) => it.endsWith(name)).length >= 2 || waiting.output.stdout);
  expect(waiting.output.stdout).toBe('');
  await python.run(`${orders}.append(${ordersOf('20240102', 7)})`);
  expect((await waiting.ended).json).toMatchObject({ error: null, dependencies: { DAY: { degradedDays: 0 } } });
  expect(await project.rows('out/dt=20240102')).toEqual(await expected('20240102'));
  const current = await python.run(`value = str(${orders}.current_snapshot().snapshot_id)`);
  expect(JSON.parse(project.read('out/dt=20240102/_featureflow.json')).inputs).toMatchObject([
    { snapshot: current, partitions: ['dt=20240102'], files: 1 },
    { snapshot: '3', location: users },
  ]);

  // The day that was deleted is still in the table's manifests.
  project.edit('flow.conf', 'timeout: 60s', 'timeout: 1s');
  expect((await run(3).ended).json).toMatchObject({ error: null, dependencies: { DAY: { value: '20240102' } } });
  expect(await project.rows('out/dt=20240103')).toEqual(await expected('20240102'));

  await python.run(`${orders}.append(${ordersOf('20240105')}); ${orders}.delete("dt = '20240101' and uid = 1")`);
  expect(await statusOf(project, 2)).toMatchObject([{ state: 'built' }]);
  await python.run(`${orders}.append(${ordersOf('20240102')})`);
  expect(JSON.stringify(await statusOf(project, 2))).toMatch(/"stale".*the files it reads changed.*dt=20240102/);
});

test('a resume reads the snapshot and the columns that its run began with', async () => {
  await python.run(createOrders('pinned'), `t.append(${ordersOf('a')})`);
  const project = flow('seed.sql: "select sum(amount) as n from lake.dw.pinned", steps: []');
  await runFlow(project, { failAfter: 0 });
  await python.run(`t.overwrite(${ordersOf('a', 100)}); t.update_schema().rename_column("amount", "sum").commit()`);
  await runFlow(project, { resume: true });
  expect(await project.rows()).toEqual([{ n: 6 }]);
});

test('a folder with no hint is refused, and its metadata file is read', async () => {
  const [root, file] = await python.run(
    createOrders('bare'),
    `t.append(${ordersOf('a')}); value = [it.removeprefix("file:") for it in [t.location(), t.metadata_location]]`,
  );
  const open = (location) =>
    ask('select sum(amount) as n from t', {
      tables: [{ name: 't', location: location, options: {} }],
    });
  await expect(open(root)).rejects.toThrow(`The newest is ${file}.`);
  expect((await open(file)).rows).toEqual([{ n: 6 }]);
});

test('partitions by bytes, a uuid and a time of day have the values that their files have', async () => {
  const id = 'f79c3e09-677c-4bbd-a479-3f349cb785e7';
  await python.run(`import datetime, uuid
rows = pa.table({"b": [b"a\\xff"], "u": pa.array([uuid.UUID("${id}").bytes], pa.uuid()), "t": [datetime.time(1, 2, 3, 4)]})
t = catalog.create_table("dw.odd", rows.schema)
with t.update_spec() as spec: [spec.add_identity(it) for it in "but"]
import pyarrow.parquet
file = t.location().removeprefix("file://") + "/odd.parquet"
pyarrow.parquet.write_table(rows, file); t.add_files([file])`);
  const { rows, files } = await inLake('select hex(b) as b, u, t from lake.dw.odd', { dialect: 'duckdb' });
  expect(rows).toEqual([{ b: '61FF', u: id, t: '01:02:03.000004' }]);
  expect(files[0].live.partitionName).toContain(`u=${id}`);
});

test('one day of many opens only its own manifest and file', async () => {
  await python.run(
    createOrders('long'),
    `for n in range(20): t.append(${ordersOf('%02d').replace('"%02d"', '"%02d" % n')})`,
  );
  const [storage, read] = [openStorage(), []];
  const watched = { ...storage, read: (location) => read.push(location) && storage.read(location) };
  const { rows, files } = await inLake("select sum(amount) as n from lake.dw.long where dt = '07'", {
    storage: watched,
  });
  expect({ rows, files: files.length, read: read.length }).toEqual({ rows: [{ n: 6 }], files: 1, read: 2 });
});

describe('a catalogue', () => {
  const VARIABLE = 'FEATUREFLOW_CATALOG_LAKE';
  beforeAll(() => python.run(createOrders('small'), `t.append(${ordersOf('20240101')})`));
  afterEach(() => Object.keys(process.env).forEach((it) => it.startsWith(VARIABLE) && delete process.env[it]));
  const count = async () => (await inLake('select count(*) as n from lake.dw.small')).rows[0].n;
  const failure = () => count().catch((error) => error);

  test('that fails is retried, and is never taken to lack a table', async () => {
    const faults = [503, 'reset'];
    proxy.faultFor = ({ url }) => (url.includes('tables') ? faults.shift() : undefined);
    expect(await count()).toBe(3);
    for (const fault of [503, 404, 403, 'reset']) {
      proxy.faultFor = ({ url }) => (url.includes('tables') ? fault : undefined);
      expect(await failure()).toMatchObject({ code: 'SERVER_UNAVAILABLE' });
    }
    proxy.reset();
    for (const table of ['dw.none', 'none.none'])
      await expect(inLake(`select * from lake.${table}`)).rejects.toMatchObject({ code: 'TABLE_NOT_FOUND' });
  });

  test('gets a token from the environment, or grants one, which is renewed', async () => {
    const refuseUnless =
      (isRight) =>
      ({ url, headers }) =>
        url.includes('oauth') || isRight(headers.authorization ?? '') ? undefined : 401;
    proxy.faultFor = refuseUnless((it) => it === 'Bearer secret-token');
    expect((await failure()).message).toContain(`Set ${VARIABLE}_TOKEN`);
    process.env[`${VARIABLE}_TOKEN`] = 'secret-token';
    expect(await count()).toBe(3);

    const project = flow(
      'seed.sql: "select * from lake.dw.small", steps: [], output.sinks: [{ table: lake.ml.secret }]',
    );
    const { code, stdout, stderr } = await project.cli(['run', 'flow.conf', '--date', day(1)], EMBEDDED);
    expect(code).toBe(0);
    expect([stdout, stderr, ...project.files('.').map((it) => project.read(it))].join()).not.toContain('secret-token');

    delete process.env[`${VARIABLE}_TOKEN`];
    Object.assign(process.env, { [`${VARIABLE}_CLIENT_ID`]: 'me', [`${VARIABLE}_CLIENT_SECRET`]: 'client-secret' });
    let uses = 0;
    proxy.reset().faultFor = refuseUnless((it) => it.includes('sub=me') && ++uses !== 2);
    expect(await count()).toBe(3);
    expect(proxy.requests.filter((it) => it.includes('oauth'))).toHaveLength(2);
  });
});

describe('a sink', () => {
  const sinking = (table, select, more = '') =>
    flow(`dependencies.date: [{ key: DAY, formatter: yyyyMMdd }], steps: [], output.sinks: [{ table: lake.${table} }]
      seed.sql: "select ${select} from range(2)"\n${more}`);
  const snapshotsOf = (table) =>
    python.run(`value = [it.summary.operation.value for it in catalog.load_table("${table}").snapshots()]`);

  test('creates and widens its table, and has a rebuilt day once', async () => {
    const project = sinking('deep.ml.wide', "tinyint(id) as uid, named_struct('a', 1) as s", 'columns.uid.desc: "Who"');
    for (const number of [1, 2]) await succeed(project, { date: day(number) });
    project.edit(
      'flow.conf',
      "tinyint(id) as uid, named_struct('a', 1)",
      "id + 5000000000 as uid, 'x' as more, named_struct('b', 2, 'a', 3)",
    );
    await succeed(project);
    await succeed(project);
    expect(await readBack('deep.ml.wide', ['dt', 'uid'])).toEqual([
      ...[0, 1].map((id) => ({ dt: '20240101', uid: 5000000000 + id, more: 'x', s: { a: 3, b: 2 } })),
      ...[0, 1].map((uid) => ({ dt: '20240102', uid, more: null, s: { a: 1, b: null } })),
    ]);
    expect(await snapshotsOf('deep.ml.wide')).toEqual(['append', 'append', 'overwrite']);
    expect(await python.run('value = catalog.load_table("deep.ml.wide").schema().find_field("uid").doc')).toBe('Who');

    await python.run(
      't = catalog.load_table("deep.ml.wide"); t.manage_snapshots().rollback_to_snapshot(t.snapshots()[1].snapshot_id).commit()',
    );
    expect(JSON.stringify(await statusOf(project, 1))).toContain('lake.deep.ml.wide is behind');

    const { error } = await temporal.run(project.edit('flow.conf', "'x' as more", '1 as more'));
    expect(error.message).toContain(
      'the column "more" is int, which its type in lake.deep.ml.wide, string, cannot hold',
    );
    const other = sinking('deep.ml.wide', 'id as uid', 'name: other');
    expect((await temporal.run(other)).error.message).toContain('has dt=20240101 from the flow');
  });

  test("replaces a day among others in a table of the user's, on S3", async () => {
    await python.run(`import datetime
days = [datetime.date(2024, 1, n) for n in [1, 2, 3]]
rows = pa.table({"dt": days, "uid": [7, 8, 9], "own": ["a", "b", "c"]})
t = catalog.create_table("dw.theirs", rows.schema, location="s3://tests/theirs")
with t.update_spec() as spec: spec.add_identity("dt")
t.append(rows)`);
    const { json } = await sinking('dw.theirs', 'int(id) as uid').cli(
      ['run', 'flow.conf', '--date', day(2), '--json'],
      { ...EMBEDDED, ...s3.env },
    );
    expect(json.error).toBeNull();
    const rows = [
      [1, 7, 'a'],
      [2, 0, null],
      [2, 1, null],
      [3, 9, 'c'],
    ].map(([number, uid, own]) => ({ dt: day(number), uid, own }));
    expect(await readBack('dw.theirs', ['dt', 'uid'])).toEqual(rows);
    expect((await inLake('select dt, uid, own from lake.dw.theirs')).rows).toEqual(rows);
    expect(await python.run(`value = catalog.load_table("dw.theirs").scan("dt = '2024-01-02'").count()`)).toBe(2);
  });

  test('does not replace the rows that its flow is computed from', async () => {
    await python.run(createOrders('source'), `t.append(${ordersOf('20240101')})`);
    const project = sinking('dw.source', '(select sum(amount) from lake.dw.source) as total');
    expect((await temporal.run(project)).error.message).toContain('has dt=20240101 as an input of this flow');
    expect(await readBack('dw.source', ['uid'])).toEqual([1, 2, 3].map((n) => ({ uid: n, amount: n, dt: '20240101' })));
    await succeed(project, { date: day(2) });
  });

  test('of an output with no date is replaced whole', async () => {
    const project = sinking('ml.whole', "'${DAY}' as made", 'output.path: whole');
    for (const number of [1, 2]) await succeed(project, { date: day(number), overwrite: true });
    expect(await readBack('ml.whole', ['made'])).toEqual([{ made: '20240102' }, { made: '20240102' }]);
  });

  test('refuses a table that is partitioned in another way', async () => {
    await python.run(`catalog.create_table("dw.flat", ${ordersOf('')}.schema)`);
    expect((await temporal.run(sinking('dw.flat', 'id as uid'))).error.message).toContain(
      "is partitioned by nothing, and the flow's days by dt",
    );
  });

  test('commits once if the answer to its commit is lost, and gives up a day to gc', async () => {
    const project = sinking('ml.lost', 'id as uid', 'output.retention: 1d');
    proxy.faultFor = ({ method, url }) =>
      method === 'POST' && url.endsWith('/lost') && proxy.faults.length === 0 ? 'lost' : undefined;
    await succeed(project);
    expect([proxy.faults, await snapshotsOf('ml.lost')]).toEqual([['lost'], ['append']]);
    expect(await readBack('ml.lost', ['uid'])).toHaveLength(2);

    await succeed(project, { date: day(9) });
    expect((await project.cli(['gc', 'flow.conf', '--yes'])).code).toBe(0);
    expect(project.has('out/dt=20240101')).toBe(false);
    expect((await readBack('ml.lost', ['uid'])).filter(({ dt }) => dt === '20240101')).toEqual([]);
  });

  test('lands every day of a backfill, four at once, with a kill in the middle', async () => {
    const project = sinking('ml.filled', "id as uid, '${DAY}' as made");
    const args = ['backfill', 'flow.conf', '--from', day(1), '--to', day(30), '--concurrency', '4'];
    const first = startCli(args, project.dir, EMBEDDED);
    let commits = 0;
    proxy.faultFor = ({ method, url }) =>
      void (method === 'POST' && url.endsWith('/filled') && ++commits === 15 && first.child.kill('SIGKILL'));
    expect((await first.ended).signal).toBe('SIGKILL');
    expect(await project.cli(args, EMBEDDED)).toMatchObject({ code: 0 });

    const rows = await readBack('ml.filled', ['dt', 'uid']);
    const names = Array.from({ length: 30 }, (_, at) => day(at + 1).replaceAll('-', ''));
    expect(rows).toEqual(names.flatMap((dt) => [0, 1].map((uid) => ({ dt, made: dt, uid }))));
    expect(await snapshotsOf('ml.filled')).toHaveLength(30);
    expect(new Set((await statusOf(project, 1, 30)).map(({ state }) => state))).toEqual(new Set(['built']));
  }, 240_000);
});

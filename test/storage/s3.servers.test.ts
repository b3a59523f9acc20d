import fs from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { withSession } from '../../src/engine/session.js';
import { openStorage } from '../../src/storage/open-storage.js';
import { csv } from '../../src/tables/formats/delimited-format.js';
import { json } from '../../src/tables/formats/json.js';
import { runLoads } from '../../src/tables/formats/run-loads.js';
import { environmentContract } from '../run/environments/every-step.js';
import { runFlow } from '../run/random-plans/driver.js';
import { EMBEDDED, eventually } from '../support/cli.js';
import { day, days, daysWith, Flows } from '../support/flows.js';
import { Project } from '../support/project.js';
import { startProxy } from '../support/proxy.js';
import { S3_KEYS, startS3 } from '../support/servers.js';
import { listingContract } from '../tables/listing.js';
import { storageContract } from './contract.js';
import { remoteRuns, upload } from './remote-runs.js';

const storage = openStorage();
let server, proxy, env;

beforeAll(async () => {
  server = await startS3();
  proxy = await startProxy(server.endpoint);
  env = { ...server.env, AWS_ENDPOINT_URL: proxy.url };
  Object.assign(process.env, server.env);
  await eventually(() =>
    storage.write('s3://tests/table/a.csv', 'a\n1\n').then(
      () => true,
      () => false,
    ),
  );
});
beforeEach(() => proxy.reset());
afterAll(() => Promise.all([proxy.stop(), server.stop()]));

storageContract(() => 's3://tests');
describe('listing', () => listingContract(() => 's3://tests'));
remoteRuns(() => ({ root: 's3://tests', proxy, env }));
environmentContract(
  () => 's3://tests/environments',
  () => ({ ...server.env, ...EMBEDDED }),
);

test("a project's status lists each table once, and gc removes an old day", async () => {
  const flows = new Flows().diamond().eventsUpTo(3).edit('common.conf', 'warehouse: wh', 'warehouse: "s3://tests/wh"');
  for (const name of 'abcd') flows.edit(`${name}.conf`, '"wh/', '"s3://tests/wh/');
  await upload(flows, 'wh', 's3://tests/wh');
  for (const name of 'abc') for (const date of days(1, 3)) await runFlow(flows, { file: `${name}.conf`, date });
  await upload(flows.events(2, 500), 'wh', 's3://tests/wh');

  const { json } = await flows.cli(['status', '.', '--json'], env);
  expect(daysWith(json.flows, 'state', 'stale')).toEqual({ a: [day(2)], b: days(2, 3), c: days(1, 2) });
  const listed = proxy.requests.flatMap((it) => new URL(it.split(' ')[1], proxy.url).searchParams.get('prefix') ?? []);
  expect(listed.sort()).toEqual(['a', 'b', 'c', 'd', 'ev'].map((table) => `wh/s.db/${table}/`));

  await flows.cli(['gc', 'a.conf', '--yes', '--set', 'output.retention=1d'], env);
  const left = await storage.listBelow('s3://tests/wh/s.db/a', 1000);
  expect([...new Set(left.map(({ location }) => /dt=([\d-]+)/.exec(location)[1]))].sort()).toEqual(days(2, 3));
});

test('a job is backfilled there, and a corrected file makes just its day stale', async () => {
  const day = "'${YYYY}-${MM}-${DD}'";
  const project = new Project().write(
    'job.hql',
    `set hive.metastore.warehouse.dir=s3a://tests/job/wh;
    create external table if not exists ods.raw (v int) partitioned by (dt string) location 's3://tests/job/raw';
    drop table if exists tmp.t; create table tmp.t as select v, dt from ods.raw where dt = ${day};
    create table if not exists dw.kept (v int) partitioned by (dt string) stored as parquet;
    insert overwrite dw.kept partition (dt=${day}) select v from tmp.t;
    insert into dw.kept partition (dt=${day}) select -v from tmp.t;
    drop table tmp.t`,
  );
  const cli = async (...args) => (await project.cli([...args, '--json'], { ...server.env, ...EMBEDDED })).json;
  const range = ['job.hql', '--from', '2024-01-01', '--to', '2024-01-02'];
  for (const it of [1, 2]) await storage.write(`s3://tests/job/raw/dt=2024-01-0${it}/a`, `${it}\n`);
  expect((await cli('backfill', ...range)).error).toBeNull();
  await storage.write('s3://tests/job/raw/dt=2024-01-02/a', '20\n');
  expect((await cli('status', ...range)).days.map(({ state }) => state)).toEqual(['built', 'stale']);
  expect((await cli('backfill', ...range, '--stale')).error).toBeNull();
  const query = ['sql', '--warehouse', 's3://tests/job/wh', '--format', 'json', 'select v from dw.kept order by v'];
  expect((await project.cli(query, server.env)).json.rows).toEqual([[-20], [-1], [1], [20]]);
  expect(await storage.listBelow('s3://tests/job/wh/tmp.db/t', 10)).toEqual([]);
});

const QUERY = ['sql', '--format', 'json', 'select * from csv.`s3a://tests/table`'];
const NO_KEYS = { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined };

test.each([
  ['csv', csv, 'n,s\n', (n) => `${n},"é,${n}"\n`],
  ['json', json, '', (n) => `{"n":${n},"s":"é,${n}"}\n`],
])('DuckDB scans large %s there, plain and packed', async (name, format, header, row) => {
  const text = header + Array.from({ length: 100_000 }, (_, n) => row(n)).join('');
  const table = `s3://tests/large ${name}`;
  await storage.write(`${table}/k=1/a[1]`, text);
  await storage.write(`${table}/k=2/b.gz`, gzipSync(text));
  await withSession({ timezone: 'UTC' }, undefined, async (session) => {
    const files = [...(await storage.list(`${table}/k=1`)), ...(await storage.list(`${table}/k=2`))];
    const [{ load }] = await format.scan({ session, storage }, files, {});
    await runLoads(session, [load], true);
    expect(await session.count(`SELECT count(*) FROM ${load.view}_rows`)).toBe(0);
  });
  const query = `select k, count(*), sum(n) from ${name}.\`${table}\` where s = concat('é,', n) group by k order by k`;
  const { rows } = (await new Project().cli(['sql', '--format', 'json', query], env)).json;
  expect(rows.map((it) => it.map(Number))).toEqual([1, 2].map((k) => [k, 100_000, 4_999_950_000]));
});

test('a store that ignores If-None-Match is refused', async () => {
  // The header is signed, so it is the answer that is changed: the proxy itself accepts every conditional write.
  proxy.faultFor = ({ headers }) => (headers['if-none-match'] ? 200 : undefined);
  const project = new Project().write(
    'flow.conf',
    'seed.sql: "select 1 as a", steps: [], output.path: "s3://tests/lax"',
  );
  const { json } = await project.cli(['run', 'flow.conf', '--json'], { ...EMBEDDED, ...env });
  expect(json.error.message).toContain('exclusively: the store ignores If-None-Match');
});

test('a rejected result is kept there, and the report reads it', async () => {
  const project = new Project().write(
    'flow.conf',
    'seed.sql: "select 1 as a", steps: [], audits: [{ type: rowCount, min: 2 }]',
  );
  const cli = (...args) => project.cli(args, { ...EMBEDDED, ...env });
  const flow = ['flow.conf', '--output', 's3://tests/audited/out'];
  const { error } = (await cli('run', ...flow, '--json')).json;
  const [, query] = /featureflow sql '(.*)'/.exec(error.message);
  expect((await cli('sql', query, '--format', 'json')).json.rows).toEqual([[1]]);
  expect(await storage.list('s3://tests/audited/out')).toEqual([]);
  expect((await cli('report', ...flow, '--out', 's3://tests/audited/report.html')).stdout).toContain('an audit failed');
});

test('wrong or missing keys are named as the cause, and not shown', async () => {
  const project = new Project();
  const wrong = await project.cli([...QUERY, '--debug'], { ...env, AWS_SECRET_ACCESS_KEY: 'a-wrong-secret' });
  expect(wrong.json.error.message).toMatch(/403 SignatureDoesNotMatch.*Check the AWS credentials/s);
  expect(wrong.stdout + wrong.stderr).not.toMatch(/a-wrong-secret|TESTKEYID/);
  expect((await project.cli(QUERY, { ...env, ...NO_KEYS })).json.error.message).toContain('gave no credentials');
});

test('credentials that expire are asked for again, and reach nothing that is stored', async () => {
  const keys = { Version: 1, AccessKeyId: S3_KEYS.AWS_ACCESS_KEY_ID, SecretAccessKey: S3_KEYS.AWS_SECRET_ACCESS_KEY };
  const project = new Project().write('flow.conf', 'seed.path: "s3://tests/table", steps: [], output.path: out');
  project.write('keys.json', JSON.stringify({ ...keys, Expiration: new Date(Date.now() + 200_000) }));
  project.write('config', '[default]\ncredential_process = echo >> asked && cat keys.json\n');
  const { json, stderr } = await project.cli(['run', 'flow.conf', '--json'], {
    ...EMBEDDED,
    ...env,
    ...NO_KEYS,
    AWS_CONFIG_FILE: project.path('config'),
  });
  expect(json.status).toBe('succeeded');
  expect(project.read('asked').length).toBeGreaterThan(1);
  const stored = ['out/_featureflow.json', '.featureflow/out/run.json'].map((name) => project.read(name));
  expect([...stored, stderr].join()).not.toMatch(/TESTKEYID|test-secret/);
});

test('keys that are rotated in the credentials file are picked up by a run', async () => {
  const project = new Project().write('flow.conf', 'seed.path: "s3://tests/table", steps: [], output.path: out');
  const keys = (secret) =>
    project.write(
      'keys',
      `[default]\naws_access_key_id = ${S3_KEYS.AWS_ACCESS_KEY_ID}\naws_secret_access_key = ${secret}\n`,
    );
  keys('the-old-secret');
  proxy.edit = () => keys(S3_KEYS.AWS_SECRET_ACCESS_KEY);
  const more = { ...EMBEDDED, ...env, ...NO_KEYS, AWS_SHARED_CREDENTIALS_FILE: project.path('keys') };
  expect((await project.cli(['run', 'flow.conf', '--json'], more)).json).toMatchObject({
    status: 'succeeded',
    rows: 1,
  });
});

test("a remote part's old days are rebased, and its faults carry its location", async () => {
  const fixture = (name) => fs.readFileSync(path.join(__dirname, `../fixtures/parquet/${name}.parquet`));
  const days = fixture('hybrid-int96');
  await storage.write('s3://tests/days/a', days);
  await storage.write('s3://tests/damaged/a', days);
  await storage.write('s3://tests/damaged/b', Buffer.from(days).fill(0xff, 4, 40));
  await storage.write('s3://tests/far/a', fixture('overflowed-int96'));
  const read = async (name) =>
    (await new Project().cli(['sql', '--format', 'json', `select * from parquet.\`s3://tests/${name}\``], env)).json;
  expect((await read('days')).rows).toContainEqual(['0001-01-01', '0001-01-01 00:00:00', '2024-03-01']);
  expect((await read('damaged')).error.message).toContain('s3://tests/damaged/b: it has a damaged page');
  expect((await read('far')).error.message).toContain('s3://tests/far/a: "t.element" has an INT96 time');
});

test('a proxy in the environment gets none of the traffic within the process', async () => {
  const project = new Project().write(
    'flow.conf',
    'name = f, seed.sql = "select 1 as a", steps = [], output.path = "s3://tests/proxied"',
  );
  const proxied = {
    ...server.env,
    ...EMBEDDED,
    http_proxy: proxy.url,
    ALL_PROXY: proxy.url,
    no_proxy: undefined,
    NO_PROXY: undefined,
  };
  expect((await project.cli(['run', 'flow.conf', '--json'], proxied)).json.error).toBeNull();
  const { json } = await project.cli(
    ['sql', '--format', 'json', 'select a from parquet.`s3://tests/proxied`'],
    proxied,
  );
  expect(json.rows).toEqual([[1]]);
  expect(proxy.requests).toEqual([]);
});

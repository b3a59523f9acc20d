import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { EMBEDDED, eventually, ROOT, start, startCli } from '../support/cli.js';
import { expectTable } from '../support/compare-tables.js';
import { Project } from '../support/project.js';
import { LIFETIME_S, startSecuredHdfs } from './support/kerberos.js';

const HOME = 'hdfs://cluster/ml';
let cluster;

/** The Kerberos library reads the environment of its own process, so each use of the storage has one. */
async function withStorage(project, env, body) {
  const script = `const storage = require(${JSON.stringify(`${ROOT}/dist/src/storage/open-storage.js`)}).openStorage();
    (async () => { ${body} })().then((it) => console.log(JSON.stringify(it ?? null)))`;
  const ended = await start(process.execPath, ['-e', script], project.dir, env).ended;
  if (ended.code !== 0) throw new Error(ended.stderr);
  return ended.json;
}
const copying = (pairs) => `await Promise.all(${JSON.stringify(pairs)}.map((it) => storage.copy(...it)))`;
const query = (env, ...more) =>
  new Project().cli(['sql', '--format', 'json', `select * from csv.\`${HOME}/table\``, ...more], env);

beforeAll(async () => {
  cluster = await startSecuredHdfs();
  await withStorage(
    new Project(),
    cluster.withKeytab('ml'),
    `await storage.write('${HOME}/table/a.csv', 'uid,a\\n1,2\\n')`,
  );
}, 240_000);
afterAll(() => cluster?.stop());

test('the flights flow runs from a keytab, past the lifetime of its ticket and its token', async () => {
  const project = Project.copyOf(path.join(ROOT, 'examples/flights'));
  // The run waits for this marker until its first ticket has run out.
  const marker = 'warehouse/nyc.db/planes/_SUCCESS';
  project.edit('flow.conf', 'nyc.db/planes" }', 'nyc.db/planes", wait { timeout: 2m, interval: 500ms } }');
  const upload = (names) =>
    withStorage(
      project,
      cluster.withKeytab('ml'),
      copying(names.map((it) => [project.path(it), `${HOME}/flights/${it}`])),
    );
  await upload(project.files('.').filter((name) => name !== marker));

  const before = cluster.logins('ml');
  const args = ['run', `${HOME}/flights/flow.conf`, '--date', '2013-01-17', '--json'];
  const { ended, child } = startCli(args, project.dir, { ...EMBEDDED, ...cluster.withKeytab('ml') });
  await eventually(() => cluster.logins('ml') > before || child.exitCode !== null);
  await sleep((2 * LIFETIME_S + 3) * 1000);
  expect([child.exitCode, cluster.logins('ml') - before > 1]).toEqual([null, true]);
  await upload([marker]);
  const { json, stdout, stderr } = await ended;
  expect(json).toMatchObject({ error: null, status: 'succeeded' });

  const [result, output] = [new Project(), `${HOME}/flights/out/dt=20130117`];
  const download = `for (const it of await storage.list('${output}')) await storage.copy(it.location, process.cwd() + '/' + it.name)`;
  await withStorage(result, cluster.withKeytab('ml'), download);
  await expectTable(result.dir, path.join(ROOT, 'test/cases/flights/expected-2.parquet'));
  expect(stdout + stderr + result.read('_featureflow.json')).not.toMatch(/delegation=|Negotiate|hadoop\.auth/);
}, 240_000);

test('a ticket cache serves, without a ticket or with an expired one the remedy is named, and a keytab then helps', async () => {
  const env = cluster.withoutTicket();
  const refusal = /asks for Kerberos, and there is no ticket for it: .*\w.*kinit.*KRB5_CLIENT_KTNAME/s;
  expect((await query(env)).json.error).toMatchObject({
    code: 'STORAGE_FAULT',
    message: expect.stringMatching(refusal),
  });
  const read = `return Buffer.from(await storage.read('${HOME}/table/a.csv')).toString()`;
  cluster.kinit('ml', env);
  expect(await withStorage(new Project(), env, read)).toBe('uid,a\n1,2\n');
  await sleep((LIFETIME_S + 3) * 1000);
  expect((await query(env)).json.error.message).toMatch(/expired.*kinit/s);
  const { KRB5_CLIENT_KTNAME } = cluster.withKeytab('ml');
  expect(await withStorage(new Project(), { ...env, KRB5_CLIENT_KTNAME }, read)).toBe('uid,a\n1,2\n');
});

test("the ticket's user is the user, whatever HADOOP_USER_NAME says, and a refusal shows no token", async () => {
  const write = `return storage.write('${HOME}/denied', 'x').catch((error) => error.message)`;
  const said = await withStorage(new Project(), { ...cluster.withKeytab('guest'), HADOOP_USER_NAME: 'ml' }, write);
  expect(said).toMatch(/user=guest.*Kerberos ticket/s);
  expect(said).not.toMatch(/delegation=[^*]/);
});

test('an observer is passed over, so a file that was just written is there', async () => {
  await withStorage(new Project(), cluster.withKeytab('ml'), `await storage.write('${HOME}/fresh', 'x')`);
  expect(
    await withStorage(new Project(), cluster.withKeytab('ml'), `return storage.stat('${HOME}/fresh')`),
  ).toMatchObject({ size: 1 });
});

test('without the library, only a secured cluster is refused, with the package to install', async () => {
  const env = { ...cluster.withKeytab('ml'), FEATUREFLOW_GSSAPI: '/none/libgssapi.so' };
  expect((await query(env)).json.error.message).toMatch(/cannot be loaded.*libgssapi-krb5-2/s);
  const project = new Project().write('a.csv', 'a\n1\n');
  expect((await project.cli(['sql', '--format', 'json', 'select * from csv.`a.csv`'], env)).json.rows).toEqual([[1]]);
});

// It comes last, since no login works after it.
test('a ticket that the NameNode cannot check is told from an outage', async () => {
  cluster.changeServerKey();
  expect((await query(cluster.withKeytab('ml'))).json.error.message).toMatch(
    /refused the Kerberos ticket: GSSException.*current key of HTTP\/localhost/s,
  );
});

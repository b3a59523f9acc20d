import { execFileSync } from 'node:child_process';
import os from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { TRUST_MS } from '../../src/storage/hdfs/observers.js';
import { openStorage } from '../../src/storage/open-storage.js';
import { EMBEDDED, eventually } from '../support/cli.js';
import { assembler, Project } from '../support/project.js';
import { startProxy } from '../support/proxy.js';
import { startHdfs, startS3 } from '../support/servers.js';
import { listingContract } from '../tables/listing.js';
import { storageContract } from './contract.js';
import { download, remoteRuns } from './remote-runs.js';

const storage = openStorage();
const ROOT = 'hdfs://cluster/tests';

(process.env.TEST_HADOOP_JARS ? describe : describe.skip)('HDFS', () => {
  let cluster, proxy;

  beforeAll(async () => {
    cluster = await startHdfs();
    proxy = await startProxy(cluster.nameNodes[1]);
    process.env.FEATUREFLOW_WEBHDFS = cluster.nameNodes.join();
    await storage.write(`${ROOT}/table/a.csv`, 'uid,a\n1,2\n');
  });
  afterAll(() => Promise.all([proxy.stop(), cluster.stop()]));

  storageContract(() => ROOT);
  describe('listing', () => listingContract(() => ROOT));
  remoteRuns(() => ({ root: ROOT, proxy, env: { FEATUREFLOW_WEBHDFS: proxy.url } }));

  test('a user without rights is told so', async () => {
    const project = new Project().write(
      'flow.conf',
      `seed.sql: "select 1 as a", steps: [], output.path: "${ROOT}/denied"`,
    );
    process.env.HADOOP_USER_NAME = 'somebody';
    await expect(storage.copy(project.path('flow.conf'), `${ROOT}/denied`)).rejects.toThrow(
      /user=somebody.*HADOOP_USER_NAME/s,
    );
    delete process.env.HADOOP_USER_NAME;
  });

  test('over TLS, a delegation token is sent in place of the user, and never shown', async () => {
    const project = new Project().write('token', 'a-delegation-token\n');
    const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1', '-keyout', 'key', '-out', 'cert'];
    execFileSync('openssl', ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', ...subject], {
      cwd: project.dir,
      stdio: 'ignore',
    });
    const secure = await startProxy(cluster.nameNodes[1], { key: project.read('key'), cert: project.read('cert') });
    const sql = ['sql', '--format', 'json', `select * from csv.\`swebhdfs://${new URL(secure.url).host}/tests/table\``];
    const env = { FEATUREFLOW_WEBHDFS_TOKEN_FILE: project.path('token'), NODE_EXTRA_CA_CERTS: project.path('cert') };
    try {
      expect((await project.cli(sql)).json.error.message).toMatch(/self-signed.*NODE_EXTRA_CA_CERTS/s);
      // Only a cluster with Kerberos checks tokens, so the proxy stands in for that.
      secure.edit = (request) =>
        (request.url = request.url.replace('delegation=a-delegation-token', `user.name=${os.userInfo().username}`));
      expect((await project.cli(sql, env)).json.rows).toEqual([[1, 2]]);
      const toNameNode = secure.requests.filter((request) => request.includes(' /webhdfs'));
      expect(new Set(toNameNode.map((request) => request.split('&').at(-1)))).toEqual(
        new Set(['delegation=a-delegation-token']),
      );

      secure.faultFor = () => 401;
      const { stdout, stderr } = await project.cli([...sql, '--debug'], env);
      expect(stdout + stderr).toMatch(/^(?!.*a-delegation-token).*answered 401/s);
    } finally {
      secure.stop();
    }
  });

  test('one flow mixes HDFS, S3 and the local disk, and goes on when the NameNodes change places', async () => {
    const s3 = await startS3();
    try {
      Object.assign(process.env, s3.env);
      await eventually(() =>
        storage.write('s3://tests/b.json', '{"uid": 1, "b": 3}').then(
          () => true,
          () => false,
        ),
      );
      const project = new Project().write('c.csv', 'uid,c\n1,4\n').write(
        'flow.conf',
        `
        settings { webhdfs.cluster: ["${cluster.nameNodes[0]}", "${proxy.url}"], checkpoint { enable: true, path: "s3://tests/checkpoints" } }
        seed.path: "${ROOT}/table"
        steps: [${assembler('b', 'select * from json.`s3://tests/b.json`')}, ${assembler('c', 'select * from csv.`c.csv`')}]
        output.path: "${ROOT}/mixed"`,
      );
      let failingOver;
      proxy.edit = ({ url }) => void (url.includes('bound-plan') && (failingOver ??= cluster.activate(0)));
      const { json } = await project.cli(['run', 'flow.conf', '--json'], {
        ...EMBEDDED,
        FEATUREFLOW_WEBHDFS: undefined,
      });
      expect([json.error, failingOver]).toEqual([null, expect.anything()]);
      expect(await (await download(`${ROOT}/mixed`)).rows('.')).toEqual([{ uid: 1, a: 2, b: 3, c: 4 }]);
    } finally {
      await s3.stop();
    }
  });

  test("an observer's answers, which lag behind, are not believed", async () => {
    await cluster.activate(1);
    await cluster.observe();
    const [observer, active] = cluster.nameNodes.map((url) => new URL(url).host);
    await storage.write(`webhdfs://${active}/tests/table/new.csv`, 'new');
    await sleep(TRUST_MS);
    // Each list is new to this process, so the observer is asked first.
    const listed = await storage.list(`webhdfs://${observer},${active},${observer}/tests/table`);
    expect(listed.map(({ name }) => name)).toEqual(['a.csv', 'new.csv']);
    expect(await storage.stat(`webhdfs://${observer},${active},${active}/tests/table/new.csv`)).toMatchObject({
      size: 3,
    });
    process.env.FEATUREFLOW_STORAGE_ATTEMPTS = '1';
    await expect(storage.list(`webhdfs://${observer}/tests/table`)).rejects.toThrow('is not the active NameNode');
  });
});

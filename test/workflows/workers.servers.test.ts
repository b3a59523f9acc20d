import { randomUUID } from 'node:crypto';
import { Client, Connection } from '@temporalio/client';
import { openStorage } from '../../src/storage/open-storage.js';
import { startDevServer } from '../../src/temporal/server/dev-server.js';
import { guessFreePort } from '../../src/temporal/server/ports.js';
import { download, upload } from '../storage/remote-runs.js';
import { EMBEDDED, eventually, startCli } from '../support/cli.js';
import { assembler, Project } from '../support/project.js';
import { startProxy } from '../support/proxy.js';
import { startS3 } from '../support/servers.js';

const workers = [];
let s3, server, client;

beforeAll(async () => {
  [s3, server] = await Promise.all([startS3(), startDevServer({ binary: process.env.TEST_TEMPORAL_BIN })]);
  client = new Client({ connection: Connection.lazy({ address: server.address }) });
  Object.assign(process.env, s3.env);
  const isWritten = () =>
    openStorage()
      .write('s3://tests/ready', '')
      .then(() => true);
  await eventually(() => isWritten().catch(() => false));
});
afterEach(() => Promise.all(workers.splice(0).map(({ child, ended }) => (child.kill('SIGKILL'), ended))));
afterAll(() => Promise.all([client.connection.close(), s3.stop(), server.stop()]));

/** In a folder of its own, so that workers share nothing but the store. */
async function startWorker(args, env = {}) {
  const worker = startCli(['worker', ...args], new Project().dir, { TEMPORAL_ADDRESS: server.address, ...env });
  workers.push(worker);
  await eventually(() => worker.output.stdout.includes('Working for'));
  return worker;
}

const logOf = ({ output }) => output.stderr.split('\n').slice(0, -1).map(JSON.parse);
const stepsOf = (worker) => logOf(worker).flatMap(({ message, step }) => (message === 'Step ended' ? step : []));
const startFlow = (input) =>
  client.workflow.start('runFlow', { taskQueue: 'featureflow', workflowId: randomUUID(), args: [input] });

test('three workers share a sharded run on S3, and finish it when one is killed as it writes a shard', async () => {
  const project = new Project();
  await project.table('users', "select range as uid, 'city' || range * range % 11 as city from range(6000)");
  await project.table('orders', 'select range % 5000 as uid, range % 97 as amount from range(20000)');
  const sums = ['sum', 'min', 'max'].map((it) =>
    assembler(`${it}s`, `select uid, ${it}(amount) as ${it}_amount from dw.orders group by uid`),
  );
  project.flow(`seed.sql: "select * from dw.users", model.path: model
    steps: [${sums}
      { name: ids, opType: GlobalDictionary, params { path: dict, inputCols: [city], outputCols: [city_id] } }
      { name: bands, opType: NumericBucketer, params { inputCols: [sum_amount], numBuckets: 8 } }]`);
  await upload(project, '.', 's3://tests/flow');

  const proxies = await Promise.all([0, 1, 2].map(() => startProxy(s3.endpoint)));
  const three = await Promise.all(
    proxies.map(({ url }) => startWorker(['--concurrency', '1'], { AWS_ENDPOINT_URL: url })),
  );
  const writesShard = (request) => /^PUT .*staged\/shard-[^/]+\/data/.test(request);
  let killed;
  for (const [index, proxy] of proxies.entries()) {
    proxy.faultFor = ({ method, url }) => {
      if (!killed && writesShard(`${method} ${url}`)) (killed = three[index]).child.kill('SIGKILL');
    };
  }
  const handle = await startFlow({ file: 's3://tests/flow/flow.conf', date: '2024-01-01', set: ['settings.shards=6'] });
  const alone = await project.cli(['run', 'flow.conf', '--date', '2024-01-01', '--json']);
  expect([await handle.result(), alone.json]).toMatchObject(Array(2).fill({ status: 'succeeded', rows: 6000 }));
  await Promise.all(proxies.map((proxy) => proxy.stop()));

  expect((await killed.ended).signal).toBe('SIGKILL');
  expect(proxies.map(({ requests }) => requests.some(writesShard))).toEqual([true, true, true]);
  expect(await (await download('s3://tests/flow/out/dt=20240101')).rows('.')).toEqual(await project.rows());
});

test('a step goes to the workers of its task queue, which log it and count it', async () => {
  const project = new Project().flow(`name: queued, seed.sql: "select id as uid from range(7)"
    steps: [${assembler('small', 'select 1 as uid, 1 as a')}
            ${assembler('large', 'select id as uid, 2 as b from range(5)').replace('{', '{ taskQueue: big,')}]`);
  const ordinary = await startWorker([]);
  const handle = await startFlow({ file: project.path('flow.conf'), date: '2024-01-01' });
  await eventually(async () =>
    (await handle.query('status')).steps.some(({ message }) => message === 'sent to the task queue big'),
  );
  const port = guessFreePort();
  const big = await startWorker(['--task-queue', 'big', '--metrics', String(port)]);
  expect((await handle.result()).rows).toBe(7);

  await eventually(() => stepsOf(ordinary).includes('small'));
  expect([stepsOf(ordinary), stepsOf(big)]).toEqual([['seed', 'small'], ['large']]);
  expect(logOf(big)).toContainEqual(
    expect.objectContaining({ level: 'INFO', flow: 'queued', rows: 5, workflowId: handle.workflowId }),
  );
  const metrics = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
  expect(metrics).toMatch(/^featureflow_step_rows\{.*flow="queued".*step="large".*\} 5$/m);
  expect(metrics).toMatch(/^featureflow_step_duration_bucket\{.*step="large".*le="3600000"\} 1$/m);
  expect(metrics).toMatch(/^temporal_activity_execution_latency/m);

  const second = await project.cli(['worker', '--metrics', String(port)], { TEMPORAL_ADDRESS: server.address });
  expect([second.code, second.stderr]).toEqual([2, expect.stringContaining('EADDRINUSE')]);
  // A private server has one worker, which takes every step.
  expect((await project.cli(['run', 'flow.conf', '--date', '2024-01-02', '--json'], EMBEDDED)).json.rows).toBe(7);
});

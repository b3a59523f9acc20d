import fs from 'node:fs';
import http from 'node:http';
import { once } from 'node:events';
import { listMembers, openProject } from '../../../src/run/project/list-members.js';
import { planMember } from '../../../src/run/project/plan-member.js';
import { inEnvironment, inProduction } from '../../../src/storage/environment.js';
import { openStorage } from '../../../src/storage/open-storage.js';
import { eventually, startCli } from '../../support/cli.js';
import { day, daysWith, Flows } from '../../support/flows.js';
import { useTemporal } from '../../support/temporal.js';
import { startValkey, withValkey } from '../../support/valkey.js';
import { runFlow } from '../random-plans/driver.js';
import { checksums, environmentContract } from './every-step.js';

const temporal = useTemporal();
const run = (flows, name, number, input = {}) => runFlow(flows, { file: `${name}.conf`, date: day(number), ...input });
const ownDay = (name, number) => `wh/s.db/.featureflow/.envs/dev/${name}/dt=${day(number)}`;
const EVENTS = "select uid, city, amount from s.ev where dt = '${DAY}'";

environmentContract((flows) => flows.path('data'));

test.each([
  ['/w/t/dt=1/h=2', '/w/.featureflow/.envs/e/t/dt=1/h=2'],
  ['/w/t/dt=1/data', '/w/.featureflow/.envs/e/t/dt=1/data'],
  ['/w/t/2024/01/31', '/w/.featureflow/.envs/e/t/2024/01/31'],
  ['/model', '/.featureflow/.envs/e/model'],
  ['s3://b/dt=1', 's3://b/.featureflow/.envs/e/dt=1'],
  ['s3://2024/01', 's3://2024/.featureflow/.envs/e/01'],
])('an environment keeps %s beside its table', (location, own) => {
  expect([inEnvironment('e', location), inEnvironment('e', own), inProduction(own)]).toEqual([own, own, location]);
});

test('a write to production is refused under --env, and so is a name that is a path', async () => {
  const flows = new Flows();
  const storage = openStorage({ env: 'dev' });
  await expect(storage.write(flows.path('a'), '')).rejects.toMatchObject({ code: 'OUTPUT_REFUSED' });
  await expect(storage.remove(flows.path('common.conf'))).rejects.toMatchObject({ code: 'OUTPUT_REFUSED' });
  expect(flows.files('.')).toEqual(['common.conf']);
  expect(await flows.member('a', EVENTS).cli(['run', 'a.conf', '--env', '../x'])).toMatchObject({ code: 2 });
});

test("a window reads the environment's days where it has them, and production's otherwise", async () => {
  const flows = new Flows().diamond().eventsUpTo(4);
  for (const number of [1, 2, 3]) await run(flows, 'a', number);
  flows.edit('a.conf', 'city, amount', 'city, amount * 100 as amount');
  for (const number of [3, 4]) await run(flows, 'a', number, { env: 'dev' });
  await run(flows, 'b', 4, { env: 'dev' });
  expect(await flows.rows(ownDay('b', 4), 'spent')).toEqual([{ spent: 1 + 100 + 100 }, { spent: 2 + 300 + 400 }]);

  // By a pattern, and through a dependency, too.
  flows.member(
    'c',
    'select count(*) as n, sum(amount) as total from parquet.`wh/s.db/a/dt=*/*.parquet`',
    'dependencies.hdfs: [{ key: A, pathTemplate: "wh/s.db/a/dt=${YYYY}-${MM}-${DD}" }]',
  );
  const result = await temporal.run(flows, { file: 'c.conf', date: day(4), env: 'dev' });
  expect(result.error).toBeNull();
  expect(await flows.rows(ownDay('c', 4))).toEqual([{ n: 8, total: 2 + 3 + 400 + 500 }]);
  expect(daysWith(await flows.status(1, 4, '--env', 'dev', '--select', 'a'), 'state', 'built')).toEqual({
    a: [day(3), day(4)],
  });
  expect(daysWith(await flows.status(1, 4, '--env', 'other'), 'state', 'built')).toEqual({});
});

test("a project's script trains again neither for an environment nor for --fit new", async () => {
  const flows = new Flows().eventsUpTo(1).write(
    'train.mlsql',
    `load csv.\`wh/s.db/ev\` options header="true" as ev;
    train ev as CategoryEncoder.\`m\` where inputCols="city" and outputCols="i" and keepVersion="true";`,
  );
  await temporal.run(flows, { file: 'train.mlsql', date: day(1) });
  const childrenOf = async (flags) => {
    const request = { kind: 'run', input: { file: flows.dir, cwd: flows.dir, date: day(1), ...flags } };
    const { members } = await listMembers(await openProject(request, 0), request, 0);
    return (await planMember(new AbortController().signal, request, members[0], day(1), [])).children.length;
  };
  const asked = [{ env: 'dev' }, { fit: 'new' }, { env: 'dev', fit: true }, { fit: true }];
  expect(await Promise.all(asked.map(childrenOf))).toEqual([0, 0, 1, 1]);
});

test("an environment fits no first model beside production's days that had one", async () => {
  const steps = 'steps: [{ name: index, opType: CategoryEncoder, params { inputCols: [city], outputCols: [i] } }]';
  const flows = new Flows().eventsUpTo(2).member('a', EVENTS, steps);
  await run(flows, 'a', 1);
  fs.rmSync(flows.path('model'), { recursive: true });
  await expect(run(flows, 'a', 2, { env: 'dev' })).rejects.toMatchObject({ code: 'MODEL_NOT_FOUND' });
});

test('an append adds to what production has, and is promoted once', async () => {
  const flows = new Flows().eventsUpTo(2).write(
    'log.mlsql',
    `load csv.\`wh/s.db/ev/dt=\${YYYY}-\${MM}-\${DD}\` options header="true" as ev;
    save append ev as parquet.\`wh/s.db/log\`;`,
  );
  const append = (number, env?) => temporal.run(flows, { file: 'log.mlsql', date: day(number), env });
  const seen = async () =>
    (await flows.cli(['sql', '--env', 'dev', '--format', 'json', 'select count(*) from parquet.`wh/s.db/log`'])).json
      .rows;
  await append(1);
  await append(2, 'dev');
  expect(await seen()).toEqual([[4]]);
  expect(await flows.rows('wh/s.db/log')).toHaveLength(2);
  for (let round = 0; round < 2; round++)
    expect((await flows.cli(['promote', 'log.mlsql', '--env', 'dev'])).code).toBe(0);
  expect(await flows.rows('wh/s.db/log')).toHaveLength(4);
  expect(await seen()).toEqual([[4]]);

  await append(1, 'again');
  expect(await flows.cli(['promote', 'log.mlsql', '--env', 'again', '--build'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('would get its rows twice'),
  });
});

test('diff matches rows on a unique audit, day by day, and writes a page', async () => {
  const flows = new Flows().eventsUpTo(3).member('a', EVENTS, 'audits: [{ type: unique, columns: [uid] }]');
  for (const number of [1, 2]) await run(flows, 'a', number);
  flows.edit('a.conf', 'city, amount', "amount * (1 + 1e-12) * if(city = 'c2', 2, 1) as amount, 1 as one");
  for (const number of [1, 2, 3]) await run(flows, 'a', number, { env: 'dev' });
  const diff = (...args) => flows.cli(['diff', 'a.conf', '--env', ...args]);

  const range = await diff('dev', '--from', day(1), '--to', day(4), '--json', '--out', 'diff.html');
  expect([range.code, range.json]).toEqual([
    1,
    {
      columns: { added: ['one'], removed: ['city'], retyped: ['amount'] },
      rows: { added: 2, removed: 0, changed: 1, same: 3 },
      changed: { amount: 1 },
    },
  ]);
  expect(range.stderr).toMatch(/has not built 2024-01-04.*production has no a of 2024-01-03/s);
  expect(flows.read('diff.html')).toContain('<svg');
  expect((await diff('dev', '--date', day(2))).stdout).toMatch(
    /amount: 1 row changed\n +uid +before +after\n +1 +2 +4\.0/,
  );
  expect(await diff('typo')).toMatchObject({ code: 2, stderr: expect.stringContaining('"typo" has no table') });
});

test('no alert is sent and no log written, also for a run that fails', async () => {
  let alerts = 0;
  const server = http.createServer((_, response) => response.end(`${++alerts}`)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const hook = `log.dir: logs, alerts: [{ type: webhook, url: "http://127.0.0.1:${server.address().port}" }]`;
  const flows = new Flows().events(1).member('a', 'select nothing from s.ev', hook);
  expect((await temporal.run(flows, { file: 'a.conf', env: 'dev' })).status).toBe('failed');
  expect([alerts, flows.has('logs')]).toEqual([0, false]);
  await temporal.run(flows, { file: 'a.conf' });
  expect([alerts, flows.has('logs')]).toEqual([1, true]);
  server.close();
});

test("serve --env answers with the environment's day and model", async () => {
  const steps = 'steps: [{ name: index, opType: CategoryEncoder, params { inputCols: [city], outputCols: [i] } }]';
  const flows = new Flows().events(1).member('a', EVENTS, `${steps}, online.keys: [uid]`);
  await run(flows, 'a', 1);
  await run(flows.edit('a.conf', '[i] }', '[i], stringOrderType: alphabetDesc }'), 'a', 1, { env: 'dev', fit: true });
  const { child, output, ended } = startCli(
    ['serve', 'a.conf', '--model', 'model/a', '--port', '0', '--env', 'dev'],
    flows.dir,
  );
  try {
    const [, url] = await eventually(() => /Serving a, version 1 at (\S+)/.exec(output.stdout));
    const post = async (route, body) =>
      (await fetch(`${url}/${route}`, { method: 'POST', body: JSON.stringify(body) })).text();
    expect(await post('predict', { rows: [{ city: 'x' }] })).toContain('"i":0');
    expect(await post('features', { rows: [{ uid: 2 }] })).toContain('"i":0');
  } finally {
    child.kill();
    await ended;
  }
});

test('gc --env lists, and with --yes removes, only that environment of the flows that are named', async () => {
  const flows = new Flows().diamond().events(1);
  for (const env of [undefined, 'dev', 'other']) for (const name of 'ab') await run(flows, name, 1, { env });
  const before = await checksums(flows.dir, /^dev$/);
  const { json } = await flows.cli(['gc', 'b.conf', '--env', 'dev', '--json']);
  expect(json.garbage).toContainEqual(
    expect.objectContaining({ kind: 'environment', location: flows.path(ownDay('b', 1)) }),
  );
  await flows.cli(['gc', 'b.conf', '--env', 'dev', '--yes']);
  expect([flows.has(ownDay('a', 1)), flows.has(ownDay('b', 1))]).toEqual([true, false]);
  await flows.cli(['gc', '.', '--env', 'dev', '--yes']);
  expect(fs.readdirSync(flows.path('wh/s.db/.featureflow/.envs'))).toEqual(['other']);
  expect(await checksums(flows.dir, /^$/)).toEqual(before);
});

withValkey('the online store', () => {
  test('is loaded by no trial, and by promote', async () => {
    const valkey = await startValkey();
    try {
      const flows = new Flows().events(1).member('a', EVENTS, `online { keys: [uid], store: "${valkey.url}" }`);
      const sameOutput = 'wh/s.db/a/dt=${YYYY}-${MM}-${DD}';
      for (const trial of [
        { env: 'dev' },
        { output: 'one' },
        { set: ['output.path=two'] },
        { set: ['output={ path: three }'] },
      ]) {
        const { status } = await temporal.run(flows, { file: 'a.conf', ...trial });
        expect([trial, status, await valkey.call('DBSIZE')]).toEqual([trial, 'succeeded', 0]);
      }
      expect((await flows.cli(['promote', 'a.conf', '--env', 'dev'])).code).toBe(0);
      expect(await valkey.call('DBSIZE')).toBeGreaterThan(0);
      await valkey.call('FLUSHALL');
      await temporal.run(flows, { file: 'a.conf', set: [`output.path="${sameOutput}"`] });
      expect(await valkey.call('DBSIZE')).toBeGreaterThan(0);
    } finally {
      await valkey.stop();
    }
  });
});

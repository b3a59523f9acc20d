import fs from 'node:fs';
import http from 'node:http';
import { EMBEDDED, eventually, startCli, temporalCli } from '../support/cli.js';
import { day, days, daysWith, Flows } from '../support/flows.js';
import { useTemporal } from '../support/temporal.js';

const temporal = useTemporal();
const execute = async (flows, type, input) =>
  temporal.result(await temporal.start(flows, { file: '.', ...input }, type));
const run = (flows, input) => execute(flows, 'runProject', { date: day(1), ...input });
const backfill = (flows, from, to, input) =>
  execute(flows, 'backfillProject', { from: day(from), to: day(to), ...input });
const statuses = ({ flows }) => Object.fromEntries(flows.map(({ name, status }) => [name, status]));
const FAILS_ON_ZERO = 'audits: [{ type: range, column: amount, min: 1 }]';

test('a failure stops only what is downstream, and resume goes on from there', async () => {
  const flows = new Flows().diamond().events(1);
  flows.write('b.conf', `${flows.read('b.conf')}\naudits: [{ type: rowCount, min: 5 }]`);
  const planned = await flows.cli(['plan', '.', '--date', day(1), '--select', '+b']);
  expect(planned.stdout).toMatch(/a +build +it has no current output\n +b +build +it follows a\n$/);

  const failed = await flows.cli(['run', '.', '--date', day(1)]);
  expect(failed).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('1 of 4 flows failed, which blocked 1 more.'),
  });
  expect(failed.stdout).toMatch(
    /^a +succeeded +2 rows\nb +failed\nc +succeeded +2 rows\nd +blocked +it needs b, which failed\n\nb: .*rowCount/s,
  );
  expect((await flows.cli(['status', '.'])).stdout).toMatch(
    /a +#\nb +F\nc +#\nd +\.\n\nb 2024-01-01 +failed: .*\n +holds up: d/,
  );

  flows.edit('b.conf', 'min: 5', 'min: 1');
  const { json } = await flows.cli(['resume', '.', '--json']);
  expect([json.date, statuses(json)]).toEqual([
    day(1),
    { a: 'up-to-date', b: 'succeeded', c: 'up-to-date', d: 'succeeded' },
  ]);
});

test.each([
  ['backfill a.conf --from 20240101', "required option '--to <day>' not specified"],
  ['backfill a.conf --from 20240101 --to 20240101 --fit', "a flow's backfill does not refit"],
  ['backfill .', 'a backfill needs --from and --to'],
])('%s is refused', async (line, cause) => {
  expect(await new Flows().diamond().cli(line.split(' '))).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(cause),
  });
});

const LAST = Number(process.env.DIAMOND_DAYS ?? 7);

test('in a diamond, a corrected partition makes just the right days stale, and a backfill that is killed rebuilds just those', async () => {
  const flows = new Flows().diamond().eventsUpTo(LAST);
  expect((await backfill(flows, 1, LAST)).error).toBeNull();
  const runIds = () =>
    [...'abcd'].map((name) => ({
      name,
      days: days(1, LAST).map((date) => ({
        date,
        id: JSON.parse(flows.read(`wh/s.db/${name}/dt=${date}/_featureflow.json`)).runId,
      })),
    }));
  const before = runIds();

  const stale = { a: [day(4)], b: days(4, 6), c: days(3, 4), d: days(3, 6) };
  expect(daysWith(await flows.events(4, 500).status(1, LAST), 'state', 'stale')).toEqual(stale);

  const { child, ended } = startCli(['backfill', '.', '--stale'], flows.dir, EMBEDDED);
  const record = `wh/s.db/b/.featureflow/dt=${day(4)}/run.json`;
  await eventually(() => JSON.parse(flows.read(record)).runId !== before[1].days[3].id);
  child.kill('SIGKILL');
  await ended;
  expect(daysWith(await flows.status(1, LAST), 'state', 'stale').d).toEqual(stale.d);
  expect(await flows.cli(['backfill', '.', '--stale'])).toMatchObject({ code: 0 });

  const changed = runIds().map(({ name, days }, flow) => ({
    name,
    days: days.map(({ date, id }, index) => ({ date, isNew: id !== before[flow].days[index].id })),
  }));
  expect(daysWith(changed, 'isNew', true)).toEqual(stale);
  expect(daysWith(await flows.status(1, LAST), 'state', 'built')).toEqual(
    Object.fromEntries([...'abcd'].map((it) => [it, days(1, LAST)])),
  );

  const fresh = new Flows().diamond().eventsUpTo(LAST).events(4, 500);
  expect((await backfill(fresh, 1, LAST)).error).toBeNull();
  for (const folder of [...'abcd'].flatMap((name) => days(1, LAST).map((date) => `wh/s.db/${name}/dt=${date}`)))
    expect(await flows.rows(folder)).toEqual(await fresh.rows(folder));
}, 900_000);

test('a day that fails in a backfill blocks just the days that would read it', async () => {
  const flows = new Flows().diamond().eventsUpTo(6).events(3, 0);
  flows.write('a.conf', `${flows.read('a.conf')}\n${FAILS_ON_ZERO}`);
  const result = await backfill(flows, 1, 6);
  expect([result.error.code, daysWith(result.flows, 'status', 'failed')]).toEqual(['FLOWS_FAILED', { a: [day(3)] }]);
  expect(daysWith(result.flows, 'status', 'blocked')).toEqual({ b: days(3, 5), c: days(2, 3), d: days(2, 5) });
  expect(daysWith(result.flows, 'status', 'built').d).toEqual([day(1), day(6)]);
  expect(result.flows[2].message).toBe('it reads a 2024-01-03, which could not be built');
});

test('a flow with no date in its output runs once, after its upstream days, and refits only with --fit', async () => {
  const encoder = 'steps: [{ name: code, opType: CategoryEncoder, params.inputCols: [city] }]';
  const flows = new Flows()
    .eventsUpTo(4)
    .member('a', "select uid, city, city as town from s.ev where dt = '${DAY}'", encoder)
    .member('train', 'select town as city from s.a', `${encoder}\noutput.path: trained`);
  const state = () => {
    const { date, rows, model } = JSON.parse(flows.read('trained/_featureflow.json'));
    return [date, rows, model.version, flows.has('model/a/version-1.json')];
  };
  await backfill(flows, 1, 2);
  expect(state()).toEqual([day(2), 4, 0, false]);
  expect(statuses(await backfill(flows, 1, 1))).toEqual({ a: 'up-to-date', train: 'up-to-date' });
  await run(flows, { date: day(3) });
  expect(state()).toEqual([day(3), 6, 0, false]);
  await run(flows, { date: day(4), fit: true });
  expect(state()).toEqual([day(4), 8, 1, false]);
  await run(flows, { date: day(4), fit: true, select: ['a'] });
  expect(state()).toEqual([day(4), 8, 1, true]);
});

test.each([
  ['runFlow', { date: day(1) }],
  ['backfill', { from: day(1), to: day(1) }],
])('the Temporal CLI starts a project as it does a flow, with %s', async (type, range) => {
  const flows = new Flows().diamond().events(1);
  const input = JSON.stringify({ file: flows.dir, select: ['+b'], ...range });
  const args = ['workflow', 'execute', '--task-queue', 'featureflow', '--type', type, '--input', input, '-o', 'json'];
  const { json } = await temporalCli(args, flows.dir);
  expect(statuses(json.result)).toEqual({ a: 'succeeded', b: 'succeeded' });
});

test('a project is scheduled as a flow is, never fits, and schedule list shows how its last run ended', async () => {
  const flows = new Flows()
    .member('a', "select 'x' as city", 'steps: [{ name: code, opType: CategoryEncoder, params.inputCols: [city] }]')
    .member('b', "select * from s.a where dt = '${DAY}'");
  const created = await flows.cli([
    'schedule',
    'create',
    '.',
    '--cron',
    '0 4 * * *',
    '--id',
    'team',
    '--date-offset',
    '-1',
  ]);
  expect(created.stdout).toMatch(/warning: a: it has no model yet.*The schedule "team" was created/s);
  const lastRun = async () =>
    (await flows.cli(['schedule', 'list', '--json'])).json.schedules.find(({ id }) => id === 'team')?.lastRun;
  await eventually(async () => (await lastRun()) === null);

  await flows.cli(['schedule', 'trigger', '.']);
  await eventually(async () => (await lastRun())?.status === 'failed');
  expect((await flows.cli(['schedule', 'list'])).stdout).toMatch(/team .* failed .*1 of 2 flows failed/);
  expect(flows.has('model')).toBe(false);

  await run(flows);
  await flows.cli(['schedule', 'trigger', 'team']);
  await eventually(async () => (await lastRun())?.status === 'succeeded');
  expect(fs.readdirSync(flows.path('wh/s.db/b'))).toContain(`dt=${(await lastRun()).date}`);
  await flows.cli(['schedule', 'delete', 'team']);
});

test('cancelling stops the running flow and starts no other', async () => {
  const waits = 'dependencies.hdfs: [{ key: X, pathTemplate: never, wait.timeout: 1h }]';
  const flows = new Flows().member('a', 'select 1 as uid', waits).member('b', 'select * from s.a');
  const handle = await temporal.start(flows, { file: '.', date: day(1) }, 'runProject');
  await eventually(() => flows.has(`wh/s.db/a/.featureflow/dt=${day(1)}/run.json`));
  await handle.cancel();
  const result = await temporal.result(handle);
  expect([result.error.code, statuses(result)]).toEqual(['CANCELLED', { a: 'failed', b: 'pending' }]);
  expect(daysWith(await flows.status(1, 1), 'state', 'running')).toEqual({});
});

test('a broken file stops the project, and sends one alert', async () => {
  const posts = [];
  const server = http.createServer((request, response) =>
    request
      .setEncoding('utf8')
      .on('data', (it) => posts.push(it))
      .on('end', () => response.end()),
  );
  await new Promise((done) => server.listen(0, '127.0.0.1', done));
  const flows = new Flows().diamond().write('c.conf', 'seed {');
  flows.write(
    'common.conf',
    `${flows.read('common.conf')}\nalerts: [{ type: webhook, url: "http://127.0.0.1:${server.address().port}" }]`,
  );
  const { error } = await run(flows);
  server.close();
  expect([error.code, posts]).toEqual([
    'CONFIG_SYNTAX',
    [expect.stringMatching(/no flow of the project ran.*c\.conf/)],
  ]);
});

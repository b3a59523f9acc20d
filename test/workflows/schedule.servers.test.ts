import { addDays, dayAt } from '../../src/plan/day.js';
import { EMBEDDED, eventually } from '../support/cli.js';
import { Project } from '../support/project.js';
import { useTemporal } from '../support/temporal.js';

const { client } = useTemporal();

const scheduled = (name) =>
  new Project().flow(`name: ${name}, settings.timezone: America/New_York, steps: []
    dependencies.date: [{ key: DAY, formatter: yyyy-MM-dd }], seed.sql: "select '\${DAY}' as day"`);
const builtDays = (project) =>
  (project.has('out') ? project.files('out') : []).flatMap((name) => /^dt=(\d+)\/_SUCCESS/.exec(name)?.[1] ?? []);

test("a schedule's own backfill over both daylight-saving changes yields each date once", async () => {
  const project = scheduled('nightly');
  // 23:30 in New York is the next day in UTC.
  const { stdout } = await project.cli([
    'schedule',
    'create',
    'flow.conf',
    '--cron',
    '30 23 * * *',
    '--date-offset',
    '-1',
  ]);
  expect(stdout).toMatch(/^The schedule "nightly" was created. Next run: \S+ 23:30 America\/New_York/);
  const handle = client.schedule.getHandle('nightly');
  await handle.pause();
  await handle.backfill([
    { start: new Date('2024-03-09T12:00Z'), end: new Date('2024-03-12T12:00Z') },
    { start: new Date('2024-11-02T12:00Z'), end: new Date('2024-11-05T12:00Z') },
  ]);
  await eventually(() => builtDays(project).length === 6);
  expect(builtDays(project)).toEqual(['20240308', '20240309', '20240310', '20241101', '20241102', '20241103']);
  expect((await handle.describe()).info.numActionsTaken).toBe(6);
  await handle.delete();
});

test("a job's schedule gives each run its own day in the variables", async () => {
  const project = new Project().write(
    'scheduled.hql',
    `create table if not exists dw.t (v int) partitioned by (dt string);
    insert overwrite dw.t partition (dt='\${hivevar:day}') select 1`,
  );
  const flags = ['--cron', '30 1 * * *', '--date-offset', '-1', '--set', 'day=${YYYY}${MM}${DD}'];
  await project.cli(['schedule', 'create', 'scheduled.hql', ...flags, '--set', 'settings.timezone=Asia/Shanghai']);
  const handle = client.schedule.getHandle('scheduled');
  await handle.pause();
  await handle.backfill([{ start: new Date('2024-03-01T12:00Z'), end: new Date('2024-03-03T12:00Z') }]);
  const days = () =>
    (project.has('warehouse/dw.db/t') ? project.files('warehouse/dw.db/t') : []).flatMap(
      (name) => /^dt=(\d+)\/part-/.exec(name)?.[1] ?? [],
    );
  await eventually(() => days().length === 2);
  expect(days()).toEqual(['20240301', '20240302']);
  await handle.delete();
});

test('create, change, list, pause, trigger and delete, on the server that featureflow up announced', async () => {
  const project = scheduled('managed');
  const env = { ...EMBEDDED, FEATUREFLOW_CACHE: process.env.TEST_UP_CACHE };
  const schedule = (...args) => project.cli(['schedule', ...args], env);
  const listed = async () => (await schedule('list', '--json')).json.schedules.find(({ id }) => id === 'managed');

  expect((await schedule('create', 'flow.conf', '--cron', '30 2 * * *')).stdout).toMatch(
    /02:30 on \d+-03-\d+ .* skips it/,
  );
  expect((await schedule('create', 'flow.conf', '--cron', '30 1 * * *')).stdout).toMatch(
    /01:30 on \d+-11-\d+ .* repeats it/,
  );
  expect((await schedule('create', 'flow.conf', '--cron', '30 2 * * 1-5', '--date-offset', '-2')).stdout).toMatch(
    /^The schedule "managed" was updated/,
  );
  expect((await scheduled('managed').cli(['schedule', 'create', 'flow.conf', '--cron', '0 5 * * *'])).stderr).toContain(
    '--id',
  );
  expect(await schedule('create', 'flow.conf', '--cron', '0 25 * * *')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('cannot use the cron'),
  });

  await eventually(listed);
  await schedule('pause', 'flow.conf');
  expect(await listed()).toMatchObject({
    cron: '30 2 * * 1-5',
    timezone: 'America/New_York',
    dateOffset: -2,
    paused: true,
  });
  const dateNow = () => addDays(dayAt(Date.now(), 'America/New_York'), -2).replaceAll('-', '');
  const before = dateNow();
  await schedule('trigger', 'managed');
  const built = await eventually(() => builtDays(project)[0]);
  expect([before, dateNow()]).toContain(built);

  await schedule('unpause', 'managed');
  expect((await listed()).paused).toBe(false);
  await schedule('delete', 'managed');
  expect(await schedule('pause', 'managed')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('no schedule "managed"'),
  });
});

test.each([[['schedule', 'create', 'flow.conf', '--cron', '0 4 * * *']], [['run', 'flow.conf', '--detach']]])(
  'with no lasting server, %j says to start one',
  async (args) => {
    expect(await scheduled('lonely').cli(args, EMBEDDED)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('featureflow up'),
    });
  },
);

import { addDays } from '../../src/plan/day.js';
import { eventually } from '../support/cli.js';
import { Project } from '../support/project.js';
import { useTemporal } from '../support/temporal.js';

const { start, result, client } = useTemporal();

const DATE_AS_ROW = `steps: [], dependencies.date: [{ key: DAY, formatter: yyyy-MM-dd }], seed.sql: "select '\${DAY}' as day"`;

test('it builds what is missing, goes on past a failure, and with --stale rebuilds what has changed', async () => {
  const project = new Project().flow(`steps: []
    dependencies.hive: [{ key: DAY, formatter: yyyyMMdd, degradeDays: 1, wait.timeout: 2h
                          pathTemplate: "warehouse/dw.db/t/dt=\${YYYY}\${MM}\${DD}" }]
    seed.sql: "select x from dw.t where dt = '\${DAY}'"`);
  for (const day of [1, 4]) await project.table(`t/dt=2024010${day}`, `select ${day} as x`);
  const backfill = async (...flags) => {
    const { code, json } = await project.cli([
      'backfill',
      'flow.conf',
      '--from',
      '20240101',
      '--to',
      '20240104',
      '--json',
      ...flags,
    ]);
    return [code, ...json.days.map((day) => day.status)];
  };
  const states = async () =>
    (await project.cli(['status', 'flow.conf', '--to', '2024-01-05', '--from', '2024-01-01', '--json'])).json.days;

  expect(await backfill()).toEqual([1, 'built', 'built', 'failed', 'built']);
  expect((await states()).map((day) => day.state)).toEqual([
    'built',
    'built-on-older-data',
    'failed',
    'built',
    'missing',
  ]);

  await project.table('t/dt=20240102', 'select 2 as x');
  expect((await states())[1]).toMatchObject({ state: 'stale', detail: expect.stringContaining('newer data for DAY') });
  expect(await backfill()).toEqual([0, 'skipped', 'skipped', 'built', 'skipped']);
  expect(await backfill('--stale')).toEqual([0, 'skipped', 'built', 'skipped', 'skipped']);
  expect(await project.rows('out/dt=20240102')).toEqual([{ x: 2 }]);

  // An upstream day that has expired is no reason to rebuild on an older one.
  project.remove('warehouse/dw.db/t/dt=20240102');
  expect(await backfill('--stale')).toEqual([0, 'skipped', 'skipped', 'skipped', 'skipped']);
  expect((await project.cli(['status', 'flow.conf'])).stdout).toMatch(
    /2024-01-02 +built +1 row +the day it used for DAY is gone/,
  );
});

test('a day whose window has lost an old partition is not rebuilt from the rest', async () => {
  const project = new Project().flow('steps: [], seed.sql: "select count(*) as n from dw.t"');
  for (const day of [1, 2]) await project.table(`t/dt=${day}`, 'select 1 as x');
  const backfill = async () =>
    (await result(await start(project, { from: '20240101', to: '20240101', stale: true }, 'backfill'))).days[0];
  await backfill();
  project.remove('warehouse/dw.db/t/dt=1');
  expect(await backfill()).toMatchObject({ status: 'skipped', message: 'its input warehouse/dw.db/t/dt=1 is gone' });
  expect(await project.rows()).toEqual([{ n: 2 }]);
});

test('a long range continues as new, with each day once and never more children than allowed', async () => {
  const project = new Project().flow(DATE_AS_ROW);
  const handle = await start(project, { from: '2024-01-01', to: '2024-02-22', concurrency: 3 }, 'backfill');
  const { days } = await result(handle);
  expect(days.map(({ date, status }) => [date, status])).toEqual(
    Array.from({ length: 53 }, (_, n) => [addDays('2024-01-01', n), 'built']),
  );
  expect(await project.rows('out/dt=20240222')).toEqual([{ day: '2024-02-22' }]);

  const { events } = await client.workflow.getHandle(handle.workflowId, handle.firstExecutionRunId).fetchHistory();
  expect(events.at(-1).workflowExecutionContinuedAsNewEventAttributes).toBeTruthy();
  let open = 0;
  const counts = events.map(
    (event) =>
      (open +=
        Number(!!event.startChildWorkflowExecutionInitiatedEventAttributes) -
        Number(!!event.childWorkflowExecutionCompletedEventAttributes)),
  );
  expect(Math.max(...counts)).toBe(3);
});

test('cancelling ends it with the days so far', async () => {
  const project = new Project().flow(DATE_AS_ROW);
  const handle = await start(project, { from: '2020-01-01', to: '2024-01-01' }, 'backfill');
  await eventually(() => project.has('out/dt=20200103/_SUCCESS'));
  await handle.cancel();
  const { error, days } = await result(handle);
  expect([error.code, days[0].status]).toEqual(['CANCELLED', 'built']);
});

test.each([
  [
    ['backfill', '--from', '20240101', '--to', '20240102', '--output', 'out/${MM}${DD}'],
    'does not hold the whole date',
  ],
  [['backfill', '--from', '20240102', '--to', '20240101'], 'Swap --from and --to'],
  [['backfill', '--from', '19000101', '--to', '20240101'], 'more than 3660 days'],
  [['schedule', 'create', '--cron', '0 4 * * *', '--output', 'out'], 'does not hold the whole date'],
])('%j is refused', async (args, message) => {
  const { code, stderr } = await new Project().flow(DATE_AS_ROW).cli([...args, 'flow.conf']);
  expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
});

// Which run a command means, and with which flags.
import { eventually } from '../support/cli.js';
import { Project } from '../support/project.js';
import { useTemporal } from '../support/temporal.js';

const { client, start, result, run } = useTemporal();

const awaiting = (more = '') =>
  new Project().flow(`steps: [], seed.sql: "select 1 as x"
    dependencies.hive: [{ key: DAY, formatter: yyyyMMdd, wait { timeout: 1h, interval: 200ms }
                          pathTemplate: "warehouse/dw.db/t/dt=\${YYYY}\${MM}\${DD}" }]\n${more}`);
const arrive = (project, day = 1) => project.table(`t/dt=2024010${day}`, 'select 1 as a');
const resume = (project, input) => run(project, { resume: true, date: undefined, ...input });

test('resume takes the day that failed, not a later one that is running', async () => {
  const project = awaiting();
  await run(project, { wait: false });
  const running = await start(project, { date: '2024-01-02' });
  await eventually(() => project.has('out/.featureflow/dt=20240102/run.json'));
  expect(await resume(await arrive(project))).toMatchObject({ status: 'succeeded', date: '2024-01-01' });
  await arrive(project, 2);
  expect((await result(running)).status).toBe('succeeded');
});

test("resume needs none of the run's flags, from any folder", async () => {
  const project = awaiting('seed.sql: "select n * "${factor}" as x from dw.n"').write('elsewhere/.keep', '');
  await project.table('n', 'select 2 as n');
  project.edit('flow.conf', 'settings.warehouse: warehouse', '');
  const flags = { output: 'trial', warehouse: 'warehouse', set: ['factor=5', 'name=trial'], wait: false };
  expect((await run(project, flags)).error.code).toBe('DEPENDENCY_MISSING');
  await arrive(project);

  const { json } = await new (class extends Project {
    dir = project.path('elsewhere');
  })().cli(['resume', '../flow.conf', '--json']);
  expect(json).toMatchObject({ status: 'succeeded', flow: 'trial', output: project.path('trial'), warnings: [] });
  expect(await project.rows('trial')).toEqual([{ x: 10 }]);
  expect(project.files('.').filter((name) => name.includes('unfinished'))).toEqual([]);
});

test('a flag that is given replaces the one that was kept, and another output is another run', async () => {
  const project = awaiting('a: 0, b: 0, seed.sql: "select "${a}" as a, "${b}" as b"');
  await run(project, { set: ['a=1', 'b=2'], wait: false });
  await arrive(project);
  expect((await resume(project, { output: 'other' })).error.code).toBe('NOTHING_TO_RESUME');
  expect((await resume(project, { set: ['b=3'] })).warnings).toEqual([expect.stringContaining('differ from those')]);
  expect(await project.rows()).toEqual([{ a: 1, b: 3 }]);
});

test("an alert's address is not kept, unless it comes from the environment", async () => {
  const project = awaiting();
  const set = ['alerts=[{type: slack, url: "http://127.0.0.1:9/hunter2", enable: false}]', 'mail.api.url=${?NONE}'];
  await run(project, { set: set.slice(0, 1), wait: false });
  expect(project.files('.').filter((name) => project.read(name).includes('hunter2'))).toEqual([]);
  expect((await resume(await arrive(project))).warnings).toEqual([expect.stringContaining('--set alerts')]);
  const { flagsOf } = await import('../../src/run/state/run-flags.js');
  const fromVariable = 'alerts=[{type: slack, url: ${?SLACK}}]';
  expect(flagsOf({ cwd: '/', set: [...set, fromVariable, 'mail.api.url="http://x"'] })).toMatchObject({
    set: [set[1], fromVariable],
    withheld: ['alerts', 'mail.api.url'],
  });
});

test('run does not follow a running workflow whose flow has since been edited', async () => {
  const project = awaiting();
  const args = ['run', 'flow.conf', '--date', '2024-01-01', '--json'];
  const { workflowId } = (await project.cli([...args, '--detach'])).json;
  const { code, json } = await project.edit('flow.conf', '1 as x', '2 as x').cli(args);
  expect([code, json.error]).toMatchObject([
    1,
    { code: 'OUTPUT_HELD', message: expect.stringContaining('has changed') },
  ]);
  await client.workflow.getHandle(workflowId).cancel();
});

test('--overwrite is kept for a run that failed, and not for one that has published', async () => {
  const project = awaiting().write('out/dt=20240101/theirs.csv', '1');
  await run(project, { overwrite: true, wait: false });
  expect((await resume(await arrive(project))).status).toBe('succeeded');
  project.write('out/dt=20240101/hour=1/theirs.csv', '1');
  expect((await resume(project, { fromStep: 'seed' })).error.code).toBe('OUTPUT_REFUSED');
  expect(project.has('out/dt=20240101/hour=1/theirs.csv')).toBe(true);
});

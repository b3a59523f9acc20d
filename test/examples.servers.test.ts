import path from 'node:path';
import { ROOT, temporalCli } from './support/cli.js';
import { expectTable } from './support/compare-tables.js';
import { Project } from './support/project.js';

const flights = () => Project.copyOf(path.join(ROOT, 'examples/flights'));
const expected = (number) => path.join(__dirname, `cases/flights/expected-${number}.parquet`);

test("the Temporal CLI starts it on featureflow up, and gets our CLI's table", async () => {
  const [ours, theirs] = [flights(), flights()];
  expect((await ours.cli(['run', 'flow.conf', '--date', '2013-01-15'])).code).toBe(0);
  const execute = (date) => {
    const input = JSON.stringify({ file: theirs.path('flow.conf'), date });
    return temporalCli([
      'workflow',
      'execute',
      '--task-queue',
      'featureflow',
      '--type',
      'runFlow',
      '--input',
      input,
      '-o',
      'json',
    ]);
  };

  const { code, json } = await execute('2013-01-15');
  expect([code, json.result]).toMatchObject([0, { status: 'succeeded', date: '2013-01-15', rows: 894 }]);
  await expectTable(theirs.path('out/dt=20130115'), ours.path('out/dt=20130115/*.parquet'));
  await execute('2013-01-10');
  await expectTable(theirs.path('out/dt=20130110'), expected(1));

  const failed = await execute('2013-01-01');
  expect(failed.code).toBe(1);
  expect(failed.stdout).toContain('dependency WEATHER_DAY');
});

test('init writes a flow that runs as it is, and never overwrites', async () => {
  const project = new Project();
  expect((await project.cli(['init', 'new flow'])).stdout).toContain("featureflow run 'new flow/flow.conf'");
  expect((await project.cli(['run', 'new flow/flow.conf', '--json'])).json).toMatchObject({
    status: 'succeeded',
    rows: 200,
  });

  project.write('new flow/flow.conf', 'mine');
  expect((await project.cli(['init', 'new flow'])).code).toBe(2);
  expect(project.read('new flow/flow.conf')).toBe('mine');
});

test('the encoded example fits on one day and applies on another', async () => {
  const project = flights();
  for (const [day, number] of [
    ['20130112', 4],
    ['20130130', 5],
  ]) {
    expect((await project.cli(['run', 'encoded.conf', '--date', day])).code).toBe(0);
    await expectTable(project.path(`encoded/dt=${day}`), expected(number));
  }
});

test("bitmaps of the load job's ids count planes exactly", async () => {
  const project = flights();
  expect((await project.cli(['backfill', 'load.conf', '--from', '2013-01-01', '--to', '2013-01-02'])).code).toBe(0);
  const rows = async (...args) =>
    (await project.cli(['sql', '--dialect', 'duckdb', '--warehouse', 'warehouse', '--format', 'json', ...args])).json
      .rows;
  const direct = await rows(
    "select carrier, count(distinct tailnum) from nyc.flights where dt <= '20130102' group by 1 order by 1",
  );
  expect(direct.length).toBeGreaterThan(10);
  expect(await rows('--file', 'sql/distinct_planes.sql')).toEqual(direct);
});

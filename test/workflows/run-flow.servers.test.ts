import fs from 'node:fs';
import path from 'node:path';
import { EMBEDDED, eventually, startCli, temporalCli } from '../support/cli.js';
import { assembler, duck, Project } from '../support/project.js';
import { statuses, useTemporal } from '../support/temporal.js';

const { run, start, result, client } = useTemporal();

const SEED = 'seed.sql: "select * from dw.samples"';
const withSamples = () => new Project().table('samples', 'select i::int as uid from range(4) t(i)');
const attemptsOf = async (handle) =>
  (await handle.fetchHistory()).events.flatMap((event) => event.activityTaskStartedEventAttributes?.attempt ?? []);

test('bad SQL is not retried, names its step and line, and leaves the earlier output whole', async () => {
  const project = (await withSamples()).flow(`${SEED}\nsteps: [${assembler('x', 'select uid, 7 as x from seed')}]`);
  await run(project);
  const before = await project.rows();
  project.edit('flow.conf', '7 as x', "if(uid < 2, 7, raise_error('odd ' || uid)) as x");

  const handle = await start(project);
  const { error, ...outcome } = await result(handle);
  expect(error.message).toMatch(
    /^flow.conf:4:\d+ {2}step "x": .*raise_error\(\) says: odd \d.*settings.checkpoint.enable: true/s,
  );
  expect(statuses(outcome)).toEqual({ x: 'failed' });
  expect(new Set(await attemptsOf(handle))).toEqual(new Set([1]));
  expect((await handle.describe()).status.name).toBe('FAILED');
  expect(await project.rows()).toEqual(before);
  expect(project.has('out/dt=20240101/_SUCCESS')).toBe(true);
});

test('warnings beyond what a payload holds are abridged, and the run goes on', async () => {
  const missing = Array.from({ length: 900 }, (_, index) => `include "${index}/${'absent/'.repeat(450)}x.conf"`);
  const project = (await withSamples()).flow(`${missing.join('\n')}\n${SEED}, steps: []`);
  const { status, warnings } = await run(project);
  expect(status).toBe('succeeded');
  expect(warnings).toHaveLength(200);
  expect(warnings[100]).toMatch(/over 200 warnings/);
  expect(warnings.at(-1)).toMatch(/899\/absent.*…$/);
});

test.each([
  [{ dat: '2024-01-01' }, 'Did you mean "date"?'],
  [{ file: 'gone.conf' }, 'gone.conf'],
  [{ date: '2024-02-30' }, 'is not a date'],
  [{ set: 'a=b' }, '"set" is wrong'],
])('the input %j is refused without a retry', async (input, message) => {
  const handle = await start((await withSamples()).flow(`${SEED}\nsteps: []`), input);
  expect((await result(handle)).error.message).toContain(message);
  expect(new Set(await attemptsOf(handle))).toEqual(new Set([1]));
});

test('the manifest describes the output, and the work folder shows no data to readers of the parent', async () => {
  const project = (await withSamples()).flow(`
    settings.checkpoint { enable: true, clear: false }
    ${SEED}
    steps: [${assembler('x', 'select uid, sum(uid) as x from seed group by uid')}]`);
  const { runId } = await run(project);
  expect(JSON.parse(project.read('out/dt=20240101/_featureflow.json'))).toMatchObject({
    formatVersion: 1,
    flow: 'flow',
    date: '2024-01-01',
    runId,
    rows: 4,
    schema: [
      { name: 'uid', type: 'int' },
      { name: 'x', type: 'bigint' },
    ],
    inputs: [{ step: 'seed', location: project.path('warehouse/dw.db/samples'), files: 1 }],
  });
  expect(project.files('out/.featureflow').filter((name) => name.endsWith('.part'))).toHaveLength(2);
  expect(await duck(`select count(*) as n from '${project.dir}/out/**/*.parquet'`)).toEqual([{ n: 4 }]);
});

test('a flow may read earlier days of its own output, and new days elsewhere leave it up to date', async () => {
  const project = await new Project().table('own/dt=20231231', 'select 1 as n');
  project.write(
    'flow.conf',
    `settings.warehouse: warehouse, steps: [], output.path: "warehouse/dw.db/own/dt=\${YYYY}\${MM}\${DD}"
    dependencies.date: [{ key: BEFORE, formatter: yyyyMMdd, offsetDays: -1 }]
    seed.sql: "select n + 1 as n from dw.own where dt = '\${BEFORE}'"`,
  );
  await run(project);
  await run(project, { date: '2024-01-02' });
  expect(await project.rows('warehouse/dw.db/own/dt=20240102')).toEqual([{ n: 3 }]);
  expect((await run(project)).status).toBe('up-to-date');
});

test('2,000 columns with odd names are counted and filled', async () => {
  const columns = Array.from({ length: 2000 }, (_, index) => `nullif(i, 0)::int as "c.${index} ""é"""`);
  const project = await new Project().table('samples', `select ${columns} from range(2) t(i)`);
  project.flow(
    `${SEED}\nsteps: [{ name: c, opType: MissingValueCounter }, { name: f, opType: MissingValueFiller, params.int.default: -1 }]`,
  );
  expect((await run(project)).error).toBeNull();
  expect(await project.rows('out/dt=20240101', '"c.1999 ""é""" as last, feature_stat_int_null_cnt as nulls')).toEqual([
    { last: -1, nulls: 2000 },
    { last: 1, nulls: 0 },
  ]);
});

test('a storage fault fails the run, and is never taken for a missing day', async () => {
  const project = await (await withSamples()).table('late/dt=20231231', 'select 1');
  fs.symlinkSync('dt=20240101', project.path('warehouse/dw.db/late/dt=20240101'));
  project.flow(`${SEED}, steps: []
    dependencies.hdfs: [{ key: LATE, degradeDays: 1, pathTemplate: "warehouse/dw.db/late/dt=\${YYYY}\${MM}\${DD}" }]`);
  const { code, stderr } = await project.cli(['plan', 'flow.conf', '--date', '2024-01-01']);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/dependency LATE: cannot read .*dt=20240101: ELOOP/)]);
});

describe('waiting', () => {
  async function waiting(wait) {
    const project = await new Project().table('late/dt=20231231', "select 'old' as x");
    return project.flow(`steps: []
      dependencies.hive: [{ key: DAY, formatter: yyyyMMdd, degradeDays: 1, wait { ${wait} }
                            pathTemplate: "warehouse/dw.db/late/dt=\${YYYY}\${MM}\${DD}" }]
      seed.sql: "select x from dw.late where dt = '\${DAY}'"`);
  }
  const untilWaiting = (handle) =>
    eventually(async () => {
      const status = await handle.query('status');
      return status.phase === 'waiting' && status;
    });

  test('an upstream that arrives meanwhile is used, with the flow as it was at the start', async () => {
    const project = await waiting('timeout: 1h, interval: 200ms');
    const handle = await start(project);
    expect((await untilWaiting(handle)).waitingFor).toMatchObject([
      { key: 'DAY', path: 'warehouse/dw.db/late/dt=20240101', reason: 'does not exist' },
    ]);
    project.write('flow.conf', 'half-written {');
    await project.table('late/dt=20240101', "select 'new' as x");
    expect(await result(handle)).toMatchObject({ dependencies: { DAY: { degradedDays: 0 } }, warnings: [] });
    expect(await project.rows()).toEqual([{ x: 'new' }]);
  });

  test('one that never arrives falls back', async () => {
    const project = await waiting('timeout: 500ms, interval: 1h');
    expect((await run(project)).warnings).toEqual([expect.stringContaining('DAY fell back 1 day')]);
    expect(await project.rows()).toEqual([{ x: 'old' }]);
  });

  test('it holds no activity, shows in the UI, blocks a second run, and ends on proceed', async () => {
    const project = await waiting('timeout: 2h, interval: 5m');
    const handle = await start(project);
    await untilWaiting(handle);
    expect((await handle.describe()).raw.pendingActivities).toEqual([]);
    expect((await temporalCli(['workflow', 'metadata', '-w', handle.workflowId])).stdout).toContain(
      'DAY: warehouse/dw.db/late/dt=20240101',
    );
    expect((await project.cli(['status', 'flow.conf', '--json'])).json.days).toMatchObject([
      { date: '2024-01-01', state: 'running' },
    ]);

    const second = await project.cli(['run', 'flow.conf', '--date', '2024-01-01', '--json'], EMBEDDED);
    expect([second.code, second.json.error.code]).toEqual([1, 'OUTPUT_HELD']);
    expect(second.json.error.message).toContain(`workflow ${handle.workflowId}`);

    await temporalCli(['workflow', 'signal', '-w', handle.workflowId, '--name', 'proceed']);
    expect(await result(handle)).toMatchObject({ status: 'succeeded', dependencies: { DAY: { degradedDays: 1 } } });
  });

  test('a long wait goes on in a new history, as the same run', async () => {
    const handle = await start(await waiting('timeout: 1h, interval: 100ms'));
    await eventually(async () => (await handle.describe()).runId !== handle.firstExecutionRunId);
    const first = await client.workflow.getHandle(handle.workflowId, handle.firstExecutionRunId).describe();
    expect(first.historyLength).toBeLessThan(600);
    await handle.signal('proceed');
    expect(await result(handle)).toMatchObject({ status: 'succeeded', runId: handle.firstExecutionRunId });
  });

  test('a second command for the same day is told who holds it; once the first is killed, it takes over the watch', async () => {
    const project = await waiting('timeout: 1h, interval: 200ms');
    const args = ['run', 'flow.conf', '--date', '2024-01-01', '--json'];
    const first = startCli(args, project.dir);
    await eventually(() => first.output.stderr.includes('waiting for DAY'));
    expect((await project.cli(args)).json.error.message).toContain(`process ${first.child.pid}`);

    first.child.kill('SIGKILL');
    await first.ended;
    const again = startCli(args, project.dir);
    await eventually(() => again.output.stderr.includes('following it'));
    await project.table('late/dt=20240101', "select 'new' as x");
    expect((await again.ended).json.status).toBe('succeeded');
  });
});

test('Ctrl-C stops a query in mid-run, and the run can be resumed on another server', async () => {
  const endless = 'select 1 as uid, sum(hash(i) % 2) as b from range(1000000000000000) t(i)';
  const project = (await withSamples()).flow(`settings { checkpoint.enable: true, dialect: duckdb }
    ${SEED}, steps: [${assembler('quick', 'select 1 as uid, 2 as a')}, ${assembler('slow', endless)}]`);
  const running = startCli(['run', 'flow.conf', '--date', '2024-01-01', '--json'], project.dir, EMBEDDED);
  await eventually(
    () => running.output.stderr.includes('quick: ran') && running.output.stderr.includes('slow: running'),
  );
  running.child.kill('SIGINT');
  const { code, json } = await running.ended;
  expect([code, json.error.code, statuses(json)]).toEqual([1, 'CANCELLED', { quick: 'ran', slow: 'skipped' }]);

  project.edit('flow.conf', '1000000000000000', '10');
  const resumed = (await project.cli(['resume', 'flow.conf', '--json'])).json;
  expect([resumed.date, statuses(resumed)]).toEqual(['2024-01-01', { quick: 'reused', slow: 'ran' }]);
});

test('a failed run prints the command that resumes it, with its flags', async () => {
  const project = (await withSamples()).flow(`settings.checkpoint.enable: true
    ${SEED}, steps: [${assembler('x', "select uid, raise_error('no') as x from seed")}]`);
  const { stdout } = await project.cli([
    'run',
    'flow.conf',
    '--date',
    '2024-01-01',
    '--output',
    'my out',
    '--no-alerts',
  ]);
  expect(stdout).toContain("featureflow resume flow.conf --date 2024-01-01 --output 'my out' --no-alerts");
});

test('a flow counts, seeds and joins text and ORC files', async () => {
  const project = new Project().write('scores/20240101/part.csv', 'uid;score\r\n1;0,5\r\n');
  project
    .write('scores/20231231/part.csv', 'uid;score\r\n1;1,25\r\n2;2,5\r\n')
    .write('users.json', '{"uid": 1}\n{"uid": 3}\n');
  project.write('old/part-0', fs.readFileSync(path.join(__dirname, '../fixtures/orc/uncompressed.orc')));
  project.flow(`settings.checkpoint.enable: true
    dependencies.hdfs: [
      { key: SCORES, degradeDays: 1, pathTemplate: "scores/\${YYYY}\${MM}\${DD}", checker { method: count, threshold: 2 } }
      { key: OLD, pathTemplate: old, checker { method: count, threshold: 1, sourceType: orc } }
    ]
    seed.path: users.json
    steps: [
      { name: scores, opType: UDF_Assembler, params { joinKeys: [uid], clazz: HdfsReader, extraParams { path: "\${SCORES}", format: csv } } }
      ${assembler('old', 'select 3 as uid, count(*) > 0 as has_old from orc.`${OLD}`')}
    ]`);
  expect(await run(project)).toMatchObject({ error: null, dependencies: { SCORES: { degradedDays: 1 } } });
  expect(await project.rows()).toEqual([
    { uid: 1, score: 1.25, has_old: null },
    { uid: 3, score: null, has_old: true },
  ]);
});

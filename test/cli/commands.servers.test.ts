import { modernize } from '../../src/cli/original-flags.js';
import { startDevServer } from '../../src/temporal/server/dev-server.js';
import { eventually, startCli, temporalCli } from '../support/cli.js';
import { assembler, Project } from '../support/project.js';
import { guessFreePort } from '../../src/temporal/server/ports.js';

test("FeatureFlow's flags are respelled", () => {
  expect(
    modernize(['run', '--featureConfig=f.conf', '--fit', 'false', '--seedSQL', 'select 1', '--featureDate=20240101']),
  ).toEqual(['run', 'f.conf', '--no-fit', '--seed-sql', 'select 1', '--date', '20240101']);
  expect(modernize(['run', '--fit', 'flow.conf'])).toEqual(['run', '--fit', 'flow.conf']);
});

test.each([
  [['run', 'gone.conf'], 'FILE_NOT_FOUND'],
  [['run', 'flow.conf', '--dat', '1'], 'USAGE'],
  [['run', 'flow.conf'], 'CONFIG_SYNTAX'],
])('%j exits with 2, and --json still prints a result', async (args, errorCode) => {
  const { code, json, stderr } = await new Project().write('flow.conf', 'steps: [').cli([...args, '--json']);
  expect([code, json]).toMatchObject([2, { status: 'failed', steps: [], error: { code: errorCode } }]);
  expect(stderr).toMatch(/^error: /);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test('validate reads no data, and says what a run will still need', async () => {
  const project = new Project().write('old.conf', `steps: [${assembler('a', 'select * from no.such_table')}]`);
  expect(await project.cli(['validate', 'old.conf'])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/--seed-sql.*--output.*is valid/s),
  });
});

test('plan shows days, SQL and schema, and neither computes nor writes', async () => {
  const project = await new Project().table('t/dt=20231231', 'select 1 as uid');
  project.flow(`settings.dialect: duckdb
    dependencies.hive: [{ key: DAY, formatter: yyyyMMdd, degradeDays: 1, pathTemplate: "warehouse/dw.db/t/dt=\${YYYY}\${MM}\${DD}" }]
    seed.sql: "select uid from dw.t where dt = '\${DAY}'"
    steps: [${assembler('a', "select uid, length(error('computed')::varchar) as n from seed")}]`);
  const { code, stdout } = await project.cli(['plan', 'flow.conf', '--date', '2024-01-01']);
  expect(code).toBe(0);
  expect(stdout).toMatch(/DAY +20231231 \(fell back 1 day\)\n +warehouse\/dw.db\/t\/dt=20240101 does not exist/);
  expect(stdout).toContain("where dt = '20231231'");
  expect(stdout).toMatch(/Output out\/dt=20240101: 2 columns\n +uid +int\n +n +bigint/);
  expect(project.has('out')).toBe(false);
});

describe('sql', () => {
  test('--format json prints a line for each query, and goes on after an error', async () => {
    const project = new Project()
      .write('bad.sql', 'select nope')
      .write(
        'good.sql',
        "select 9007199254740993 as a, 1.50 as b, 'nan'::double as c, 0.1::float as d, timestamptz '2024-01-01 08:00:00+08' as e, map {'k': [{x: 1}]} as f",
      );
    const { code, stdout } = await project.cli([
      'sql',
      '--dialect',
      'duckdb',
      '--format',
      'json',
      '--file',
      'bad.sql',
      '--file',
      'good.sql',
    ]);
    const [bad, good] = stdout.trim().split('\n').map(JSON.parse);
    expect([code, bad.error.message]).toEqual([1, expect.stringMatching(/^bad.sql:1:8/)]);
    expect(good.columns.map(({ type }) => type)).toEqual([
      'bigint',
      'decimal(3,2)',
      'double',
      'float',
      'timestamp',
      'map<string,array<struct<x:int>>>',
    ]);
    expect(good.rows).toEqual([['9007199254740993', '1.50', 'NaN', 0.1, '2024-01-01 00:00:00', { k: [{ x: 1 }] }]]);
  });

  test('text stays text in CSV and on a terminal', async () => {
    const query = String.raw`select 'a,"b"' as a, '' as b, null as c, '=1+1' as d, '-5' as e, '\u001b[2J北京' as f`;
    const project = new Project();
    expect((await project.cli(['sql', '--format', 'csv', query])).stdout).toBe(
      'a,b,c,d,e,f\n"a,""b""","",,\'=1+1,-5,\x1b[2J北京\n',
    );
    expect((await project.cli(['sql', query])).stdout).toContain('\\x1b[2J北京\n(1 row)');
  });

  test('order by holds over many rows', async () => {
    const { stdout } = await new Project().cli([
      'sql',
      '--format',
      'csv',
      'select id as n from range(300000) order by 1 desc',
    ]);
    expect(stdout).toBe(`n\n${Array.from({ length: 300_000 }, (_, index) => `${299_999 - index}\n`).join('')}`);
  });
});

test('a detached run waits for a worker, which finds files under its root and no others', async () => {
  const server = await startDevServer({ binary: process.env.TEST_TEMPORAL_BIN });
  const env = { TEMPORAL_ADDRESS: server.address };
  const [inside, outside] = [new Project(), new Project()].map((project) =>
    project.flow('seed.sql: "select 1 as a", steps: []'),
  );
  const { json } = await inside.cli(['run', 'flow.conf', '--date', '20240101', '--detach', '--json'], env);
  const refused = startCli(['run', 'flow.conf'], outside.dir, env);
  await eventually(() => refused.output.stderr.includes('No worker is listening'));

  const worker = startCli(['worker', '--root', inside.dir], outside.dir, env);
  try {
    expect((await temporalCli(['workflow', 'result', '-w', json.workflowId], inside.dir, env)).stdout).toContain(
      '"succeeded"',
    );
    expect(await refused.ended).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("outside the worker's root"),
    });
    await temporalCli(
      ['workflow', 'execute', '-t', 'featureflow', '--type', 'runFlow', '-i', '{"file":"flow.conf","date":20240102}'],
      outside.dir,
      env,
    );
    expect(await inside.rows('out/dt=20240102')).toEqual([{ a: 1 }]);
    worker.child.kill('SIGTERM');
    expect((await worker.ended).code).toBe(0);
  } finally {
    worker.child.kill('SIGKILL');
    await server.stop();
  }
});

test('a waiting run, and the command that follows it, outlive a restart of featureflow up', async () => {
  const project = new Project().flow(`seed.sql: "select 1 as a", steps: []
    dependencies.hdfs: [{ key: UP, pathTemplate: upstream, wait { timeout: 1h, interval: 200ms } }]`);
  const port = String(guessFreePort());
  const env = { TEMPORAL_ADDRESS: `127.0.0.1:${port}`, FEATUREFLOW_CACHE: project.path('cache') };
  const processes = [];
  const started = async (args, sign) => {
    const process = startCli(args, project.dir, env);
    processes.push(process);
    await eventually(() => (process.output.stdout + process.output.stderr).includes(sign));
    return process;
  };
  try {
    const up = await started(['up', '--port', port], 'Ready.');
    const command = await started(['run', 'flow.conf', '--json'], 'waiting for UP');
    up.child.kill('SIGKILL');
    await eventually(() => command.output.stderr.includes('does not answer'));
    project.write('upstream/_SUCCESS', '');
    await started(['up', '--port', port], 'Ready.');
    expect((await command.ended).json.status).toBe('succeeded');
  } finally {
    for (const { child } of processes) child.kill('SIGKILL');
  }
});

test("sql takes a placeholder for text in DuckDB's dialect", async () => {
  const args = ['sql', '--dialect', 'duckdb', '--format', 'csv', "select '${x}' as a"];
  const { stdout, stderr } = await new Project().cli(args);
  expect(stdout).toBe('a\n${x}\n');
  expect(stderr).toContain('it is plain text');
});

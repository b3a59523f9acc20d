import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import { loadFlow } from '../../src/config/load-flow.js';
import { assembler, duck, parquetOf, Project } from '../support/project.js';
import { statuses, useTemporal } from '../support/temporal.js';

const { run } = useTemporal();
const manifestOf = (project, day = '20240101') => JSON.parse(project.read(`out/dt=${day}/_featureflow.json`));
const contentOf = (project) =>
  project.files('out/dt=20240101').map((name) => {
    const file = project.path(`out/dt=20240101/${name}`);
    return [name, fs.statSync(file).mtimeMs, fs.readFileSync(file, 'base64')];
  });
const SEED = 'seed.sql: "select * from dw.users", steps: []';

test('a failed audit leaves the published output untouched, keeps the rejected result and sends the alert', async () => {
  const posts = [];
  const web = http.createServer(async (request, response) => response.end(String(posts.push(await text(request)))));
  await once(web.listen(0, '127.0.0.1'), 'listening');
  try {
    const project = await new Project().table('users', 'select i as uid from range(3) t(i)');
    project.flow(`${SEED}, audits: [{ type: unique, columns: [UID] }], model.path: model
      alerts: [{ type: webhook, url: "http://127.0.0.1:${web.address().port}/" }]`);
    expect((await run(project)).error).toBeNull();
    const [before, sent] = [contentOf(project), posts.length];

    await project.table('users', 'select 7 as uid from range(2)');
    const { code, stderr } = await project.cli(['run', 'flow.conf', '--date', '2024-01-01', '--fit']);
    expect(code).toBe(1);
    expect(stderr).toMatch(/flow.conf:3:\d+ +audit "unique\(UID\)": 2 rows share 1 key.\n +uid +\(rows\)\n +7 +2\n/);
    expect(contentOf(project)).toEqual(before);
    expect(project.files('model')).toEqual(['version-0.json']);
    expect(posts.slice(sent)).toEqual([expect.stringMatching(/"failed".*2 rows share 1 key/s)]);

    const [, rejected] = /The rejected result is in (\S+):/.exec(stderr);
    expect(await project.rows(rejected)).toEqual([{ uid: 7 }, { uid: 7 }]);
    expect(project.files('out').filter((it) => it.endsWith('.parquet'))).toEqual([
      expect.stringMatching('^dt=20240101/part-00000-'),
    ]);

    await project.table('users', 'select 7 as uid');
    expect((await run(project, { resume: true })).rows).toBe(1);
    expect(project.has(rejected)).toBe(false);
  } finally {
    web.close().closeAllConnections();
  }
});

test('each audit passes at its bound and fails just past it', async () => {
  const cases = [
    ['rowCount, min: 4, max: 4', 'passed'],
    ['rowCount, min: 5', 'warned'],
    ['rowCount, max: 3', 'warned'],
    ['unique, columns: [uid, city]', 'passed'],
    ['unique, columns: [city]', 'warned'],
    ['nullRate, column: x, max: 0.5', 'passed'],
    ['nullRate, column: x, max: 0.49', 'warned'],
    ['range, column: x, min: -1, max: 0.1', 'passed'],
    ['range, column: x, min: -0.99', 'warned'],
    ['range, column: uid, max: 3.5', 'warned'],
    ['range, column: price, min: 0.1, max: 1e12', 'passed'],
    ['sql, sql: "select * from output where uid > ${MOST}"', 'passed'],
    ['sql, sql: "select * from output o join dw.banned b on o.uid = b.uid"', 'warned'],
    ['sql, dialect: duckdb, sql: "select city::int from output"', 'warned'],
    ['drift, columns: [x]', 'skipped'],
  ];
  const project = await new Project().table(
    'users',
    "select uid, x::float as x, city, 0.1::decimal(38,30) as price from (values (1, '0.1', 'a'), (2, 'nan', 'b'), (3, null, null), (4, '-1', null)) t(uid, x, city)",
  );
  await project.table('banned', 'select 2 as uid');
  const audits = cases.map(([audit]) => `{ severity: warn, type: ${audit} }`);
  project.flow(`${SEED}, dependencies.static: [{ key: MOST, value: 4 }], audits: [${audits}]`);
  const { status, warnings } = await run(project);
  expect(manifestOf(project).audits.map((audit, index) => [cases[index][0], audit.status])).toEqual(cases);
  expect([status, warnings.length]).toEqual(['succeeded', 8]);
  expect(await run(project)).toMatchObject({ status: 'up-to-date', warnings });

  await project.table('banned', 'select 9 as uid');
  expect((await run(project)).warnings).toHaveLength(7);
});

test('audits see the very rows that are published, and edited ones apply to an output that is up to date', async () => {
  const project = new Project().flow(`settings.dialect: duckdb, seed.sql: "select random() as r", steps: []
    audits: [{ type: sql, sql: "from output", severity: warn }]`);
  await run(project);
  const [{ r }] = await project.rows();
  expect(Number(manifestOf(project).audits[0].examples.rows[0][0])).toBe(r);

  const before = contentOf(project);
  project.edit('flow.conf', 'warn', 'error');
  expect((await run(project, { resume: true })).error).toMatchObject({
    code: 'AUDIT_FAILED',
    message: expect.stringContaining('It is left as it was'),
  });
  expect(contentOf(project)).toEqual(before);
});

test("drift is measured against the newest earlier output, or the model's profile", async () => {
  const project = new Project();
  const day = async (date, ones, input) => {
    await project.table(
      'users',
      `select (i < ${ones})::int as flag, 'c' || (i < ${ones}) as kind from range(100) t(i)`,
    );
    return run(project, { date, ...input });
  };
  project.flow(`${SEED}, audits: [{ type: drift, columns: [flag, kind], maxPsi: 0.5 }]`);
  await day('2024-01-01', 50, { model: 'model' });
  await day('2024-01-09', 30);
  await day('2024-01-03', 75);
  const index = expect.closeTo(0.25 * Math.log(0.75 / 0.5) - 0.25 * Math.log(0.25 / 0.5), 6);
  expect(manifestOf(project, '20240103').audits).toMatchObject([
    { status: 'passed', message: expect.stringContaining('2024-01-01'), psi: [{ value: index }, { value: index }] },
  ]);
  expect((await day('2024-01-04', 90, { model: 'model' })).error.message).toContain(
    'against version 0 of the model, PSI is 0.879 for',
  );
  expect((await day('2024-01-04', 90)).error).toBeNull();
});

test('plan lists the audits, and run says how each went, also when it is up to date or fails', async () => {
  const project = await new Project().table('users', 'select i as uid from range(3) t(i)');
  project.flow(`${SEED}, dependencies.static: [{ key: MOST, value: 9 }], audits: [
    { type: rowCount, min: 1 }
    { type: drift, columns: [uid] }
    { type: range, column: uid, max: 1, severity: warn }
    { type: sql, name: small, sql: "select * from output where uid > \${MOST}" }]`);
  const command = (...args) => project.cli([...args, 'flow.conf', '--date', '2024-01-01']);
  expect((await command('plan')).stdout).toContain(`Audits
  rowCount    the number of rows is at least 1
  drift(uid)  PSI is at most 0.25 for uid
  range(uid)  uid is at most 1 (only warns)
  small       no rows from: select * from output where uid > 9
`);
  expect((await command('run')).stdout).toContain(`  Audits:
  rowCount    passed   3 rows; it must be at least 1.
  drift(uid)  skipped  there is no model or earlier output to compare with yet.
  range(uid)  warned
  small       passed   its query gave no rows.
`);
  const outcome = async () => {
    const { status, audits } = (await command('run', '--json')).json;
    return [status, ...audits.map((it) => it.status)];
  };
  expect(await outcome()).toEqual(['up-to-date', 'passed', 'skipped', 'warned', 'passed']);
  await project.table('users', 'select 10 as uid');
  expect(await outcome()).toEqual(['failed', 'passed', 'skipped', 'warned', 'failed']);
  project.edit('flow.conf', 'dw.users', 'dw.gone');
  expect(await outcome()).toEqual(['failed']);
});

test('a slip in an audit is found before any step runs', async () => {
  const project = await new Project().table('users', "select 1 as uid, 'a' as city");
  const problemsOf = (audits) =>
    loadFlow(project.flow(`${SEED}, audits: [${audits}]`).path('flow.conf')).catch((error) => error.message);
  expect(
    await problemsOf(`{ type: rowcount }, { type: rowCount }, { type: range, column: a, min: 2, max: 1 }
      { type: nullRate, colum: a, max: 20 }, { type: sql, sql: "selec 1" }, { type: sql }, 5`),
  ).toMatch(/"rowCount"\?.*no bound.*min is above max.*"column"\?.*at most 1.*exactly one.*a block.*audit "sql 5"/s);

  await problemsOf(
    '{ type: unique, columns: [id] }, { type: range, column: city, min: 0 }, { type: sql, sql: "select nope from output" }',
  );
  const result = await run(project);
  expect(result.error.message).toMatch(/Did you mean "uid".*must be a number.*audit "sql 3".*nope/s);
  expect(result.seed.status).toBe('skipped');
});

test('steps with times are checkpointed like other joins, and the manifest traces each column', async () => {
  const project = await new Project().table(
    'users',
    "select 1 as uid, date '2024-01-01' + i::int // 2 as ts from range(4) t(i) union all select null, null",
  );
  await project.table('paid', "select 1 as uid, timestamp '2024-01-01 12:00' as seen, 5 as amount");
  await project.table('tiers', "select '1' as uid, '2023-12-31' as seen, 'gold' as tier");
  project.flow(`settings.checkpoint { enable: true, clear: false }, seed.sql: "select * from dw.users", steps: [
    { name: spend, opType: Window_Assembler, params { joinKeys: [uid], sql: "select * from dw.paid"
      sampleTime: ts, eventTime: seen, windows: [1d], aggregations: [{ column: amount, ops: [count, sum] }] } }
    { name: tiers, opType: UDF_Assembler, params { joinKeys: [uid], clazz: HdfsReader
      extraParams.path: "warehouse/dw.db/tiers", asOf { sampleTime: ts, featureTime: seen, tolerance: 1d } } }
    ${assembler('peers', 'select uid, count(*) as peers from seed group by uid')}
    { name: fill, opType: MissingValueFiller, params { str { none: [tier] } } }
    { name: index, opType: CategoryEncoder, params { inputCols: [tier], outputCols: [code] } }
    { name: rename, opType: ColumnRenamer, params { inputCols: [code], outputCols: [rank] } }]`);
  const { stdout } = await project.cli(['plan', 'flow.conf']);
  expect(stdout.match(/ on .*\)|Takes .*/g)).toEqual([
    ' on uid)',
    "Takes the rows whose seen is in the 1d before the sample's ts.",
    ' on uid)',
    "Takes the latest row whose seen is before the sample's ts, at most 1d old.",
    ' on uid)',
  ]);
  const features = () => project.rows(undefined, '#3 as n, #4 as total, tier').then((rows) => rows.map(Object.values));
  expect((await run(project)).steps[0]).toMatchObject({ rows: 1, matchRate: 0.4 });
  const [early, late] = [
    [0, null, 'gold'],
    [1, 5, 'none'],
  ];
  expect(await features()).toEqual([early, early, [0, null, 'none'], late, late]);
  expect(await duck(`select distinct typeof(#4) as type from ${parquetOf(project.path('out/dt=20240101'))}`)).toEqual([
    { type: 'BIGINT' },
  ]);
  const from = (name) => [project.path(`warehouse/dw.db/${name}`)];
  expect(manifestOf(project).lineage.slice(3)).toEqual([
    { column: 'amount_sum_1d', step: 'spend', changedBy: [], tables: from('paid') },
    { column: 'tier', step: 'tiers', changedBy: ['fill'], tables: from('tiers') },
    { column: 'peers', step: 'peers', changedBy: [], tables: from('users') },
    { column: 'rank', step: 'index', changedBy: [], fits: ['own'], tables: from('tiers') },
  ]);

  project.edit('flow.conf', 'tolerance: 1d', 'tolerance: 2d');
  expect(statuses(await run(project))).toMatchObject({ spend: 'reused', tiers: 'ran' });
  expect((await features()).at(-1)).toEqual([1, 5, 'gold']);
});

import path from 'node:path';
import { EMBEDDED, eventually, ROOT, startCli } from '../support/cli.js';
import { assembler, Project } from '../support/project.js';
import { statuses, useTemporal } from '../support/temporal.js';
import { coded, messages, moduleOf, writeModule } from '../support/tree.js';

const temporal = useTemporal();
const run = (project, input = {}) => temporal.run(project, { file: '.', ...input });

const TRIPLES = `export class Step {
  async clean({ inputs, config }) {
    const rows = (await Promise.all([...inputs.values()].map((table) => table.rows()))).flat();
    this.said = config.say ? JSON.stringify(config) : String(rows.length / 3);
    return [...rows, { value: 'a' }, { value: 'b' }, { value: 'c' }];
  }
  succeed() { return [true, this.said]; }
}`;

/** Waits, without yielding, for the file that `config.after` names, and fails while `broken` exists. */
const FILES = (project) => `import fs from 'node:fs';
  const at = (name) => ${JSON.stringify(project.dir)} + '/' + name;
  export const Step = { clean({ name, config }) {
    fs.appendFileSync(at('began-' + name), 'x');
    while (config.after && !fs.existsSync(at(config.after)));
    if (config.fails && fs.existsSync(at('broken'))) throw new Error('no luck\\nat all');
    return [{ name }];
  } };`;

test("lego's sample, moved from the machine that it was written on", async () => {
  const project = new Project('s1');
  const parts = (...names) =>
    `parts = [${names.map((name, index) => `{ name = "${name}", dir = "/elsewhere/s1/${name}", index = ${index + 1}, enable = true }`)}]`;
  project.write(
    'conf/application.conf',
    `name = s1, type = "system", ${parts('ap1')}
    context.parameters = [{ key = "fc-days", value = "14" }, { key = "deep.b", value = 2 }]`,
  );
  project.write(
    'ap1/conf/application.conf',
    `type = "application", ${parts('m1', 'm2')}, context.parameters = [{ key = ignored, value = 1 }]`,
  );
  const indexes = ['1', '1.1', '1.2', '2', '3', '4', '4.1', '4.2'];
  const sample = indexes.map((index) => coded(`m1.a${index}`, index, 'Step', 'type = "cleaner", enable = "true"'));
  writeModule(project, 'ap1/m1', sample, TRIPLES, 'assemblies-dir = "/elsewhere/m1/assemblies"');
  const parameters = 'parameters = [{ name = told, say = true, fc-days = 1, deep { a = 1, b = 1 } }, { name = spare }]';
  writeModule(project, 'ap1/m2', [coded('m2.a1', 1), coded('told', 2)], TRIPLES, parameters);

  const result = await run(project, { set: ['deep.c=3'] });
  expect(result).toMatchObject({ status: 'succeeded', flow: 's1', rows: null });
  const said = result.steps.map(({ message }) => JSON.parse(message));
  expect(said).toEqual([
    0,
    1,
    1,
    4,
    5,
    6,
    7,
    7,
    16,
    { name: 'told', say: true, 'fc-days': '14', deep: { a: 1, b: 2, c: 3 } },
  ]);
  expect(result.warnings).toEqual(
    Array(4).fill(expect.stringMatching(/conf:\d+:\d+: \/elsewhere\S+ does not exist, so/)),
  );
  expect(messages(await run(project, { file: 'ap1/m2' }))['m2.a1']).toBe('0');
});

test('a step with 50 predecessors gets them in index order, and can name them in SQL', async () => {
  const names = Array.from({ length: 50 }, (_, index) => `b.${index + 1}`);
  const code = `export const Step = { clean: ({ name }) => [{ name }] };
    export const Last = { clean: ({ inputs, sql }) =>
      sql([...inputs.keys()].map((name, at) => 'select ' + at + ' as place, name from \`' + name + '\`').join(' union all ')) };`;
  const branches = names.map((name, index) => coded(name, `1.${index + 1}`)).reverse();
  const project = moduleOf([coded('last', 2, 'Last'), ...branches], code);
  expect(await run(project, { output: 'out' })).toMatchObject({ status: 'succeeded', rows: 50 });
  expect(await project.rows('out')).toEqual(names.map((name, place) => ({ place, name })));
});

test('two branches that each block until the other has started both finish', async () => {
  const project = moduleOf(
    [coded('a', 1.1), coded('b', 1.2)],
    '',
    'parameters = [{ name = a, after = began-b }, { name = b, after = began-a }]',
  );
  expect(statuses(await run(project.write('assemblies/code.ts', FILES(project))))).toEqual({ a: 'ran', b: 'ran' });
});

test('after a failure a running branch finishes and nothing starts; resume runs only the rest', async () => {
  const steps = [
    ['first', 1],
    ['fails', 1.1],
    ['slow', 1.2],
    ['next', '1.2.1'],
    ['last', 2],
  ];
  const parameters = 'parameters = [{ name = fails, fails = true, after = began-slow }, { name = slow, after = go }]';
  const project = moduleOf(
    steps.map((step) => coded(...step)),
    '',
    parameters,
  ).write('broken', '');
  const handle = await temporal.start(project.write('assemblies/code.ts', FILES(project)), { file: '.' });
  await eventually(async () => statuses(await handle.query('status')).fails === 'failed');
  project.write('go', '');
  const failed = await temporal.result(handle);
  expect(statuses(failed)).toEqual({ first: 'ran', fails: 'failed', slow: 'ran', next: 'skipped', last: 'skipped' });
  expect(failed.error.message).toMatch(
    /^assemblies\/code.ts:6:\d+ +step "fails": Step failed: no luck.\n +at all\n +at Object.clean \(.*code.ts:6/,
  );

  project.remove('broken');
  expect(statuses(await run(project, { resume: true }))).toEqual({
    first: 'reused',
    fails: 'ran',
    slow: 'reused',
    next: 'ran',
    last: 'ran',
  });
  expect(steps.map(([name]) => project.read(`began-${name}`).length)).toEqual([1, 2, 1, 1, 1]);
  expect(new Set(Object.values(statuses(await run(project))))).toEqual(new Set(['ran']));
});

test('what an assembly returns becomes a table, or a failure that says why', async () => {
  const code = `export const Step = {
    async *predict({ config }) { if (config.rows) yield* eval(config.rows); },
    accuracy: () => 0.5,
  };
  export const Says = { clean() {}, succeed: () => [false, 'too few rows'] };`;
  const project = moduleOf([coded('a', 1, 'Step', 'type = model')], code);
  const given = (rows) => run(project, { set: [`rows=${JSON.stringify(rows)}`], output: 'out' });
  const result = await given('[{ n: 1, x: 1, t: null }, { n: 2n ** 60n, x: NaN, list: [0.5], t: new Date(0) }]');
  expect([result.error, messages(result).a]).toEqual([null, '0.5']);
  expect(JSON.parse(project.read('out/_featureflow.json')).schema.map(({ type }) => type)).toEqual([
    'bigint',
    'double',
    'timestamp',
    'array<double>',
  ]);
  expect(await project.rows('out', 'n, x')).toEqual([
    { n: 1, x: 1 },
    { n: 2n ** 60n, x: NaN },
  ]);
  expect((await given('[{ n: 1 }, { n: "2" }]')).error.message).toContain(
    '"n" of row 2 is a string, where earlier rows have bigint',
  );
  expect((await given('process.exit(0)')).error.message).toContain('the process that ran its plug-in exited with 0');
  expect((await run(project.edit('conf/application.conf', 'Step", type = model', 'Says"'))).steps).toMatchObject([
    { status: 'failed', message: expect.stringContaining('too few rows') },
  ]);
});

test('assemblies that are flows and operators take inputs and parameters, keep models, and resume inside', async () => {
  const project = moduleOf(
    [
      coded('users', 1),
      '{ name = joined, index = 2, flow = "part.conf" }',
      '{ name = codes, index = 3, opType = CategoryEncoder }',
    ],
    "export const Step = { clean: ({ date }) => [{ uid: 1, city: 'Oslo' }, { uid: 2, city: date < '2024-01-02' ? 'Oslo' : 'Lima' }] };",
    `context.parameters = [{ key = factor, value = 10 }, { key = spare, value = 1 }]
     parameters = [{ name = codes, inputCols = [city], outputCols = [code], indexOnly = true }]
     output.path = "../out/dt=\${YYYY}\${MM}\${DD}"`,
  );
  project.write(
    'part.conf',
    `settings.checkpoint.enable: true
    factor: 1
    dependencies.static: [{ key: F, value: \${factor} }]
    steps: [${assembler('a', 'select uid, uid * ${F} as a from users')}, ${assembler('b', 'select * from csv.`b.csv`')}]`,
  );
  project.write('b.csv', 'uid,b\n');
  const failed = await run(project);
  expect(failed.error.message).toMatch(/^step "joined": part.conf:4:\d+ +step "b": the feature table is empty/);

  project.write('b.csv', 'uid,b\n1,5\n');
  const resumed = await run(project, { resume: true });
  expect([statuses(resumed), resumed.dependencies['joined.F'].value]).toEqual([
    { users: 'reused', joined: 'ran', codes: 'ran' },
    '10',
  ]);
  expect(await project.rows(undefined, 'uid, a, b, code')).toEqual([
    { uid: 1, a: 10, b: 5, code: 0 },
    { uid: 2, a: 20, b: null, code: 0 },
  ]);

  const backfill = await temporal.run(project, { file: '.', from: '2024-01-01', to: '2024-01-02' }, 'backfill');
  expect(backfill.days.map(({ status }) => status)).toEqual(['skipped', 'built']);
  expect(await project.rows('out/dt=20240102', 'city, code')).toEqual([
    { city: 'Lima', code: 1 },
    { city: 'Oslo', code: 0 },
  ]);
  expect(project.files('out').filter((name) => name.includes('parts/'))).toEqual([]);
});

test('a plug-in that prints does not spoil --json, and one that never yields ends with Ctrl-C or a kill', async () => {
  const code = `import fs from 'node:fs';
    export const Step = { clean({ config }) {
      console.log('logged'); fs.writeSync(1, 'written');
      fs.writeFileSync(config.pid, String(process.pid));
      while (config.spin);
    } };`;
  const project = moduleOf([coded('a', 1)], code);
  const args = (signal) => ['run', '.', '--json', '--set', `pid=${project.path(signal)}`];
  const printed = await project.cli(args('none'), EMBEDDED);
  expect([printed.json.status, printed.stderr]).toEqual(['succeeded', expect.stringContaining('logged\nwritten')]);

  for (const signal of ['SIGINT', 'SIGKILL']) {
    const { child, ended } = startCli([...args(signal), '--set', 'spin=true'], project.dir, EMBEDDED);
    await eventually(() => project.has(signal) && project.read(signal));
    child.kill(signal);
    // Its stderr closes only when the plug-in's process, which shares it, has ended too.
    expect(await ended).toMatchObject(
      signal === 'SIGINT' ? { code: 1, json: { error: { code: 'CANCELLED' } } } : { signal },
    );
  }
});

test('heartbeats go on while a plug-in blocks', async () => {
  const project = moduleOf([coded('a', 1)], '', 'parameters = [{ name = a, after = go }]');
  const handle = await temporal.start(project.write('assemblies/code.ts', FILES(project)), { file: '.' });
  await eventually(() => project.has('began-a'));
  const beats = new Set();
  await eventually(
    async () =>
      beats.add(JSON.stringify((await handle.describe()).raw.pendingActivities[0].lastHeartbeatTime)).size > 3,
  );
  project.write('go', '');
  expect([(await temporal.result(handle)).status, project.read('began-a')]).toEqual(['succeeded', 'x']);
});

test('the example system is planned, run, listed and scheduled like a flow', async () => {
  const project = Project.copyOf(path.join(ROOT, 'examples/flights'));
  const day = ['--date', '2013-01-17'];
  expect((await project.cli(['plan', 'nightly', ...day])).stdout).toMatch(
    /baseline \(Assembly after carriers, samples\)/,
  );
  const { stdout } = await project.cli(['run', 'nightly', ...day]);
  expect(stdout).toMatch(
    /flights +ran .* 927 rows.*baseline +ran .* accuracy 0\.\d\d.*WEATHER_DAY fell back.*Finished in/s,
  );
  expect(project.files('nightly/log')).toEqual([expect.stringMatching(/^\d{8}-\d{6}-\w+\.log$/)]);
  expect((await project.cli(['status', 'nightly', '--json'])).json.days).toMatchObject([
    { date: '2013-01-17', state: 'built-on-older-data' },
  ]);
  expect((await project.cli(['schedule', 'create', 'nightly', '--cron', '0 0 1 1 *'])).stdout).toContain(
    '"nightly" was created',
  );
  expect((await project.cli(['schedule', 'delete', 'nightly'])).code).toBe(0);
});

describe('assemblies with runs of their own', () => {
  const flowOf = (value, more = '') => `name = f, seed.sql = "select ${value} as v", steps = []\n${more}`;
  const FLOW = '{ name = f, index = 1, flow = "f.conf" }';
  const SCRIPT = '{ name = s, index = 2, script = "s.mlsql" }';
  const LATE = 'select v from input limit 5 as kept; load csv.`late.csv` as late; select v from kept, late as result;';

  test('a resumed script starts again when its input has changed', async () => {
    const project = moduleOf([FLOW, SCRIPT]).write('f.conf', flowOf(1)).write('s.mlsql', LATE);
    expect((await run(project, { output: 'out' })).status).toBe('failed');
    project.write('f.conf', flowOf(2)).write('late.csv', '1\n');
    expect((await run(project, { output: 'out', resume: true })).error).toBeNull();
    expect(await project.rows('out')).toEqual([{ v: 2 }]);
  });

  test("another run's output is not taken for the assembly's", async () => {
    const project = moduleOf([FLOW, SCRIPT]).write('f.conf', flowOf(1, 'output.path = own')).write('s.mlsql', LATE);
    expect((await run(project, { output: 'out' })).status).toBe('failed');
    expect((await run(project, { file: 'f.conf', seedSql: 'select 9 as v' })).error).toBeNull();
    expect((await run(project.write('late.csv', '1\n'), { output: 'out', resume: true })).error).toBeNull();
    expect(await project.rows('out')).toEqual([{ v: 1 }]);
  });

  test('two cannot share an output', async () => {
    const project = moduleOf([FLOW, '{ name = g, index = 2, flow = "f.conf" }']);
    const { error } = await run(project.write('f.conf', flowOf(1, 'output.path = own')));
    expect(error.message).toContain('"f" and "g" have the same output');
  });

  const ENCODER = '{ name = enc, index = 2, opType = CategoryEncoder }';
  const ENCODING = 'parameters = [{ name = enc, inputCols = [v], outputCols = [code] }]';

  test('nor a model', async () => {
    const parts = 'parts = [{ name = u, dir = "users/prep", index = 1 }, { name = i, dir = "items/prep", index = 2 }]';
    const project = new Project().write('conf/application.conf', `type = application, model.path = models, ${parts}`);
    for (const folder of ['users/prep', 'items/prep']) writeModule(project, folder, [ENCODER], '', ENCODING);
    expect((await run(project)).error.message).toContain('two assemblies called "enc" would keep their models in');
  });

  test('a backfill fits on its first day, however slow that is', async () => {
    const code = `export const Step = { async clean({ date }) {
      if (date.endsWith('1')) await new Promise((done) => setTimeout(done, 3000));
      return [{ v: date }];
    } };`;
    const project = moduleOf(
      [coded('day', 1), ENCODER],
      code,
      `${ENCODING}\noutput.path = "../out/\${YYYY}\${MM}\${DD}"`,
    );
    const range = { file: '.', from: '2024-01-01', to: '2024-01-02' };
    expect((await temporal.run(project, range, 'backfill')).error).toBeNull();
    expect(await project.rows('out/20240101', 'code')).toEqual([{ code: 0 }]);
  });
});

test("a misspelled parameter of an assembly is an error, and another's shared one is not", async () => {
  const code = `import { z } from 'featureflow';
    export const Step = { params: z.object({ count: z.int().default(10) }), clean: () => [{ a: 1 }] };`;
  const shared = 'context.parameters = [{ key = other, value = 1 }]';
  const { error } = await run(moduleOf([coded('c', 1)], code, `${shared}, parameters = [{ name = c, cuont = 2 }]`));
  expect(error.message).toMatch(/cuont.*count/s);
  expect(error.message).not.toContain('other');
});

import path from 'node:path';
import fs from 'node:fs';
import { eventually, ROOT, start } from '../../support/cli.js';
import { Project } from '../../support/project.js';
import { useTemporal } from '../../support/temporal.js';

const { run, client } = useTemporal();
const guide = fs.readFileSync(path.join(ROOT, 'docs/plugins.md'), 'utf8');
const blocks = (language) =>
  [...guide.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map(([, text]) => text);
const tsc = (project, ...files) =>
  start(
    process.execPath,
    [
      require.resolve('typescript/bin/tsc'),
      '--strict',
      '--module',
      'node16',
      '--skipLibCheck',
      '--types',
      'node',
      ...files,
    ],
    project.dir,
  ).ended;

function guideProject() {
  const [[udf, operator, assembly], [udfStep, operatorStep, module]] = [blocks('ts'), blocks('hocon')];
  return new Project()
    .write('scores.ts', udf)
    .write('center.ts', operator)
    .write('assemblies/best.ts', assembly)
    .write('conf/application.conf', module)
    .flow(
      `seed.sql: "select 1 as uid union all select 2 union all select 4"\n${operatorStep.replace(/steps: \[/, `steps: [${udfStep}`)}`,
    );
}

test("the guide's UDF, operator and assembly run together, and the operator is fitted once", async () => {
  const project = guideProject();
  expect(await run(project, { file: '.', output: 'best' })).toMatchObject({
    error: null,
    steps: [{}, { message: 'kept the best 2' }],
  });
  expect(await project.rows('best', 'uid, round(score_centered, 3) as centered')).toEqual([
    { uid: 1, centered: 0.417 },
    { uid: 2, centered: -0.083 },
  ]);
  const later = await run(project, { date: '2024-01-02', seedSql: 'select 1 as uid' });
  expect([later.model.action, await project.rows('out/dt=20240102', 'round(score_centered, 3) as centered')]).toEqual([
    'applied',
    [{ centered: 0.417 }],
  ]);
});

test('an operator from an npm package may have only a row function, and is held to its columns', async () => {
  const project = new Project()
    .write('node_modules/team-ops/package.json', '{ "name": "team-ops", "main": "lib/index.js" }')
    .write('node_modules/team-ops/lib/shout.js', 'exports.shout = (text) => text && text.toUpperCase();')
    .write(
      'node_modules/team-ops/lib/index.js',
      `const { shout } = require('./shout.js');
      exports.SQLShoutExt = {
        params: require('zod').object({ size: require('zod').string().default('int') }),
        columns: ({ size }) => ({ reads: ['city'], writes: 'city string, letters ' + size }),
        row: ({ city }) => ({ city: shout(city), letters: city && city.length }),
      };`,
    )
    .flow(
      `plugins: [team-ops], seed.sql: "select 'oslo' as City, 1 as uid union all select null, 1", steps: [{ name: s, opType: ShoutExt }]`,
    );
  expect((await run(project)).error).toBeNull();
  expect(await project.rows()).toEqual([
    { city: 'OSLO', uid: 1, letters: 4 },
    { city: null, uid: 1, letters: null },
  ]);

  project.edit('node_modules/team-ops/lib/shout.js', 'text.toUpperCase()', 'text.nothing()');
  expect((await run(project)).error.message).toMatch(
    /shout.js:1:\d+ +step "s": the operator ShoutExt failed: text.nothing is not/,
  );
  project.edit('node_modules/team-ops/lib/shout.js', 'text.nothing()', 'text');
  expect((await run(project, { set: ['steps.0.params.size=boolean'] })).error.message).toMatch(
    /"letters".* is 4, which is not of type boolean/,
  );
});

test("a plug-in's step has its flow's whole memory limit while a flow with another limit is at work", async () => {
  const flow = (sql) =>
    new Project()
      .write(
        'own.js',
        `const fs = require('node:fs');
         exports.Own = { params: require('zod').object({}), columns: () => ({ reads: ['id'], writes: 'own string' }), ${sql} };`,
      )
      .flow('plugins: ["./own.js"], seed.sql: "select 1 as id", steps: [{ name: own, opType: Own }]');
  const busy = flow(`row() {
    fs.writeFileSync(__dirname + '/started', '');
    while (!fs.existsSync(__dirname + '/may-end')) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
    return { own: '' };
  }`);
  const ended = run(busy);
  await eventually(() => busy.has('started'));
  const project = flow(`sql: () => ({ own: "current_setting('memory_limit')" })`);
  const { error } = await run(project, { set: ['settings.memoryLimit=333MiB'] });
  busy.write('may-end', '');
  expect([error, (await ended).error]).toEqual([null, null]);
  expect(await project.rows()).toEqual([{ id: 1, own: '333.0 MiB' }]);
});

test("the guide's code and the examples type-check, and a team's own worker runs a flow as a child", async () => {
  const project = guideProject().install();
  for (const name of ['own-worker', 'flights/nightly/prepare/assemblies', 'flights/nightly/score/assemblies'])
    fs.cpSync(path.join(ROOT, 'examples', name), project.dir, { recursive: true });
  expect(
    await tsc(
      project,
      ...['scores', 'center', 'assemblies/best', 'worker', 'workflows', 'rates', 'baseline'].map((it) => `${it}.ts`),
    ),
  ).toMatchObject({ stdout: '', code: 0 });

  const worker = start(process.execPath, ['worker.js'], project.dir);
  try {
    await eventually(() => /RUNNING/.test(worker.output.stderr) || worker.child.exitCode !== null);
    expect(worker.output.stderr).toContain('RUNNING');
    const said = await client.workflow.execute('nightly', {
      taskQueue: 'our-team',
      workflowId: 'nightly',
      args: ['flow.conf', '2024-01-01'],
    });
    expect(said).toBe(`3 rows are ready in ${project.path('out/dt=20240101')}`);
  } finally {
    worker.child.kill('SIGKILL');
  }
});

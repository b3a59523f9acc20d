import fc from 'fast-check';
import { temporalCli } from '../support/cli.js';
import { assembler, Project } from '../support/project.js';
import { statuses, useTemporal } from '../support/temporal.js';

const { run } = useTemporal();

const ran = (result) => result.steps.filter((step) => step.status === 'ran').map((step) => step.name);

async function sixSteps(checkpoint = '') {
  const project = await new Project().table('samples', 'select i::int as uid from range(6) t(i)');
  await project.table('users', 'select i::int as uid, (i % 2)::int as city from range(1000) t(i)');
  await project.table('cities', 'select i::int as city, i * 10 as people from range(2) t(i)');
  await project.table('cards/dt=20231231', 'select i::int as uid, i * 3 as card from range(4) t(i)');
  return project.flow(`
    settings.checkpoint { enable: true, ${checkpoint} }
    dependencies.hive: [{ key: DAY, formatter: yyyyMMdd, degradeDays: 1, pathTemplate: "warehouse/dw.db/cards/dt=\${YYYY}\${MM}\${DD}" }]
    seed.sql: "select * from dw.samples"
    steps: [
      ${assembler('users', 'select uid, city from dw.users')}
      ${assembler('cities', 'select city, people from dw.cities', '', 'city')}
      { name: count, desc: "first words", opType: MissingValueCounter }
      ${assembler('cards', "select uid, card from dw.cards where dt = '${DAY}'", 'uniqueCheck: true, primaryKeys: [uid]')}
      ${assembler('squares', 'select uid, uid * uid as square from seed')}
      { name: fill, opType: MissingValueFiller, params.long.default: -1 }
    ]`);
}

const breakCards = (project) => project.edit('flow.conf', 'select uid, card', 'select 1 as uid, card');
const mendCards = (project) => project.edit('flow.conf', 'select 1 as uid, card', 'select uid, card');

test('a flow that fails in step 4 of 6 is fixed and resumed on the days it had, through the Temporal CLI', async () => {
  const [project, undisturbed] = [breakCards(await sixSteps()), await sixSteps()];
  await run(undisturbed);
  const failed = await run(project);
  expect(statuses(failed)).toMatchObject({
    users: 'ran',
    cities: 'ran',
    count: 'ran',
    cards: 'failed',
    fill: 'skipped',
  });
  expect(project.has('out/dt=20240101')).toBe(false);

  await mendCards(project).table('cards/dt=20240101', 'select 0 as uid, 99::bigint as card');
  const input = JSON.stringify({ file: project.path('flow.conf'), resume: true });
  const { result } = (
    await temporalCli(['workflow', 'execute', '-t', 'featureflow', '--type', 'runFlow', '-i', input, '-o', 'json'])
  ).json;
  expect(result).toMatchObject({ date: '2024-01-01', dependencies: { DAY: { value: '20231231', degradedDays: 1 } } });
  expect(ran(result)).toEqual(['cards', 'fill']);
  expect(await project.rows()).toEqual(await undisturbed.rows());
  expect(project.files('out/.featureflow/dt=20240101')).toEqual([
    expect.stringMatching(/^lease-\d+\.json$/),
    'run.json',
  ]);

  expect((await run(project)).dependencies.DAY.degradedDays).toBe(0);
});

test('an edit recomputes the step and what uses its columns, and plan says so beforehand', async () => {
  const project = await sixSteps('clear: false');
  await run(project);
  const reasons = async () => {
    const { steps } = (await project.cli(['plan', 'flow.conf', '--date', '2024-01-01', '--json'])).json;
    return Object.fromEntries(steps.filter((step) => !step.reused).map((step) => [step.name, step.reason]));
  };

  project.edit('flow.conf', 'first words', 'other words').edit('flow.conf', 'name: squares', 'name: square');
  expect((await run(project)).status).toBe('up-to-date');

  project.edit('flow.conf', 'uid, city from', 'uid, 1 - city as city from');
  expect(await reasons()).toEqual({
    users: 'its SQL or plug-in code changed',
    cities: 'a step it depends on changed',
    count: 'a step it depends on changed',
    fill: 'a step it depends on changed',
  });
  expect(ran(await run(project))).toEqual(['users', 'cities', 'count', 'fill']);
  expect((await project.rows())[0]).toMatchObject({ uid: 0, city: 1, people: 10 });

  await project.table('cards/dt=20231231', 'select 0 as uid, 5::bigint as card');
  expect((await reasons()).cards).toBe('the files it reads changed');
  expect(ran(await run(project))).toEqual(['cards', 'fill']);

  expect(ran(await run(project, { fromStep: 'cities' }))).toEqual(['cities', 'count', 'fill']);
  expect(ran(await run(project, { fromStep: 'seed' }))).toHaveLength(6);
  expect((await run(project, { fromStep: 'citys' })).error.message).toContain('Did you mean "cities"?');
});

test("an assembler's checkpoint has its keys and columns, for the samples' keys only, wherever checkpoint.path says", async () => {
  const project = (await sixSteps('clear: false, path: kept')).write('kept/theirs.txt', 'not ours');
  await run(project);
  const records = project.files('kept').filter((name) => name.endsWith('.json'));
  const users = records.find((name) => JSON.parse(project.read(`kept/${name}`)).step === 'users');
  const folder = users.replace(/[^/]+$/, JSON.parse(project.read(`kept/${users}`)).id);
  expect(await project.rows(`kept/${folder}`)).toEqual([0, 1, 2, 3, 4, 5].map((uid) => ({ uid, city: uid % 2 })));

  await run(project.edit('flow.conf', 'clear: false', 'clear: true'));
  expect(project.files('kept')).toEqual(['theirs.txt']);
});

test('overwrite, and a checkpoint that has lost a file, are not reused', async () => {
  const project = breakCards(await sixSteps());
  await run(project);
  const folder = 'out/.featureflow/dt=20240101/checkpoints';
  const records = project.files(folder).filter((name) => name.endsWith('.json'));
  const cities = records
    .map((name) => JSON.parse(project.read(`${folder}/${name}`)))
    .find(({ step }) => step === 'cities');
  project.write(`${folder}/${cities.id}/${cities.files[0].name}`, 'cut short');
  mendCards(project).edit('flow.conf', 'name: squares,', 'name: squares, checkpoint.overwrite: true,');
  expect(ran(await run(project, { resume: true }))).toEqual(['cities', 'count', 'cards', 'squares', 'fill']);
});

test('a random seed is one sample throughout a run and its resume, and a new one for the next run', async () => {
  const project = new Project().flow(`
    settings { checkpoint { enable: true, clear: false }, dialect: duckdb }
    seed.sql: "select (random() * 1e15)::bigint as uid from range(20)"
    steps: [${assembler('a', 'select uid, uid as a from seed')}, ${assembler('b', "select uid, (uid || 'x')::bigint as b from seed")}]`);
  expect(statuses(await run(project))).toEqual({ a: 'ran', b: 'failed' });
  project.edit('flow.conf', "(uid || 'x')::bigint", 'uid');
  for (const [input, computed] of [
    [{ resume: true }, ['b']],
    [{}, ['a', 'b']],
  ]) {
    expect(ran(await run(project, input))).toEqual(computed);
    expect(await project.rows('out/dt=20240101', 'distinct uid = a and uid = b as same')).toEqual([{ same: true }]);
  }
});

test('independent assemblers run side by side', async () => {
  const project = new Project().write(
    'meet.ts',
    `import fs from 'node:fs';
     import { defineUdf, z } from 'featureflow';
     export default defineUdf({
       params: z.object({ me: z.string(), other: z.string() }),
       run: ({ me, other }, { signal }) => ({ schema: 'uid int', async rows() {
         fs.writeFileSync(__dirname + '/' + me, '');
         while (!fs.existsSync(__dirname + '/' + other) && !signal.aborted) await new Promise((done) => setTimeout(done, 20));
         return [{ uid: 1 }];
       } }),
     });`,
  );
  const meet = (me, other) =>
    `{ name: ${me}, opType: UDF_Assembler, params { joinKeys: [uid], clazz: "./meet.ts", extraParams { me: ${me}, other: ${other} } } }`;
  project.flow(
    `settings.checkpoint.enable: true, seed.sql: "select 1 as uid", steps: [${meet('a', 'b')}, ${meet('b', 'a')}]`,
  );
  expect(ran(await run(project))).toEqual(['a', 'b']);
});

test('whichever steps are checkpointed, the result and its warnings are the same', async () => {
  const project = await new Project().table('samples', 'select nullif(i, 3)::int as uid from range(6) t(i)');
  const steps = [
    assembler('a', 'select id % 5 as uid, nullif(id % 3, 0) as k from range(7)'),
    assembler('b', 'select id as k, id * 2 as b from range(30)', '', 'k'),
    '{ name: fill, opType: MissingValueFiller, params { long { 0: [k] } } }',
    assembler('c', 'select id % 2 as k, id as uid, id + 7 as c from range(6)', '', 'uid, k'),
    assembler('d', 'select id % 3 * 2 as b, id as d from range(4)', '', 'b'),
    '{ name: count, opType: MissingValueCounter }',
    assembler('e', 'select id % 12 as c, id % 4 as d, id as e from range(40)', '', 'c, d'),
  ];
  const outcome = async (enabled, output) => {
    const checkpointed = steps.map((step, index) =>
      step.replace('{', `{ checkpoint.enable: ${enabled[index] ?? false},`),
    );
    project.flow(`seed.sql: "select * from dw.samples", steps: [${checkpointed}]`);
    const { warnings, error } = await run(project, { output });
    return { error, warnings: warnings.toSorted(), rows: await project.rows(output) };
  };
  const plain = await outcome([], 'plain');
  expect(plain.warnings).toContainEqual(expect.stringContaining('6 rows became 8 rows'));
  const choices = fc.sample(fc.array(fc.boolean(), { minLength: 7, maxLength: 7 }), {
    seed: 3,
    numRuns: Number(process.env.PROPERTY_RUNS ?? 4),
  });
  for (const [index, enabled] of [Array(7).fill(true), ...choices].entries())
    expect(await outcome(enabled, `with-${index}`)).toEqual(plain);
});

import fs from 'node:fs';
import { loadFlow } from '../../src/config/load-flow.js';
import { loadProject } from '../../src/config/project/load-project.js';
import { dayStatus } from '../../src/run/inspect/day-status.js';
import { projectStatus, surveyOf } from '../../src/run/project/project-status.js';
import { openStorage } from '../../src/storage/open-storage.js';
import { day, days, daysWith, Flows } from '../support/flows.js';
import { useTemporal } from '../support/temporal.js';
import { runFlow } from './random-plans/driver.js';
import { Random, range } from './random-plans/random.js';

const temporal = useTemporal();

/** Whether it computed anything. */
const build = async (flows, name, date, more) =>
  (await runFlow(flows, { file: `${name}.conf`, date, ...more })).seed.status !== 'reused';

async function buildAll(flows, names, dates) {
  const built = {};
  for (const name of names)
    for (const date of dates) if (await build(flows, name, date)) (built[name] ??= []).push(date);
  return built;
}

async function alone(flows, file, date = day(1)) {
  const runtime = { storage: openStorage(), signal: new AbortController().signal };
  const { state, detail } = await dayStatus(runtime, await loadFlow(flows.path(file)), date, {
    cwd: flows.dir,
    findStale: true,
  });
  return `${state}${detail && `: ${detail}`}`;
}

async function staleDays(flows, dates) {
  const project = await loadProject(flows.dir, {});
  const found = await projectStatus(project, dates, surveyOf(project, flows.dir));
  return daysWith(
    found.map(({ member, days }) => ({ name: member.name, days })),
    'state',
    'stale',
  );
}

test('a day that read a stale day is stale and names it, also when only its own file is given', async () => {
  const flows = new Flows().diamond().events(1);
  await buildAll(flows, 'abcd', [day(1)]);
  expect(await alone(flows, 'd.conf')).toBe('built');
  flows.events(1, 500);
  const cause = 'seed: the files it reads changed (ev/dt=2024-01-01)';
  expect(await alone(flows, 'b.conf')).toBe(`stale: it read a 2024-01-01, which is stale: ${cause}`);
  expect(await alone(flows, 'd.conf')).toBe(
    `stale: it read b 2024-01-01, which is stale since a 2024-01-01 is: ${cause}`,
  );
  await buildAll(flows, 'abcd', [day(1)]);
  flows.edit('a.conf', 'uid, city', 'city, uid');
  expect(await alone(flows, 'd.conf')).toMatch(/^stale: .* a 2024-01-01 is: seed: its SQL/);
  // With its file gone, what it recorded still tells.
  flows.remove('a.conf');
  expect(await alone(flows, 'd.conf')).toBe('built');
  flows.events(1, 7000);
  expect(await alone(flows, 'd.conf')).toMatch(/^stale: .*ev\/dt=2024-01-01/);
  flows.remove(`wh/s.db/ev/dt=${day(1)}`);
  expect(await alone(flows, 'd.conf')).toBe('built');
});

test("an upstream flow is judged with its run's flags, and none of its code or recorded queries are run", async () => {
  const flows = new Flows().diamond().events(1);
  await build(flows, 'a', day(1), { seedSql: "select uid, 2 * amount as amount from s.ev where dt = '${DAY}'" });
  await build(flows, 'b', day(1));
  expect(await alone(flows, 'b.conf')).toBe('built');

  flows.write('trap.js', `require('fs').writeFileSync(${JSON.stringify(flows.path('sprung'))}, '')`);
  flows.write('a.conf', `${flows.read('a.conf')}\nplugins: ["trap.js"]`);
  const file = `wh/s.db/a/dt=${day(1)}/_featureflow.json`;
  const manifest = JSON.parse(flows.read(file));
  const { selection } = manifest.watched.find(({ subject }) => subject.kind === 'files').subject;
  selection.uses = [[{ sql: `true AS BOOLEAN); COPY (SELECT 1) TO '${flows.path('sprung')}'; SELECT CAST(true` }]];
  flows.write(file, JSON.stringify(manifest));
  expect([await alone(flows, 'b.conf'), flows.has('sprung')]).toEqual(['built', false]);
});

test('staleness carries through what a script saves and what a tree publishes', async () => {
  const flows = new Flows()
    .eventsUpTo(2)
    .write(
      'saver.mlsql',
      "select uid, amount, dt from csv.`wh/s.db/ev` where dt = '${YYYY}-${MM}-${DD}' as t;\nsave append t as parquet.`wh/s.db/saved` partitionBy dt;",
    )
    .member('part', "select uid, amount from s.saved where dt = '${DAY}'")
    .write('night/conf/application.conf', 'type: module, assemblies: [{ name: p, index: 1, flow: "../part.conf" }]')
    .member('last', "select * from s.part where dt = '${DAY}'");
  for (const date of days(1, 2))
    for (const file of ['saver.mlsql', 'night', 'last.conf'])
      expect((await temporal.run(flows, { file, date })).error).toBeNull();
  expect(await staleDays(flows, days(1, 2))).toEqual({});
  flows.events(2, 500);
  expect(await staleDays(flows, days(1, 2))).toEqual({ saver: [day(2)], night: [day(2)], last: [day(2)] });
  expect(await alone(flows, 'last.conf', day(2))).toMatch(
    /^stale: it read night 2024-01-02, .* saver 2024-01-02 is: .*ev\/dt=2024-01-02/,
  );
});

test('a table with staleOnChange off leaves built days as they are, and nothing else does', async () => {
  const flows = new Flows()
    .events(1)
    .member('users', 'select uid, city from s.ev', 'output.path: "wh/s.db/users"')
    .member('a', "select e.uid, u.city, amount from s.ev e join s.users u on e.uid = u.uid where dt = '${DAY}'");
  await buildAll(flows, ['users', 'a'], [day(1)]);
  flows.events(2);
  expect(await alone(flows, 'a.conf')).toMatch(/^stale: it read users/);
  flows.write('a.conf', `${flows.read('a.conf')}\ntables."s.users".staleOnChange: false`);
  expect(await alone(flows, 'a.conf')).toBe('built');
  await build(flows, 'users', day(1));
  expect([await alone(flows, 'a.conf'), await build(flows, 'a', day(1))]).toEqual(['built', false]);
  flows.events(1, 500);
  expect(await alone(flows, 'a.conf')).toBe('stale: seed: the files it reads changed (ev/dt=2024-01-01)');
  expect(await build(flows, 'a', day(1))).toBe(true);
  flows.edit('a.conf', ', amount', ', amount + 1 as amount');
  expect([await alone(flows, 'a.conf'), await build(flows, 'a', day(1))]).toEqual([
    expect.stringMatching(/^stale/),
    true,
  ]);
});

test("a new version of another's model makes no day stale, and a backfill scores a day with the version that it had", async () => {
  const train = (label) =>
    `select 1 as uid, ${label} as label union all select 2, ${label} as t; train t as NumericStandardizer.\`m\` where inputCols = "[label]" and keepVersion = "true";`;
  const flows = new Flows()
    .events(1)
    .write('train.mlsql', train(10))
    .write(
      'score.mlsql',
      'select amount as label from csv.`wh/s.db/ev` as t; predict t as NumericStandardizer.`m` as p; save overwrite p as parquet.`scores/${YYYY}${MM}${DD}`;',
    );
  const usedModel = () =>
    JSON.parse(flows.read(`.featureflow/runs/score/${day(1)}/_featureflow.json`)).watched.find(
      ({ subject }) => subject.kind === 'model',
    ).state;
  for (const file of ['train.mlsql', 'score.mlsql']) expect((await temporal.run(flows, { file })).error).toBeNull();
  const first = usedModel();
  await temporal.run(flows.write('train.mlsql', train(20)), { file: 'train.mlsql' });
  expect(await alone(flows, 'score.mlsql')).toBe('built');

  const input = { file: 'score.mlsql', from: day(1), to: day(1), stale: true };
  const { days } = await temporal.result(await temporal.start(flows.events(1, 500), input, 'backfill'));
  expect([days[0].status, usedModel(), await alone(flows, 'score.mlsql')]).toEqual(['built', first, 'built']);
  await temporal.run(flows, { file: 'score.mlsql' });
  expect(usedModel()).not.toBe(first);
});

const CONDITIONS = [
  "dt = '${DAY}'",
  "dt between '${BACK2}' and '${DAY}'",
  "dt in ('${BACK2}', '${NEXT}')",
  "dt <= '${DAY}'",
];

test.each(range(Number(process.env.PROPERTY_RUNS ?? 3)))(
  'the stale days are just those that running all again rebuilds, seed %i',
  async (seed) => {
    const random = new Random('stale', seed);
    const flows = new Flows().eventsUpTo(4);
    const names = ['f0', 'f1', 'f2', 'f3'];
    for (const [index, name] of names.entries()) {
      const reads = random
        .some(['ev', ...names.slice(0, index)], random.int(1, 2))
        .map((table) => `select uid, amount from s.${table} where ${random.pick(CONDITIONS)}`);
      const sql = `select uid, cast(sum(amount) + 0 as bigint) as amount from (${reads.join(' union all ')}) t group by uid`;
      flows.member(name, sql, `settings.dialect: ${random.pick(['spark', 'duckdb'])}`);
    }
    const dates = days(1, 4);
    await buildAll(flows, names, dates);
    for (const round of range(2, 1)) {
      random.pick([
        () => flows.events(random.int(1, 5), 1000 * round),
        () => flows.write(`wh/s.db/ev/dt=${day(random.int(1, 4))}/late-${round}.csv`, 'uid,city,amount\n3,y,1\n'),
        () => flows.edit(`${random.pick(names)}.conf`, '+ 0', '+ 0 + 0'),
      ])();
      const found = await staleDays(flows, dates);
      // Without it, each day is bound again, which is the plain way to tell.
      const manifests = flows
        .files('wh')
        .filter((it) => it.endsWith('_featureflow.json'))
        .map((it) => flows.path(`wh/${it}`));
      for (const file of manifests)
        fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replace('"definition"', '"hidden"'));
      expect(await staleDays(flows, dates)).toEqual(found);
      for (const file of manifests)
        fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replace('"hidden"', '"definition"'));
      expect(found).toEqual(await buildAll(flows, names, dates));
    }
  },
);

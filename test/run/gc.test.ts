import { loadFlow } from '../../src/config/load-flow.js';
import { loadProject } from '../../src/config/project/load-project.js';
import { ModelStore } from '../../src/models/model-store.js';
import { loadModel } from '../../src/models/serve/load-model.js';
import { collectGarbage } from '../../src/run/gc/collect-garbage.js';
import { dayStatus } from '../../src/run/inspect/day-status.js';
import { readPublished } from '../../src/run/state/manifest.js';
import { openStorage } from '../../src/storage/open-storage.js';
import { day, days, Flows } from '../support/flows.js';
import { casesToTry } from '../support/share.js';
import { runFlow } from './random-plans/driver.js';
import { Random, range } from './random-plans/random.js';

const storage = openStorage();
const UUID = '12345678-1234-1234-1234-123456789abc';
const STEPS = `settings.checkpoint.enable: true
  steps: [
    { name: join, opType: SQL_Assembler, params { joinKeys: [uid], sql: "select 1 as uid, 2 as two" } }
    { name: code, opType: CategoryEncoder, params { inputCols: [city] } }
  ]`;

const flowsWith = (retention, keep, last) =>
  new Flows()
    .eventsUpTo(last)
    .member(
      'a',
      "select uid, city, amount from s.ev where dt = '${DAY}'",
      `${STEPS}\noutput.retention: ${retention}d, model.keep: ${keep}`,
    )
    .member('b', "select uid, sum(amount) as spent from s.a where dt between '${BACK2}' and '${DAY}' group by uid");
const run = (flows, name, number, more) => runFlow(flows, { file: `${name}.conf`, date: day(number), ...more });
const published = (flows, name, number) => readPublished(storage, flows.path(`wh/s.db/${name}/dt=${day(number)}`));
const versions = (flows) => new ModelStore(storage, flows.path('model/a')).versions();

async function stateOf(flows, name, number) {
  const runtime = { storage, signal: new AbortController().signal };
  const plan = await loadFlow(flows.path(`${name}.conf`));
  return (await dayStatus(runtime, plan, day(number), { cwd: flows.dir, findStale: true })).state;
}

test('gc lists, and gc --yes removes old days, unused versions and what a dead run left', async () => {
  const flows = flowsWith(2, 1, 7);
  for (const number of range(6, 1)) await run(flows, 'a', number, { fit: number <= 5 });
  for (const number of [3, 6]) await run(flows, 'b', number);
  flows
    .write(`wh/s.db/a/dt=${day(2)}/notes.txt`, 'mine')
    .write(`wh/s.db/a/.featureflow/dt=${day(5)}/staged/${UUID}/0.part`, 'x');
  const [used, unused] = ['a', 'b'].map((it) => `wh/s.db/b/.featureflow/.summaries/${it.repeat(32)}-too-large`);
  flows
    .write(used, '')
    .write(unused, '')
    .write('wh/s.db/b/.featureflow/.summaries/used-2204-01-01-a.txt', 'a'.repeat(32));
  const before = flows.files('.');
  const listed = await flows.cli(['gc', '.']);
  expect(listed.stdout).toMatch(/a +to remove .* 2 days: 2024-01-01, 2024-01-03\n/);
  expect(listed.stdout).toMatch(/a +to remove .* what dead runs left: 2024-01-05\n/);
  expect(listed.stdout).toMatch(/a +to remove .* 2 versions of its model: 0, 2\n/);
  expect(listed.stdout).toMatch(/a +kept .* 2024-01-02, as it holds what the flow did not write: notes.txt\n/);
  expect(flows.files('.')).toEqual(before);

  const { json } = await flows.cli(['gc', 'a.conf', '--yes', '--json']);
  expect(json.garbage.map(({ kind }) => kind)).toEqual(['day', 'day', 'leftover', 'model', 'model']);
  expect(flows.files('wh/s.db/a').filter((it) => /01-0[13]|staged/.test(it))).toEqual([]);
  expect([flows.has(`wh/s.db/a/dt=${day(1)}`), await versions(flows)]).toEqual([false, [1, 3, 4]]);
  expect(await stateOf(flows, 'b', 3)).toBe('built');
  expect((await flows.cli(['gc', '.', '--yes'])).stdout).toMatch(/^b +removed .* summaries/);
  expect([flows.has(used), flows.has(unused)]).toEqual([true, false]);
  expect((await flows.cli(['gc', '.'])).stdout).toContain('There is nothing to remove.');
});

test.each([false, true])(
  'a day whose window has partly expired is built again only with overwrite: %s',
  async (overwrite) => {
    const flows = flowsWith(1, 1, 3);
    for (const number of range(3, 1)) await run(flows, 'a', number);
    await run(flows, 'b', 3);
    const { runId } = await published(flows, 'b', 3);
    await collectGarbage(await loadProject(flows.dir, {}), true);
    const again = run(flows, 'b', 3, { overwrite });
    await (overwrite ? again : expect(again).rejects.toThrow(/dt=2024-01-01, which has expired/));
    expect((await published(flows, 'b', 3)).runId !== runId).toBe(overwrite);
  },
);

test('a version that a script scored a kept day with stays', async () => {
  const flows = flowsWith(30, 1, 1).write(
    'score.mlsql',
    'select 1 as uid, "x" as city as t; predict t as CategoryEncoder.`model/a` as p; save overwrite p as parquet.`scores/${YYYY}${MM}${DD}`;',
  );
  for (let round = 0; round < 3; round++) {
    await run(flows, 'a', 1, { fit: true });
    if (round === 1) await runFlow(flows, { file: 'score.mlsql', date: day(1) });
  }
  const garbage = await collectGarbage(await loadProject(flows.dir, {}), true);
  expect(garbage.find(({ version }) => version === 1).keptFor).toBe(`score ${day(1)} was built with it`);
  expect(await versions(flows)).toEqual([1, 2]);
});

test('a version goes with its trees', async () => {
  const flows = new Flows().write('trees.txt', 'tree');
  const store = new ModelStore(storage, flows.path('model/a'));
  const state = { values: {}, files: [flows.path('trees.txt')] };
  const steps = [{ name: 'learn', operator: 'GradientBoosting', params: {}, input: [], timezone: 'UTC', state }];
  for (const id of ['old', 'new']) await store.save({ id, createdAt: '', steps, schema: [] });
  await store.removeVersion(0);
  expect(['old', 'new'].map((id) => flows.has(`model/a/states/${id}`))).toEqual([false, true]);
});

test('a day far in the future does not expire the others, and folders of months go with their last day', async () => {
  const flows = new Flows().member('a', 'select 1 as a', 'output { path: "out/${YYYY}/${MM}/${DD}", retention: 0d }');
  for (const date of ['2023-12-31', '2024-01-01', '2204-01-01']) await runFlow(flows, { file: 'a.conf', date });
  await collectGarbage(await loadProject(flows.dir, {}), true);
  expect(['2023', '2024/01/01', '2204/01/01'].map((it) => flows.has(`out/${it}`))).toEqual([false, true, true]);
});

/** Calls `before` ahead of each storage call. */
const hooked = (before) =>
  Object.fromEntries(
    Object.entries(storage).map(([name, call]) => [name, async (...args) => (await before(name), call(...args))]),
  );

test.each(range(casesToTry(2, 6)))(
  'after gc, beside a run or stopped, all that is kept works, seed %i',
  async (seed) => {
    const random = new Random('gc', seed);
    const [last, retention] = [5, random.int(0, 3)];
    const flows = flowsWith(retention, random.int(1, 2), last + 1);
    for (const number of range(last, 1))
      await run(flows, 'a', number, { fit: number === 1 || random.chance(0.5) || undefined });
    await run(flows, 'a', last + 1, { failAfter: 0.7, modelVersion: random.pick(await versions(flows)) });
    for (const number of random.some(range(last, 1), 2)) await run(flows, 'b', number);
    const [old, work] = [`dt=${day(random.int(1, last))}`, `.featureflow/dt=${day(random.int(1, last))}`];
    const foreign = random.some(
      [
        `wh/s.db/a/${old}/_notes`,
        `wh/s.db/a/${work}/notes.txt`,
        `wh/s.db/a/${work}/notes/x`,
        'wh/s.db/a/dt=2023-01-01/_SUCCESS',
        'wh/s.db/a/_docs/x',
        'model/a/states/theirs/x.parquet',
        'model/a/README',
      ],
      4,
    );
    for (const file of foreign) flows.write(file, 'theirs');
    const kept = range(retention + 1, last - retention);
    const snapshot = async () => {
      const all = [];
      for (const number of kept) {
        const { model, runId } = await published(flows, 'a', number);
        const loaded = await loadModel(flows.path('model/a'), { version: model.version });
        all.push([
          runId,
          await stateOf(flows, 'a', number),
          await loaded.transform([{ uid: 1, city: 'x', amount: 1, two: 2 }]),
        ]);
      }
      return all;
    };
    const [before, events] = [await snapshot(), flows.files('wh/s.db/ev')];

    const project = await loadProject(flows.dir, {});
    // Each change to storage is a point at which to be stopped, or overtaken by a run that reads the old days.
    let countdown = random.int(0, 5 * (last - retention));
    let [reader, isBound, goOn] = [];
    const interfere = async (call) => {
      if (['stat', 'list', 'read', 'canonical'].includes(call) || countdown-- > 0) return;
      if (seed % 3 === 0) throw new Error('stopped');
      if (reader) return;
      isBound = await new Promise((done) => {
        const pause = () => (done(true), new Promise((resolve) => (goOn = resolve)));
        reader = run(flows, 'b', 3, { pause, overwrite: true, set: ['seed.sql="select count(*) as n from s.a"'] });
        reader.catch(() => done(false));
      });
    };
    await collectGarbage(project, true, () => hooked(interfere)).catch((error) =>
      expect(error.message).toBe('stopped'),
    );
    goOn?.();
    // A run that has found its files can read them all. One that met a day on its way out is told to try again.
    if (isBound) await reader;
    else if (reader) await expect(reader).rejects.toMatchObject({ problems: [{ retryable: true }] });
    expect(await snapshot()).toEqual(before);

    // As if the process that held them had ended.
    for (const file of flows.files('wh').filter((it) => /lease-\d+\.json$/.test(it)))
      flows.write(`wh/${file}`, flows.read(`wh/${file}`).replace('"released": false', '"released": true'));
    await collectGarbage(project, true);
    expect(await snapshot()).toEqual(before);
    const left = flows.files('wh/s.db/a').filter((it) => !foreign.includes(`wh/s.db/a/${it}`));
    expect([...new Set(left.map((it) => /dt=([\d-]+)/.exec(it)[1]))].sort()).toEqual(days(kept[0], last + 1));
    expect([foreign.filter((it) => !flows.has(it)), flows.files('wh/s.db/ev')]).toEqual([[], events]);
    expect(await run(flows, 'a', last + 1, { resume: true })).toMatchObject({
      seed: { status: 'reused' },
      code: { status: 'ran' },
    });
  },
);

import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { loadSelection } from '../../../src/config/project/load-selection.js';
import { ModelStore } from '../../../src/models/model-store.js';
import { planPromotion, promote, refusalsOf } from '../../../src/run/environments/promote.js';
import { buildsOf } from '../../../src/run/environments/rebuild.js';
import { openStorage } from '../../../src/storage/open-storage.js';
import { BIN, start } from '../../support/cli.js';
import { day, days, daysWith, Flows } from '../../support/flows.js';
import { duck } from '../../support/project.js';
import { runFlow } from '../random-plans/driver.js';
import { checksums } from './every-step.js';

const run = (flows, name, number, input = {}) => runFlow(flows, { file: `${name}.conf`, date: day(number), ...input });
const DEV = { env: 'dev' };
const STEPS = `steps: [
  { name: ids, opType: GlobalDictionary, params { path: dict, inputCols: [city], outputCols: [city_id] } }
  { name: index, opType: CategoryEncoder, params { inputCols: [city], outputCols: [city_index] } }
]`;
const tableOf = (name, number) => `wh/s.db/${name}/dt=${day(number)}`;
const manifestOf = (flows, name, number) => JSON.parse(flows.read(`${tableOf(name, number)}/_featureflow.json`));
const planned = async (flows, file = '.') =>
  planPromotion(await loadSelection(file, { cwd: flows.dir, ...DEV }), { cwd: flows.dir });
const reasons = async (flows, file?) =>
  refusalsOf(await planned(flows, file)).map(({ flow, date, reason }) => `${flow} ${date ?? 'model'}: ${reason}`);

/** Production has day 1. The environment has days 1 and 2 with other cities, and a new fit. */
async function edited() {
  const flows = new Flows()
    .eventsUpTo(3)
    .member('a', "select uid, city, amount from s.ev where dt = '${DAY}'", STEPS)
    .member('b', "select uid, city_id, amount from s.a where dt = '${DAY}'");
  for (const name of 'ab') await run(flows, name, 1);
  flows
    .write('_old.conf', `${flows.read('a.conf')}\nname: a`)
    .edit('a.conf', 'uid, city,', 'uid, upper(city) as city,');
  await run(flows, 'a', 1, { ...DEV, fit: true });
  await run(flows, 'a', 2, DEV);
  for (const number of [1, 2]) await run(flows, 'b', number, DEV);
  return flows;
}

async function expectSound(flows, last) {
  expect(daysWith(await flows.status(1, last), 'state', 'built')).toEqual({ a: days(1, last), b: days(1, last) });
  const [table, dictionary] = ['wh/s.db/a/*/*.parquet', 'dict/*/*.parquet'].map((it) => `'${flows.path(it)}'`);
  expect(
    await duck(`FROM ${table} LEFT JOIN ${dictionary} ON city_id = dict_value WHERE city IS DISTINCT FROM dict_key`),
  ).toEqual([]);
}

test('edit, test, backfill --env, diff, promote and model use, from the command line', async () => {
  const flows = new Flows()
    .eventsUpTo(2)
    .member('a', "select uid, city, amount from s.ev where dt = '${DAY}'", STEPS)
    .member('b', "select uid, city_index from s.a where dt = '${DAY}'", 'audits: [{ type: unique, columns: [uid] }]')
    .write(
      'a.test.conf',
      'tests: [{ name: order, date: "2024-01-01", given { "s.ev": [{ uid: 1, city: a, amount: 1, dt: "2024-01-01" }, { uid: 2, city: b, amount: 1, dt: "2024-01-01" }] }, expect: [{ uid: 1, city_index: 1 }, { uid: 2, city_index: 0 }] }]',
    );
  const codeOf = async (line) => (await flows.cli(line.split(' '))).code;
  const range = `--from ${day(1)} --to ${day(2)}`;
  expect([await codeOf(`backfill . ${range}`), await codeOf('test .')]).toEqual([0, 1]);
  flows.edit('a.conf', '[city_index] }', '[city_index], stringOrderType: alphabetDesc }');
  expect([await codeOf('test . --select +b'), await codeOf('test . --select b')]).toEqual([0, 2]);
  expect(await codeOf(`run a.conf --date ${day(1)} --fit --env dev`)).toBe(0);
  expect(await codeOf(`backfill . ${range} --env dev`)).toBe(0);
  expect((await flows.cli(['diff', 'b.conf', '--env', 'dev', '--json'])).json.changed).toEqual({ city_index: 3 });
  expect((await flows.cli(['promote', '.', '--env', 'dev'])).stdout).toMatch(
    /^model\/a +promoted +as version 1\na +promoted +2 days: .*\nb +promoted +2 days/,
  );
  await expectSound(flows, 2);

  flows.edit('a.conf', ', stringOrderType: alphabetDesc', '');
  expect([await codeOf('model use 0 a.conf'), await codeOf('backfill . --stale')]).toEqual([0, 0]);
  expect(await flows.rows(tableOf('b', 1))).toEqual([
    { uid: 1, city_index: 0 },
    { uid: 2, city_index: 1 },
  ]);
});

test('if production has given the same ids to other keys, nothing is published, and --build numbers anew', async () => {
  const flows = await edited();
  await run(flows, '_old', 3);
  const before = await checksums(flows.dir);
  const refused = await flows.cli(['promote', '.', '--env', 'dev']);
  expect([refused.code, await checksums(flows.dir)]).toEqual([1, before]);
  expect(refused.stderr).toMatch(
    /a 2024-01-01.*given its new ids of dict\/dict_column=city to other keys.*b 2024-01-01.*it read a/s,
  );

  const { json } = await flows.cli(['promote', '.', '--env', 'dev', '--build', '--json']);
  expect(json).toMatchObject({ status: 'succeeded', models: [], days: Array(4).fill({ status: 'built' }) });
  await expectSound(flows, 2);
  expect(manifestOf(flows, 'a', 2).model.version).toBe(1);
});

test('ids that production has given alike, also in other segments, are no clash', async () => {
  const flows = await edited();
  const ids =
    'steps: [{ name: ids, opType: GlobalDictionary, params { path: dict, inputCols: [city], outputCols: [id] } }]';
  for (const city of ['C1', 'X', 'C2', 'later'])
    await run(flows.member('_c', `select '${city}' as city`, ids), '_c', 1);
  await promote(await planned(flows), { cwd: flows.dir });
  await expectSound(flows, 2);
});

test('a day whose input has changed is refused with its readers, and --build promotes the others', async () => {
  const flows = (await edited()).events(2, 500);
  expect(await reasons(flows)).toEqual([
    expect.stringMatching(/^a 2024-01-02: it is stale: seed: the files it reads changed/),
    expect.stringMatching(/^b 2024-01-02: it is stale: it read a 2024-01-02/),
  ]);
  const { json } = await flows.cli(['promote', '.', '--env', 'dev', '--build', '--json']);
  expect(json.days.map(({ flow, date, status }) => `${flow} ${date.slice(-1)} ${status}`)).toEqual([
    'a 1 promoted',
    'b 1 promoted',
    'a 2 built',
    'b 2 built',
  ]);
  await expectSound(flows, 2);
  expect(await flows.rows(tableOf('b', 2), 'max(amount) as most')).toEqual([{ most: 500 }]);
});

test('an input that changes during the promotion stops it before that day', async () => {
  const flows = await edited();
  const examined = await planned(flows);
  await expect(promote(examined, { cwd: flows.events(2, 500).dir })).rejects.toMatchObject({
    code: 'PROMOTION_REFUSED',
  });
  expect(flows.has(`${tableOf('a', 2)}/_SUCCESS`)).toBe(false);
});

test.each([
  ['an edit since', (flows) => flows.edit('b.conf', 'amount', 'amount + 1 as amount'), '.', /b .*stale: seed: its SQL/],
  [
    'a new audit',
    (flows) => flows.edit('b.conf', 'seed.sql', 'audits: [{ type: rowCount, min: 9 }], seed.sql'),
    '.',
    /audits have changed/,
  ],
  [
    'a reader without what it read',
    () => undefined,
    'b.conf',
    /environment's wh\/s.db\/a\/dt=2024-01-01, which is not promoted/,
  ],
  [
    'model use',
    (flows) => flows.cli(['model', 'use', '0', 'a.conf']),
    '.',
    /a model: "model use" keeps production at version 0/,
  ],
  [
    'a folder of another',
    (flows) => flows.write(`${tableOf('a', 2)}/theirs.csv`, 'a'),
    '.',
    /did not write: theirs.csv/,
  ],
])('%s is refused', async (_, change, file, reason) => {
  const flows = await edited();
  await change(flows);
  expect((await reasons(flows, file)).join('\n')).toMatch(reason);
});

test("a version takes production's next number, and flows can be promoted one by one", async () => {
  const flows = await edited();
  await run(flows, '_old', 1, { fit: true });
  for (const file of ['a.conf', 'b.conf']) {
    const examined = await planned(flows, file);
    expect(refusalsOf(examined)).toEqual([]);
    await promote(examined, { cwd: flows.dir });
  }
  expect(manifestOf(flows, 'a', 2).model.version).toBe(2);
  await expectSound(flows, 2);
});

test('a revision of a fit that production has replaced is refused', async () => {
  const flows = new Flows().events(1).member('a', "select uid, city, amount from s.ev where dt = '${DAY}'", STEPS);
  await run(flows, 'a', 1);
  flows.write('_old.conf', `${flows.read('a.conf')}\nname: a`);
  flows.write(
    'a.conf',
    `${flows.read('a.conf')}\nsteps += { name: fill, opType: MissingValueFiller, params { str.default: none } }`,
  );
  await run(flows, 'a', 1, DEV);
  expect(await reasons(flows)).toEqual([]);
  await run(flows, '_old', 1, { fit: true });
  expect((await reasons(flows))[0]).toMatch(
    /a model: it keeps the indexes of a version that production has since replaced/,
  );
});

test('a script that replaces what it read is refused once production has changed that', async () => {
  const flows = new Flows().write('totals/p.csv', 'n\n1\n').write(
    'add.mlsql',
    `load csv.\`totals\` options header="true" as old;
    select cast(n as int) + 1 as n from old as next;
    save overwrite next as csv.\`totals\` options header="true";`,
  );
  expect((await flows.cli(['run', 'add.mlsql', '--env', 'dev'])).code).toBe(0);
  expect(await reasons(flows)).toEqual([]);
  flows.write('totals/p.csv', 'n\n100\n');
  expect(await reasons(flows)).toEqual([expect.stringContaining('has changed since the environment replaced it')]);
});

const TODAY = "select uid, city from s.ev where dt = '${DAY}'";
const INDEX = 'steps: [{ name: index, opType: CategoryEncoder, params { inputCols: [city], outputCols: [i] } }]';
const LOAD = 'load csv.`wh/s.db/ev/dt=${YYYY}-${MM}-${DD}` options header="true" as ev;';
const runScript = (flows, name, number, input = {}) => run(flows, name, number, { file: `${name}.mlsql`, ...input });

test('a day that was promoted before an edit is said to be stale', async () => {
  const flows = new Flows().events(1).member('a', TODAY);
  await run(flows, 'a', 1, DEV);
  await promote(await planned(flows), { cwd: flows.dir });
  const { json } = await flows.edit('a.conf', 'uid, city', 'uid').cli(['promote', '.', '--env', 'dev', '--json']);
  expect(json.warnings).toEqual([expect.stringContaining('promoted earlier, and now stale')]);
});

test('a first model does not replace the one that production has fitted since', async () => {
  const flows = new Flows().eventsUpTo(2).member('a', TODAY, INDEX);
  await run(flows, 'a', 2, DEV);
  await run(flows, 'a', 1);
  const examined = await planned(flows);
  expect(refusalsOf(examined)[0].reason).toContain('production has since fitted its own');
  expect(buildsOf(examined.members[0], {}).map(({ type }) => type)).toEqual(['backfill']);
  await run(flows, 'a', 2, { ...DEV, fit: true });
  expect(await reasons(flows)).toEqual([]);
});

describe.each(['score.conf', 'use.mlsql'])('a day of %s', (file) => {
  const scoring = async () => {
    const flows = new Flows()
      .eventsUpTo(2)
      .member('train', TODAY, INDEX)
      .member('score', TODAY, 'steps: [{ name: p, opType: Predict, params.model: model/train }]')
      .write(
        'use.mlsql',
        `${LOAD} predict ev as CategoryEncoder.\`model/train\` as p; save overwrite p as parquet.\`p\`;`,
      );
    await run(flows, 'train', 1);
    return flows;
  };

  test('is refused if production has rolled back the version that scored it, and has no such day', async () => {
    const flows = await scoring();
    await run(flows, 'train', 2, { fit: true });
    await run(flows, '', 2, { file, ...DEV });
    expect(await reasons(flows, file)).toEqual([]);
    const store = new ModelStore(openStorage(), flows.path('model/train'));
    await store.use(0);
    expect(await reasons(flows, file)).toEqual([expect.stringContaining('would score it with another version')]);
    await store.use(1);
    await run(flows, '', 2, { file });
    await store.use(0);
    expect(await reasons(flows, file)).toEqual([]);
  });

  test("is refused if the environment's version that scored it is gone", async () => {
    const flows = await scoring();
    await run(flows, 'train', 2, { ...DEV, fit: true });
    await run(flows, '', 2, { file, ...DEV });
    expect(await reasons(flows)).toEqual([]);
    fs.rmSync(flows.path('model/.featureflow/.envs'), { recursive: true });
    expect(await reasons(flows, file)).toEqual([expect.stringMatching(/is gone|is stale/)]);
  });
});

test('an overwrite does not replace what a later day has saved, unless that is asked for', async () => {
  const flows = new Flows().eventsUpTo(2).write('copy.mlsql', `${LOAD} save overwrite ev as parquet.\`latest\`;`);
  await runScript(flows, 'copy', 1, DEV);
  await runScript(flows, 'copy', 2);
  expect(await reasons(flows)).toEqual([expect.stringContaining('holds a later day, 2024-01-02')]);
  const terms = { cwd: flows.dir, overwrite: true };
  await promote(await planPromotion(await loadSelection('.', { ...terms, ...DEV }), terms), terms);
  expect(await flows.rows('latest', 'min(city) as city')).toEqual([{ city: 'c1' }]);
});

// The promotion makes about 130 such changes. KILL_POINTS=130 tries them all.
const POINTS = Number(process.env.KILL_POINTS ?? 4);
const KILL_AT = path.join(__dirname, '../../support/kill-at.js');

test('a promotion that is killed at any point is finished by the next', async () => {
  const flows = (await edited()).write(
    'copy.mlsql',
    'load parquet.`wh/s.db/b/dt=${YYYY}-${MM}-${DD}` as b; save append b as parquet.`copies`;',
  );
  expect((await flows.cli(['run', 'copy.mlsql', '--date', day(2), '--env', 'dev'])).code).toBe(0);
  // Its files keep their times, which fingerprints go by.
  execFileSync('cp', ['-a', flows.dir, `${flows.dir}-before`]);
  const step = Math.max(1, Math.floor(130 / POINTS));
  let kills = 0;
  for (let point = Number(process.env.KILL_FROM ?? Math.ceil(step / 2)); kills < POINTS; point += step, kills++) {
    execFileSync('sh', ['-c', 'rm -r "$0" && cp -a "$0-before" "$0"', flows.dir]);
    const env = { KILL_AT: String(point), KILL_IN: flows.dir };
    const { signal } = await start(
      process.execPath,
      ['-r', KILL_AT, BIN, 'promote', '.', '--env', 'dev'],
      flows.dir,
      env,
    ).ended;
    if (!signal) break;
    // No day names a version or an id that is not there.
    if (flows.has(`${tableOf('a', 2)}/_SUCCESS`))
      expect(
        ['model/a/version-1.json', 'dict/dict_column=city/segment-00000003.parquet'].filter((it) => !flows.has(it)),
      ).toEqual([]);
    const examined = await planned(flows);
    expect([point, refusalsOf(examined)]).toEqual([point, []]);
    await promote(examined, { cwd: flows.dir });
    const status = daysWith(await flows.status(1, 2), 'state', 'built');
    expect([point, status]).toEqual([point, { a: days(1, 2), b: days(1, 2), copy: [day(2)] }]);
    expect([point, await flows.rows('copies'), flows.has('model/a/version-2.json')]).toEqual([
      point,
      await flows.rows(tableOf('b', 2)),
      false,
    ]);
    expect(flows.files('.').filter((it) => /_OVERWRITING|\.part$/.test(it))).toEqual([]);
  }
  expect(kills).toBeGreaterThan(0);
}, 900_000);

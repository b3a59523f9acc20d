import fs from 'node:fs';
import { loadFlow } from '../../../src/config/load-flow.js';
import { explainRun } from '../../../src/run/inspect/explain-run.js';
import { openStorage } from '../../../src/storage/open-storage.js';
import { assembler } from '../../support/project.js';
import { useTemporal } from '../../support/temporal.js';
import { dayOf, DAYS, History } from './history.js';

const { run, start, result } = useTemporal();
const RANGE = "dt between '${D7}' and '${D1}'";
const FOLDER = 'out/.featureflow/.summaries';
const SUMS = `select uid, sum(items) as items from dw.pay where ${RANGE} group by uid`;

async function withFlow(body, days = 9) {
  const history = new History();
  for (let n = 0; n < days; n++) await history.pay(n);
  return history.flow(`${DAYS}, ${body}`);
}

test('the seed, a view, a step and windows each say what they read, in a run and in its plan', async () => {
  const history = await withFlow(`views.last: "select uid, max(id) as id from dw.pay where ${RANGE} group by uid"
    seed.sql: "select uid, timestamp('\${DAY}') as ts from (select distinct uid from dw.pay where ${RANGE} and items > 0) u"
    steps: [${assembler('a', 'select * from last')}, ${assembler('b', 'select uid, id as again from last')}
      { name: w, opType: Window_Assembler, params { joinKeys: [uid], sampleTime: ts, eventTime: paid_at, windows: [3d]
        sql: "select * from dw.pay where ${RANGE}", aggregations: [{ column: amount, ops: [sum] }] } }]`);
  const counted = ({ seed, steps }) => [seed ?? [], steps].flat().flatMap(({ summaries }) => summaries ?? []);
  expect(counted(await run(history, { date: dayOf(7) }))).toEqual(Array(3).fill({ read: 7, reused: 0 }));

  const runtime = { storage: openStorage(), signal: new AbortController().signal };
  const planned = await explainRun(runtime, await loadFlow(history.path('flow.conf')), dayOf(8), { cwd: history.dir });
  const ran = await run(history, { date: dayOf(8) });
  expect([counted(planned), counted(ran)]).toEqual(Array(2).fill(Array(3).fill({ read: 1, reused: 6 })));
  expect(ran.steps.at(-1).message).toMatch(/from 1,050 rows.*; 1 partition read, 6 from summaries$/);
  expect((await run(history, { date: dayOf(8), set: ['settings.summaries=false'] })).status).toBe('up-to-date');
});

test('the days of a backfill share them, also where each has a folder of its own', async () => {
  const history = await withFlow(`seed.sql: "${SUMS}", steps: [], output.path: "out/\${YYYY}/\${MM}\${DD}/sums"`);
  await result(await start(history, { from: dayOf(6), to: dayOf(8) }, 'backfill'));
  expect((await run(history, { date: dayOf(9) })).seed.summaries).toEqual({ read: 1, reused: 6 });
  expect(history.summaries().length).toBeGreaterThan(9);
});

test('runs side by side in one process do not make the same summary twice', async () => {
  const history = await withFlow(`seed.sql: "${SUMS}", steps: []`);
  const runs = await Promise.all([7, 7].map((n) => history.compute(n)));
  expect(runs[1].rows).toEqual(runs[0].rows);
  expect(runs[0].summaries.read + runs[1].summaries.read).toBe(7);
});

test('those that no run has used for long are removed', async () => {
  const history = await withFlow(`seed.sql: "${SUMS}", steps: []`);
  await history.compute(7);
  const before = history.summaries();
  const [record] = history.files(FOLDER).filter((name) => name.startsWith('used-'));
  fs.renameSync(history.path(`${FOLDER}/${record}`), history.path(`${FOLDER}/used-2020-01-01-0.txt`));
  expect((await history.compute(9)).summaries).toEqual({ read: 2, reused: 5 });
  // The first two days have left the window, and with them the run that held the first four.
  expect(before.filter((name) => !history.has(name))).toHaveLength(3);
  expect(history.files(FOLDER).filter((name) => name.startsWith('used-'))).toHaveLength(1);
  expect((await history.check(9)).summaries).toEqual({ read: 0, reused: 7 });
});

test('a folder that cannot be written is a warning', async () => {
  const history = (await withFlow(`seed.sql: "${SUMS}", steps: []`)).write(FOLDER, 'a file');
  const { error, warnings } = await run(history, { date: dayOf(7) });
  expect([error, warnings]).toEqual([null, [expect.stringContaining('its summaries could not be kept')]]);
});

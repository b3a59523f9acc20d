// The real workflows on the real server, with activities that only pretend (test/support/stub-worker.js). Most tests
// fill a history with bytes, which is quicker than with events.
import { randomUUID } from 'node:crypto';
import { eventually, ROOT, start } from '../support/cli.js';
import { useTemporal } from '../support/temporal.js';

const { client, result } = useTemporal();
const taskQueue = randomUUID();
const MB = 1_000_000;

let worker;
beforeAll(() => void (worker = start(process.execPath, ['test/support/stub-worker.js', taskQueue], ROOT)));
afterAll(() => (worker.child.kill('SIGKILL'), worker.ended));

const begin = (type, ...args) => client.workflow.start(type, { taskQueue, workflowId: randomUUID(), args });
const startRun = (plan, more = {}) => begin('runFlow', { file: JSON.stringify(plan), ...more });
const callsOf = ({ warnings }) => JSON.parse(warnings.at(-1));
const statusesOf = ({ steps }) => steps.map(({ status }) => status);
const hasContinued = async (handle) => (await handle.describe()).runId !== handle.firstExecutionRunId;

const untilBlocked = (handle) =>
  eventually(
    async () => (await handle.query('status').then(statusesOf, () => [])).join() === 'ran,ran,ran,ran,running,pending',
  );

async function runOnSeveralHistories(plan) {
  const handle = await startRun(plan);
  const ended = await result(handle);
  expect(await hasContinued(handle)).toBe(true);
  expect(ended.runId).toBe(handle.firstExecutionRunId);
  return ended;
}

describe('a run whose history fills up continues as new, and repeats nothing', () => {
  test('by its events, between the legs of sharded stages', async () => {
    const ended = await runOnSeveralHistories({ stages: 3, sideBySide: true, shards: 200, legs: 3 });
    expect(statusesOf(ended)).toEqual(['ran', 'ran', 'ran']);
    expect(callsOf(ended)).toEqual({ prepare: 1, shard: 1800, publish: 1, end: 1 });
  });

  test('between stages, and again when it is overtaken, with the steps that it was prepared with', async () => {
    const ended = await runOnSeveralHistories({ stages: 6, bulk: 1.5 * MB, overtaken: 1, settlesSteps: true });
    expect(ended).toMatchObject({ rows: 7, warnings: ['from the start', 'prepared 2', expect.anything()] });
    expect(statusesOf(ended)).toEqual(Array(6).fill('ran'));
    expect(callsOf(ended)).toEqual({ prepare: 2, stage: 12, publish: 2, end: 1 });
  });

  test('between child workflows, which do so too', async () => {
    const ended = await runOnSeveralHistories({ stages: 4, bulk: 1.5 * MB, part: { stages: 4, bulk: 1.5 * MB } });
    expect(callsOf(ended)).toEqual({ prepare: 1, stage: 4, publish: 1, end: 1 });
  });

  test('and tells of the steps before it when it then fails', async () => {
    const ended = await runOnSeveralHistories({ stages: 6, bulk: 1.5 * MB, failsAt: 's4' });
    expect(statusesOf(ended)).toEqual(['ran', 'ran', 'ran', 'ran', 'failed', 'skipped']);
  });

  test('and can then be queried, and cancelled through its parent', async () => {
    const handle = await startRun({ part: { stages: 6, bulk: 1.5 * MB, blocksAt: 's4' } });
    const child = client.workflow.getHandle(`${handle.firstExecutionRunId}-s0`);
    await untilBlocked(child);
    await handle.cancel();
    expect((await result(handle)).error.code).toBe('CANCELLED');
    expect((await child.describe()).status.name).toBe('CANCELLED');
  });
});

test('a small run has one history, and no further activities', async () => {
  const handle = await startRun({});
  expect(callsOf(await result(handle))).toEqual({ prepare: 1, stage: 1, publish: 1, end: 1 });
  expect(await hasContinued(handle)).toBe(false);
});

test.each([{ kind: 'skipped' }, null])('a stage that gives %j although nothing failed is run again', async (skips) => {
  expect(statusesOf(await result(await startRun({ stages: 2, kind: 'task', skips })))).toEqual(['ran', 'ran']);
});

test.each([
  [{ needs: ['nothing'] }, 'INTERNAL', /the stage "s0" can never start/],
  [{ noResult: true }, 'INTERNAL', /no stage yielded the result/],
  [{ needs: 5 }, 'INTERNAL', /failed unexpectedly/],
  [{ overtaken: 1e9 }, 'INTERNAL', /saved its model first, 4 times/],
  [{ stages: 2, message: 1.1 * MB }, 'LIMIT_EXCEEDED', /the run's result is over 2 MB/],
  [{ stages: 5, message: 1.5 * MB }, 'LIMIT_EXCEEDED', /the workflow's state is over 2 MB/],
])('a run that cannot finish fails, and lets go of its output: %j', async (plan, code, message) => {
  const ended = await result(await startRun(plan));
  expect(ended).toMatchObject({ status: 'failed', error: { code, message: expect.stringMatching(message) } });
  expect(callsOf(ended).end).toBe(1);
});

test('an input that fits in a payload, but not with what goes with it, is refused', async () => {
  const { error } = await result(await startRun({}, { seedSql: 'x'.repeat(2 ** 21 - 500) }));
  expect(error.message).toMatch(/the input of featureflowStartRun is over 2 MB/);
});

test.each([
  ['runFlow', {}],
  ['runFlow', { started: {} }],
  ['backfill', 5],
  ['backfill', [null, null]],
])('%s refuses %j as a second argument', async (type, second) => {
  expect((await result(await begin(type, { file: '{}' }, second))).error.code).toBe('USAGE');
});

test.each([
  ['results', { file: JSON.stringify({ message: 1.5 * MB }) }, false],
  ['inputs', { file: '{}', seedSql: 'x'.repeat(0.6 * MB) }, true],
])('a backfill of many days at once is not overwhelmed by large %s', async (_, input, continues) => {
  const handle = await begin('backfill', { ...input, from: randomUUID(), to: 8, concurrency: 100 });
  const { days } = await result(handle);
  expect(days.map(({ date, status }) => `${date} ${status}`)).toEqual(
    [...Array(8).keys()].map((it) => `100${it} built`),
  );
  expect(await hasContinued(handle)).toBe(continues);
  expect((await handle.describe()).historySize).toBeLessThan(10 * MB);
});

test('cancelling a backfill reaches a day that has continued as new', async () => {
  const [file, from] = [JSON.stringify({ stages: 6, bulk: 1.5 * MB, blocksAt: 's4' }), randomUUID()];
  const handle = await begin('backfill', { file, from, to: 1 });
  await untilBlocked(client.workflow.getHandle(`${from}-1000`));
  await handle.cancel();
  expect((await result(handle)).error.code).toBe('CANCELLED');
});

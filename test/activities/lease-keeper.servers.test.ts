import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DefaultLogger, NativeConnection, Runtime, Worker } from '@temporalio/worker';
import { createActivities } from '../../src/activities/create-activities.js';
import { LEASE_MS, leaseHolder, renewLease } from '../../src/storage/lease.js';
import { openStorage } from '../../src/storage/open-storage.js';
import { eventually, ROOT } from '../support/cli.js';
import { Project } from '../support/project.js';
import { useTemporal } from '../support/temporal.js';

const { client } = useTemporal();
const storage = openStorage();
const RENEWAL_MS = 50;

afterEach(() => jest.restoreAllMocks());

test('a lease is renewed while the next activity waits for a worker, until the run is terminated', async () => {
  const { setInterval } = globalThis;
  const timers = [];
  jest.spyOn(globalThis, 'setInterval').mockImplementation((call, ms) => {
    timers.push(setInterval(call, ms === LEASE_MS / 4 ? RENEWAL_MS : ms));
    return timers.at(-1);
  });
  let run, leave;
  const left = new Promise((resolve) => (leave = resolve));
  // Nothing of the product runs for this activity, as when it is in the queue.
  const activities = { ...createActivities(), featureflowPrepareRun: (given) => ((run = given), left) };

  Runtime.install({ logger: new DefaultLogger('ERROR'), shutdownSignals: [] });
  const connection = await NativeConnection.connect({ address: process.env.TEST_TEMPORAL_ADDRESS });
  const [taskQueue, workflowBundle] = ['lease-keeper', { codePath: path.join(ROOT, 'dist/src/workflow-bundle.js') }];
  const worker = await Worker.create({ connection, taskQueue, activities, workflowBundle });
  const project = new Project().flow('seed.sql: "select 1 as uid", steps: []');
  const args = [{ file: 'flow.conf', cwd: project.dir, date: '2024-01-01' }];
  const isKept = async () => {
    await renewLease(storage, run, -1);
    await sleep(4 * RENEWAL_MS);
    return (await leaseHolder(storage, run.workFolder)) === run.runId;
  };

  try {
    await worker.runUntil(async () => {
      try {
        const handle = await client.workflow.start('runFlow', { taskQueue, workflowId: project.dir, args });
        await eventually(() => run);
        for (let times = 0; times < 2; times++) await eventually(isKept);
        await handle.terminate();
        await eventually(async () => !(await isKept()) && !(await isKept()) && !(await isKept()));
      } finally {
        leave();
      }
    });
  } finally {
    timers.forEach(clearInterval);
    await connection.close();
  }
});

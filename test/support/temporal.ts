import { randomUUID } from 'node:crypto';
import { Client, Connection } from '@temporalio/client';
import { resultOf } from '../../src/temporal/start-workflow.js';
import { requireServers } from './cli.js';
import { startUp } from './up.js';

const connect = () => new Client({ connection: Connection.lazy({ address: process.env.TEST_TEMPORAL_ADDRESS }) });

/** Going round the CLI saves a process for each run. */
function workflowsOn(getClient) {
  const start = (project, input = {}, type = 'runFlow') =>
    getClient().workflow.start(type, {
      taskQueue: 'featureflow',
      workflowId: randomUUID(),
      args: [{ file: 'flow.conf', cwd: project.dir, ...(type === 'runFlow' && { date: '2024-01-01' }), ...input }],
    });
  const result = async (handle) => (await resultOf(handle)).result;
  return { start, result, run: async (...args) => result(await start(...args)) };
}

/** A client of the shared server, for one test file. */
export function useTemporal() {
  requireServers();
  const client = connect();
  afterAll(() => client.connection.close());
  return { client, ...workflowsOn(() => client) };
}

/** For the few files that run workflows in `npm test`: a `featureflow up` for this file and the commands that it runs. */
export function usePrivateTemporal() {
  let up, client;
  beforeAll(async () => {
    up = await startUp();
    process.env.TEST_TEMPORAL_ADDRESS = up.address;
    client = connect();
  });
  afterAll(async () => {
    await client?.connection.close();
    await up?.stop();
  });
  return workflowsOn(() => client);
}

export const statuses = ({ steps }) => Object.fromEntries(steps.map(({ name, status }) => [name, status]));

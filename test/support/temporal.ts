import { randomUUID } from 'node:crypto';
import { Client, Connection } from '@temporalio/client';
import { resultOf } from '../../src/temporal/start-workflow.js';

/** A client of the shared server, for one test file. Going round the CLI saves a process for each run. */
export function useTemporal() {
  const client = new Client({ connection: Connection.lazy({ address: process.env.TEST_TEMPORAL_ADDRESS }) });
  afterAll(() => client.connection.close());

  const start = (project, input = {}, type = 'runFlow') =>
    client.workflow.start(type, {
      taskQueue: 'featureflow',
      workflowId: randomUUID(),
      args: [{ file: 'flow.conf', cwd: project.dir, ...(type === 'runFlow' && { date: '2024-01-01' }), ...input }],
    });
  const result = async (handle) => (await resultOf(handle)).result;
  return { client, start, result, run: async (...args) => result(await start(...args)) };
}

export const statuses = ({ steps }) => Object.fromEntries(steps.map(({ name, status }) => [name, status]));

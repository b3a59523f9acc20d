import fs from 'node:fs';
import path from 'node:path';
import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import { ROOT } from '../support/cli.js';

const HISTORIES = path.join(ROOT, 'test/fixtures/histories');
const names = fs.readdirSync(HISTORIES, { recursive: true }).filter((name) => name.endsWith('.json'));
const read = (name) => fs.readFileSync(path.join(HISTORIES, name), 'utf8');

function replay(json) {
  const workflowBundle = { codePath: path.join(ROOT, 'dist/src/workflow-bundle.js') };
  return Worker.runReplayHistory({ workflowBundle }, JSON.parse(json));
}

beforeAll(() =>
  Runtime.install({
    logger: new DefaultLogger('ERROR', () => undefined),
    telemetryOptions: { logging: { forward: {} } },
  }),
);

test.each(names)('a workflow with the history %s can be carried on', async (name) => {
  await expect(replay(read(name))).resolves.toBeUndefined();
});

test('a history that the workflow could not have made is noticed', async () => {
  const history = read(names.find((name) => name.endsWith('succeeded.json')));
  await expect(replay(history.replace('featureflowPrepareRun', 'somethingElse'))).rejects.toThrow(/nondeterminism/i);
});

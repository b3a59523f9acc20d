import { randomUUID } from 'node:crypto';
import { Project } from '../support/project.js';
import { statuses, useTemporal } from '../support/temporal.js';
import { coded, moduleOf } from '../support/tree.js';

const { client, result, run } = useTemporal();

const isReleased = (project) =>
  project
    .files('.')
    .filter((name) => /lease-\d+\.json$/.test(name))
    .map((name) => /"released": ?true/.test(project.read(name)));

/** On its first attempt it fails, and its process is killed as soon as `halted` is in place. */
const dying = (later) => `import fs from 'node:fs';
  export const Step = { clean: () => [{ a: 1 }] };
  export const Dying = { clean({ config }) {
    if (fs.existsSync(config.mark)) { ${later} }
    const { rename } = fs.promises;
    fs.promises.rename = async (from, to) => {
      await rename(from, to);
      if (!to.endsWith('/halted')) return;
      fs.writeFileSync(config.mark, '');
      process.kill(process.pid, 'SIGKILL');
    };
    throw new Error('no luck');
  } };`;

test.each([
  ['fails again', "throw new Error('still no luck');", { dying: 'failed', after: 'skipped' }, /still no luck/],
  ['passes', 'return [{ a: 1 }];', { dying: 'ran', after: 'ran' }, /^$/],
])('a step whose host is killed after it has halted the run is retried, and %s', async (_, later, steps, message) => {
  const mark = new Project().path('killed');
  const parameters = `parameters = [{ name = dying, mark = ${JSON.stringify(mark)} }]`;
  const project = moduleOf([coded('dying', 1, 'Dying'), coded('after', 2)], dying(later), parameters);
  const ended = await run(project, { file: '.' });
  expect(statuses(ended)).toEqual(steps);
  expect(ended.error?.message ?? '').toMatch(message);
  expect(isReleased(project)).toEqual([true]);
});

test('a run whose list of steps is over 2 MB fails, and lets go of its output', async () => {
  const step = (index) =>
    `{ name: ${'n'.repeat(750_000)}${index}, opType: SQL_Assembler, params { joinKeys: [id], sql: "select 1 as id, 2 as c${index}" } }`;
  const project = new Project().flow(`seed.sql: "select 1 as id"\nsteps: [${[1, 2, 3].map(step)}]`);
  expect((await run(project)).error).toMatchObject({ code: 'LIMIT_EXCEEDED', message: expect.stringMatching(/2 MB/) });
  expect(isReleased(project)).toEqual([true]);
});

test.each(['runFlow', 'backfill'].flatMap((type) => [[], [null], [5], [null, null]].map((args) => [type, args])))(
  '%s with the arguments %j fails',
  async (type, args) => {
    const handle = await client.workflow.start(type, { taskQueue: 'featureflow', workflowId: randomUUID(), args });
    expect((await result(handle)).error.code).toBe('USAGE');
  },
);

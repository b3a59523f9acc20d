import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { startDevServer } from '../../src/temporal/server/dev-server.js';
import { EMBEDDED, eventually, ROOT, start, startCli } from '../support/cli.js';
import { assembler, Project } from '../support/project.js';
import { useTemporal } from '../support/temporal.js';

const { run } = useTemporal();
const ARGS = ['run', 'flow.conf', '--date', '2024-01-01', '--json'];

/** How many of each kind: a kill of the CLI, and a kill of a worker. `npm run test:kills` takes ten. */
const POINTS = Number(process.env.KILL_POINTS ?? 2);
const PUBLISHING_CHANGES = 7;
const CHANGES_IN_A_RUN = 26;

/** Changes to the output folder take turns with others that a run makes, in a seeded order. */
function killPoints(seed) {
  const shuffled = (folder, length) => {
    const all = Array.from({ length }, (_, index) => [folder, index + 1]);
    return fc.sample(fc.shuffledSubarray(all, { minLength: length }), { seed, numRuns: 1 })[0];
  };
  const publishing = shuffled('out/dt=20240101/', PUBLISHING_CHANGES);
  return shuffled('out/', CHANGES_IN_A_RUN)
    .flatMap((point) => [...publishing.splice(0, 1), point])
    .slice(0, POINTS);
}

const killer = (project, [folder, change]) => ({
  NODE_OPTIONS: `--require ${JSON.stringify(path.join(ROOT, 'test/support/kill-at.js'))}`,
  KILL_IN: project.path(folder),
  KILL_AT: String(change),
});

const rowsOf = (version) => [0, 1, 2].map((uid) => ({ uid, a: uid + version, b: uid * version }));

/** Version 1 is published, and the flow now makes version 2. */
async function published() {
  const project = new Project().flow(`
    settings.checkpoint.enable: true
    dependencies.static: [{ key: V, value: 1 }]
    seed.sql: "select id as uid from range(3)"
    steps: [${assembler('a', 'select uid, uid + ${V} as a from seed')}, ${assembler('b', 'select uid, uid * ${V} as b from seed')}]`);
  await run(project);
  return project.edit('flow.conf', 'value: 1', 'value: 2');
}

async function expectNeverMixed(project) {
  if (project.has('out/dt=20240101/_SUCCESS')) expect([rowsOf(1), rowsOf(2)]).toContainEqual(await project.rows());
  expect(project.files('out/.featureflow').filter((name) => name.endsWith('.parquet'))).toEqual([]);
}

async function expectRight(project, { json }) {
  expect(json.error).toBeNull();
  expect(project.files('out/dt=20240101')).toEqual([
    '_SUCCESS',
    '_featureflow.json',
    expect.stringMatching('^part-00000-'),
  ]);
  expect(await project.rows()).toEqual(rowsOf(2));
}

test.each(killPoints(1))('the CLI is killed in %s at change %i', async (...point) => {
  const project = await published();
  // The server is started through a link, so that its processes can be told from all others.
  const binary = project.path('temporal');
  fs.symlinkSync(process.env.TEST_TEMPORAL_BIN, binary);
  const env = { ...EMBEDDED, FEATUREFLOW_TEMPORAL_BIN: binary };
  const noneLeft = () => !execFileSync('ps', ['-axww', '-o', 'args'], { encoding: 'utf8' }).includes(binary);

  expect((await project.cli(ARGS, { ...env, ...killer(project, point) })).signal).toBe('SIGKILL');
  await eventually(noneLeft);
  await expectNeverMixed(project);
  await expectRight(project, await project.cli(ARGS, env));
  await eventually(noneLeft);
});

test('a worker is killed at each point, and the same command then gives the right result', async () => {
  const server = await startDevServer({ binary: process.env.TEST_TEMPORAL_BIN });
  const env = { TEMPORAL_ADDRESS: server.address };
  const startWorker = (more) => start(process.execPath, [path.join(ROOT, 'dist/worker.js')], ROOT, { ...env, ...more });
  const processes = [];
  try {
    // The runs overlap, so that the waits for Temporal to notice each dead worker do too.
    const runs = [];
    for (const point of killPoints(2)) {
      const project = await published();
      const [worker, command] = [startWorker(killer(project, point)), startCli(ARGS, project.dir, env)];
      processes.push(worker, command);
      runs.push({ project, command });
      expect((await worker.ended).signal).toBe('SIGKILL');
      await expectNeverMixed(project);
    }
    processes.push(startWorker());
    for (const { project, command } of runs) {
      await expectRight(project, await command.ended);
      expect((await run(project)).status).toBe('up-to-date');
    }
  } finally {
    for (const { child } of processes) child.kill('SIGKILL');
    await server.stop();
  }
}, 600_000);

import { spawn } from 'node:child_process';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const ROOT = path.resolve(__dirname, '../..');
export const BIN = path.join(ROOT, 'dist/src/cli/bin.js');

/** No address, so that a run starts a private server. */
export const EMBEDDED = { TEMPORAL_ADDRESS: undefined };

/** Keeps a file with the wrong name from skipping its tests, or from looking for a server that is not the suite's. */
export function requireServers() {
  if (process.env.TEST_SUITE === 'core') throw new Error('This file needs servers, so name it *.servers.test.ts.');
}

export function start(command, args, cwd, env = {}) {
  const child = spawn(command, args, {
    cwd,
    env: {
      ...process.env,
      TEMPORAL_ADDRESS: process.env.TEST_TEMPORAL_ADDRESS,
      FEATUREFLOW_TEMPORAL_BIN: process.env.TEST_TEMPORAL_BIN,
      FEATUREFLOW_CACHE: path.join(process.env.TEST_SCRATCH, 'cache'),
      ...env,
    },
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (data) => (output[name] += data));
  const ended = new Promise((resolve) =>
    child.on('close', (code, signal) =>
      resolve({
        code,
        signal,
        ...output,
        get json() {
          return JSON.parse(output.stdout);
        },
      }),
    ),
  );
  return { child, output, ended };
}

export const startCli = (args, cwd, env = {}) => start(process.execPath, [BIN, ...args], cwd, env);
export const cli = (args, cwd, env = {}) => startCli(args, cwd, env).ended;
export const temporalCli = (args, cwd, env = {}) => start(process.env.TEST_TEMPORAL_BIN, args, cwd, env).ended;

/** Polls until `look` gives something. */
export async function eventually(look) {
  for (const deadline = Date.now() + 90_000; Date.now() < deadline; await sleep(50)) {
    const found = await look();
    if (found) return found;
  }
  throw new Error(`Never came true: ${look}`);
}

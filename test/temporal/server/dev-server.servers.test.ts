import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, Connection } from '@temporalio/client';
import { connectClient, reach } from '../../../src/temporal/connection.js';
import { localServer } from '../../../src/temporal/server-settings.js';
import { type DevServer, type DevServerOptions, startDevServer } from '../../../src/temporal/server/dev-server.js';
import { guessFreePort } from '../../../src/temporal/server/ports.js';
import { afterTest, listen, realBinary, temporaryFolder, writeScript } from './support.js';

let folder: string;
/** A link of the test's own, which tells its processes from all others. */
let binary: string;

beforeEach(async () => {
  folder = temporaryFolder();
  binary = join(folder, `it's a $(temporal)`);
  symlinkSync(await realBinary(), binary);
});

async function start(options: Partial<DevServerOptions> = {}): Promise<DevServer> {
  const server = await startDevServer({ binary, ...options });
  afterTest(() => server.stop());
  return server;
}

/** With no retries, so that a server that is not quite ready fails the test. */
function clientOf({ address }: Pick<DevServer, 'address'>): Client {
  const connection = Connection.lazy({ address, interceptors: [] });
  afterTest(() => connection.close());
  return new Client({ connection });
}

async function expectToAcceptWork(server: Pick<DevServer, 'address'>): Promise<void> {
  const handle = await clientOf(server).workflow.start('any', { taskQueue: 'any', workflowId: 'first' });
  expect((await handle.describe()).status.name).toBe('RUNNING');
}

function portOf({ address }: DevServer): number {
  return Number(address.split(':')[1]);
}

function ownProcesses(): { pid: number; isServer: boolean }[] {
  return execFileSync('ps', ['-A', '-ww', '-o', 'pid=,args='], { encoding: 'utf8' })
    .split('\n')
    .filter((line) => line.includes(folder) && line.includes('start-dev'))
    .map((line) => ({ pid: parseInt(line), isServer: !line.includes('featureflow-watchdog') }));
}

async function expectProcessesToEnd(): Promise<void> {
  for (let tries = 0; tries < 600 && ownProcesses().length > 0; tries++) await sleep(50);
  expect(ownProcesses()).toEqual([]);
}

test('spawns before it returns, accepts work at once, and stops without a crash or a trace', async () => {
  const [onSpawn, onCrash] = [jest.fn(), jest.fn()];
  const starting = start({ onSpawn });
  expect(onSpawn).toHaveBeenCalledTimes(1);
  const server = await starting;
  void server.crashed.then(onCrash);
  expect(server.uiUrl).toBeUndefined();
  await expectToAcceptWork(server);

  await server.stop();
  await sleep(0);
  expect(ownProcesses()).toEqual([]);
  expect(onCrash).not.toHaveBeenCalled();
});

test('keeps history in a database', async () => {
  const database = join(folder, 'new folder', 'temporal.db');
  const first = await start({ database });
  await expectToAcceptWork(first);
  await first.stop();
  const second = await start({ database, port: portOf(first) });
  expect((await clientOf(second).workflow.getHandle('first').describe()).type).toBe('any');
});

test('serves the UI 1000 ports up, or elsewhere when that is taken, without its news feed', async () => {
  const first = await start({ ui: true });
  const port = portOf(first);
  expect(first.uiUrl).toBe(`http://127.0.0.1:${port + 1000}`);
  await first.stop();

  await listen(createServer(), port + 1000);
  const { uiUrl } = await start({ ui: true, port });
  expect(uiUrl).not.toBe(first.uiUrl);
  const settings = await (await fetch(`${uiUrl}/api/v1/settings`)).json();
  // An older UI has neither the feed nor the setting.
  expect({ DisableNewsFetch: true, ...settings }).toMatchObject({
    DisableNewsFetch: true,
    Version: expect.any(String),
  });
});

test('serves the UI on the port that is asked for, or not at all', async () => {
  const uiPort = guessFreePort();
  await expect(start({ ui: true, port: uiPort, uiPort })).rejects.toThrow("is the server's own");
  expect((await start({ ui: true, uiPort })).uiUrl).toBe(`http://127.0.0.1:${uiPort}`);
  await expect(start({ ui: true, uiPort })).rejects.toThrow(/already in use.*--ui-port/s);
});

test('serves the UI from a release that has no flag for the news feed', async () => {
  const refuse = 'case "$*" in *news*) echo "Error: unknown flag: --ui-disable-news-fetch"; exit 1;; esac';
  const { uiUrl } = await start({ ui: true, binary: wrapper(refuse) });
  expect((await fetch(`${uiUrl}/api/v1/settings`)).status).toBe(200);
});

test('does not take another server on the given port for its own', async () => {
  const port = portOf(await start());
  await expect(start({ port })).rejects.toMatchObject({
    code: 'SERVER_UNAVAILABLE',
    message: expect.stringContaining(`port ${port} is already in use`),
  });
});

test.each([0, 65_536, 1.5])('refuses the port %d', async (port) => {
  await expect(start({ port })).rejects.toMatchObject({ code: 'USAGE' });
});

test('tries again after losing the race for a port', async () => {
  const taken = await listen(createServer());
  const clashOnce = `[ -e "$0.ran" ] || { : > "$0.ran"; set -- "$@" --port=${taken}; }`;
  const onSpawn = jest.fn();
  await expectToAcceptWork(await start({ binary: wrapper(clashOnce), onSpawn }));
  expect(onSpawn).toHaveBeenCalledTimes(1);
});

test('tries again after the server has given up on being slow', async () => {
  const once = `[ -e "$0.tried" ] || { : > "$0.tried"; echo 'failed starting server: context deadline exceeded'; exit 1; }`;
  await expectToAcceptWork(await start({ binary: wrapper(once) }));
});

test('a server that stalls once it is up is waited for, and one that has died is not', async () => {
  const server = await start();
  const settings = localServer(server.address, server.mayBeSlow);
  const { pid } = ownProcesses().find(({ isServer }) => isServer);
  process.kill(pid, 'SIGSTOP');
  const connecting = connectClient(settings);
  // Longer than one try to connect lasts.
  await sleep(5500);
  process.kill(pid, 'SIGCONT');
  await (await connecting).connection.close();

  process.kill(pid, 'SIGKILL');
  await server.crashed;
  await expect(reach(settings, () => Promise.reject(new Error('refused')))).rejects.toThrow('cannot reach Temporal');
});

test('quotes the log of a server that cannot start', async () => {
  const database = join(folder, 'temporal.db');
  writeFileSync(database, 'not SQLite '.repeat(100));
  await expect(start({ database })).rejects.toThrow(/ended while starting:.*not a database.*move it away/s);
});

test.each([
  ['server', true],
  ['watchdog', false],
])('reports a crash, and leaves nothing, when the %s is killed', async (_, isServer) => {
  const server = await start();
  for (const found of ownProcesses()) if (found.isServer === isServer) process.kill(found.pid, 'SIGKILL');
  expect(await server.crashed).toContain(String(portOf(server)));
  await expectProcessesToEnd();
});

test('kills a server that ignores the request to stop', async () => {
  const deaf = writeScript(folder, 'deaf', `trap '' TERM; echo 'Metrics: http'; while :; do sleep 1; done`);
  await (await start({ binary: deaf, database: join(folder, 'temporal.db') })).stop();
  expect(ownProcesses()).toEqual([]);
});

describe('in a parent process', () => {
  async function startParent(options: Partial<DevServerOptions> = {}, env: NodeJS.ProcessEnv = {}) {
    const parent = spawn(process.execPath, [join(__dirname, 'parent.js')], {
      detached: true,
      stdio: ['ignore', 'pipe', 'inherit'],
      env: { ...process.env, ...env, SERVER_OPTIONS: JSON.stringify({ binary, ...options }) },
    });
    afterTest(() => parent.kill('SIGKILL'));
    const closed = once(parent, 'close');
    const [address] = await Promise.race([once(parent.stdout, 'data'), closed]);
    expect(String(address)).toMatch(/^127\.0\.0\.1:\d+$/);
    return { pid: Number(parent.pid), address: String(address), closed };
  }

  test.each([
    ['the parent', 1, () => ({})],
    ['its process group', -1, () => ({})],
    ['the parent of a server with a database', 1, () => ({ database: join(folder, 'temporal.db') })],
    ['the parent of a wrapped server', 1, () => ({ binary: wrapper('') })],
  ])('kill -9 of %s leaves no process', async (_, sign, options) => {
    const { pid } = await startParent(options());
    expect(ownProcesses().some(({ isServer }) => isServer)).toBe(true);
    process.kill(sign * pid, 'SIGKILL');
    await expectProcessesToEnd();
  });

  test('Ctrl-C spares the server, and after stop() the parent ends by itself', async () => {
    const parent = await startParent();
    process.kill(-parent.pid, 'SIGINT');
    await expectToAcceptWork(parent);
    process.kill(parent.pid, 'SIGTERM');
    expect(await parent.closed).toEqual([0, null]);
    expect(ownProcesses()).toEqual([]);
  });

  test("the user's Temporal settings are ignored", async () => {
    const broken = join(folder, 'broken');
    writeFileSync(broken, '{[ neither TOML nor YAML');
    const env = { TEMPORAL_CONFIG_FILE: broken, TEMPORAL_ENV_FILE: broken, TEMPORAL_PROFILE: 'x', TEMPORAL_ENV: 'x' };
    await expectToAcceptWork(await startParent({}, env));
  });
});

/** A script that runs `prelude`, then the real binary as a child. */
function wrapper(prelude: string): string {
  symlinkSync(binary, join(folder, 'wrapper.real'));
  return writeScript(folder, 'wrapper', `${prelude}\n"$0.real" "$@"\nexit`);
}

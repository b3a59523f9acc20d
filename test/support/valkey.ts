import { spawn } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import { Valkey } from 'iovalkey';
import { requireServers } from './cli.js';

requireServers();

/** A real server on a free port of 127.0.0.1. It keeps nothing over a restart. */
export async function startValkey(...args) {
  const probe = net.createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  let child;
  const server = {
    port,
    url: `redis://127.0.0.1:${port}`,
    async start() {
      const flags = ['--bind', '127.0.0.1', '--port', `${port}`, '--save', '', ...args];
      child = spawn(process.env.TEST_VALKEY, flags, {
        cwd: process.env.TEST_SCRATCH,
        stdio: ['ignore', 'pipe', 'inherit'],
      });
      await new Promise((resolve, reject) => {
        child.stdout.on('data', (text) => text.includes('Ready to accept') && resolve());
        child.on('exit', () => reject(new Error('Valkey has ended.')));
      });
    },
    signal: (name) => child.kill(name),
    stop: () => child.kill('SIGKILL') && once(child, 'exit'),
    async call(...command) {
      const client = new Valkey(port, '127.0.0.1');
      return client.call(...command).finally(() => client.disconnect());
    },
  };
  await server.start();
  return server;
}

export const withValkey = process.env.TEST_VALKEY ? describe : describe.skip;

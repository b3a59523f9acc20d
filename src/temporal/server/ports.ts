import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';

export const LOOPBACK = '127.0.0.1';

/**
 * A port that is almost surely free: it is below those that kernels hand out by themselves. Asking the kernel would
 * take a turn of the event loop, and the answer could be as stale by the time the server binds it.
 */
export function guessFreePort(): number {
  return randomInt(12_000, 31_000);
}

export function isPortFree(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer();
    server.on('error', () => resolve(false));
    server.listen(port, LOOPBACK, () => server.close(() => resolve(true)));
  });
}

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');

const BIN = path.resolve(__dirname, '../../dist/src/cli/bin.js');

/** Starts `featureflow up`, which is a Temporal server and a worker, on a free port. */
exports.startUp = async () => {
  const folder = fs.mkdtempSync(path.join(process.env.TEST_SCRATCH, 'up-'));
  const log = path.join(folder, 'up.log');
  const cache = path.join(folder, 'cache');
  const port = await freePort();
  const up = spawn(process.execPath, [BIN, 'up', '--port', String(port), '--concurrency', '8'], {
    cwd: folder,
    env: {
      ...process.env,
      FEATUREFLOW_TEMPORAL_BIN: process.env.TEST_TEMPORAL_BIN,
      FEATUREFLOW_CACHE: cache,
    },
    stdio: ['ignore', 'pipe', fs.openSync(log, 'w')],
  });
  await new Promise((resolve, reject) => {
    up.stdout.on('data', (data) => String(data).includes('Ready.') && resolve());
    up.on('exit', () => reject(new Error(fs.readFileSync(log, 'utf8'))));
  });
  return {
    address: `127.0.0.1:${port}`,
    cache,
    stop: () => up.exitCode === null && up.kill('SIGTERM') && once(up, 'exit'),
  };
};

function freePort() {
  return new Promise((resolve) => {
    const server = net.createServer().listen(0, '127.0.0.1', () => {
      const { port } = server.address();
      server.close(() => resolve(port));
    });
  });
}

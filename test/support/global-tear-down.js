const { once } = require('node:events');
const fs = require('node:fs');

module.exports = async () => {
  const { up } = globalThis;
  if (up.exitCode === null && up.kill('SIGTERM')) await once(up, 'exit');
  fs.rmSync(process.env.TEST_SCRATCH, { recursive: true, force: true });
};

const fs = require('node:fs');

module.exports = async () => {
  await globalThis.up?.stop();
  fs.rmSync(process.env.TEST_SCRATCH, { recursive: true, force: true });
};

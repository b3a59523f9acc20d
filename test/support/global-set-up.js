// Outside `npm test`, one `featureflow up` serves all tests that do not need a server of their own.
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { fetchServers } = require('./fetch-servers.js');
const { startUp } = require('./up.js');
const { findHttpfs } = require('../../dist/src/engine/remote/find-httpfs.js');
const { findLightgbm } = require('../../dist/src/ml/boosting/training/find-library.js');
const { findTemporalBinary } = require('../../dist/src/temporal/server/find-binary.js');

module.exports = async () => {
  for (const name of Object.keys(process.env))
    if (/^(TEMPORAL_|AWS_|HADOOP_|FEATUREFLOW_WEBHDFS)/.test(name)) delete process.env[name];
  const scratch = fs.realpathSync(fs.mkdtempSync(path.join(scratchParent(), 'featureflow-test-')));
  const binary = await findTemporalBinary({ say: console.error });
  const hasServers = process.env.TEST_SUITE !== 'core';
  Object.assign(process.env, {
    TEMPORAL_CONFIG_FILE: path.join(scratch, 'no-profiles.toml'),
    AWS_CONFIG_FILE: path.join(scratch, 'no-aws-config'),
    AWS_SHARED_CREDENTIALS_FILE: path.join(scratch, 'no-aws-credentials'),
    AWS_EC2_METADATA_DISABLED: 'true',
    FEATUREFLOW_LIGHTGBM: await findLightgbm(console.error),
    ...(hasServers && { FEATUREFLOW_HTTPFS: await findHttpfs(console.error), ...(await fetchServers()) }),
    // The Temporal and S3 servers are Go programs, which take less CPU with one thread and fewer collections.
    GOMAXPROCS: '1',
    GOGC: '400',
    TEST_SCRATCH: scratch,
    TEST_TEMPORAL_BIN: binary,
  });

  // Nothing is fetched from here on, and reading certificates would slow the start of every process.
  delete process.env.NODE_EXTRA_CA_CERTS;

  if (!hasServers) return;
  globalThis.up = await startUp();
  process.env.TEST_TEMPORAL_ADDRESS = globalThis.up.address;
  process.env.TEST_UP_CACHE = globalThis.up.cache;
};

/** In memory where there is room and scripts may run, since syncing to disk is a good part of a small run. */
function scratchParent() {
  const memory = '/dev/shm';
  const probe = path.join(memory, `featureflow-probe-${process.pid}`);
  try {
    const { bavail, bsize } = fs.statfsSync(memory);
    fs.writeFileSync(probe, '', { mode: 0o700 });
    fs.accessSync(probe, fs.constants.X_OK);
    const room = Math.min(bavail * bsize, os.freemem(), process.constrainedMemory() || Infinity);
    return room > 8 * 2 ** 30 ? memory : os.tmpdir();
  } catch {
    return os.tmpdir();
  } finally {
    fs.rmSync(probe, { force: true });
  }
}

const os = require('node:os');

/** What `TEST_SUITE` may name. Without it, as in `npx jest some.test.ts`, the first two are one suite. */
const SUITES = {
  // These seldom wait, so one worker more than there are cores keeps all busy.
  core: { testMatch: ['**/!(*.servers).test.ts'], maxWorkers: Math.min(os.availableParallelism() + 1, 8) },
  servers: { testMatch: ['**/*.servers.test.ts'] },
  spark: { roots: ['<rootDir>/test/spark-server'], testPathIgnorePatterns: [] },
  platform: { roots: ['<rootDir>/test/platform'], testPathIgnorePatterns: [], maxWorkers: 2 },
};

module.exports = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  testPathIgnorePatterns: ['/spark-server/', '/test/platform/'],
  transform: {
    '\\.ts$': [
      '@swc/jest',
      { jsc: { parser: { syntax: 'typescript' }, target: 'es2022' }, module: { type: 'commonjs' } },
    ],
  },
  // Sources import "./x.js", as Node needs them to once built.
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  globalSetup: '<rootDir>/test/support/global-set-up.js',
  globalTeardown: '<rootDir>/test/support/global-tear-down.js',
  // Tests spend much of their time waiting on servers, so four run at once even on two cores.
  maxWorkers: 4,
  // A global that is looked up through Jest's sandbox makes tight loops several times slower.
  sandboxInjectedGlobals: ['Math', 'Number', 'BigInt', 'Object', 'Array', 'String', 'JSON'],
  testSequencer: '<rootDir>/test/support/slowest-first.js',
  testTimeout: 120_000,
  ...SUITES[process.env.TEST_SUITE],
};

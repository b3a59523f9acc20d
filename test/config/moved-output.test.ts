import { loadFlow } from '../../src/config/load-flow.js';
import { hasSinks } from '../../src/run/sinks/sink.js';
import { Project } from '../support/project.js';

// Reading a file connects to neither.
const STORE = 'online { keys: [uid], store: "redis://127.0.0.1:1" }';
const TABLE = 'catalogs.hive { type: hive, uri: "thrift://127.0.0.1:1" }, output.sinks: [{ table: hive.ml.f }]';

test.each([
  ['root=trial', `root: out, ${STORE}`, false],
  ['root=trial', `root: out, ${TABLE}`, false],
  ['root=./out', `root: out, ${STORE}`, true],
  ['n=2', `root: out, ${STORE}`, true],
  // The file has no place of its own.
  ['root=trial', STORE, true],
  // Nor has it a value for this variable, which does not hide that the other one moves the output.
  ['root=trial must=2', `root: out, n: \${must}, ${STORE}`, false],
  ['root=trial online.store="redis://127.0.0.1:2"', `root: out, ${STORE}`, false],
  // The sinks move with the output, or only one of them does.
  ['root=eu', `root: us, name: \${root}, ${STORE}`, true],
  ['root=out/region=eu', `root: "out/region=us", ${TABLE}`, true],
  ['root=eu', `root: us, name: \${root}, ${STORE}, ${TABLE}`, false],
])('with --set %s and %s, the sinks are updated: %s', async (set, more, expected) => {
  const project = new Project().write(
    'flow.conf',
    `n: 1, seed.sql: "select "\${n}" as uid", steps: [], output.path: \${root}"/dt=\${YYYY}\${MM}\${DD}"\n${more}`,
  );
  expect(hasSinks(await loadFlow(project.path('flow.conf'), { set: set.split(' '), cwd: project.dir }))).toBe(expected);
});

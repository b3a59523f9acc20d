import fs from 'node:fs';
import path from 'node:path';
import { loadFlow } from '../../src/config/load-flow.js';
import { BIN, ROOT, start } from '../support/cli.js';
import { parseOnly, wordsOf } from '../support/command-line.js';
import { codeIn, PAGES } from '../support/markdown.js';
import { Project } from '../support/project.js';

/** Runs a page's lines in a shell, where `featureflow` is this build. */
const shell = (lines, folder) =>
  start('bash', ['-ec', `featureflow() { "$0" "$BIN" "$@"; }\n${lines}`, process.execPath], folder, { BIN }).ended;

/** Without what differs between runs: times, and the room that they take. */
const steady = (text) => text.replace(/[\d.]+ m?s\b/g, 'a time').replace(/ +/g, ' ');

test("the README's commands write its flow and print what it shows", async () => {
  const project = new Project();
  const { code, stdout } = await shell(codeIn('README.md', 'sh')[1], project.dir);
  expect([code, project.read('flow.conf')]).toEqual([0, codeIn('README.md', 'hocon')[0]]);
  // The made-up orders depend on today's date.
  const undated = (text) => steady(text).replace(/\d{4}-?\d\d-?\d\d|from \d+ rows, [\d.]+%/g, '…');
  expect(undated(stdout)).toContain(undated(codeIn('README.md', 'text')[0]));

  project.write('scores.ts', codeIn('docs/plugins.md', 'ts')[0]);
  project.write('flow.conf', `${project.read('flow.conf')}\nsteps += ${codeIn('docs/plugins.md', 'hocon')[0]}`);
  expect((await project.cli(['run', 'flow.conf', '--output', 'result', '--json'])).json.warnings).toEqual([]);
  expect(await project.rows('result', 'count(score) as scored, count(orders) as filled')).toEqual([
    { scored: 100, filled: 200 },
  ]);
});

test('the page of errors has every code, and no other', () => {
  const codesIn = (file, pattern) => fs.readFileSync(path.join(ROOT, file), 'utf8').match(pattern).sort();
  expect(codesIn('docs/errors.md', /(?<=^\| `)[A-Z_]+/gm)).toEqual(
    codesIn('src/base/errors.ts', /(?<=^ {2}(\| )?')[A-Z_]+/gm),
  );
});

const commands = PAGES.flatMap((page) =>
  codeIn(page, 'sh').flatMap((code) => code.replaceAll('\\\n', '').match(/^featureflow .*/gm) ?? []),
);
test.each(commands)('%s parses', async (line) => {
  await expect(parseOnly(wordsOf(line).slice(1))).resolves.toBeDefined();
});

// Those pages' flows are run: here, in test/install, or in the tests of plug-ins and scripts.
const fragments = PAGES.filter((page) => !/README|guide|plugins|testing/.test(page)).flatMap((page) =>
  codeIn(page, 'hocon').map((code, index) => [index + 1, page, code]),
);
test.each(fragments)('HOCON block %i of %s is valid', async (_, __, code) => {
  const project = new Project().flow(code.startsWith('{') ? `steps: [${code}]` : `steps: []\n${code}`);
  for (const name of code.match(/\w+\.sql(?=")/g) ?? []) project.write(name, 'select 1');
  expect((await loadFlow(project.path('flow.conf'))).warnings).toEqual([]);
});

test("the client's example gives a run's result, also of one that fails", async () => {
  const project = new Project().install().flow('seed.sql: "select 1 as a", steps: []');
  const example = codeIn('docs/library.md', 'ts')[2]
    .replace('new Client()', 'new Client({ connection: Connection.lazy({ address: process.env.TEMPORAL_ADDRESS }) })')
    .replace('/srv/flows', project.dir);
  project.write(
    'client.mjs',
    `import { Connection } from '@temporalio/client';
    ${example}
    const failed = await featureflow.run({ file: '${project.path('gone.conf')}' });
    const { days } = await featureflow.backfill({ file: '${project.path('flow.conf')}', from: '20130115', to: '20130115' });
    console.log(JSON.stringify([status, rows, error, failed.error.code, days[0].status]));`,
  );
  const { json } = await start(process.execPath, ['client.mjs'], project.dir).ended;
  expect(json).toEqual(['succeeded', 1, null, 'FILE_NOT_FOUND', 'skipped']);
});

test('the package exports the names that it promises, and no others', async () => {
  const { STEP_OPERATORS } = await import('../../src/operators/registry.js');
  const classes = STEP_OPERATORS.filter(({ role }) => role === 'transform').map(({ name }) => name);
  const table = fs.readFileSync(path.join(ROOT, 'docs/library.md'), 'utf8').split('| From `featureflow`')[1];
  const listed = table.match(/^\| `[^|]*/gm).flatMap((cell) => cell.match(/\w+/g));
  expect(Object.keys(await import('../../src/index.js')).sort()).toEqual([...classes, ...listed].sort());
});

test("the library's example type-checks and runs, and wrong parameters do not type-check", async () => {
  const project = new Project().write('example.ts', codeIn('docs/library.md', 'ts')[0]);
  project.write(
    'wrong.ts',
    `import { NumericBucketer } from 'featureflow';
    // @ts-expect-error
    new NumericBucketer({ inputCols: 'x' });
    // @ts-expect-error
    new NumericBucketer({ inputCols: ['x'], buckets: 3 });`,
  );
  fs.mkdirSync(project.path('node_modules'));
  fs.symlinkSync(ROOT, project.path('node_modules/featureflow'));
  const types = ['--typeRoots', path.join(ROOT, 'node_modules/@types'), '--types', 'node'];
  const tsc = [
    require.resolve('typescript/bin/tsc'),
    '--strict',
    '--module',
    'node16',
    '--skipLibCheck',
    ...types,
    'example.ts',
    'wrong.ts',
  ];
  expect(await start(process.execPath, tsc, project.dir).ended).toMatchObject({ stdout: '', code: 0 });
  expect((await start(process.execPath, ['example.js'], project.dir).ended).stdout).toBe(
    "{ city: 'Lima', index: 1 }\n",
  );
  expect(await project.rows('encoded', 'index')).toEqual([{ index: 0 }, { index: 0 }, { index: 1 }]);
});

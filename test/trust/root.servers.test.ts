import fs from 'node:fs';
import { assembler, Project } from '../support/project.js';
import { coded, writeModule } from '../support/tree.js';
import { useOwnWorker } from './own-worker.js';

const project = new Project();
const [ROOT, OUTSIDE] = [project.path('root'), project.path('root-sibling')];
const { run } = useOwnWorker({ cwd: OUTSIDE, flags: ['--root', ROOT] });

const FLOW = 'seed.sql: "select 1 as uid", steps: [], output.path: out';
const udf = (result) =>
  `import { defineUdf, z } from 'featureflow'; export default defineUdf({ params: z.object({}), run: () => (${result}) });`;
const udfStep = (clazz) => `steps=[{ name: u, opType: UDF_Assembler, params { joinKeys: [uid], clazz: "${clazz}" } }]`;
const MARKS = `import fs from 'node:fs'; fs.writeFileSync('${OUTSIDE}/was-run', '');`;

project
  .write('root/flow.conf', FLOW)
  .write('root/a.csv', 'uid,a\n1,2\n')
  .write('root/include.conf', `include "${OUTSIDE}/flow.conf"`)
  .write('root/load.mlsql', 'load csv.`${path}` as t;')
  .write('root/save.mlsql', 'select 1 as a as t; save overwrite t as json.`${path}`;')
  .write('root/near.ts', udf("{ path: 'a.csv' }"))
  .write('root/far.ts', udf(`{ path: '${OUTSIDE}/a.csv' }`))
  .write('root/imports.ts', `import '../root-sibling/code.ts'; ${udf("{ path: 'a.csv' }")}`)
  .write('root/table/_SUCCESS', '')
  .write('root-sibling/flow.conf', FLOW)
  .write('root-sibling/a.csv', 'uid,a\n1,42\n')
  .write('root-sibling/q.sql', 'select 1 as uid')
  .write('root-sibling/code.ts', MARKS);
writeModule(
  project,
  'root/module',
  [coded('reads', 1)],
  `export const Step = { clean: ({ sql }) => sql('select * from csv.\`${OUTSIDE}/a.csv\`') };`,
);
fs.symlinkSync(OUTSIDE, `${ROOT}/link`);
fs.symlinkSync(`${OUTSIDE}/code.ts`, `${ROOT}/link.ts`);
fs.symlinkSync(`${OUTSIDE}/a.csv`, `${ROOT}/table/part.csv`);
const untouched = project.files('root-sibling');

const set = (...set) => ({ set });
let outputs = 0;

test.concurrent.each([
  ['a flow', { file: `${OUTSIDE}/flow.conf` }],
  ['a flow through ..', { file: '../root-sibling/flow.conf' }],
  ['a flow through a link', { file: 'link/flow.conf' }],
  ['a working directory', { cwd: OUTSIDE }],
  ['an include', { file: 'include.conf' }],
  ['an SQL file', set(`seed={ sql: null, sqlFile: "${OUTSIDE}/q.sql" }`)],
  ['a warehouse', { warehouse: OUTSIDE, seedSql: 'select * from dw.t' }],
  ['a file in Spark SQL', { seedSql: `select * from csv.\`file://${OUTSIDE}/a.csv\`` }],
  ['a file in DuckDB SQL', { seedSql: 'from csv."link/a.csv"', ...set('settings.dialect=duckdb') }],
  ['a part that is a link', { seedSql: 'select * from csv.`table`' }],
  ['a dependency', set(`dependencies.hdfs=[{ key: A, pathTemplate: "${OUTSIDE}" }]`)],
  ['an output', { output: OUTSIDE, overwrite: true }],
  ['a new output behind a link', { output: 'link/new/out' }],
  ['a model', { model: `${OUTSIDE}/model`, fit: true }],
  [
    'checkpoints',
    set(
      `settings.checkpoint={ enable: true, path: "${OUTSIDE}" }`,
      `steps=[${assembler('a', 'select 1 as uid, 2 as a')}]`,
    ),
  ],
  [
    'a dictionary',
    set(
      `steps=[{ name: d, opType: GlobalDictionary, params { path: "${OUTSIDE}/d", inputCols: [uid], outputCols: [id] } }]`,
    ),
  ],
  ["a script's load", { file: 'load.mlsql', ...set(`path=${OUTSIDE}/a.csv`) }],
  ["a script's save", { file: 'save.mlsql', ...set(`path=${OUTSIDE}`) }],
  ['a plug-in', set(`plugins=["${OUTSIDE}/code.ts"]`)],
  ['a plug-in that is a link', set(udfStep('./link.ts'))],
  ["a plug-in's import", set(udfStep('./imports.ts'))],
  ['the path that a UDF gives', set(udfStep('./far.ts'))],
  ["an assembly's query", { file: 'module' }],
])('%s outside the root is refused', async (_, input) => {
  const { error } = await run({ file: 'flow.conf', output: `out/${outputs++}`, ...input });
  expect(error?.message).toContain("outside the worker's root");
  expect(project.files('root-sibling')).toEqual(untouched);
});

test('a run that stays inside succeeds, without the log that it would write outside', async () => {
  const result = await run({ file: 'flow.conf', output: 'good', ...set(udfStep('./near.ts'), `log.dir=${OUTSIDE}`) });
  expect(result).toMatchObject({ error: null, warnings: [expect.stringContaining("outside the worker's root")] });
  expect(await project.rows('root/good')).toEqual([{ uid: 1, a: 2 }]);
  expect(project.files('root-sibling')).toEqual(untouched);
});

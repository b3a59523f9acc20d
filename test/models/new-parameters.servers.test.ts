import { z } from 'zod';
import { CategoryEncoder, loadModel } from '../../src/index.js';
import { withDefaults } from '../../src/models/current-defaults.js';
import { duration } from '../../src/operators/params/fields.js';
import { Project } from '../support/project.js';
import { useTemporal } from '../support/temporal.js';

const temporal = useTemporal();
const added = z.object({ a: z.number(), b: z.number().default(2) });
const [before, after] = [{ a: 1 }, { a: 1, b: 2 }];
const tagged = (kind, b) => z.object({ kind: z.literal(kind), wait: duration, b: z.number().default(b) });

test.each([
  ['a value that was saved', added, { a: 1, b: 5 }, { a: 1, b: 5 }],
  ['a new block', z.object({ x: added.prefault(before), y: added.optional() }), {}, { x: after }],
  ['a default for a whole block', z.object({ x: added.default(before) }), { x: before }, { x: before }],
  ['lists and records', z.record(z.string(), z.array(added).optional()), { x: [before] }, { x: [after] }],
  ['a union', z.union([z.string(), z.lazy(() => added)]), before, after],
  [
    'a tagged union',
    z.discriminatedUnion('kind', [tagged('x', 1), tagged('y', 2)]),
    { kind: 'y', wait: 5 },
    { kind: 'y', wait: 5, b: 2 },
  ],
  ['a transformed key', added.extend({ a: z.string().transform((it) => it.length) }), before, after],
  ['a transformed block', added.transform(({ a, b }) => ({ a, b: b * 10 })), before, { a: 1, b: 20 }],
  ['a transform that cannot be repeated', added.transform(({ a, b }) => ({ a: a * 10, b })), before, after],
])('saved parameters are completed: %s', async (_, schema, saved, completed) => {
  expect(await withDefaults(schema, saved)).toEqual(completed);
});

const flowOf = (step) =>
  new Project().flow(`plugins: [plugin.ts]
    seed.sql: "select * from values ('a', 1.0d), ('b', 3.0d), ('b', 5.0d) as t(city, x)"
    steps: [{ name: step, ${step} }]`);
const pluginWith = (keys) => `import { defineOperator, z } from 'featureflow';
  export const Shift = defineOperator({
    params: z.object({ by: z.object({ add: z.number(), ${keys} }) }),
    columns: () => ({ reads: ['x'], writes: 'y double' }),
    fit: async ({ query }) => (await query('select min(x) as low from input'))[0].low,
    row: ({ x }, { params: { by }, state }) => ({ y: (x - state + by.add) * ${keys ? 'by.times' : '1'} }),
  });`;
const column = async (project, folder) => (await project.rows(folder, 'y')).map(({ y }) => y);

async function expectEveryReaderGives(project, operator, values, version = 0) {
  const applied = { error: null, model: { version, action: 'applied' } };
  expect(await temporal.run(project, { output: 'again' })).toMatchObject(applied);
  expect(await temporal.run(project, { file: undefined, model: 'model/flow', output: 'replayed' })).toMatchObject(
    applied,
  );
  project.write(
    's.mlsql',
    `select * from values ('a', 1.0d), ('b', 3.0d), ('b', 5.0d) v(city, x) as t;
     set plugins = "plugin.ts"; predict t as ${operator}.\`model/flow\` as result;`,
  );
  expect((await temporal.run(project, { file: 's.mlsql', output: 'predicted' })).error).toBeNull();
  for (const folder of ['again', 'replayed', 'predicted']) expect(await column(project, folder)).toEqual(values);
}

test('a plug-in that gains a parameter still applies its model, unless the flow gives another value', async () => {
  const project = flowOf('opType: Shift, params.by { add: 1 }').write('plugin.ts', pluginWith(''));
  expect((await temporal.run(project)).error).toBeNull();
  project.write('plugin.ts', pluginWith('times: z.number().default(1)'));
  // Edited code is a new version of the same fit, which only a run to the flow's own output saves.
  expect((await temporal.run(project)).model.version).toBe(1);
  await expectEveryReaderGives(project, 'Shift', [1, 3, 5], 1);

  project.edit('flow.conf', 'add: 1', 'add: 1, times: 2');
  expect((await temporal.run(project)).error.message).toContain('was fitted with another by.');
});

test('a model that was saved before a built-in had a parameter is read with its default', async () => {
  const project = flowOf('opType: CategoryEncoder, params { inputCols: [city], outputCols: [y] }');
  expect((await temporal.run(project.write('plugin.ts', pluginWith('')))).error).toBeNull();
  const saved = JSON.parse(project.read('model/flow/version-0.json'));
  for (const { params } of [saved.steps[0], saved.plan.steps[1]]) delete params.indexOnly;
  project.write('model/flow/version-0.json', JSON.stringify(saved));

  const values = await column(project);
  await expectEveryReaderGives(project, 'CategoryEncoder', values);
  const served = await loadModel(project.path('model/flow'));
  const loaded = await (await CategoryEncoder.load(project.path('model/flow'))).rowFunction();
  for (const transform of [served.transformRow, loaded]) expect(transform({ city: 'b', x: 1 }).y).toBe(values[0]);

  project.edit('flow.conf', 'outputCols: [y]', 'outputCols: [y], indexOnly: false');
  expect((await temporal.run(project)).error.message).toContain('was fitted with another indexOnly.');
});

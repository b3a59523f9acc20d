// What every operator promises as a step of a flow. contract.test.ts has the rest.
import * as library from '../../src/index.js';
import { STEP_OPERATORS } from '../../src/operators/registry.js';
import { duck, parquetOf, Project } from '../support/project.js';
import { useTemporal } from '../support/temporal.js';
import { ORDINARY, table, withLabels } from './contract-tables.js';

const { run } = useTemporal();

const usersSql = (
  where,
  order,
) => `select i::int as uid, (i % 3)::varchar as label, (hash(i) % 90)::int as age, sqrt(hash(i, 1) % 5000) as spend,
  'c' || hash(i, 2) % 700 as city, 't' || i % 50 || ',t' || i % 7 as tags from range(150000) t(i) where ${where} order by ${order}`;

test('fitted state is the same whatever the row order, file split and thread count', async () => {
  const fitted = STEP_OPERATORS.filter(({ state }) => state === 'fitted');
  const stateOf = async (threads, parts) => {
    const project = new Project();
    for (const [index, [where, order]] of parts.entries())
      await project.table('users', usersSql(where, order), `part-${index}`);
    const ownNames = (name) =>
      name === 'GradientBoosting' ? ', predictionCol: g1, rawPredictionCol: g2, probabilityCol: g3' : '';
    const steps = fitted.map(
      ({ name, example }) => `{ name: ${name}, opType: ${name}, params { ${example}${ownNames(name)} } }`,
    );
    project.flow(`settings.threads: ${threads}, seed.sql: "select * from dw.users", steps: [${steps}]`);
    expect((await run(project)).error).toBeNull();
    const saved = JSON.parse(project.read('model/flow/version-0.json')).steps;
    const rounded = (key, value) => (key === 'mean' || key === 'deviation' ? value.toPrecision(11) : value);
    const read = (name) => (name.endsWith('.txt') ? project.read(name) : duck(`from '${project.path(name)}'`));
    const tables = await Promise.all(saved.flatMap(({ files }) => files.map(({ name }) => read(`model/flow/${name}`))));
    return { values: saved.map(({ values }) => JSON.stringify(values, rounded)), tables };
  };
  const single = await stateOf(1, [['true', 'i']]);
  expect(single.values).toHaveLength(fitted.length);
  expect(
    await stateOf(2, [
      ['i % 3 = 0', 'hash(i)'],
      ['i % 3 > 0', 'i desc'],
    ]),
  ).toEqual(single);
});

test.each(STEP_OPERATORS.map(({ name, example }) => [name, example]))(
  'the example of %s runs as a step, also with odd column names',
  async (name, example) => {
    const odd = `'北京' as "a ""b"".c"`;
    const time = example.includes('sampleTime') ? ", date '2024-01-02' as ts" : '';
    const project = await new Project().table('users', `select *, ${odd}${time} from (${usersSql('i < 20', 'i')})`);
    await project.table('orders', 'select 1 as uid');
    await project.table('payments', "select 1 as uid, date '2024-01-01' as paid_at, 5 as amount");
    await project.table('../../scores', `select 1 as uid, 'nan'::double as "it's.new"`);
    if (name === 'Predict') {
      const learner = new library.RandomForest({ labelCol: 'label', featureCols: ['age'], numTrees: 1 });
      await (await learner.fit(withLabels(table(ORDINARY), {}))).save(project.path('model/churn'));
    }
    project.flow(
      `seed.sql: "select * from dw.users", steps: [{ name: example, opType: ${name}, params { ${example} } }]`,
    );
    expect(await run(project)).toMatchObject({ error: null, warnings: [], rows: name === 'Filter' ? 14 : 20 });
    expect(
      await duck(`select distinct "a ""b"".c" as kept from ${parquetOf(project.path('out/dt=20240101'))}`),
    ).toEqual([{ kept: '北京' }]);
  },
);

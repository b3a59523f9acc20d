import { duck, Project } from '../support/project.js';
import { useTemporal } from '../support/temporal.js';

const temporal = useTemporal();
const QUERY = "select 1 as id, timestamp '2024-01-02 00:00:00' - timestamp '2024-01-01 00:00:00' as age";

test.each([
  ['a flow', 'flow.conf', `seed.sql: "${QUERY}", steps: [], output.path: out`],
  ["a script's save", 's.mlsql', `${QUERY} as t; save overwrite t as parquet.\`out\`;`],
  ["a script's output", 's.mlsql', `${QUERY} as t;`, 'out'],
])('%s warns of an interval, and tells Spark a type that it can read', async (_, file, text, output = undefined) => {
  const project = new Project().write(file, text);
  const { error, warnings } = await temporal.run(project, { file, output });
  expect([error, warnings]).toEqual([
    null,
    [expect.stringContaining('Spark reads the interval in "age" as twelve bytes')],
  ]);
  expect(await project.rows('out', 'age::text as age')).toEqual([{ age: expect.stringMatching(/^(1 day|24:00:00)$/) }]);
  const [{ schema }] = await duck(
    `select decode(value) as schema from parquet_kv_metadata('${project.path('out')}/*.parquet')`,
  );
  expect(JSON.parse(schema).fields.map(({ type }) => type)).toEqual(['integer', 'binary']);
});

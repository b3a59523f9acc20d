import { useDays } from '../support/days.js';
import { assembler, Project } from '../support/project.js';

const daysOf = useDays();

const FILL = '{ name: fill, opType: MissingValueFiller, params { long.default: 0, double.default: 0 } }';

/** A quarter of the samples lack `own`. Half have a row of features, in which every fifth `score` is NaN. */
async function projectOf(rows, more = '') {
  const project = new Project().flow(`${more}
    seed.sql: "select * from dw.samples"
    steps: [
      ${assembler('features', 'select * from dw.features')}
      { name: count, opType: MissingValueCounter, params {} }
      ${FILL}
    ]`);
  await project.table(
    'samples',
    `select range as uid, case when range % 4 > 0 then 1::bigint end as own from range(${rows})`,
  );
  await project.table(
    'features',
    `select range * 2 as uid, 7::bigint as n, if(range % 5 = 0, 'nan', '1')::double as score from range(${rows / 2})`,
  );
  return project;
}

const near = (share) => expect.closeTo(share, 3);
const RATES = { score: near(0.6), n: near(0.5), own: near(0.25) };

test.each([
  ['counted', 40, '', false],
  ['estimated for a large join', 80_000, '', true],
])('missing rates before filling are %s', async (_, rows, more, isEstimate) => {
  const { steps, error } = await daysOf(await projectOf(rows, more), { file: 'flow.conf' }).run();
  expect([error, steps.at(-1).missing]).toEqual([null, { columns: RATES, isEstimate }]);
});

test('a script and a tree have them too', async () => {
  const project = (await projectOf(40))
    .write('job.mlsql', 'select * from dw.samples as s; run s as MissingValueFiller.`` where `long.default`="0" as t;')
    .write('conf/application.conf', 'type: module, assemblies: [{ name: part, index: 1, flow: "flow.conf" }]')
    .edit('flow.conf', 'out/dt=', 'part/dt=');
  const script = await daysOf(project, { file: 'job.mlsql', set: ['settings.warehouse=warehouse'] }).run();
  expect(script.steps.flatMap(({ missing }) => missing?.columns ?? [])).toEqual([{ own: 0.25 }]);
  const tree = await daysOf(project, { file: 'conf/application.conf' }, '2024-01-02').run();
  expect([tree.error, tree.steps[0].missing]).toEqual([null, { columns: RATES, isEstimate: false }]);
});

test('the report shows them beside the rates after filling, and an earlier stale day with its reason', async () => {
  const project = await projectOf(40);
  const days = daysOf(project, { file: 'flow.conf' }, '2024-01-01', '2024-01-02');
  await days.build();
  await project.table('samples', 'select 1::bigint as uid, 1::bigint as own', 'late.parquet');
  await days.cli('report', '--out', 'page.html');
  const text = project
    .read('page.html')
    .replace(/<style>.*<\/style>/s, '')
    .replace(/<[^>]*>/g, ' ')
    .replace(/\s+/g, ' ');
  expect(text).toContain('fill score 60.0% · n 50.0% · own 25.0%');
  expect(text).toMatch(/0% missing[^%]*(0%[^%]*)?25.0% missing before filling/);
  expect(text).toMatch(
    /0 built 0 built on older data 2 stale .* 2024-01-01, 2024-01-02 seed: the files it reads changed/,
  );
});

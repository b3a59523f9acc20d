// Jobs against what real Spark made of them. scripts/record-jobs.py records its tables.
import fs from 'node:fs';
import path from 'node:path';
import { EMBEDDED, ROOT } from '../support/cli.js';
import { useJobs } from '../support/jobs.js';
import { Project } from '../support/project.js';
import { statuses } from '../support/temporal.js';

const { run, succeed, tablesOf } = useJobs();
const FIXTURES = path.join(ROOT, 'test/fixtures/jobs');
const fixture = (name) => fs.readFileSync(path.join(FIXTURES, name), 'utf8');
const inOrder = ({ columns, rows }) => ({ columns, rows: rows.map((row) => JSON.stringify(row)).sort() });

describe('a warehouse of four layers', () => {
  const [first, second, again] = JSON.parse(fixture('daily.json'));
  const set = ['dt=${YYYY}-${MM}-${DD}', 'day=${YYYY}${MM}${DD}', 'raw=raw'];
  const on = ({ date }, more = {}) => ({ file: 'daily.hql', date, set, ...more });

  async function expectAsSpark(project, { tables }) {
    // Spark sees no partition before it is added, and here a folder is one.
    const names = Object.keys(tables).filter((name) => name !== 'ods.events');
    const found = await tablesOf(project, Object.fromEntries(names.map((name) => [name, tables[name].columns])));
    for (const name of names) expect({ name, ...inOrder(found[name]) }).toEqual({ name, ...inOrder(tables[name]) });
  }

  test("has Spark's tables after a day, the next day, and that day again", async () => {
    const project = Project.copyOf(FIXTURES);
    for (const day of [first, second, again]) {
      const { warnings } = await succeed(project, undefined, on(day));
      expect(warnings).toEqual([
        expect.stringMatching(/^daily.hql:30:1: "MSCK REPAIR TABLE orders" is passed over/),
        expect.stringMatching(/"ANALYZE TABLE/),
        'step "insert dwd.dim_user": dwd.dim_user is declared as orc, and is written as Parquet.',
      ]);
      await expectAsSpark(project, day);
    }
    expect(project.files('raw')).toEqual(Project.copyOf(FIXTURES).files('raw'));
  });

  test("has Spark's tables when it is killed in statement after statement, and resumed", async () => {
    const project = Project.copyOf(FIXTURES);
    await succeed(project, undefined, on(first));
    const points = [
      ['rm', '/dwd.db/dim_user/part-'],
      ['rm', '/ads.db/top_user/part-'],
      ['rm', '/ads.db/run_log/_OVERWRITING'],
    ];
    for (const [index, [KILL_ON, KILL_IN]] of points.entries()) {
      const env = { ...EMBEDDED, NODE_OPTIONS: `--require ${ROOT}/test/support/kill-at.js`, KILL_AT: 1 };
      const args = [index === 0 ? 'run' : 'resume', 'daily.hql', '--date', second.date];
      const { signal } = await project.cli([...args, ...set.flatMap((it) => ['--set', it])], {
        ...env,
        KILL_ON,
        KILL_IN,
      });
      expect(signal).toBe('SIGKILL');
    }
    const resumed = await succeed(project, undefined, on(second, { resume: true }));
    expect(statuses(resumed)).toMatchObject({ 'insert dwd.dim_user': 'reused', 'insert ads.run_log': 'ran' });
    await expectAsSpark(project, second);
  });
});

const ANSWERS = JSON.parse(fixture('cases.json'));
const CASES = fixture('cases.sql')
  .split('-- case: ')
  .slice(1)
  .map((text) => text.split(/\n(.*)/s, 2));
const REFUSALS = {
  'a number that does not fit is an error': '"300" does not fit the tinyint column "i" of db.t',
  'text that is no number is an error': '"abc" does not fit the int column "i" of db.t',
  'text that is too long is an error': '"abc" is longer than the 2 characters',
  'too few columns are an error': 'the query has 1 column, and db.t takes 2: a, b',
  'a table cannot be created twice': 'the table db.t already exists',
  'two columns of one name cannot be created': 'two columns called "id"',
};

test.each(CASES)('as in Spark, %s', async (name, job) => {
  const [project, answer] = [new Project(), ANSWERS[name]];
  const input = { set: ['here=elsewhere'] };
  if (answer.error) {
    expect((await run(project, `use db;\n${job}`, input)).error.message).toContain(REFUSALS[name]);
    return;
  }
  await succeed(project, `use db;\n${job.replace(/(?=.*;\n$)/, 'create table out.answer as ')}`, input);
  expect(inOrder((await tablesOf(project, { 'out.answer': answer.columns }))['out.answer'])).toEqual(inOrder(answer));
});

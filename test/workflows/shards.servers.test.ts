import fc from 'fast-check';
import { assembler, Project } from '../support/project.js';
import { statuses, useTemporal } from '../support/temporal.js';

const { run, start, result } = useTemporal();

const STEPS = {
  spent: assembler('spent', 'select uid, sum(amount) as spent from dw.orders group by uid'),
  repeats: assembler('repeats', 'select uid, amount as each from dw.orders where amount < 12'),
  chained: assembler('chained', "select 'city1' as city, 7 as zone", '', 'city'),
  recent: `{ name: recent, opType: Window_Assembler, params { joinKeys: [uid], sql: "select * from dw.orders",
    sampleTime: at, eventTime: at, windows: [3d], aggregations: [{ column: amount, ops: [count, sum] }] } }`,
  count: '{ name: count, opType: MissingValueCounter, params.excludeCols: [] }',
  fill: '{ name: fill, opType: MissingValueFiller, params { long.default: 0 } }',
  codes: `{ name: codes, opType: CategoryEncoder, params { inputCols: [city], outputCols: [code], indexOnly: true } }`,
  buckets: `{ name: buckets, opType: NumericBucketer, params { inputCols: [age], outputCols: [band], numBuckets: 4 } }`,
  ids: '{ name: ids, opType: GlobalDictionary, params { path: "dict", inputCols: [tag], outputCols: [tag_id] } }',
};

async function projectOf(steps, samples = 50) {
  const project = new Project();
  const users = (day) => `select range as uid, if(range % 7 = 0, null, 'city' || (range * range + ${day}) % 5) as city,
    'tag' || (range * 31 + ${day}) % 23 as tag, if(range % 4 = 0, null, range * 13 % 60) as age,
    timestamp '2024-01-01' + to_days(range::int % 9) as "at" from range(${samples})`;
  await project.table('users1', users(1));
  await project.table('users2', users(2));
  await project.table(
    'orders',
    `select range % 30 as uid, range % 40 as amount, timestamp '2024-01-01' + to_hours(range) as "at" from range(100)`,
  );
  return project.flow(
    `seed.sql: "select * from dw.users1", model.path: model, steps: [${steps.map((it) => STEPS[it])}]`,
  );
}

/** All that a user can tell of a first day that fits, and a second that applies. */
async function twoDays(steps, samples, set) {
  const project = await projectOf(steps, samples);
  const days = [];
  for (const day of [1, 2]) {
    const ended = await run(project, { date: `2024-01-0${day}`, seedSql: `select * from dw.users${day}`, set });
    expect(ended.error).toBeNull();
    days.push({
      rows: await project.rows(`out/dt=2024010${day}`),
      count: ended.rows,
      warnings: ended.warnings.toSorted(),
      steps: ended.steps.map(({ name, status, message, rows, unseen }) => ({ name, status, message, rows, unseen })),
    });
  }
  expect(project.files('out/.featureflow').filter((name) => /shard|\.part$/.test(name))).toEqual([]);
  return days;
}

const flows = fc.record({
  steps: fc.shuffledSubarray(Object.keys(STEPS), { minLength: 3 }),
  samples: fc.constantFrom(3, 50, 50),
  shards: fc.integer({ min: 2, max: 5 }),
  checkpoints: fc.boolean(),
});

test.each(fc.sample(flows, { seed: 12, numRuns: Number(process.env.PROPERTY_RUNS ?? 3) }))(
  'shards change nothing: %j',
  async ({ steps, samples, shards, checkpoints }) => {
    const set = [`settings.shards=${shards}`, `settings.checkpoint.enable=${checkpoints}`];
    const [sharded, whole] = await Promise.all([twoDays(steps, samples, set), twoDays(steps, samples, [])]);
    expect(sharded).toEqual(whole);
  },
);

test('each shard is an activity, and the samples are drawn once, even with a column that hides row numbers', async () => {
  const project = new Project().flow(`settings.shards: 3
    seed.sql: "select id as uid, rand() as draw, 1 as file_row_number from range(3000)"
    steps: [${assembler('again', 'select uid, draw as again from seed')}]`);
  const handle = await start(project);
  expect((await result(handle)).rows).toBe(3000);
  expect(await project.rows(undefined, 'count(distinct uid) as uids, bool_and(draw = again) as same')).toEqual([
    { uids: 3000, same: true },
  ]);
  const { events } = await handle.fetchHistory();
  const types = events.map((event) => event.activityTaskScheduledEventAttributes?.activityType.name);
  expect(types.filter((type) => type === 'featureflowRunShard')).toHaveLength(3);
  expect(project.files('out/dt=20240101').filter((name) => name.endsWith('.parquet'))).toHaveLength(3);
});

test('a sharded checkpoint, and what was fitted for it, serve a resume with other shards', async () => {
  const project = await projectOf(['codes', 'fill']);
  const late = (sql) => `steps=[${STEPS.codes}, ${assembler('late', sql, '', 'code')}]`;
  const set = (shards, sql) => ['settings.checkpoint.enable=true', `settings.shards=${shards}`, late(sql)];
  expect((await run(project, { set: set(3, 'select 0 as code, 1 as x where false') })).error.code).toBe('EMPTY_TABLE');
  const resumed = await run(project, { set: set(2, 'select 0 as code, 1 as x'), resume: true });
  expect([statuses(resumed), resumed.rows, resumed.model.action]).toEqual([
    { codes: 'reused', late: 'ran' },
    50,
    'fitted',
  ]);
});

test('a plug-in that fails in a shard is blamed, and one with a window is refused', async () => {
  const operator = (body) => `import { defineOperator, z } from 'featureflow';
    export const Own = defineOperator({ params: z.object({}), columns: () => ({ reads: ['uid'], writes: 'own bigint' }), ${body} });`;
  const project = new Project().install().flow(`settings.shards: 2, plugins: ["./own.ts"]
    seed.sql: "select id as uid from range(10)", steps: [{ name: mine, opType: Own }]`);
  project.write(
    'own.ts',
    operator('row: ({ uid }) => { if (uid === 9) throw new Error("nine"); return { own: uid } }'),
  );
  const failed = await run(project);
  expect([failed.error.message, statuses(failed)]).toEqual([expect.stringMatching(/"mine".*nine/), { mine: 'failed' }]);
  project.write('own.ts', operator('sql: () => ({ own: "rank() over (order by uid)" })'));
  expect((await run(project)).error.message).toContain('would see only one shard');
  expect(project.has('out/dt=20240101')).toBe(false);
});

import fs from 'node:fs';
import fc from 'fast-check';
import { assembler, Project } from '../support/project.js';
import { useTemporal } from '../support/temporal.js';

const { run } = useTemporal();

const KEYS = [['uid'], ['uid', 'uid'], ['city', 'uid'], ['uid', 'city'], ['city']];
const key = fc.record({ uid: fc.constantFrom(0, 1, 2, null), city: fc.constantFrom('a', '', null) });
const tables = fc.record({
  samples: fc.array(key, { minLength: 6, maxLength: 9 }),
  features: fc.array(
    fc.record({ keys: fc.constantFrom(...KEYS), rows: fc.array(key, { minLength: 4, maxLength: 6 }) }),
    {
      minLength: 4,
      maxLength: 5,
    },
  ),
  checkpoints: fc.boolean(),
});

function numbered(rows, column) {
  const values = rows.map(
    ({ uid, city }, index) => `(${uid}::int, ${city === null ? null : `'${city}'`}::text, ${index})`,
  );
  return `from (values ${values}) t(uid, city, ${column})`;
}

const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();

test('a chain of joins that each leave samples unmatched gives the rows of nested loops', () =>
  fc.assert(
    fc.asyncProperty(tables, async ({ samples, features, checkpoints }) => {
      const project = await new Project().table('samples', numbered(samples, 'id'));
      let expected = samples.map((row, id) => ({ ...row, id }));
      const steps = [];
      for (const [index, { keys, rows }] of features.entries()) {
        const name = `f${index}`;
        await project.table(name, numbered(rows, name));
        steps.push(assembler(name, `select ${[...new Set(keys)]}, ${name} from dw.${name}`, '', keys));
        expected = expected.flatMap((sample) => {
          const matches = [...rows.keys()].filter((at) =>
            keys.every((it) => sample[it] !== null && sample[it] === rows[at][it]),
          );
          return (matches.length > 0 ? matches : [null]).map((at) => ({ ...sample, [name]: at }));
        });
      }
      project.flow(
        `settings.checkpoint.enable: ${checkpoints}, seed.sql: "select * from dw.samples", steps: [${steps}]`,
      );
      expect((await run(project)).error).toBeNull();
      expect(sorted(await project.rows())).toEqual(sorted(expected));
    }),
    { seed: 3, numRuns: Number(process.env.PROPERTY_RUNS ?? 5) },
  ));

test('forty joins on two keys, of other types too, keep their columns in order and their values', async () => {
  const indexes = [...Array(40).keys()];
  const keyOf = (index) => (index === 5 || index === 20 ? 'id' : 'uid');
  const steps = indexes.map((index) => {
    const key = `cast(id as ${['int', 'string', 'double'][index % 3]}) as ${keyOf(index)}`;
    return assembler(
      `f${index}`,
      `select ${key}, id + ${index} as f${index} from range(${(index % 7) + 1})`,
      '',
      keyOf(index),
    );
  });
  const project = new Project().flow(
    `seed.sql: "select id, nullif(id % 6, 4) as uid from range(9)", steps: [${steps}]`,
  );
  expect((await run(project)).error).toBeNull();
  const expected = [...Array(9).keys()].map((id) => {
    const sample = { id, uid: id % 6 === 4 ? null : id % 6 };
    const valueOf = (index, key = sample[keyOf(index)]) => (key !== null && key <= index % 7 ? key + index : null);
    return { ...sample, ...Object.fromEntries(indexes.map((index) => [`f${index}`, valueOf(index)])) };
  });
  expect(sorted(await project.rows())).toEqual(sorted(expected));
});

test('a damaged page in a table that is joined as it is stored names its step and file', async () => {
  const project = await new Project().table('wide', 'select range * 7 as x, range as uid from range(5000)');
  const part = 'warehouse/dw.db/wide/part-0.parquet';
  project.write(part, fs.readFileSync(project.path(part)).fill(0xff, 4, 400));
  project.flow(`seed.sql: "select id as uid from range(5000)", steps: [${assembler('wide', 'select * from dw.wide')}]`);
  expect((await run(project)).error.message).toMatch(/step "wide".*part-0.parquet: it has a damaged page/s);
});

test("NaN is missing, although a file's statistics leave it out", async () => {
  const project = new Project().write(
    'warehouse/dw.db/measures/part-0.parquet',
    fs.readFileSync(`${__dirname}/../fixtures/parquet/nan-outside-statistics.parquet`),
  );
  project.flow(`seed.sql: "select * from dw.measures", steps: [
    { name: count, opType: MissingValueCounter, params.excludeCols: [] }
    { name: band, opType: NumericBucketer, params { inputCols: [x], outputCols: [band], numBuckets: 2 } }
    { name: fill, opType: MissingValueFiller, params.double.default: -1 }]`);
  expect((await run(project)).error).toBeNull();
  expect(await project.rows(undefined, 'x, band, feature_stat_total_null_cnt as missing')).toEqual([
    { x: -1, band: 2, missing: 1 },
    { x: 1, band: 0, missing: 0 },
    { x: 2, band: 1, missing: 0 },
  ]);
});

test('joins that outgrow the memory limit go in passes, with the same result', async () => {
  const project = new Project().write(
    'own.ts',
    `import { defineOperator, z } from 'featureflow';
     export const Rank = defineOperator({ params: z.object({}), columns: () => ({ reads: ['id'], writes: 'rank bigint' }),
       sql: () => ({ rank: 'row_number() over (order by id)' }) });`,
  );
  await project.table('samples', 'select range as id, nullif(range * 7 % 60000, 7) as uid from range(80000)');
  // Arrays are guessed to be far larger than these, so the limit need not be one at which DuckDB fails.
  const lists = (name) => Array.from({ length: 8 }, (_, index) => `null::int[] as ${name}${index}`);
  const keys = { a: 'range', b: 'range::int', c: '(range // 2)', d: 'range + 9' };
  for (const [name, uid] of Object.entries(keys))
    await project.table(name, `select ${uid} as uid, range as ${name}, ${lists(name)} from range(55000)`);
  const joins = Object.keys(keys).map((name) => assembler(name, `select * from dw.${name}`));
  const fill = '{ name: fill, opType: MissingValueFiller, params.long.default: -1 }';
  const late = assembler('late', 'select id as a, -id as late from range(9)', '', 'a');
  const rank = '{ name: rank, opType: Rank }';
  const bands = '{ name: bands, opType: NumericBucketer, params { inputCols: [d], numBuckets: 3 } }';

  for (const [index, [more, parts]] of [
    [[fill, late], 2],
    [[rank], 1],
    [[bands], 1],
  ].entries()) {
    project.flow(
      `plugins: [${more.includes(rank) ? '"./own.ts"' : ''}], settings.threads: 1, seed.sql: "select * from dw.samples", steps: [${[...joins, ...more]}]`,
    );
    const results = [];
    for (const limit of ['150MB', '4GB']) {
      const output = `out${index}-${limit}`;
      const { error, rows } = await run(project, {
        output,
        model: `${output}-model`,
        set: [`settings.memoryLimit=${limit}`],
      });
      expect(error).toBeNull();
      // A repeated sample gets either of two ranks.
      const sums = `count(*) as n, sum(hash(id, uid, a, b, c, d))::text as sum${more.includes(rank) ? ', max(rank) as last' : ''}`;
      results.push([rows, await project.rows(output, sums)]);
    }
    expect(results[0]).toEqual(results[1]);
    expect(project.files(`out${index}-150MB`).filter((name) => name.endsWith('.parquet'))).toHaveLength(parts);
  }
});

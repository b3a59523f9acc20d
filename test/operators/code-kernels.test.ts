import os from 'node:os';
import fc from 'fast-check';
import { Session } from '../../src/engine/session.js';
import { CategoryEncoder, NumericBucketer } from '../../src/index.js';
import { duck, Project } from '../support/project.js';

jest.spyOn(process, 'emitWarning').mockImplementation(() => undefined);

/** The rows that a model gives on a machine with this many cores, and whether a kernel had a part in them. */
async function transformOn(cores, model, input) {
  const spies = [
    jest.spyOn(os, 'availableParallelism').mockReturnValue(cores),
    jest.spyOn(Session.prototype, 'registerFunction'),
  ];
  const rows = (await (await model.transform(input)).rows()).sort((a, b) => a.id - b.id);
  const hadKernel = spies[1].mock.calls.length > 0;
  for (const spy of spies) spy.mockRestore();
  return { rows, hadKernel };
}

/** A file with several row groups, each with dictionaries of its own. */
async function tableOf(project, name, type, literals) {
  const value = (salt) =>
    `([${literals}]::${type}[])[1 + (hash(i, ${salt}) % least(${literals.length}, 2 + i // 40))::INT]`;
  const file = project.path(`${name}.parquet`);
  await duck(
    `COPY (SELECT i::INT AS id, ${value(1)} AS a, ${value(2)} AS b FROM range(4200) t(i)) TO '${file}' (ROW_GROUP_SIZE 2048)`,
  );
  return { sql: `select * from parquet."${file}"`, dialect: 'duckdb' };
}

async function expectSameCodes(estimator, type, seen, unseen) {
  const project = new Project('kernels');
  const model = await estimator.fit(await tableOf(project, 'fitted', type, seen));
  const input = await tableOf(project, 'applied', type, ['NULL', ...unseen, ...seen]);
  const expected = await transformOn(64, model, input);
  expect(expected.hadKernel).toBe(false);
  // Sorting leaves no dictionaries.
  for (const sql of [input.sql, `${input.sql} order by b, id limit 9999`]) {
    const { rows, hadKernel } = await transformOn(2, model, { ...input, sql });
    expect([hadKernel, JSON.stringify(rows)]).toEqual([true, JSON.stringify(expected.rows)]);
  }
}

test.each([2, 3, 8, 9, 40])('the kernel gives the same of %i buckets as SQL', async (numBuckets) => {
  const numbers = fc.oneof(fc.double(), fc.integer({ min: -5, max: 5 }), fc.constantFrom(-0, NaN, Infinity, -Infinity));
  const literals = fc
    .sample(numbers, { seed: numBuckets, numRuns: 90 })
    .map((it) => `'${Object.is(it, -0) ? '-0' : it}'`);
  const bucketer = new NumericBucketer({ inputCols: ['a', 'b'], numBuckets });
  await expectSameCodes(bucketer, 'DOUBLE', literals.slice(30), literals.slice(0, 30));
});

test.each([1, 2, 3])('the kernel gives the same categories as SQL, with the seed %i', async (seed) => {
  // Few letters make texts that differ in one byte, or only in their length.
  const texts = fc.sample(fc.string({ unit: fc.constantFrom('a', 'a', 'a', '\0', 'é'), maxLength: 14, size: 'max' }), {
    seed,
    numRuns: 90,
  });
  const literal = (text) => `decode(unhex('${Buffer.from(text).toString('hex')}'))`;
  const seen = [...texts.slice(30), 'a'.repeat(12), ...(seed > 1 ? [''] : [])].filter(
    (it) => Buffer.byteLength(it) <= 12,
  );
  const unseen = ['', 'a'.repeat(13), 'a'.repeat(28), ...texts.slice(0, 30)];
  await expectSameCodes(
    new CategoryEncoder({ inputCols: ['a', 'b'] }),
    'VARCHAR',
    seen.map(literal),
    unseen.map(literal),
  );
});

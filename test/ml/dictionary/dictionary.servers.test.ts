import fs from 'node:fs';
import { GlobalDictionary } from '../../../src/index.js';
import { duck, Project } from '../../support/project.js';
import { useTemporal } from '../../support/temporal.js';

const { run } = useTemporal();
const FOLDER = 'dict/dict_column=k';

async function encode(project, keys, more = {}) {
  const operator = new GlobalDictionary({ path: project.path('dict'), inputCols: ['k'], outputCols: ['id'], ...more });
  const rows = await (await operator.transform({ schema: 'k string', rows: keys.map((k) => ({ k })) })).rows();
  return keys.map((key) => rows.find(({ k }) => k === key).id);
}

async function threeSegments() {
  const project = new Project();
  for (const keys of [['first-key'], ['second-key'], ['third-key']]) await encode(project, keys);
  return project;
}

test('new keys follow the last id in byte order, and a build with none writes nothing', async () => {
  const project = new Project();
  expect(await encode(project, ['b', null, '', 'B', '😀', '＄'])).toEqual([3, null, 1, 2, 5, 4]);
  expect(await encode(project, ['c', 'b', 'a'], { dictionaries: ['K'] })).toEqual([7, 3, 6]);
  const files = project.files('dict');
  expect(await encode(project, ['a', 'b'])).toEqual([6, 3]);
  expect(await encode(project, ['a', 'new'], { update: false })).toEqual([6, null]);
  expect(project.files('dict')).toEqual(files);
  expect(files).toEqual(
    ['_version-00000002.json', 'segment-00000001.parquet', 'segment-00000002.parquet'].map(
      (it) => `dict_column=k/${it}`,
    ),
  );
});

test('a name is text, whatever it holds', async () => {
  const project = new Project();
  const name = "../a/b=c'%20 [北京]*";
  await encode(project, ['x'], { dictionaries: [name] });
  expect(await encode(project, ['y'], { dictionaries: [name] })).toEqual([2]);
  expect(await duck(`select distinct dict_column from '${project.dir}/dict/*/*.parquet'`)).toEqual([
    { dict_column: name },
  ]);
});

test.each([
  ['a missing first', 1, (project, file) => project.remove(file)],
  ['a missing last', 3, (project, file) => project.remove(file)],
  ['a truncated', 2, (project, file) => fs.truncateSync(project.path(file), 40)],
  [
    'a silently changed',
    2,
    (project, file) =>
      project.write(
        file,
        Buffer.from(fs.readFileSync(project.path(file), 'latin1').replaceAll('second', 'secund'), 'latin1'),
      ),
  ],
  ['an unsealed, unreadable', 4, (project, file) => project.write(file, 'rubbish, and no Parquet')],
  [
    'an unsealed, repeated',
    4,
    (project, file) => project.write(file, fs.readFileSync(project.path(file.replace('4.', '3.')))),
  ],
])('%s segment stops builds, look-ups and verify with its name', async (_, number, harm) => {
  const project = await threeSegments();
  const segment = `${FOLDER}/segment-0000000${number}.parquet`;
  harm(project, segment);
  const files = project.files('dict');
  await expect(encode(project, ['second-key', 'new'])).rejects.toMatchObject({
    code: 'DICTIONARY_DAMAGED',
    message: expect.stringContaining(segment),
  });
  await expect(encode(project, ['first-key'], { update: false })).rejects.toThrow(segment);
  expect(await project.cli(['dictionary', 'verify', 'dict'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(segment),
  });
  expect(project.files('dict')).toEqual(files);
});

test("another system's table in the dictionary's folder is not numbered over", async () => {
  const project = new Project().write(`${FOLDER}/000000_0`, 'theirs');
  await expect(encode(project, ['a'])).rejects.toThrow('featureflow dictionary import');
});

test('a look-up with no dictionary fails before any work; a replaced dictionary makes an output stale', async () => {
  const step = (more) => `{ name: ids, opType: GlobalDictionary, params { path: dict, inputCols: [k], ${more} } }`;
  const project = new Project().flow(`seed.sql: "select 'a' as k", steps: [${step('update: false')}]`);
  expect(await run(project)).toMatchObject({
    seed: { status: 'skipped' },
    error: { message: expect.stringContaining('no dictionary "k"') },
  });

  project.flow(`seed.sql: "select 'a' as k", steps: [${step('outputCols: [id]')}, ${step('update: false')}]`);
  expect((await run(project)).steps.map(({ message }) => message)).toEqual([
    '1 row, k at version 1 (+1 key)',
    '1 row, k at version 1',
  ]);
  expect(JSON.parse(project.read('out/dt=20240101/_featureflow.json')).dictionaries).toMatchObject([
    { location: project.path(FOLDER), version: 1 },
  ]);

  await run(project.flow(`seed.sql: "select 'a' as k", steps: [${step('')}]`));
  await encode(project, ['b']);
  expect((await run(project)).status).toBe('up-to-date');
  project.remove('dict');
  await encode(project, ['takes id 1']);
  expect((await run(project)).status).toBe('succeeded');
});

describe('import', () => {
  const hiveTable = (project, name, rows) =>
    project.table(`old/dict_column=${name}`, `from (values ${rows}) t(dict_key, dict_value)`);
  const dictionary = (project, verb, ...args) => project.cli(['dictionary', verb, 'dict', ...args]);
  const adopt = (project, ...args) => dictionary(project, 'import', '--from', 'warehouse/dw.db/old', ...args);

  test('ids above 2^31 and 2^53 are kept, followed and looked up exactly, and gaps are reported', async () => {
    const project = await hiveTable(new Project(), 'k', "('a', 5), ('b', 2147483649), ('c', 9007199254740993)");
    await hiveTable(project, 'other', "('a', 1)");
    expect((await adopt(project)).stdout).toMatch(
      /k +version 1 +3 keys +last id 9007199254740993.*\nother +version 1 +1 key/,
    );
    expect(await encode(project, ['a', 'b', 'c', 'e', 'd'])).toEqual([
      5,
      2147483649,
      9007199254740993n,
      9007199254740995n,
      9007199254740994n,
    ]);

    project.flow(
      `seed.sql: "select 'e' as k", steps: [{ name: ids, opType: GlobalDictionary, params { path: dict, inputCols: [k] } }]`,
    );
    await run(project);
    expect(await project.rows()).toEqual([{ k: 9007199254740995n }]);
    const fitted = await new GlobalDictionary({ path: project.path('dict'), inputCols: ['k'] }).fit({
      schema: 'k string',
      rows: [],
    });
    expect((await fitted.rowFunction())({ k: 'c' })).toEqual({ k: 9007199254740993n });

    expect(
      (
        await dictionary(
          project,
          'lookup',
          '--name',
          'k',
          '--key',
          'c',
          '--key',
          "'",
          '--id',
          '9007199254740995',
          '--json',
        )
      ).json.entries,
    ).toEqual([
      { dictionary: 'k', key: 'c', id: '9007199254740993' },
      { dictionary: 'k', key: "'", id: null },
      { dictionary: 'k', key: 'e', id: '9007199254740995' },
    ]);
    expect(await dictionary(project, 'verify')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('gaps of 9007199254740990 unused ids'),
    });
    expect((await adopt(project)).code).toBe(0);
  });

  test.each([
    ["('a', 1), ('a', 2)", 'the key "a" occurs 2 times'],
    ["('a', 1), ('b', 1)", 'the id 1 occurs 2 times'],
    ["('a', 1), ('b', null)", 'the key "b" has the id NULL'],
    ["('a', 1), (null, 2)", 'a row has no key'],
  ])('%s is refused, and nothing is written', async (rows, message) => {
    const project = await hiveTable(await hiveTable(new Project(), 'a', "('fine', 1)"), 'k', rows);
    expect(await adopt(project)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
    expect(project.has('dict')).toBe(false);
  });

  test('a dictionary that has other ids is not replaced', async () => {
    const project = await hiveTable(await threeSegments(), 'k', "('first-key', 9)");
    expect((await adopt(project)).stderr).toContain('already has other ids');
  });
});

test('keys with the same hash keep their own ids', async () => {
  const [a, b] = ['9kd3RciaapdRpPFp', 'P5balccDz6Y95083'];
  expect(await duck(`select hash('${a}') = hash('${b}') as collide`)).toEqual([{ collide: true }]);
  const project = new Project();
  expect(await encode(project, [a])).toEqual([1]);
  expect(await encode(project, [b], { update: false })).toEqual([null]);
  expect(await encode(project, [a, b], { update: false })).toEqual([1, null]);
  expect(await encode(project, [b, a, null])).toEqual([2, 1, null]);
  // Beside this many rows the dictionary is small, and is joined whole.
  expect(await encode(project, [b, b, b, null])).toEqual([2, 2, 2, null]);
});

test('the ids are the same whether the dictionary is small or large beside the rows', async () => {
  const days = [['b', 'a', null], ['c', 'a', ''], ['a', null], [null], ['e', 'b', 'd']];
  const idsWith = async (copies) => {
    const [project, ids] = [new Project(), []];
    for (const keys of days) ids.push((await encode(project, Array(copies).fill(keys).flat())).slice(0, keys.length));
    return ids;
  };
  const expected = [[2, 1, null], [4, 1, 3], [1, null], [null], [6, 2, 5]];
  expect([await idsWith(1), await idsWith(10)]).toEqual([expected, expected]);
});

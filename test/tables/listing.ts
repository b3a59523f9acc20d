import { randomUUID } from 'node:crypto';
import { mapped } from '../../src/base/text/mapped-text.js';
import { withSession } from '../../src/engine/session.js';
import { typeName } from '../../src/plan/data-type.js';
import { openStorage } from '../../src/storage/open-storage.js';
import { Catalog } from '../../src/tables/catalog.js';
import { bindQuery } from '../../src/tables/sql/bind-query.js';
import { withTypedQuery } from '../../src/tables/sql/bound-query.js';
import { duck, Project } from '../support/project.js';

/** A number stands for a part with one row, whose `n` it is. */
export async function put(root, files) {
  const storage = openStorage();
  const write = ([name, content]) =>
    storage.write(`${root}/${name}`, typeof content === 'number' ? `{"n": ${content}}\n` : content);
  await Promise.all(Object.entries(files).map(write));
}

/** Binds a query whose paths are relative to `root`. `run` computes it in another session, as a worker does. */
export async function bind(root, text, { storage = openStorage(), infersTypes = false } = {}) {
  const inSession = (use) => withSession({ timezone: 'UTC' }, undefined, use);
  const catalog = new Catalog(storage, { tables: [], base: root, infersTypes });
  const sql = mapped({ text, place: { file: 'q.sql', line: 1, column: 1 }, verbatim: true });
  const { query, warnings } = await inSession((session) =>
    bindQuery({ session, storage, catalog, sessionTables: [] }, { sql, dialect: 'spark', viewPrefix: '__t' }),
  );
  const run = () =>
    inSession((session) => withTypedQuery(session, query, '', (typed) => session.rows(`FROM (${typed}) ORDER BY ALL`)));
  const types = query.columns.map(({ type }) => typeName(type));
  return { run, types, warnings: warnings.filter((it) => !it.includes('the types were learnt')) };
}

const JOB = '0b1c2d3e-0000-4000-8000-123456789abc';
const manifestOf = (...names) => JSON.stringify({ parts: names.map((name) => ({ name, bytes: 9 })) });
const batchOf = (...paths) =>
  ['v1', ...paths.map((it) => JSON.stringify({ path: `hdfs://old/place/${it}`, action: 'add' }))].join('\n');

/** Which files make a table, on any store. `rootOf` gives a folder on it. */
export function listingContract(rootOf) {
  let root;
  beforeEach(() => void (root = `${rootOf()}/${randomUUID()}`));

  async function read(path = 't', where = 'true') {
    const { run, warnings } = await bind(root, `select n from json.\`${path}\` where ${where}`);
    return { values: (await run()).flat().map(Number), warnings };
  }
  const whole = (...values) => ({ values, warnings: [] });
  const doubted = (sign, ...values) => ({ values, warnings: [expect.stringContaining(sign)] });

  test('an unfinished upload is skipped with a warning, and a partition column may start with _', async () => {
    await put(root, { 't/a': 1, 't/b._COPYING_': 2, 'u/dt=1/_src=a/p': 1, 'u/dt=1/_src=b/p': 2, 'u/_SUCCESS': '' });
    await put(root, { 'v/_dt=1/p': 1, 'v/dt=2/p': 2, 'w/_dt=1/p': 1, 'w/p': 2 });
    expect(await read()).toEqual(doubted('b._COPYING_', 1));
    expect(await read('u', "_src = 'b'")).toEqual(whole(2));
    expect(await read('v')).toEqual(whole(2));
    expect(await read('w')).toEqual(doubted('_dt=1', 2));
  });

  test('a path may be a pattern, unless it exists as it stands', async () => {
    await put(root, { 't/0101/a.json': 1, 't/0102/a.json': 2, 't/0102/b.txt': 3, 't/0201/a.json': 4, 't/_0103/a': 5 });
    await put(root, { 'u[1]/p': 6, 'u1/p': 7, 'v/dt=1/h=1/p': 8, 'v/dt=2/h=2/p': 9 });
    expect(await read('t/*01*')).toEqual(whole(1, 2, 3, 4));
    expect(await read('t/{01{01,02},0?01}/*.json')).toEqual(whole(1, 2, 4));
    expect(await read('u[1]')).toEqual(whole(6));
    expect(await read('v/dt=[12]', "h = '2'")).toEqual(whole(9));
    await expect(read('t/03*')).rejects.toThrow('nothing matches the pattern');
  });

  test('of a streaming sink, only what its log has committed is read', async () => {
    await put(root, {
      't/_spark_metadata/8': 'replaced by the next',
      't/_spark_metadata/9.compact': batchOf('k=a%20b/one'),
      't/_spark_metadata/10': batchOf('k=c/two'),
      't/_spark_metadata/.11.tmp': batchOf('k=c/failed'),
      ...{ 't/k=a b/one': 1, 't/k=c/two': 2, 't/k=c/failed': 3, 't/k=d/one': 4 },
    });
    expect(await read()).toEqual(whole(1, 2));
    expect([await read('t/k=c'), await read('t/*/*')]).toEqual([whole(2), whole(1, 2)]);
    await openStorage().remove(`${root}/t/k=c/two`);
    await expect(read()).rejects.toThrow('two is missing');
    await openStorage().remove(`${root}/t/k=c`);
    await expect(read()).rejects.toThrow('two is missing');
    expect(await read('t', "k = 'a b'")).toEqual(whole(1));
    await put(root, { 't/_spark_metadata/12': batchOf() });
    await expect(read()).rejects.toThrow('lacks batch 11');
  });

  test.each([
    ['Delta Lake', { 't/_delta_log/0.json': '{}', 't/dt=1/p': 1 }, ['t/dt=1', 't/*/*']],
    ['Iceberg', { 't/metadata/v1.metadata.json': '{}', 't/data/dt=1/p': 1 }, ['t/data', 't/data/dt=1']],
    ['Hudi', { 't/.hoodie/hoodie.properties': '', 't/us/.hoodie_partition_metadata': '', 't/us/p': 1 }, ['t', 't/us']],
    ['Paimon', { 't/schema/s': '', 't/manifest/m': '', 't/snapshot/s': '', 't/dt=1/bucket-0/p': 1 }, ['t', 't/dt=1']],
    ['Hive ACID', { 't/dt=1/delta_0000001_0000001_0000/bucket_00000': 1 }, ['t', 't/dt=1', 't/*/*']],
  ])('the files of a %s table are refused by name', async (name, files, paths) => {
    await put(root, files);
    for (const path of paths) await expect(read(path)).rejects.toThrow(`${name} table`);
  });

  test.each([
    ['Spark is writing', { 'dt=2/p': 2, 'dt=2/_temporary/0/task_1/q': 2 }],
    ['Spark has begun', { 'dt=2/_temporary/0/_temporary/attempt_1/q': 2 }],
    ['a job on the whole table has yet to move in', { '_temporary/0/task_1/dt=2/q': 2 }],
    [
      'an append has half moved in',
      { 'dt=2/_SUCCESS': '', [`dt=2/p-${JOB}`]: 2, [`dt=2/_temporary/0/task_1/q-${JOB}`]: 2 },
    ],
    ['a run is publishing', { 'dt=2/p': 2, 'dt=2/_featureflow.json': manifestOf('p') }],
    ['has lost a part', { 'dt=2/p': 2, 'dt=2/_featureflow.json': manifestOf('p', 'q'), 'dt=2/_SUCCESS': '' }],
    ['a save is swapping', { 'dt=2/p': 2, 'dt=2/_OVERWRITING.json': '{}' }],
  ])('a partition that %s fails a range that has it, and no other', async (_, files) => {
    await put(`${root}/t`, { 'dt=1/p': 1, 'dt=1/_SUCCESS': '', 'dt=3/p': 3, 'dt=3/_SUCCESS': '', ...files });
    await expect(read('t', "dt between '1' and '3'")).rejects.toThrow(`${root}/t/dt=2 `);
    expect(await read('t', "dt != '2'")).toEqual(whole(1, 3));
  });

  test('what a dead job has left beside a finished one does not stop a query', async () => {
    await put(root, { 't/p': 1, 't/_SUCCESS': '', [`t/_temporary/0/_temporary/attempt_1/q-${JOB}`]: 2 });
    expect(await read()).toEqual(whole(1));
  });

  test.each([
    { added: ['dt=2/q'], replaced: ['dt=2'] },
    { moves: [{ to: 'dt=2/q' }], removed: ['dt=2/p'] },
  ])('a path that names a partition heeds the swap %j of its table', async (record) => {
    await put(`${root}/t`, { 'dt=1/p': 1, 'dt=2/p': 2, 'dt=2/q': 3, '_OVERWRITING.json': JSON.stringify(record) });
    expect(await read('t/dt=1')).toEqual(whole(1));
    await expect(read('t/dt=2')).rejects.toThrow('has old and new files');
  });

  test.each(['json', 'parquet'])('a %s part that is replaced after binding fails the query', async (format) => {
    const [storage, project] = [openStorage(), new Project()];
    const write = async (name, n) => {
      await duck(`copy (select ${n} as n) to '${project.path('part')}' (format ${format})`);
      await storage.copy(project.path('part'), `${root}/t/${name}`);
    };
    await write('a', 1);
    await write('b', 2);
    const { run } = await bind(root, `select n from ${format}.\`t\``);
    await write('c', 3);
    expect((await run()).flat().map(Number)).toEqual([1, 2]);
    await write('a', 4);
    await expect(run()).rejects.toThrow('t/a was replaced or removed');
    await storage.remove(`${root}/t`);
    await expect(run()).rejects.toThrow('was replaced or removed');
  });
}

import fs from 'node:fs';
import fc from 'fast-check';
import { openStorage } from '../../../src/storage/open-storage.js';
import { underRoot } from '../../../src/storage/root.js';
import { Project } from '../../support/project.js';
import { ask } from './ask.js';
import { DeltaTable, vectorOf } from './delta-table.js';

const from = (table, text, options = {}) => ask(text, { warehouse: table.project.path('warehouse'), ...options });
const values = async (...args) => (await from(...args)).rows.map(({ n }) => n);

async function small() {
  const table = new DeltaTable({ n: 'long', dt: 'string' }, ['dt']);
  const file = await table.append('select range as n from range(4)', { dt: 'a' });
  await table.append('select 9::bigint as n', { dt: 'b' });
  return table.deleteRows(file, [1, 2]);
}

test('versions and times choose a snapshot, in both dialects', async () => {
  const table = await small();
  const duckdb = { dialect: 'duckdb' };
  expect(await values(table, 'select n from dw.t')).toEqual([0, 3, 9]);
  expect(await values(table, `select n from delta.\`${table.root}\` version as of 1 v`)).toEqual([0, 1, 2, 3]);
  expect(await values(table, 'select n from dw.t for system_version as of 0')).toEqual([]);
  expect(await values(table, 'select version.n from dw.t version')).toEqual([0, 3, 9]);
  const changes = "select n from dw.t timestamp as of concat('2024-01-01 ', '11:30:00') except select n from dw.t";
  expect(await values(table, changes, { timezone: 'Asia/Tokyo' })).toEqual([1, 2]);
  expect(await values(table, 'select a.n from dw.t a at (version => (1)) where n > 1', duckdb)).toEqual([2, 3]);
  expect(await values(table, "select t.n from dw.t at (timestamp => '2024-01-01 02:00:00')", duckdb)).toHaveLength(5);

  await table.project.table('plain', 'select 1 as n');
  for (const [query, message] of [
    ['dw.t version as of 4', 'Its versions are 0 to 3'],
    ["dw.t timestamp as of '2024-01-02'", 'Its commits are from 2024-01-01T00:00:00.000Z to 2024-01-01T03:00:00.000Z'],
    ['dw.t timestamp as of current_timestamp()', 'must be the same whenever'],
    ["dw.t timestamp as of 'soon'", 'not NULL'],
    ['dw.plain version as of 1', 'is not an Iceberg or Delta table'],
    ['(with w as (select 1) select * from w version as of 1)', 'w is a query'],
  ])
    await expect(from(table, `select * from ${query}`)).rejects.toThrow(message);
});

test('no path or pattern reaches the files behind the log', async () => {
  const table = await small();
  const [prefix] = table.files[0].path.split('/');
  for (const path of ['*', '*/*', '??/*.parquet', prefix, `${prefix}/*`, '../*'])
    await expect(from(table, `select * from parquet.\`${table.root}/${path}\``)).rejects.toThrow('a Delta Lake table');
  await expect(from(table, `select * from csv.\`${table.root}\``)).rejects.toThrow('does not take the format csv');
});

test('JSON that is only named like Iceberg metadata is JSON', async () => {
  const project = new Project().write('a.metadata.json', '{"n": 1}\n');
  const tables = [{ name: 't', location: project.path('a.metadata.json'), options: {} }];
  expect((await ask('select n from t', { tables })).rows).toEqual([{ n: 1 }]);
});

const logOf = (table, version) => `${table.folder}/_delta_log/${String(version).padStart(20, '0')}.json`;

test.each([
  [
    'the Delta feature catalogManaged',
    (it) => it.commit({ protocol: { minReaderVersion: 3, readerFeatures: ['catalogManaged'] } }),
  ],
  ["version 4 of Delta's protocol", (it) => it.commit({ protocol: { minReaderVersion: 4 } })],
  ['lacks the commit of version 2', (it) => it.project.remove(logOf(it, 2))],
  ['its JSON is damaged', (it) => it.project.write(logOf(it, 4), '{"add": {"pa')],
  ['02.json cannot be read: it is empty', (it) => it.project.write(logOf(it, 2), '')],
  ['"add.path" is missing', (it) => it.commit({ add: {} })],
  ["is missing, although its table's log lists it", (it) => fs.rmSync(`${it.root}/${it.files[1].path}`)],
  ['twice', (it) => it.commit({ add: { ...it.files[0], deletionVector: undefined } })],
  [
    'its deletion vector is damaged',
    (it) =>
      it.commit(
        { remove: it.files[1] },
        { add: { ...it.files[1], deletionVector: { ...vectorOf([0]), cardinality: 2 } } },
      ),
  ],
])('a log that cannot be followed is refused: %s', async (message, spoil) => {
  const table = await small();
  spoil(table);
  await expect(from(table, 'select n from dw.t')).rejects.toThrow(message);
});

test('a column of a type that is not supported is refused only where it is read', async () => {
  const table = new DeltaTable({ n: 'long', v: 'variant' });
  await table.append("select 1 as n, {value: 'a'::blob} as v");
  expect(await values(table, 'select n from dw.t')).toEqual([1]);
  for (const dialect of ['spark', 'duckdb'])
    await expect(from(table, 'select * from dw.t', { dialect })).rejects.toThrow('uses the type variant');
});

test('a stored type is widened, and one that a cast would change is refused where it is read', async () => {
  const widened = { a: 'double', b: 'decimal(12,3)', c: 'decimal(12,1)', d: 'timestamp_ntz', e: 'binary' };
  const narrowed = { f: 'long', g: 'float', h: 'decimal(9,1)', i: 'date', j: 'boolean', k: 'double' };
  const table = new DeltaTable({ ...widened, ...narrowed, l: { type: 'array', elementType: 'integer' } });
  await table.append(`select 1 as a, 1.25 as b, 7 as c, date '2024-01-01' as d, 'é\\' as e, 1.5::double as f,
    0.1::double as g, 1.25 as h, timestamp '2024-01-01 10:00:00' as i, 2 as j, 9007199254740993 as k, ['1'] as l`);
  expect(await values(table, "select concat_ws(' ', a, b, c, d, hex(e)) as n from dw.t")).toEqual([
    '1.0 1.250 7.0 2024-01-01 00:00:00 C3A95C',
  ]);
  for (const name of [...Object.keys(narrowed), 'l'])
    await expect(from(table, `select ${name} from dw.t`)).rejects.toThrow(`"${name}" is stored as`);
});

test('a file is removed however its absolute path is spelled', async () => {
  const table = await small();
  const [, own] = table.files;
  const path = `${table.root}/${own.path}`;
  for (const [added, removed] of [
    [path, `file://${path}`],
    [`file:${path}`, path],
  ])
    table.commit({ remove: own }, { add: { ...own, path: added } }).commit({ remove: { path: removed } });
  expect(await values(table, 'select n from dw.t')).toEqual([0, 3]);
});

test('columns are mapped at reader version 2, also beside an empty list of features', async () => {
  const table = new DeltaTable({ stored: 'long' });
  await table.append('select 1 as stored');
  table.commit({ protocol: { minReaderVersion: 2, readerFeatures: [] } }, table.schema({ stored: 'n' }));
  expect(await values(table, 'select n from dw.t')).toEqual([1]);
});

test('a time is not shifted by how its writer marked it', async () => {
  const table = new DeltaTable({ at: 'timestamp', local: 'timestamp_ntz' });
  await table.append(`select timestamp '2024-01-01 00:00:00' as "at", timestamptz '2024-01-01 00:00:00Z' as local`);
  const { rows } = await from(table, 'select string(at) a, string(local) b from dw.t', { timezone: 'Asia/Tokyo' });
  expect(rows).toEqual([{ a: '2024-01-01 09:00:00', b: '2024-01-01 00:00:00' }]);
});

test("a partition's time is in the zone of its writer", async () => {
  const table = new DeltaTable({ n: 'long', ts: 'timestamp' }, ['ts']);
  // As deltalake, Spark 4 and an older Spark in Tokyo write one instant.
  for (const [n, ts] of ['2024-01-01 20:00:00.000000', '2024-01-01T20:00:00.000000Z', '2024-01-02 05:00:00'].entries())
    await table.append(`select ${n} as n`, { ts });
  const query = "select n from dw.t where ts = '2024-01-02 05:00:00'";
  expect(await values(table, query, { timezone: 'Asia/Tokyo' })).toEqual([0, 1, 2]);
});

test("a worker's root holds for the log, and for all that the log names", async () => {
  const [inside, outside] = [await small(), await small()];
  const read = (table) =>
    underRoot(inside.project.dir, () => from(table, 'select n from dw.t', { storage: openStorage() }));
  expect((await read(inside)).rows).toHaveLength(3);
  const [, own] = inside.files;
  const far = {
    storageType: 'p',
    pathOrInlineDv: `file://${outside.root}/v.bin`,
    offset: 1,
    sizeInBytes: 9,
    cardinality: 1,
  };
  for (const add of [
    { ...own, path: `file://${outside.root}/${outside.files[1].path}` },
    { ...own, deletionVector: far },
  ]) {
    await expect(read(inside.commit({ remove: own }, { add }))).rejects.toThrow("outside the worker's root");
    inside.commit({ remove: add });
  }
  inside.project.remove(`${inside.folder}/_delta_log`);
  fs.symlinkSync(`${outside.root}/_delta_log`, `${inside.root}/_delta_log`);
  await expect(read(inside)).rejects.toThrow("outside the worker's root");
});

test('pruning by bounds never changes a result, and leaves files out', async () => {
  const table = new DeltaTable({ n: 'long', s: 'string', d: 'date', ts: 'timestamp', k: 'integer' }, ['k']);
  const HOUR = 3_600_000;
  // Around the night on which New York's clocks go back.
  for (let part = 0; part < 8; part++) {
    const [first, last] = [0, 13].map((hours) => new Date(Date.UTC(2024, 10, 1, part * 14 + hours)));
    const ts = `timestamptz '${first.toISOString()}' + to_hours(range) + to_microseconds(900)`;
    const rows = `select ${part * 10} + range as n, 's${part}' || range as s, (${ts} at time zone 'UTC')::date as d, ${ts} as ts from range(14)`;
    const bounds = (time, row) => ({ n: part * 10 + row, s: `s${part}`, d: time.toISOString().slice(0, 10), ts: time });
    const stats = part === 5 ? undefined : { minValues: bounds(first, 0), maxValues: bounds(last, 13) };
    const query = `${rows.replace(`(${ts} at`, `((${ts}) at`)} union all select null, null, null, null`;
    await table.append(query, { k: part % 3 ? String(part % 3) : null }, stats);
  }
  const [day, op] = [
    fc.integer({ min: 1, max: 6 }).map((it) => `2024-11-0${it}`),
    fc.constantFrom('=', '<', '<=', '>', '>=', '!='),
  ];
  const time = fc.integer({ min: 0, max: 115 }).map((it) => new Date(Date.UTC(2024, 10, 1) + it * HOUR).toISOString());
  const compare = (left, right) =>
    fc.tuple(left, op, right, fc.boolean()).map(([a, is, b, flips]) => (flips ? `${b} ${is} ${a}` : `${a} ${is} ${b}`));
  const quoted = (text) => text.map((it) => `'${it}'`);
  const atom = fc.oneof(
    compare(fc.constantFrom('n', 'k', '-n', 'n % 7'), fc.integer({ min: 0, max: 85 })),
    compare(fc.constantFrom('s', 'substr(s, 2)'), fc.constantFrom("'s3'", "'s313'", "'s4'", "'31'", '31')),
    compare(
      fc.constantFrom(
        'ts',
        'd',
        'to_date(ts)',
        "date_format(ts, 'yyyy-MM-dd')",
        "date_trunc('day', ts)",
        'date_add(d, 1)',
      ),
      quoted(day),
    ),
    compare(fc.constantFrom('ts'), quoted(time)),
    compare(
      fc.constantFrom('hour(ts)', 'day(ts)', "int(date_format(ts, 'H'))", 'day(ts) + hour(ts)'),
      fc.integer({ min: 0, max: 8 }),
    ),
    fc.tuple(day, day).map(([a, b]) => `to_date(ts) between '${a}' and '${b}'`),
    fc.constantFrom(
      'd is null',
      'to_date(ts) is null',
      'k is null',
      'n in (3, 44)',
      'n not in (3)',
      'n between 20 and 30',
    ),
  );
  const condition = fc.oneof(
    atom,
    fc.tuple(atom, fc.constantFrom('and', 'or', 'and not'), atom).map(([a, by, b]) => `(${a}) ${by} (${b})`),
  );
  const zone = fc.constantFrom('UTC', 'America/New_York', 'Asia/Kolkata');
  await fc.assert(
    fc.asyncProperty(condition, zone, async (where, timezone) => {
      // No filter passes a LIMIT.
      const query = (source) => `select n, k from ${source} where ${where}`;
      const plain = await from(table, query('(select * from dw.t limit 1000)'), { timezone });
      expect(plain.files).toHaveLength(8);
      expect((await from(table, query('dw.t'), { timezone })).rows).toEqual(plain.rows);
    }),
    { seed: Number(process.env.PROPERTY_SEED ?? 26), numRuns: Number(process.env.PROPERTY_RUNS ?? 40) },
  );

  // The file that has no bounds is always read.
  const filesFor = async (where, options?) =>
    (await from(table, `select n from dw.t where ${where}`, options)).files.length;
  for (const where of [
    "to_date(ts) = '2024-11-01'",
    "date_format(ts, 'yyyyMMdd') = '20241101'",
    "to_date(ts) between '2024-10-01' and '2024-11-01'",
    "ts >= '2024-11-01' and ts < '2024-11-02'",
    "d = '2024-11-01'",
    'n in (1, 15)',
    "s < 's2'",
  ])
    for (const timezone of ['UTC', 'Asia/Kolkata'])
      expect([where, await filesFor(where, { timezone })]).toEqual([where, 3]);
  expect(await filesFor("ts::date = '2024-11-01'", { dialect: 'duckdb' })).toBe(3);
  expect(await filesFor('k is null')).toBe(3);
}, 120_000);

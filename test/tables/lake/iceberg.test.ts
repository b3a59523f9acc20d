import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { ask } from './ask.js';
import { IcebergTable } from './iceberg-table.js';

const values = async (table, text, timezone = 'UTC') =>
  (await ask(text, { warehouse: table.project.path('warehouse'), timezone })).rows.map(({ n }) => n);

test("a partition's timestamp is its value, also where files lack the column", async () => {
  const table = new IcebergTable({ n: 'long', ts: 'timestamptz' }, ['ts']);
  for (const time of ['1970-01-01T00:00:01Z', '2024-01-01T20:00:00Z', '9999-12-31T00:00:00Z'])
    await table.add('select 1 as n', [BigInt(Date.parse(time)) * 1000n]);
  expect(await values(table, 'select string(ts) as n from dw.ice', 'Asia/Tokyo')).toEqual([
    '1970-01-01 09:00:01',
    '2024-01-02 05:00:00',
    '9999-12-31 09:00:00',
  ]);
});

test("a partition's decimal may have all its digits", async () => {
  const table = new IcebergTable({ n: 'long', price: 'decimal(20, 2)' }, ['price']);
  for (const unscaled of [-5n, 0n, 10n ** 20n - 1n])
    await table.add('select 1 as n', [Buffer.from(BigInt.asUintN(72, unscaled).toString(16).padStart(18, '0'), 'hex')]);
  expect(await values(table, 'select string(price) as n from dw.ice')).toEqual([
    '-0.05',
    '0.00',
    '999999999999999999.99',
  ]);
});

const UUID = 'f79c3e09-677c-4bbd-a479-3f349cb785e7';

test.each([
  ['binary', [Buffer.from("\\'\xff\0", 'latin1'), Buffer.alloc(0)], ['\\x5C\\x27\\xFF\\x00', '']],
  ['fixed[2]', [Buffer.from('ab'), Buffer.from([0, 1])], ['ab', '\\x00\\x01']],
  ['uuid', [Buffer.from(UUID.replaceAll('-', ''), 'hex'), null], [UUID, null]],
  ['time', [86_399_999_999n, 0n], ['23:59:59.999999', '00:00:00']],
  [
    'timestamp_ns',
    [1_704_067_200_000_000_001n, -1n],
    ['2024-01-01 00:00:00.000000001', '1969-12-31 23:59:59.999999999'],
  ],
])("a partition's %s is its value, also where files lack the column", async (type, stored, texts) => {
  const table = new IcebergTable({ n: 'long', k: type }, ['k']);
  for (const [n, value] of stored.entries()) await table.add(`select ${n} as n`, [value]);
  const from = (text) => ask(text, { warehouse: table.project.path('warehouse'), dialect: 'duckdb' });
  expect((await from('select n, k::varchar as k from dw.ice')).rows).toEqual(texts.map((k, n) => ({ n, k })));
  const { rows, files } = await from(`select n from dw.ice where k = '${texts[0]}'`);
  expect([rows, files.length]).toEqual([[{ n: 0 }], 1]);
});

test("a partition's value that cannot stand in for its column is refused, and never NULL", async () => {
  const late = new IcebergTable({ n: 'long', ts: 'timestamptz' }, ['ts']);
  const value = BigInt(Date.parse('+010000-01-01T00:00:00Z')) * 1000n;
  await late.add(`select 1 as n, make_timestamptz(${value}) as ts`, [value]);
  expect(await values(late, 'select year(ts) as n from dw.ice')).toEqual([10000]);
  await late.add('select 2 as n', [value]);
  await expect(values(late, 'select ts as n from dw.ice')).rejects.toThrow(`a partition's value in place of "ts"`);

  const fields = [{ id: 9, name: 'k', type: 'long', required: false }];
  const nested = new IcebergTable({ n: 'long', s: { type: 'struct', fields } }, ['n']);
  nested.levels[0].field = { name: 's.k', transform: 'identity', 'source-ids': [9] };
  await nested.add('select 1 as n', [5n]);
  await expect(values(nested, 'select s.k as n from dw.ice')).rejects.toThrow(`a partition's value in place of "s"`);
});

test('deletes find their partition after its decimal has been widened', async () => {
  const table = new IcebergTable({ n: 'long', price: 'decimal(20, 2)' }, ['price']);
  await table.add('select range as n from range(3)', [Buffer.alloc(9, 0xff)]);
  table.fields[1].type = 'decimal(38, 2)';
  table.levels[0].column.type = { ...table.levels[0].column.type, size: 16 };
  await table.add('select 1::bigint as n', [Buffer.alloc(16, 0xff)], { content: 2, equality_ids: [1] });
  expect(await values(table, 'select n from dw.ice')).toEqual([0, 2]);
});

test('rows are deleted by a partition column that their file lacks', async () => {
  const table = new IcebergTable({ n: 'long', dt: 'string' }, ['dt']);
  await table.add('select range as n from range(3)', ['a']);
  await table.add("select 1::bigint as n, 'a' as dt", ['a'], { content: 2, equality_ids: [1, 2] });
  expect(await values(table, 'select n from dw.ice')).toEqual([0, 2]);
});

test('fields whose stored names differ only in case are told apart', async () => {
  const fields = ['a', 'b'].map((name, at) => ({ id: at + 2, name, type: 'int', required: false }));
  const table = new IcebergTable({ s: { type: 'struct', fields } });
  const ids = 'FIELD_IDS {s: {__duckdb_field_id: 1, twice: 2, other: 3}}';
  await table.add('select {twice: 1, other: 2} as s', [], {}, ids);
  // DuckDB does not write such names.
  const file = `${table.root}/data/1.parquet`;
  fs.writeFileSync(file, fs.readFileSync(file, 'latin1').replaceAll('other', 'TWICE'), 'latin1');
  expect(await values(table, 'select s as n from dw.ice')).toEqual([{ a: 1, b: 2 }]);
});

test('a table whose catalogue asks to hide rows or values is refused', async () => {
  const table = new IcebergTable({ n: 'long' });
  await table.add('select 1 as n');
  const answer = { metadata: JSON.parse(fs.readFileSync(`${table.root}/metadata/v1.metadata.json`, 'utf8')) };
  const server = http.createServer((_, response) => response.end(JSON.stringify(answer))).unref();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const catalogs = [{ type: 'iceberg', name: 'lake', uri: `http://127.0.0.1:${server.address().port}` }];
  const under = (restrictions) => {
    answer['read-restrictions'] = restrictions;
    return ask('select n from lake.dw.ice', { catalogs });
  };
  expect((await under({ 'required-column-projections': [] })).rows).toEqual([{ n: 1 }]);
  for (const it of [{ 'required-row-filter': false }, { 'required-column-projections': [{ 'field-id': 1 }] }])
    await expect(under(it)).rejects.toThrow('row filter or column masks');
  server.close();
});

import fs from 'node:fs';
import { quoteFiles } from '../src/engine/file-names.js';
import { duck, Project } from './support/project.js';
import { useTemporal } from './support/temporal.js';

const temporal = useTemporal();
const ODD = `it's "a" 100%20 *?[x] $& $1 {a,b} \\d <i> 中文`;
/** What a glob would take for it. */
const LOOKALIKE = ODD.replace('*?[x]', 'zzx');
const quoted = JSON.stringify;
const backquoted = (name) => `\`${name}\``;
const literal = (text) => `'${text.replaceAll("'", "''")}'`;
const identifier = (name) => `"${name.replaceAll('"', '""')}"`;

test('odd names, values and paths stay text from the input to the output, the model, CSV and the page', async () => {
  const project = new Project();
  const named = (suffix) => `${ODD} ${suffix}`;
  const users = `from (values (1, ${literal(ODD)}), (2, ${literal(ODD)}), (3, null)) t(${identifier(named('key'))}, ${identifier(ODD)})`;
  await project.table(ODD, users, `${ODD}.parquet`);
  await project.table(LOOKALIKE, `${users} limit 1`, `${LOOKALIKE}.parquet`);
  project.write(`${ODD}/f.json`, `${quoted({ [named('key')]: 1, [named('n')]: 5 })}\n`);
  const step = (name, opType, params) => quoted({ name: named(name), opType, params });
  const mapping = (from, to) => ({ inputCols: [from], outputCols: [named(to)] });
  project.write(
    `${ODD}/${ODD}.conf`,
    `settings.checkpoint { enable: true, clear: false }
    seed.path: ${quoted(`../warehouse/dw.db/${ODD}`)}
    steps: [
      ${step('join', 'SQL_Assembler', { joinKeys: [named('key')], sql: 'select * from json.`f.json`' })}
      ${step('index', 'CategoryEncoder', mapping(ODD, 'index'))}
      ${step('bucket', 'NumericBucketer', { numBuckets: 2, ...mapping(named('key'), 'bucket') })}
      ${step('ids', 'GlobalDictionary', { path: named('dict'), ...mapping(ODD, 'id') })}
    ]
    audits: [${quoted({ type: 'unique', columns: [named('key')] })}]
    output.path: ${quoted(`${named('out')}/\${DD}`)}`,
  );
  const file = `${ODD}/${ODD}.conf`;
  const output = `${ODD}/${named('out')}`;

  // The second day applies the saved model.
  for (const day of ['01', '02']) {
    expect(await temporal.run(project, { file, date: `2024-01-${day}` })).toMatchObject({ error: null, rows: 3 });
    fs.cpSync(project.path(`${output}/${day}`), project.path(day), { recursive: true });
    const rows = await project.rows(day);
    expect(rows.map((row) => ['key', 'n', 'index', 'id'].map((name) => row[named(name)]).concat(row[ODD]))).toEqual([
      [1, 5, 0, 1, ODD],
      [2, null, 0, 1, ODD],
      [3, null, 1, null, null],
    ]);
  }

  const query = `select ${backquoted(ODD)} from parquet.${backquoted(`${output}/01`)} where ${backquoted(named('n'))} = 5`;
  const [csv, report] = await Promise.all([
    project.cli(['sql', '--format', 'csv', query]),
    project.cli(['report', file, '--date', '2024-01-02']),
  ]);
  expect(csv).toMatchObject({ stdout: `${identifier(ODD)}\n`.repeat(2), stderr: '' });
  expect(report.code).toBe(0);
  const page = project.read('report.html');
  expect(page).not.toContain('<i> 中文');
  expect(page.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code))).toContain(named('bucket'));
});

test('a backslash in a file name is neither a slash nor a wildcard', async () => {
  const project = new Project();
  const folders = ['[a]\\b', '[a]/b', '[a]]b', '[a]xb', 'a\\b', 'a/b'];
  for (const [id, folder] of folders.entries()) await project.table(folder, `select ${id} as id`);
  const read = (folder) =>
    `from read_parquet(${quoteFiles([project.path(`warehouse/dw.db/${folder}/part-0.parquet`)])})`;
  for (const [id, folder] of folders.entries()) expect(await duck(read(folder))).toEqual([{ id }]);
});

test.each(['parquet', 'csv', 'json'])('a script partitions %s by odd values, and reads them back', async (format) => {
  const values = [ODD, LOOKALIKE, 'a/b=c', '..', '%2F', ' x '];
  const project = new Project()
    .write('in.json', values.map((value, id) => quoted({ id, [ODD]: value, p: value })).join('\n'))
    .write(
      's.mlsql',
      `load json.\`in.json\` as t;
      save overwrite t as ${format}.\`\${path}\` ${format === 'csv' ? 'where header="true"' : ''} partitionBy p;
      load ${format}.\`\${path}\` ${format === 'csv' ? 'where header="true"' : ''} as back;`,
    );
  expect(await temporal.run(project, { file: 's.mlsql', set: [`path=${ODD}`], output: 'out' })).toMatchObject({
    error: null,
  });
  expect(await project.rows('out')).toEqual(values.map((value, id) => ({ id, [ODD]: value, p: value })));
});

// Adds 1% new keys to a large dictionary under a memory limit, and opens one with many segments.
// Usage: node bench/dictionary.js [KEYS]
const fs = require('node:fs');
const path = require('node:path');
const { GlobalDictionary } = require('../dist/src/index.js');
const { duck, scratchFolder, timed } = require('./support.js');

const KEYS = Number(process.argv[2] ?? 50e6);
const SEGMENTS = 1000;

function withFlow() {
  const cwd = scratchFolder();
  fs.writeFileSync(
    path.join(cwd, 'flow.conf'),
    `seed.path: "keys-\${DD}.parquet", output.path: "out/\${DD}", settings.memoryLimit: 2GB
     steps: [{ name: ids, opType: GlobalDictionary, params { path: dict, inputCols: [k] } }]`,
  );
  return cwd;
}

const writeKeys = (cwd, day, from, to) =>
  duck(`COPY (SELECT md5(range::VARCHAR) AS k FROM range(${from}, ${to})) TO '${cwd}/keys-${day}.parquet'`);

async function large() {
  const cwd = withFlow();
  const folder = path.join(cwd, 'dict/dict_column=k');
  await writeKeys(cwd, '01', 0, KEYS);
  await writeKeys(cwd, '02', KEYS * 0.9, KEYS * 1.01);
  timed(`first build, ${KEYS} keys`, cwd, 'run', 'flow.conf', '--date', '2024-01-01');
  const firstWritten = () => fs.statSync(path.join(folder, 'segment-00000001.parquet')).mtimeMs;
  const before = firstWritten();
  timed('10% known keys and 1% new', cwd, 'run', 'flow.conf', '--date', '2024-01-02');
  const [[added]] = await duck(`SELECT count(*) FROM '${folder}/segment-00000002.parquet'`);
  console.log(`  segment 2 has ${added} keys; segment 1 was ${firstWritten() === before ? 'not ' : ''}rewritten`);
}

async function manySegments() {
  const cwd = withFlow();
  const operator = new GlobalDictionary({ path: path.join(cwd, 'dict'), inputCols: ['k'] });
  const folder = path.join(cwd, 'dict/dict_column=k');
  fs.mkdirSync(folder, { recursive: true });
  const copies = Array.from({ length: SEGMENTS - 1 }, (_, index) => {
    const file = `${folder}/segment-${String(index + 1).padStart(8, '0')}.parquet`;
    return `COPY (SELECT md5(range::VARCHAR) AS dict_key, range + 1 AS dict_value FROM range(${index}000, ${index + 1}000)) TO '${file}'`;
  });
  await duck(copies.join(';'));
  await (await operator.transform({ schema: 'k string', rows: [{ k: 'last' }] })).rows();
  await writeKeys(cwd, '01', 998_000, 1_000_000);
  timed(`stats, ${SEGMENTS} segments`, cwd, 'dictionary', 'stats', 'dict');
  timed(`lookup, ${SEGMENTS} segments`, cwd, 'dictionary', 'lookup', 'dict', '--key', 'last');
  timed(`a run that adds to ${SEGMENTS} segments`, cwd, 'run', 'flow.conf', '--date', '2024-01-01');
}

manySegments().then(large);

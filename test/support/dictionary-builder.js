// One of the racing builders: encodes the keys FROM to TO into the dictionary under ROOT, once told to start.
const { once } = require('node:events');
const { GlobalDictionary } = require('../../dist/src/index.js');

const [root, from, to, output] = process.argv.slice(2);

async function build() {
  const keys = { sql: `select 'key' || range as key from range(${from}, ${to})`, dialect: 'duckdb' };
  const encoded = await new GlobalDictionary({ path: root, inputCols: ['key'], outputCols: ['id'] }).transform(keys);
  console.log('ready');
  await once(process.stdin.resume(), 'end');
  await encoded.write(output);
}

build();

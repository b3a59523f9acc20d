// Fits and applies encoders on a long table, a wide one, and one with a very large vocabulary.
// Usage: node bench/encode.js [long|wide|vocabulary]...
const fs = require('node:fs');
const path = require('node:path');
const { duck, scratchFolder, timed } = require('./support.js');

const uniform = (salt) => `((hash(i * 1009 + ${salt}) >> 11) / 9007199254740992.0)`;
const sometimesNull = (value, salt, share) => `CASE WHEN ${uniform(salt + 5000)} >= ${share} THEN ${value} END`;
const number = (k) => `${sometimesNull(`floor(exp(${uniform(k)} * ${4 + (k % 13)}))`, k, 0.2)} AS n${k}`;
const category = (size, k) =>
  `${sometimesNull(`printf('%08x', hash(floor(pow(${size + 1}, ${uniform(k + 2000)}))::BIGINT + ${k}) >> 32)`, k + 2000, 0.05)} AS c${k}`;
const upTo = (length) => Array.from({ length }, (_, index) => index);

// Shaped like a click log: long-tailed numbers and skewed categories.
const SIZES = [
  1460, 583, 1e6, 3e5, 305, 24, 12517, 633, 3, 93145, 5683, 8e5, 3194, 27, 14992, 5e5, 10, 5652, 2173, 4, 7e5, 18, 15,
  286181, 105, 142572,
];

const WORKLOADS = {
  long: { rows: 5e6, numbers: upTo(13).map(number), categories: SIZES.map(category) },
  wide: {
    rows: 1e5,
    numbers: upTo(1000).map(number),
    categories: upTo(1000).map((k) => category(3 + k, k)),
    limit: '2GB',
  },
  vocabulary: { rows: 1e7, numbers: [number(0)], categories: ['md5(i::VARCHAR) AS c0'], limit: '2GB' },
};

async function measure(name) {
  const { rows, numbers, categories, limit } = WORKLOADS[name];
  const cwd = scratchFolder();
  const groupRows = numbers.length > 100 ? 10_000 : 122_880;
  await duck(
    `COPY (SELECT i AS id, ${[...numbers, ...categories]} FROM range(${rows}) t(i)) TO '${cwd}/input.parquet' (ROW_GROUP_SIZE ${groupRows})`,
  );
  fs.writeFileSync(
    path.join(cwd, 'flow.conf'),
    `seed.path: input.parquet, output.path: "out/\${DD}", settings.memoryLimit: ${limit ?? null}
     steps: [
       { name: numbers, opType: NumericBucketer, params { inputCols: [${numbers.map((_, k) => `n${k}`)}], numBuckets: 40 } }
       { name: categories, opType: CategoryEncoder, params { inputCols: [${categories.map((_, k) => `c${k}`)}] } }
     ]`,
  );
  timed(`${name}, fit`, cwd, 'run', 'flow.conf', '--date', '2024-01-01');
  timed(`${name}, apply`, cwd, 'run', 'flow.conf', '--date', '2024-01-02');
}

(async () => {
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(WORKLOADS)) await measure(name);
})();

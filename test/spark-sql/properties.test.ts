// Each quick translation is held against the plain way.
import fc from 'fast-check';

import { ask } from './support.js';

const literal = (text) => `'${text.replaceAll('\\', '\\\\').replaceAll('\n', '\\n')}'`;

test('RE2 and the matcher agree on a pattern', async () => {
  const atom = fc.constantFrom('a', 'b', 'é', ' ', '.', '\\w', '\\s', '[^a]', '(a|b)', '(ab|a)', '(?:b|)', '(?i:A)');
  const piece = fc.oneof(
    {
      weight: 5,
      arbitrary: fc.tuple(atom, fc.constantFrom('', '', '*', '+', '?', '+?', '{1,2}')).map((it) => it.join('')),
    },
    fc.constantFrom('^', '$', '\\b', '|'),
  );
  const pattern = fc.array(piece, { minLength: 1, maxLength: 4 }).map((it) => it.join(''));
  const text = fc.array(fc.constantFrom('a', 'b', 'A', 'é', ' ', '\n'), { maxLength: 6 }).map((it) => it.join(''));
  const texts = fc.sample(text, { seed: 1, numRuns: 60 }).map((it) => `(${literal(it)})`);
  const uses = (it) =>
    `to_json(struct(t rlike ${it}, regexp_extract(t, ${it}, 0), regexp_extract_all(t, ${it}, 0), split(t, ${it}, 3), regexp_replace(t, ${it}, '<$0>'), regexp_replace(t, ${it}, ''), regexp_instr(t, ${it})))`;
  for (const written of fc
    .sample(pattern, { seed: 1, numRuns: Number(process.env.PROPERTY_RUNS ?? 30) })
    .map(literal)) {
    const both = `select t, ${written}, ${uses(written)} quick, ${uses(`concat(${written}, left(t, 0))`)} plain from values ${texts} v(t)`;
    expect((await ask(`select * from (${both}) where quick <> plain`)).rows).toEqual([]);
  }
});

test('bigints wrap around', async () => {
  const edges = [
    0n,
    1n,
    -1n,
    2n ** 31n,
    2n ** 31n + 1n,
    2n ** 61n,
    2n ** 62n,
    -(2n ** 62n),
    2n ** 63n - 1n,
    -(2n ** 63n),
  ];
  const numbers = [...edges, ...fc.sample(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), { seed: 1, numRuns: 10 })];
  const forms = {
    'a + b': (a, b) => a + b,
    'a - b': (a, b) => a - b,
    'a * b': (a, b) => a * b,
    'a * 1000 + 1': (a) => a * 1000n + 1n,
    'a + 4611686018427387904': (a) => a + 2n ** 62n,
    'a * 5000000000': (a) => a * 5_000_000_000n,
    '(a + b) * (a - b) * a - -b': (a, b) => (a + b) * (a - b) * a + b,
  };
  const values = `values ${numbers.map((it) => `(${it}L)`)}`;
  const { rows } = await ask(`select a, b, ${Object.keys(forms)} from ${values} x(a), ${values} y(b)`);
  expect(rows).toHaveLength(numbers.length ** 2);
  for (const [a, b, ...results] of rows.map((row) => row.map(BigInt)))
    expect(results).toEqual(Object.values(forms).map((form) => BigInt.asIntN(64, form(a, b))));
});

const low = BigInt.asUintN;
const rotated = (bits, word, by) => low(bits, word << by) | (low(bits, word) >> (BigInt(bits) - by));

function murmur3(bytes, seed) {
  const whole = bytes.length - (bytes.length % 4);
  const words = [...new Int32Array(bytes.buffer, 0, whole / 4), ...new Int8Array(bytes.buffer, whole)].map(BigInt);
  const mix = (sofar, word) =>
    rotated(32, sofar ^ (rotated(32, word * 0xcc9e2d51n, 15n) * 0x1b873593n), 13n) * 5n + 0xe6546b64n;
  const folded = (word, by) => low(32, word) ^ (low(32, word) >> by);
  const mixed = words.reduce(mix, seed) ^ BigInt(bytes.length);
  return BigInt.asIntN(32, folded(folded(folded(mixed, 16n) * 0x85ebca6bn, 13n) * 0xc2b2ae35n, 16n));
}

test('the kernel hashes each text of a vector, wherever its bytes lie', async () => {
  const unit = fc.constantFrom('a', 'Z', '0', 'é', '中', '😀', '\uFEFF');
  const text = fc.oneof(
    { weight: 20, arbitrary: fc.string({ unit, maxLength: 14, size: 'max' }) },
    fc.constant(null),
    fc.tuple(unit, fc.nat(3000)).map(([it, times]) => it.repeat(times)),
  );
  const texts = fc.sample(text, { seed: 1, numRuns: 101 });
  const list = `[${texts.map((it) => (it === null ? 'NULL' : `'${it}'`))}]`;
  const views = { t: `SELECT i, ${list}[i % 101 + 1] AS a, ${list}[i % 7 + 1] AS b FROM range(5000) r(i)` };
  const { rows } = await ask(
    `select distinct int(i % 707), hash(a, binary(b)), xxhash64(a, b) = xxhash64(array(a, b)) from t where i % 3 > 0`,
    { views },
  );
  const plain = (seed, it) => (it === null ? seed : murmur3(new TextEncoder().encode(it), seed));
  expect(rows).toHaveLength(707);
  expect(rows).toEqual(rows.map(([i]) => [i, Number([texts[i % 101], texts[i % 7]].reduce(plain, 42n)), true]));
});

test('a hash takes more values than SQL can nest', async () => {
  const texts = Array.from({ length: 300 }, (_, n) => `if(id % 7 = ${n % 7}, null, concat('é', id % 11 + ${n}))`);
  const row = `select id, ${texts.map((it, n) => `${it} c${n}`)}, binary('end') last from range(2100)`;
  const all = `${texts.map((_, n) => `c${n}`)}, null, last`;
  const { rows } = await ask(`select distinct int(id % 77), hash(${all}), hash(struct(${all})) from (${row})`);
  const plain = (id) =>
    [...texts.flatMap((_, n) => (id % 7 === n % 7 ? [] : `é${(id % 11) + n}`)), 'end'].reduce(
      (seed, it) => murmur3(new TextEncoder().encode(it), seed),
      42n,
    );
  expect(rows).toHaveLength(77);
  expect(rows).toEqual(rows.map(([id]) => [id, Number(plain(id)), Number(plain(id))]));
});

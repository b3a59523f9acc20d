import fs from 'node:fs';
import path from 'node:path';
import functionReference from '../../scripts/function-reference.js';
import { differences } from '../../scripts/spark/differences.js';
import { FAMILIES } from '../../src/spark-sql/functions/function-table.js';
import { FeatureflowError } from '../../src/base/errors.js';
import { ask, FIXTURES } from './support.js';

const answersIn = (file) =>
  fs
    .readFileSync(path.join(FIXTURES, file), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
const [cases, recorded] = [answersIn('cases.jsonl'), answersIn('answers.jsonl')];

/** It sets a setting that is not followed. */
const REFUSED = 'found-27';

test('a setting that changes answers is refused', async () => {
  await expect(ask(cases.find(({ id }) => id === REFUSED).sql)).rejects.toMatchObject({ code: 'UNSUPPORTED' });
});

test.each(cases.filter(({ id }) => id !== REFUSED))("$id gives Spark's names, types and values", async (want) => {
  expect(differences(want, await ask(want.sql))).toEqual({ names: [], values: [] });
});

test.each(recorded.filter(({ rows }) => rows))("$sql gives Spark's types and values", async (want) => {
  expect(differences(want, await ask(want.sql)).values).toEqual([]);
});

test.each(recorded.filter(({ error }) => error))('$sql fails, as in Spark', async ({ sql }) => {
  await expect(ask(sql)).rejects.toThrow(FeatureflowError);
});

test('every function has an answer from Spark', () => {
  const called = new Set(
    [...cases, ...recorded].flatMap(({ sql, rows }) => (rows ? sql.toLowerCase().match(/\w+(?= ?[('])/g) : [])),
  );
  const all = Object.values(FAMILIES).flatMap((family) => Object.keys(family));
  expect(all.filter((names) => !names.split(' ').some((name) => called.has(name)))).toEqual([]);
});

test('the function reference is what the table says; scripts/function-reference.js writes it', () => {
  expect(fs.readFileSync(path.join(__dirname, '../../docs/spark-sql-functions.md'), 'utf8')).toBe(functionReference);
});

import path from 'node:path';
import { ROOT } from './cli.js';

export const FIXTURES = path.join(ROOT, 'test/fixtures/formats');

const PREDICT = `select id, vec_dense(array(id)) as features from values (2), (38) v(id) as t;
  predict t as RandomForest.\`forest\` as scored; select id, prediction from scored as result;`;

export function runsOn(temporal) {
  const predict = (project) => temporal.run(project.write('s.mlsql', PREDICT), { file: 's.mlsql', output: 'scored' });
  const rerun = (project) => temporal.run(project);
  return { predict, rerun };
}

export async function expectRefusedIfNewer(project, what, pattern, open) {
  const files = project.files('.').filter((name) => pattern.test(name));
  for (const file of files)
    project.write(file, JSON.stringify({ ...JSON.parse(project.read(file)), formatVersion: 99 }));
  const newer = files.map((file) => project.read(file));
  expect((await open(project)).error).toMatchObject({
    code: 'STORED_FORMAT',
    message: expect.stringMatching(`the ${what} \\S+json has format version 99, and this release knows \\d`),
  });
  expect(files.map((file) => project.read(file))).toEqual(newer);
}

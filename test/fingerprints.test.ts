// A day that a release has built must not turn stale by an upgrade. scripts/record-fingerprints.js records the days.
import fs from 'node:fs';
import path from 'node:path';
import { ROOT } from './support/cli.js';
import { Project } from './support/project.js';
import { withScene } from './support/scenes.js';
import { usePrivateTemporal } from './support/temporal.js';

const FIXTURES = path.join(ROOT, 'test/fixtures/fingerprints');
const temporal = usePrivateTemporal();

const inScene = (name, use) =>
  withScene(path.join(FIXTURES, name), (dir) => {
    const project = Object.assign(new Project(), { dir });
    return use(project, JSON.parse(project.read('pinned.json')));
  });

/** `parts` is compared too, since it tells what has changed. */
function fingerprintsIn(project, output) {
  const { fingerprint, auditsFingerprint, steps } = JSON.parse(project.read(`${output}/_featureflow.json`));
  return {
    steps: steps.map(({ name, fingerprint, parts }) => ({ name, fingerprint, parts })),
    fingerprint,
    auditsFingerprint,
  };
}

/** The last bits of a sum of doubles depend on the order of its terms. */
const rowsIn = async (project, output) =>
  (await project.rows(output)).map((row) =>
    JSON.stringify(row, (_, value) =>
      typeof value === 'number' ? value.toPrecision(10) : typeof value === 'bigint' ? String(value) : value,
    ),
  );

const scenes = fs.readdirSync(FIXTURES, { recursive: true }).filter((name) => name.endsWith('.tar.gz'));

/** Its columns were in the order of the first record. */
const CORRECTED = '0.1.0/json-seed.tar.gz';

test.each(scenes.filter((name) => name !== CORRECTED))(
  '%s is up to date, and is built again with the same fingerprints and rows',
  (name) =>
    inScene(name, async (project, input) => {
      const output = path.dirname(project.files('.').find((file) => file.endsWith('_featureflow.json')));
      const [fingerprints, rows] = [fingerprintsIn(project, output), await rowsIn(project, output)];
      const first = await temporal.run(project, input);
      expect(first.error).toBeNull();
      // Before the status, because it shows which step is at fault.
      expect(fingerprintsIn(project, output)).toEqual(fingerprints);
      expect(first.status).toBe('up-to-date');

      project.remove(output);
      expect(await temporal.run(project, input)).toMatchObject({ status: 'succeeded' });
      expect(fingerprintsIn(project, output)).toEqual(fingerprints);
      expect(await rowsIn(project, output)).toEqual(rows);
    }),
);

test('a day is not up to date once a file that it read has another time', () =>
  inScene('0.1.0/csv-seed.tar.gz', async (project, input) => {
    fs.utimesSync(project.path('extra.tsv'), 1, 1);
    expect(await temporal.run(project, input)).toMatchObject({ status: 'succeeded' });
  }));

test('a day whose JSON columns were not sorted is built again, with the same values', () =>
  inScene(CORRECTED, async (project, input) => {
    const output = path.dirname(project.files('.').find((file) => file.endsWith('_featureflow.json')));
    const before = await project.rows(output);
    expect(await temporal.run(project, input)).toMatchObject({ status: 'succeeded' });
    const after = await project.rows(output);
    expect(Object.keys(after[0]).slice(0, 4)).toEqual(['home', 'score', 'tags', 'uid']);
    expect(after).toHaveLength(before.length);
    expect(after).toEqual(expect.arrayContaining(before));
  }));

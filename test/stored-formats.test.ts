// Opens the files that each release has stored. scripts/record-formats.js records them.
import fs from 'node:fs';
import path from 'node:path';
import { Project } from './support/project.js';
import { expectRefusedIfNewer, FIXTURES, runsOn } from './support/stored-formats.js';
import { statuses, usePrivateTemporal } from './support/temporal.js';

const temporal = usePrivateTemporal();
const { predict, rerun } = runsOn(temporal);
const settle = (project) =>
  temporal.run(project.write('s.mlsql', 'select 1 as a as t; save ignore t as csv.`overwritten`;'), {
    file: 's.mlsql',
  });

describe.each(fs.readdirSync(FIXTURES))('of release %s', (release) => {
  describe('in a project that has been moved', () => {
    const copy = () => Project.copyOf(path.join(FIXTURES, release));

    test('the manifest is read, and a checkpoint reused', async () => {
      const project = copy();
      const { json } = await project.cli(['status', 'flow.conf', '--from', '20240101', '--to', '20240101', '--json']);
      expect(json.days).toMatchObject([{ date: '2024-01-01', rows: 3 }]);

      expect(statuses(await temporal.run(project, { fromStep: 'index' }))).toMatchObject({ joined: 'reused' });
      expect(await project.rows('out/20240101', 'distinct city, n')).toEqual([
        { city: 'Lima', n: null },
        { city: 'Oslo', n: 7 },
      ]);
    });

    test('the model is applied, the dictionary goes on, and the output is replaced', async () => {
      const project = copy();
      const seedSql = "select * from values ('Oslo', 4.0d), ('Bern', 2.0d) as t(city, x)";
      // Version 0 serves the dictionary where it was, so the same states are saved with its new place.
      expect((await temporal.run(project, { seedSql })).model).toMatchObject({ version: 1, action: 'applied' });
      expect(await project.rows('out/20240101', 'city, index, z, id')).toEqual([
        { city: 'Bern', index: 2, z: 0, id: 3 },
        { city: 'Oslo', index: 1, z: 2, id: 2 },
      ]);
    });

    test("a script's forest predicts", async () => {
      const project = copy();
      expect((await predict(project)).error).toBeNull();
      expect((await project.rows('scored')).map(Object.values)).toEqual([
        [2, 0],
        [38, 1],
      ]);
    });

    test('an overwrite that was stopped is finished', async () => {
      const project = copy();
      const { added } = JSON.parse(project.read('overwritten/_OVERWRITING.json'));
      expect((await settle(project)).error).toBeNull();
      expect(project.files('overwritten')).toEqual(['_SUCCESS', ...added]);
    });

    test.each([
      ['manifest', /_featureflow\.json/, rerun],
      ['run record', /run\.json/, rerun],
      ['checkpoint', /checkpoints\/\w+\.json/, rerun],
      ['model', /^model.*version-0\.json/, rerun],
      ['dictionary seal', /_version-\d+\.json/, rerun],
      ['training record', /training\.json/, predict],
      ['record of an overwrite', /_OVERWRITING/, settle],
    ])('a newer %s is refused by name, and left alone', (...args) => expectRefusedIfNewer(copy(), ...args));
  });
});

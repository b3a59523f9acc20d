import path from 'node:path';
import { ROOT } from '../support/cli.js';
import { Project } from '../support/project.js';
import { useTemporal } from '../support/temporal.js';
import { oldFile } from '../tables/old-parquet.js';
import { fixture } from '../tables/orc/read-orc.js';

const temporal = useTemporal();

test("the days that a reader's correction bears on turn stale, and no others", async () => {
  const old = await oldFile("select 'é' as city, 1 as uid", [Buffer.from('é')]);
  const project = new Project()
    .write('warehouse/dw.db/cities/dt=01/a', old)
    .write('warehouse/dw.db/ids/dt=01/a', old)
    .write('warehouse/dw.db/users/dt=02/a', fixture('numbered.orc'))
    .write('warehouse/dw.db/users/dt=03/a', fixture('named.orc'))
    .flow(
      `dependencies.date: [{ key: DD, formatter: dd }], steps: []
      seed.sql: """select uid from dw.cities where dt = '\${DD}' and city = 'é'
        union all select uid from dw.users where dt = '\${DD}' union all select uid from dw.ids"""`,
    );
  await project.table('cities/dt=03', "select 'é' as city, 1 as uid");
  const days = { from: '2024-01-01', to: '2024-01-03' };
  expect((await temporal.result(await temporal.start(project, days, 'backfill'))).error).toBeNull();

  // A release without the corrections differs from this one by the same days.
  const revisions = JSON.stringify(path.join(ROOT, 'dist/src/tables/revisions.js'));
  project.write(
    'uncorrected.cjs',
    `const { REVISIONS } = require(${revisions});
    for (const name of ['parquet signed statistics', 'orc numbered columns']) REVISIONS.delete(name);`,
  );
  const { json } = await project.cli(['status', 'flow.conf', '--from', days.from, '--to', days.to, '--json'], {
    NODE_OPTIONS: `--require ${project.path('uncorrected.cjs')}`,
  });
  expect(json.days.map(({ state }) => state === 'stale')).toEqual([true, true, false]);
});

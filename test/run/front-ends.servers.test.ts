// The same behaviours over every front end. A new front end is an entry in FRONT_ENDS, and a new behaviour one test.
import { useDays } from '../support/days.js';
import { assembler, Project } from '../support/project.js';
import { coded, writeModule } from '../support/tree.js';

const daysOf = useDays();

const DAY = 'dependencies.date: [{ key: DAY, formatter: yyyy-MM-dd }]';
const dayBefore = (day) => `cast(date_sub('${day}', 1) as string)`;
const twoDaysTo = (day) => `dt between ${dayBefore(day)} and '${day}'`;

/**
 * Each gives `uid` and `amount` times `factor`, for the rows that dw.events has on the day and the day before. `write`
 * writes its files and gives its `file` and `set`. With `isBroken`, a run fails after the step `early` has finished.
 */
const FRONT_ENDS = {
  flow: {
    early: /amounts/,
    write(project, { factor, audits, isBroken }) {
      const events = `dw.events where ${twoDaysTo('${DAY}')}`;
      project.flow(`${DAY}, settings.checkpoint.enable: true
        seed.sql: "select uid from ${events}"
        steps: [
          ${assembler('amounts', `select uid, amount * ${factor} as amount from ${events}`)}
          ${isBroken ? assembler('empty', 'select uid, 1 as one from seed where uid < 0') : ''}
        ]
        ${audits ? `audits: ${audits}` : ''}`);
      return { file: 'flow.conf' };
    },
  },

  'load job': {
    early: /keys/,
    write(project, { factor, audits, isBroken }) {
      const segment = 'warehouse/olap.db/doris_global_dict_table_events/dict_column=uid/segment-00000001.parquet';
      if (isBroken) project.write(segment, 'damaged');
      else if (project.has(segment) && project.read(segment) === 'damaged') project.remove(segment);
      project.write(
        'load.conf',
        `type: dictionary-load, settings.warehouse: warehouse, ${DAY}
        source: dw.events, filter: "${twoDaysTo('${DAY}')}", database: olap, table: events
        columns: [uid, amount], distinctColumns: [uid], expressions.amount: "amount * ${factor}"
        ${audits ? `audits: ${audits}` : ''}`,
      );
      return { file: 'load.conf' };
    },
  },

  script: {
    early: /save/,
    write(project, { factor, audits, isBroken }) {
      project.write(
        'daily.mlsql',
        `select uid, amount from dw.events where ${twoDaysTo('${YYYY}-${MM}-${DD}')} as recent;
        save overwrite recent as parquet.\`copies/\${YYYY}\${MM}\${DD}\`;
        select uid, amount * ${factor} as amount from recent
        ${isBroken ? "where cast(raise_error(concat('broken at ', uid)) as int) = 1" : ''} as result;`,
      );
      return { file: 'daily.mlsql', set: ['settings.warehouse=warehouse', ...(audits ? [`audits=${audits}`] : [])] };
    },
  },

  job: {
    early: /insert/,
    write(project, { factor, audits, isBroken }) {
      const day = '${YYYY}-${MM}-${DD}';
      project.write(
        'daily.sql',
        `create table if not exists dw.copies (uid int, amount int) partitioned by (day string) stored as parquet;
        insert overwrite table dw.copies partition (day='${day}') select uid, amount from dw.events where ${twoDaysTo(day)};
        select uid, e.amount * ${factor} as amount from dw.events e join dw.copies c using (uid) where day = '${day}' and ${twoDaysTo(day)}
        ${isBroken ? "and cast(raise_error(concat('broken at ', uid)) as int) = 1" : ''};`,
      );
      return { file: 'daily.sql', set: audits ? [`audits=${audits}`] : [] };
    },
  },

  // Its flow reads the day itself, and its code the day before.
  tree: {
    early: /today/,
    write(project, { factor, audits, isBroken }) {
      project.write(
        'tree/today.conf',
        `settings.warehouse: "../warehouse", ${DAY}, steps: []
        seed.sql: "select uid, amount from dw.events where dt = '\${DAY}'"`,
      );
      const code = `export const Both = { clean({ sql, date }) {
        if (${isBroken === true}) throw new Error('broken');
        return sql(\`select uid, amount * ${factor} as amount from (select uid, amount from today
          union all select uid, amount from dw.events where dt = ${dayBefore('${date}')}) t\`);
      } };`;
      const assemblies = ['{ name = today, index = 1, flow = "today.conf" }', coded('both', 2, 'Both')];
      const more = `settings.warehouse = "../../warehouse"\n${audits ? `audits = ${audits}` : ''}`;
      writeModule(project, 'tree', assemblies, code, more);
      return { file: 'tree' };
    },
  },
};

describe.each(Object.entries(FRONT_ENDS))('a %s', (_, { early, write }) => {
  let project;
  const putEvents = (day, amount) =>
    project.table(`events/dt=2024-01-0${day}`, `select ${day} as uid, ${amount} as amount`);
  /** Writes the definition, and gives the commands on 2 and 3 January. */
  const define = (options) => daysOf(project, write(project, { factor: 1, ...options }), '2024-01-02', '2024-01-03');
  const amountsOn = async (day) =>
    (await project.rows(`out/dt=2024010${day}`, 'amount::int as amount')).map(({ amount }) => amount);
  const manifest = () => JSON.parse(project.read('out/dt=20240103/_featureflow.json'));

  beforeEach(async () => {
    project = new Project();
    await putEvents(2, 20);
    await putEvents(3, 30);
  });

  test('is stale on the day whose partition is corrected, and backfill --stale rebuilds just that day', async () => {
    const days = define();
    expect(await days.build()).toEqual(['built', 'built']);
    await putEvents(4, 40);
    expect(await days.states()).toEqual(['built', 'built']);

    await putEvents(3, 33);
    expect(await days.states()).toEqual(['built', 'stale']);
    expect(await days.build({ stale: true })).toEqual(['skipped', 'built']);
    expect([await amountsOn(2), await amountsOn(3)]).toEqual([[20], [20, 33]]);
    expect(await days.build({ stale: true })).toEqual(['skipped', 'skipped']);
  });

  test('is stale on the day whose missing partition arrives, and on all days after an edit', async () => {
    const days = define();
    await days.build();
    await putEvents(1, 10);
    expect(await days.states()).toEqual(['stale', 'built']);
    expect(await days.build({ stale: true })).toEqual(['built', 'skipped']);
    expect(await amountsOn(2)).toEqual([10, 20]);

    expect(await define({ factor: 2 }).states()).toEqual(['stale', 'stale']);
  });

  test('resumes after a failure without repeating what had finished', async () => {
    const statusOfEarly = ({ steps }) => steps.find(({ name }) => early.test(name)).status;
    const failed = await define({ isBroken: true }).run();
    expect([failed.status, statusOfEarly(failed)]).toEqual(['failed', 'ran']);
    const resumed = await define().run({ resume: true });
    expect([resumed.error, statusOfEarly(resumed)]).toEqual([null, 'reused']);
    expect(await amountsOn(3)).toEqual([20, 30]);
  });

  test('publishes nothing when an audit fails, and records one that passes', async () => {
    expect((await define({ audits: '[{ type: rowCount, min: 100 }]' }).run()).error).toMatchObject({
      code: 'AUDIT_FAILED',
    });
    expect(project.has('out/dt=20240103')).toBe(false);
    expect((await define({ audits: '[{ type: unique, name: once, columns: [uid] }]' }).run()).error).toBeNull();
    expect(manifest().audits).toMatchObject([{ name: 'once', type: 'unique', status: 'passed' }]);
  });

  test('has a profile, inputs and lineage in its manifest, and its columns and steps in the report', async () => {
    const days = define();
    expect((await days.run()).error).toBeNull();
    const { profile, inputs, lineage } = manifest();
    const events = project.path('warehouse/dw.db/events');
    expect(profile).toMatchObject({ rows: 2, columns: ['uid', 'amount'].map((name) => ({ name, missing: 0 })) });
    const partitions = inputs.filter(({ location }) => location === events).flatMap((it) => it.partitions);
    expect(new Set(partitions)).toEqual(new Set(['dt=2024-01-02', 'dt=2024-01-03']));
    expect(lineage).toMatchObject(
      ['uid', 'amount'].map((column) => ({ column, tables: expect.arrayContaining([events]) })),
    );

    expect(await days.cli('report', '--date', '2024-01-03', '--out', 'report.html')).toMatchObject({ code: 0 });
    const textsOf = (pattern) => [...project.read('report.html').matchAll(pattern)].map(([, text]) => text);
    expect(textsOf(/<h3 title="(.*?)"/g)).toEqual(['uid', 'amount']);
    expect(textsOf(/<div><strong>(.*?)<\/strong><small>/g)).toContainEqual(expect.stringMatching(early));
  });
});

import path from 'node:path';
import { loadFlow } from '../../../src/config/load-flow.js';
import { EMBEDDED, ROOT } from '../../support/cli.js';
import { Project } from '../../support/project.js';
import { useTemporal } from '../../support/temporal.js';

const { run } = useTemporal();
const OUTPUT = 'warehouse/doris.db/doris_intermediate_hive_table_t_20240101';

async function job(more = '') {
  const project = await new Project().table(
    'orders',
    "from (values ('Ann', 1e10, 1), ('ann', 'nan', 2), (null, 0.5, 3), ('Bob', null, 4)) t(buyer, amount, n)",
  );
  return project.write(
    'flow.conf',
    [
      'type: dictionary-load, settings.warehouse: warehouse',
      'source: dw.orders, database: doris, table: t',
      'columns: [n, buyer, amount], distinctColumns: [buyer]',
      'functions: ["", "lower(buyer) -- folded", ""]',
      more,
    ].join('\n'),
  );
}

const TABLE = [
  { n: '1', buyer: '1', amount: '1.0E10' },
  { n: '2', buyer: '1', amount: 'NaN' },
  { n: '3', buyer: null, amount: '0.5' },
  { n: '4', buyer: '2', amount: null },
];

test.each([
  ['stage', 'link', '/checkpoints/', 2, ['reused', 'ran', 'ran', 'ran']],
  ['keys', 'link', 'doris_global_dict_table_t/', 1, ['reused', 'reused', 'ran', 'ran']],
  ['the segment, inside build', 'link', '/checkpoints/', 3, ['reused', 'reused', 'ran', 'ran']],
  ['build', 'mkdir', '/staged/', 1, ['reused', 'reused', 'reused', 'ran']],
  ['encode', 'rename', `${OUTPUT}/`, 2, ['reused', 'reused', 'reused', 'reused']],
])(
  'killed after %s, it resumes at the next step and gives the same table',
  async (_, call, folder, change, expected) => {
    const project = await job();
    const killer = {
      NODE_OPTIONS: `--require ${JSON.stringify(path.join(ROOT, 'test/support/kill-at.js'))}`,
      KILL_ON: call,
      KILL_IN: folder,
      KILL_AT: String(change),
    };
    expect((await project.cli(['run', 'flow.conf', '--date', '2024-01-01'], { ...EMBEDDED, ...killer })).signal).toBe(
      'SIGKILL',
    );
    const { steps, seed } = await run(project, { date: undefined, resume: true });
    expect([seed, steps.map(({ name }) => name), steps.map(({ status }) => status)]).toEqual([
      null,
      ['stage', 'keys', 'build', 'encode'],
      expected,
    ]);
    expect(await project.rows(OUTPUT)).toEqual(TABLE);
    expect((await run(project)).status).toBe('up-to-date');
  },
);

test.each([
  ['distinctColumns: [byer]', /5:19 .*"byer" is not in columns.*Did you mean "buyer"/s],
  ['functions: [""]', 'functions has 1 items and columns has 3'],
  ['expressions.buyer: "upper(buyer)"', 'both a function and an expression'],
  ['expressions.n: "to_bitmap(n)"', 'to_bitmap() is a function that only Doris has'],
  ['filter: "n > , 1"', 'flow.conf:5:14  step "stage": syntax error'],
  ['filter: "dt = \'${DAY}\'"', 'flow.conf:5:16  step "stage": nothing replaces the placeholder ${DAY}'],
  ['table: "../t"', 'part of a folder name'],
  ['settings.warehouse: null', 'none is set'],
  ['steps: []', 'unknown key "steps"'],
  ['type: dictionary_load', 'Did you mean "dictionary-load"?'],
])('%s is refused', async (line, message) => {
  await expect(loadFlow((await job(line)).path('flow.conf'))).rejects.toThrow(message);
});

test('an unknown column is reported where it is written', async () => {
  const { error } = await run(await job('expressions.n: "1 + nope"'));
  expect(error.message).toMatch(/^flow.conf:5:21 {2}step "stage": there is no column "nope"/);
});

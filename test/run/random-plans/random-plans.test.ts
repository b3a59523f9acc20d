// Holds random flows, computed in every way, against an oracle. A new kind of step is an entry in generate.ts, and a
// new way of computing one in ways.ts. The plans have the seeds from PROPERTY_SEED on, PROPERTY_RUNS of them:
//
//   PROPERTY_RUNS=2000 npx jest random-plans
//   PROPERTY_SEED=1234 PROPERTY_RUNS=1 npx jest random-plans
import { Project } from '../../support/project.js';
import { casesToTry } from '../../support/share.js';
import { allowPlugins, runFlow, SHORTCUTS, shrinkMemoryLimits, watchShortcuts } from './driver.js';
import { generatePlan } from './generate.js';
import { Random, range } from './random.js';
import { writeTable } from './tables.js';
import { Trial } from './trial.js';
import { WAYS } from './ways.js';

const ENOUGH_FOR_EVERY_SHORTCUT = 30;
const FIRST = Number(process.env.PROPERTY_SEED ?? 0);
const RUNS = casesToTry(10, ENOUGH_FOR_EVERY_SHORTCUT);
const PLANS_IN_A_TEST = 10;

allowPlugins();
shrinkMemoryLimits();
const taken = watchShortcuts();

function waysOf(plan, seed) {
  const random = new Random('ways', seed);
  const ways = new Set(Object.keys(WAYS).filter((way) => WAYS[way].suits?.(plan)));
  while (ways.size < 2) ways.add(random.weighted(WAYS));
  return ways;
}

/** Describes the first way in which the plan fails, if there is one. */
async function failureOf(seed) {
  const plan = generatePlan(seed);
  const inputs = new Project('plan');
  for (const [name, table] of Object.entries(plan.tables)) await writeTable(inputs, name, table);
  try {
    for (const way of waysOf(plan, seed)) {
      const trial = new Trial(seed, way, inputs);
      try {
        await WAYS[way].compute(trial);
      } catch (error) {
        return [
          `Plan ${seed}, with ${way}: ${error.message}`,
          `After: ${trial.history.join('; ')}`,
          `Again: PROPERTY_SEED=${seed} PROPERTY_RUNS=1 npx jest random-plans`,
          trial.flowFile(),
        ].join('\n');
      } finally {
        trial.project.remove('.');
      }
    }
  } finally {
    inputs.remove('.');
  }
}

const slices = range(Math.ceil(RUNS / PLANS_IN_A_TEST)).map((index) => [
  FIRST + index * PLANS_IN_A_TEST,
  FIRST + Math.min(RUNS, (index + 1) * PLANS_IN_A_TEST) - 1,
]);

test.each(slices)('the plans %i to %i give what the oracle gives', async (first, last) => {
  const failures = [];
  for (let seed = first; seed <= last; seed++) failures.push(await failureOf(seed));
  if (failures.some(Boolean)) throw new Error(failures.filter(Boolean).join('\n'));
});

(RUNS < ENOUGH_FOR_EVERY_SHORTCUT ? test.skip : test).each(Object.keys(SHORTCUTS))(
  'some plan was computed with %s',
  async (shortcut) => {
    // Every new kind of step deals those seeds other plans, which may lack a long chain of joins.
    for (let seed = FIRST + RUNS; seed < FIRST + RUNS + 150 && !taken.has(shortcut); seed++)
      if (WAYS.passes.suits(generatePlan(seed))) expect(await failureOf(seed)).toBeUndefined();
    expect([...taken]).toContain(shortcut);
  },
);

test.each([
  ['SQL', 'sql: "select * from input"'],
  ['SQL_Assembler', 'joinKeys: [id], sql: "select id, city + 1 as next from input"'],
])('what is fitted in the stage of a checkpointed %s is saved', async (opType, params) => {
  const project = new Project('fitted').write(
    'flow.conf',
    `seed.sql: "select id, 'a' as city from range(3)", output.path: out, model.path: model
     steps: [
       { name: index, opType: CategoryEncoder, params.inputCols: [city] }
       { name: query, opType: ${opType}, checkpoint.enable: true, params { ${params} } }
       { name: more, opType: SQL_Assembler, params { joinKeys: [id], sql: "select 0L as id, 1 as more" } }
     ]`,
  );
  await runFlow(project);
  expect(JSON.parse(project.read('model/version-0.json')).steps.map(({ name }) => name)).toEqual(['index']);
});

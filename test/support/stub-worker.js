// A worker with the real workflows and activities that do no work, on the task queue in argv. A run's `file` is the
// JSON of what they should pretend; see test/workflows/bounds.servers.test.ts.
const path = require('node:path');
const { ApplicationFailure, Context } = require('@temporalio/activity');
const { DefaultLogger, NativeConnection, Runtime, Worker } = require('@temporalio/worker');

const [taskQueue, codePath = path.resolve(__dirname, '../../dist/src/workflow-bundle.js')] = process.argv.slice(2);
const range = (length) => Array.from({ length }, (_, index) => index);
const ran = (id, message = '') => ({ id, status: 'ran', ms: 1, message });
const planOf = (run) => JSON.parse(run.cwd);
const calls = new Map();

/** Counts the calls of one kind in a run, and gives how many came before. */
function count(run, what) {
  const own = calls.get(run.runId) ?? calls.set(run.runId, {}).get(run.runId);
  return (own[what] = (own[what] ?? 0) + 1) - 1;
}

const stepsOf = ({ stages = 1 }) => range(stages).map((index) => ({ id: `s${index}`, name: `step ${index}` }));

function start(plan, { runId, workflowId }) {
  const run = { runId, workflowId, output: '/out', workFolder: '/work', cwd: JSON.stringify(plan) };
  const steps = plan.settlesSteps ? [{ id: 'early', name: 'early' }] : stepsOf(plan);
  const rest = { hasCheckpoints: true, notifies: true, dependencies: {}, warnings: ['from the start'] };
  return { run, flow: 'stub', date: '2024-01-01', steps, ...rest };
}

async function outcomeOf(run, stage) {
  const { stages = 1, bulk = 0, message = 0, blocksAt, failsAt, noResult } = planOf(run);
  if (stage === failsAt) throw ApplicationFailure.nonRetryable('no luck', 'SQL_FAILED');
  while (stage === blocksAt) {
    Context.current().heartbeat();
    await Context.current().sleep(50);
  }
  const staged = stage === `s${stages - 1}` && !noResult ? { folder: 'staged', rows: 7 } : undefined;
  // `bulk` fills the history and is not kept.
  return { steps: [ran(stage, 'm'.repeat(message))], warnings: [], staged, bulk: 'x'.repeat(bulk) };
}

const activities = {
  featureflowStartRun: async ({ file }, identity) => start(JSON.parse(file), identity),
  featureflowStartPart: async (parent, step, identity) => start(planOf(parent).part, identity),
  async featureflowPrepareRun(run) {
    const plan = planOf(run);
    const steps = stepsOf(plan);
    const stages = steps.map(({ id }, index) => ({
      id,
      steps: [id],
      needs: plan.needs ?? (plan.sideBySide || index === 0 ? [] : [`s${index - 1}`]),
      shards: plan.shards,
      kind: plan.part ? 'part' : plan.kind,
    }));
    const warnings = [`prepared ${count(run, 'prepare') + 1}`];
    return { stages, reused: [], warnings, steps: plan.settlesSteps ? steps : undefined };
  },
  async featureflowRunStage(run, stage, unlessHalted) {
    count(run, 'stage');
    return unlessHalted && 'skips' in planOf(run) ? planOf(run).skips : outcomeOf(run, stage);
  },
  async featureflowLeadShards(run, stage, ended) {
    const { legs = 1, bulk = 0 } = planOf(run);
    const leg = ended ? Number(ended.handover) + 1 : 0;
    return leg < legs ? { handover: String(leg), steps: [], bulk: 'x'.repeat(bulk) } : outcomeOf(run, stage);
  },
  featureflowRunShard: async (run) => String(count(run, 'shard')).padEnd(36),
  featureflowPublish: async (run) =>
    count(run, 'publish') < planOf(run).overtaken
      ? { kind: 'overtaken' }
      : { kind: 'published', warnings: [], model: null },
  featureflowEndRun: async (run) => void count(run, 'end'),
  // The counts come back as the result's last warning.
  featureflowNotify: async (input, { result }) => [JSON.stringify(calls.get(result.runId) ?? {})],
  featureflowListDays: async ({ to }) => ({ days: range(to).map((day) => String(1000 + day)), willFit: false }),
  featureflowCheckDay: async (input, date) => ({ state: 'missing', rows: null, workflowId: `${input.from}-${date}` }),
};

async function main() {
  Runtime.install({ logger: new DefaultLogger('ERROR') });
  const connection = await NativeConnection.connect({ address: process.env.TEMPORAL_ADDRESS });
  const options = { connection, taskQueue, activities, maxHeartbeatThrottleInterval: 100 };
  await (await Worker.create({ ...options, workflowBundle: { codePath } })).run();
}

void main();

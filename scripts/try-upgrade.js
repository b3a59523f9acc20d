// Checks that this build finishes the runs that an older build's worker has begun, on a real Temporal server.
// Usage: node scripts/try-upgrade.js <folder of an older build> [--to <folder of a build>] [--all] [scenario ...]
//
// Each scenario is run once without a stop, and once for each of its stops. A stop such as "RunStage 2" is just before
// the second activity of that name, and "part RunStage 2" counts those of child workflows. With "unheard" the older
// worker does the activity and Temporal never hears of it, as when a worker dies, so the newer one does it again.
// --all takes both stops at every activity, which is slow.
process.env.UV_THREADPOOL_SIZE ??= '16';

const fs = require('node:fs');
const { createRequire } = require('node:module');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { isDeepStrictEqual, parseArgs } = require('node:util');
const { DuckDBInstance } = require('@duckdb/node-api');
const { filesIn, openBuild, scratchFolder, writeFiles } = require('./upgrade/build.js');
const { FLOW, LATE, LOAD_JOB, SCRIPT, SHARDED_FLOW, UPSTREAM, WAITING_FLOW, treeIn } = require('./upgrade/projects.js');

const TASK_QUEUE = 'upgrade';
const RUNS_AT_ONCE = 3;
/** How long nothing may happen before the runs that are left count as hung. */
const PATIENCE_MS = 120_000;

/** The files `arriving` come when the older worker stops, or at the latest before the activity `arrivingAt`. */
const SCENARIOS = {
  flow: {
    files: { ...FLOW, ...LATE },
    stops: ['PrepareRun 1', 'RunStage 1', 'RunStage 4', 'Publish 1', 'Publish 1 unheard', 'EndRun 1'],
  },
  shards: {
    files: { ...SHARDED_FLOW, ...LATE },
    stops: ['PrepareRun 1', 'LeadShards 1', 'RunShard 2', 'LeadShards 2 unheard', 'LeadShards 3', 'Publish 1'],
  },
  'load-job': {
    files: LOAD_JOB,
    input: { file: 'load.conf' },
    stops: ['PrepareRun 1', 'RunStage 2', 'RunStage 3 unheard', 'Publish 1'],
  },
  script: {
    files: { ...SCRIPT, ...LATE },
    input: { file: 'script.mlsql' },
    // Stages 1 and 2 fit the groups, 3 saves the version, and 9 and 10 append.
    stops: [
      ...['PrepareRun 1', 'RunStage 2', 'RunStage 3 unheard', 'RunStage 5', 'part PrepareRun 1', 'part Publish 1'],
      ...['RunStage 9 unheard', 'RunStage 10', 'Publish 1'],
    ],
  },
  tree: {
    files: (cwd) => ({ ...treeIn(cwd), ...LATE }),
    input: { file: '.' },
    stops: [
      ...['PrepareRun 1', 'RunStage 1 unheard', 'part StartPart 1', 'part RunStage 2', 'RunStage 2'],
      ...['part PrepareRun 3', 'part EndRun 3', 'part Publish 4', 'Publish 1'],
    ],
  },
  'failing-script': { files: SCRIPT, input: { file: 'script.mlsql' }, ends: 'failed', stops: ['EndRun 1'] },
  backfill: {
    files: { ...FLOW, ...LATE },
    input: { from: '2024-01-01', to: '2024-01-03', concurrency: 1 },
    stops: ['ListDays 1', 'PrepareRun 1', 'CheckDay 2', 'Publish 2'],
  },
  waiting: {
    files: WAITING_FLOW,
    arriving: UPSTREAM,
    arrivingAt: 'CheckDependencies 4',
    stops: ['CheckDependencies 1', 'CheckDependencies 3', 'PrepareRun 1'],
  },
};

/** The older build's worker, in this process. It holds back each run's activities from that run's stop on. */
async function startOlderWorker(build, address, runs) {
  const load = createRequire(path.join(build.root, 'package.json'));
  const { DefaultLogger, NativeConnection, Runtime, Worker } = load('@temporalio/worker');
  let release;
  const released = new Promise((resolve) => (release = resolve));
  const working = new Set();

  async function intercept(context, input, next) {
    const run = runs.get(input.args[0].cwd);
    const { activityType, workflowType } = context.info;
    const kind = `${workflowType === 'featureflowPart' ? 'part ' : ''}${activityType.replace('featureflow', '')}`;
    const name = `${kind} ${(run.counts[kind] = (run.counts[kind] ?? 0) + 1)}`;
    run.activities.push(name);
    if (name === run.scenario.arrivingAt) writeFiles(run.cwd, run.scenario.arriving);
    if (name === run.stop) run.isStopped = true;
    if (!run.isStopped) {
      const work = next(input);
      const settled = work.catch(() => undefined).then(() => working.delete(settled));
      working.add(settled);
      await settled;
      if (`${name} unheard` !== run.stop) return work;
      run.isStopped = true;
    }
    const beating = setInterval(() => context.heartbeat(), 3000);
    await released.finally(() => clearInterval(beating));
    throw new Error('The worker has stopped.');
  }

  Runtime.install({ logger: new DefaultLogger('ERROR'), shutdownSignals: [] });
  const worker = await Worker.create({
    connection: await NativeConnection.connect({ address }),
    taskQueue: TASK_QUEUE,
    workflowBundle: { codePath: path.join(build.root, 'dist/src/workflow-bundle.js') },
    plugins: [load(build.root).featureflowPlugin()],
    interceptors: { activity: [(context) => ({ inbound: { execute: (...args) => intercept(context, ...args) } })] },
    maxConcurrentActivityTaskExecutions: 5000,
    maxCachedWorkflows: 1000,
    shutdownGraceTime: '1 minute',
  });
  const running = worker.run();
  return async function stop() {
    await Promise.all(working);
    worker.shutdown();
    release();
    await running;
  };
}

/** What a user can see of a run: its result, the rows of every table, each saved version, and each call of their code. */
async function outcomeOf({ cwd, result }, duckdb) {
  // An older backfill's result has no list of warnings.
  const { status, rows, steps, days, model, warnings = [], error } = result;
  const outcome = {
    result: { status, rows, error: error?.code, model: model && [model.version, model.action], days, warnings },
    steps: steps?.map((step) => `${step.name}: ${step.status}`),
  };
  const add = (key, values) => (outcome[key] = [...(outcome[key] ?? []), ...values].sort());
  for (const name of filesIn(cwd)) {
    const file = path.join(cwd, name);
    if (/^\.featureflow\/.*\/result\.json$/.test(name) && !name.includes('/parts/'))
      outcome.shown = JSON.parse(fs.readFileSync(file, 'utf8')).rows;
    if (/(^|\/)(\.featureflow|states)\//.test(name)) continue;
    if (name === 'calls.log') add(name, fs.readFileSync(file, 'utf8').split('\n'));
    else if (!name.endsWith('.parquet')) add(`files in ${path.dirname(name)}`, [path.basename(name)]);
    else {
      // The column `draw` is random.
      const sql = `SELECT t::VARCHAR FROM (SELECT COLUMNS(c -> c <> 'draw') FROM read_parquet($file)) t`;
      add(`rows of ${path.dirname(name)}`, (await duckdb.runAndReadAll(sql, { file })).getRows().flat());
    }
  }
  return JSON.parse(JSON.stringify(outcome).replaceAll(cwd, '.'));
}

async function faultsOf(run, expected, duckdb) {
  if (run.stop && !run.isStopped) return [`it never came to this stop, but to: ${run.activities.join(', ')}`];
  if (!run.result) return ['it did not end'];
  if (run.result.status !== (run.scenario.ends ?? 'succeeded'))
    return [`it ended as ${run.result.status}: ${JSON.stringify(run.result.error)}`];
  if (!run.stop || !expected) return [];
  const found = await outcomeOf(run, duckdb);
  return Object.keys({ ...expected, ...found })
    .filter((key) => !isDeepStrictEqual(found[key], expected[key]))
    .map((key) => `${key}: expected ${JSON.stringify(expected[key])}, found ${JSON.stringify(found[key])}`);
}

/** Waits until `isDone` holds for all of `runs`, or has not come true for one more in a long time. */
async function untilAll(runs, isDone) {
  for (let [done, since] = [0, Date.now()]; done < runs.length && Date.now() - since < PATIENCE_MS; await sleep(100)) {
    const now = runs.filter(isDone).length;
    if (now > done) [done, since] = [now, Date.now()];
  }
}

async function main() {
  const options = { to: { type: 'string' }, all: { type: 'boolean' } };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const [folder, ...chosen] = positionals;
  if (folder === undefined || chosen.some((name) => !(name in SCENARIOS))) {
    console.error('Usage: node scripts/try-upgrade.js <older build> [--to <newer build>] [--all] [scenario ...]');
    console.error(`Scenarios: ${Object.keys(SCENARIOS).join(', ')}`);
    process.exit(2);
  }
  const names = chosen.length > 0 ? chosen : Object.keys(SCENARIOS);
  const [older, newer] = [openBuild(folder), openBuild(values.to)];
  const scratch = scratchFolder('upgrade');
  const address = await older.up(scratch);
  const { Client, Connection } = createRequire(path.join(older.root, 'package.json'))('@temporalio/client');
  const client = new Client({ connection: await Connection.connect({ address }) });
  const runs = new Map();
  const stopOlderWorker = await startOlderWorker(older, address, runs);

  /** Takes a run as far as the older worker will. */
  async function begin({ name, stop }) {
    const scenario = SCENARIOS[name];
    const { files, input = {} } = scenario;
    const workflowId = `${name}-${stop ?? 'whole'}`.replaceAll(' ', '-');
    const cwd = path.join(scratch, workflowId);
    const run = { name, scenario, stop, cwd, counts: {}, activities: [] };
    runs.set(cwd, run);
    writeFiles(cwd, typeof files === 'function' ? files(cwd) : files);
    const args = [{ file: 'flow.conf', cwd, ...(!input.from && { date: '2024-01-01' }), ...input }];
    void client.workflow
      .execute(input.from ? 'backfill' : 'runFlow', { workflowId, taskQueue: TASK_QUEUE, args })
      .catch((error) => error.cause?.details?.[0] ?? { status: 'broken', error: String(error.cause ?? error) })
      .then((result) => (run.result = result));
    await untilAll([run], () => run.isStopped || run.result);
  }
  async function beginAll(queue) {
    const work = async () => {
      while (queue.length > 0) await begin(queue.shift());
    };
    await Promise.all(Array.from({ length: RUNS_AT_ONCE }, work));
  }
  const runsOf = (name) => [...runs.values()].filter((run) => run.name === name);
  const stopsOf = (name) =>
    values.all ? runsOf(name)[0].activities.flatMap((it) => [it, `${it} unheard`]) : SCENARIOS[name].stops;

  await beginAll(names.map((name) => ({ name })));
  await beginAll(names.flatMap((name) => stopsOf(name).map((stop) => ({ name, stop }))));
  await stopOlderWorker();
  for (const { cwd, scenario } of runs.values()) writeFiles(cwd, scenario.arriving ?? {});
  const worker = newer.start(['worker', '--task-queue', TASK_QUEUE], scratch, { TEMPORAL_ADDRESS: address });
  await Promise.race([untilAll([...runs.values()], (run) => run.result), worker.ended]);

  const duckdb = await (await DuckDBInstance.create(':memory:')).connect();
  let hasFaults = false;
  for (const name of names) {
    const [whole, ...stopped] = runsOf(name);
    const expected = whole.result && (await outcomeOf(whole, duckdb));
    const faults = [];
    for (const run of [whole, ...stopped])
      for (const fault of await faultsOf(run, expected, duckdb)) faults.push(`  ${run.stop ?? 'no stop'}: ${fault}`);
    const count = `${stopped.length} ${stopped.length === 1 ? 'stop' : 'stops'}`;
    console.log([`${faults.length > 0 ? 'FAILED' : 'ok    '} ${name}, ${count}`, ...faults].join('\n'));
    hasFaults ||= faults.length > 0;
  }
  if (hasFaults) {
    writeFiles(scratch, { 'worker.log': worker.output.stderr });
    console.log(`The projects and the newer worker's log are in ${scratch}`);
  } else fs.rmSync(scratch, { recursive: true });
  process.exit(hasFaults ? 1 : 0);
}

main();

import fs from 'node:fs';
import path from 'node:path';
import { Argument, Command, Option } from 'commander';
import { DIALECTS } from '../base/text/sql-tokens.js';
import { LOG_FORMATS } from '../temporal/worker-log.js';
import { addDictionaryCommands, addModelCommands, addScheduleCommands } from './command-groups.js';
import type { RunFlags } from './commands/run.js';
import {
  addCommand,
  examples,
  lazyAction,
  READS_ENV,
  repeatable,
  wholeNumber,
  withFlowOptions,
  withWorkflowOptions,
} from './declare.js';
import type { FlowFlags } from './flow-flags.js';
import { PACKAGE_ROOT } from './package-root.js';
import { write } from './terminal.js';

/** Each command's code is loaded only when it runs, which keeps --help and validate quick. */
export function createProgram(setExitCode: (code: number) => void): Command {
  const { version } = JSON.parse(fs.readFileSync(path.join(PACKAGE_ROOT, 'package.json'), 'utf8')) as {
    version: string;
  };
  const program = new Command('featureflow')
    .description('Builds daily machine-learning feature tables from one HOCON file.')
    .version(version)
    // usage-error.ts words the refusals.
    .configureOutput({ writeOut: write, writeErr: () => undefined })
    .showSuggestionAfterError(false)
    .addHelpText('after', examples('init', 'run flow.conf'))
    .exitOverride();

  const command = (name: string, description: string, example: string): Command =>
    addCommand(program, name, description, example);
  const action = lazyAction(setExitCode);
  type Action<File, Flags> = () => Promise<(file: File, flags: Flags) => Promise<number>>;
  const eitherAction =
    <File extends string | undefined, Flags extends FlowFlags>(
      ofFlow: Action<File, Flags>,
      ofProject: Action<string, Flags>,
    ) =>
    async (file: File, flags: Flags): Promise<void> => {
      const { isProject } = await import('../config/project/is-project.js');
      const folder = (await isProject(file, flags)) ? file : undefined;
      setExitCode(await (folder === undefined ? (await ofFlow())(file, flags) : (await ofProject())(folder, flags)));
    };
  const running =
    (verb: 'run' | 'resume') =>
    async (file: string | undefined, flags: RunFlags): Promise<void> => {
      if (!flags.detach) await (await import('../temporal/open-client.js')).startEarly(flags.debug);
      await eitherAction(
        async () => (await import('./commands/run.js'))[verb],
        async () => (await import('./project/run.js'))[verb],
      )(file, flags);
    };

  command('init', 'write a small flow with data, to start from', 'init churn')
    .argument('[folder]', 'where to put it', '.')
    .option('--example', "write the guide's project: features, labels and a model")
    .action(action(async () => (await import('./commands/init.js')).init));

  withFlowOptions(command('validate', 'check a flow file, without reading data', 'validate flow.conf'))
    .option('--json', 'print the result as one JSON object')
    .action(
      eitherAction(
        async () => (await import('./commands/validate.js')).validate,
        async () => (await import('./project/validate.js')).validate,
      ),
    );

  withFlowOptions(
    command('plan', 'show the days, SQL and columns that a run would use', 'plan flow.conf --date 2013-01-17'),
    'optional',
  )
    .option('--json', 'print the plan as one JSON object')
    .action(
      eitherAction(
        async () => (await import('./commands/plan.js')).plan,
        async () => (await import('./project/plan.js')).plan,
      ),
    );

  withWorkflowOptions(
    command('run', 'build and publish one day', 'run flow.conf --date 2013-01-17'),
    'optional',
  ).action(running('run'));

  withWorkflowOptions(
    command('resume', 'go on from where a run failed', 'resume flow.conf --from-step weather'),
    'optional',
  ).action(running('resume'));

  withWorkflowOptions(
    command('backfill', 'build the missing days of a range', 'backfill flow.conf --from 2013-01-08 --to 2013-01-31'),
    'required',
  ).action(
    eitherAction(
      async () => (await import('./commands/backfill.js')).backfill,
      async () => (await import('./project/run.js')).backfill,
    ),
  );

  withFlowOptions(command('status', 'show which days are built', 'status flow.conf --from 2013-01-08 --to 2013-01-31'))
    .option('--from <day>', 'the first day (default: up to 13 days before the last)')
    .option('--to <day>', 'the last day (default: today, or the last day with a run if that is long ago)')
    .option('--json', 'print the days as one JSON object')
    .action(
      eitherAction(
        async () => (await import('./commands/status.js')).status,
        async () => (await import('./project/status.js')).status,
      ),
    );

  withFlowOptions(command('report', "write a page on one day's run and table", 'report flow.conf --date 2013-01-17'))
    .option('--date <day>', 'the day (default: the last that has a run)')
    .option('--out <file>', 'where to write the page', 'report.html')
    .action(
      eitherAction(
        async () => (await import('./commands/report.js')).report,
        async () => (await import('./project/report.js')).report,
      ),
    );

  withFlowOptions(
    command('gc', 'list or remove old days, old model versions and leftovers, or an --env', 'gc flows --yes'),
  )
    .option('--yes', 'remove them (default: only list them)')
    .option('--json', 'print the list as one JSON object')
    .action(action(async () => (await import('./commands/gc.js')).gc));

  addScheduleCommands(program, action);

  command('sql', 'run a query on tables or files', 'sql "select * from parquet.`out` limit 5"')
    .argument('[query]', 'the query')
    .option('--file <file>', 'a file with a query; may be repeated', repeatable)
    .option('--warehouse <location>', 'the folder that holds <db>.db/<table>')
    .option('--flow <file>', "use this flow's placeholders, tables, views and settings")
    .option('--date <day>', 'with --flow: the day (default: today)')
    .option('--step <name>', 'with --flow: read the table before this step as input, or with no query print its result')
    .option('--set <key=value>', 'with --flow: override any key of the file; may be repeated', repeatable)
    .option(...READS_ENV)
    .addOption(new Option('--dialect <dialect>', "the SQL dialect (default: the flow's, or spark)").choices(DIALECTS))
    .addOption(
      new Option('--format <format>', 'how to print the rows').choices(['table', 'csv', 'json']).default('table'),
    )
    .action(action(async () => (await import('./commands/sql.js')).sql));

  command('operators', 'list the operators, or describe one', 'operators CategoryEncoder')
    .argument('[name]', 'an operator')
    .option('--json', 'print them as one JSON object')
    .action(action(async () => (await import('./commands/operators.js')).operators));

  command('serve', 'answer requests for features and scores', 'serve features.conf --model model/churn')
    .argument('[files...]', 'flows with an online block, whose rows are looked up by key')
    .option('--model <location>', "the model's folder or file")
    .option('--set <key=value>', 'override any key of the flows; may be repeated', repeatable)
    .option(...READS_ENV)
    .option('--workers <count>', 'how many processes share the port', wholeNumber(1, 256), 1)
    .option('--model-version <number>', 'stay with this version (default: follow the current one)', wholeNumber(0, 1e9))
    .option('--port <port>', 'the port; 0 takes a free one', wholeNumber(0, 65_535), 8080)
    .option('--host <address>', 'the address to listen on', '127.0.0.1')
    .option('--max-body <bytes>', 'the largest request', wholeNumber(1, 2 ** 28), 2 ** 20)
    .option('--poll <seconds>', 'how often to look for a new version or day', wholeNumber(1, 86_400), 2)
    .addHelpText('after', '\nWith FEATUREFLOW_SERVE_TOKEN set, callers must send it as a bearer token.')
    .action(action(async () => (await import('./commands/serve.js')).serve));

  addDictionaryCommands(program, action);

  command('test', "run a flow's tests on the rows that they give, with no server", 'test flow.conf')
    .argument('<file>', 'a flow, its .test.conf, or a folder of them')
    .option('--select <flows>', 'in a project: only NAME, with all downstream (NAME+) or upstream (+NAME)', repeatable)
    .option(...READS_ENV)
    .option('--set <key=value>', 'override any key of the flow; may be repeated', repeatable)
    .option('--junit <file>', 'also write the results as JUnit XML')
    .option('--json', 'print the results as one JSON object')
    .option('--create <name>', 'instead, draft a test from a few real rows')
    .option('--date <day>', 'with --create: the day (default: today)')
    .option('--warehouse <location>', 'with --create: replace settings.warehouse')
    .action(action(async () => (await import('./commands/test.js')).test));

  command(
    'diff',
    'compare an environment with production, or two tables; exits with 1 if they differ',
    'diff flow.conf --env dev --date 2024-01-31\n  featureflow diff out/dt=20240131 trial --keys uid',
  )
    .argument('<before>', 'with --env, a flow, script, tree or project; or else a table: a file or folder')
    .argument('[after]', 'another table')
    .option('--env <name>', 'the environment to compare with production')
    .option('--date <day>', 'with --env: the day (default: all that it has)')
    .option('--from <day>', 'with --env: the first day')
    .option('--to <day>', 'with --env: the last day')
    .option('--set <key=value>', 'with --env: override any key of the file; may be repeated', repeatable)
    .option('--warehouse <location>', 'with --env: replace settings.warehouse')
    .option('--select <flows>', 'with --env, in a project: only these flows', repeatable)
    .option('--keys <columns>', "what rows are matched on, with commas between (default: a unique audit's)")
    .option('--tolerance <share>', 'how far floats may differ, relative to their size', '1e-9')
    .option('--memory-limit <size>', 'as settings.memoryLimit')
    .option('--out <file>', 'also write a page')
    .option('--json', 'print the counts as one JSON object')
    .action(action(async () => (await import('./commands/diff.js')).diff));

  withFlowOptions(
    command('promote', "publish an environment's days, models and ids to production", 'promote flows --env dev'),
  )
    .option('--build', 'build in production what cannot be promoted')
    .option('--json', 'print the result as one JSON object')
    .action(action(async () => (await import('./commands/promote.js')).promote));

  addModelCommands(program, action);

  command('fetch', 'download now what a run would fetch on first use, and print its path', 'fetch httpfs')
    .addArgument(
      new Argument('<what>', "the Temporal server, DuckDB's extension for S3 and HDFS, or LightGBM").choices([
        'temporal',
        'httpfs',
        'lightgbm',
      ]),
    )
    .action(action(async () => (await import('./commands/fetch.js')).fetch));

  const withWorkerOptions = (worker: Command): Command =>
    worker
      .option('--root <folder>', 'run only flow files in this folder, and find relative ones there')
      .option('--concurrency <activities>', 'activities at once (default: 4)', wholeNumber(1, 48))
      .option('--metrics <[host:]port>', 'serve Prometheus metrics there (default host: 127.0.0.1)')
      .addOption(new Option('--log-format <format>', 'default: text on a terminal, else json').choices(LOG_FORMATS));

  withWorkerOptions(command('up', 'keep a Temporal server and a worker running', 'up --port 7233'))
    .option('--port <port>', "the server's port", wholeNumber(1, 65_535), 7233)
    .option('--ui-port <port>', "the Web UI's port (default: that plus 1000, or a free one)", wholeNumber(1, 65_535))
    .option('--db <file>', 'where history and schedules are kept', '.featureflow/temporal.db')
    .action(action(async () => (await import('./commands/up.js')).up));

  withWorkerOptions(command('worker', 'run flows for the server at TEMPORAL_ADDRESS', 'worker --root /srv/flows'))
    .option('--task-queue <name>', 'take the steps that name this taskQueue (default: featureflow)')
    .action(action(async () => (await import('./commands/worker.js')).worker));

  return program;
}

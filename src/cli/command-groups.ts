// The commands that have subcommands.
import { Argument, type Command } from 'commander';
import { addCommand, examples, type LazyAction, repeatable, withFlowOptions } from './declare.js';

export function addScheduleCommands(program: Command, action: LazyAction): void {
  const schedule = program
    .command('schedule')
    .description('run a flow or a project every day, on a lasting server')
    .addHelpText('after', examples('schedule create flow.conf --cron "30 4 * * *"', 'schedule list'));
  withFlowOptions(
    addCommand(
      schedule,
      'create',
      "create or change a flow's schedule",
      'schedule create flow.conf --cron "30 4 * * *" --date-offset -1',
    ),
  )
    .requiredOption('--cron <expression>', "when to run, in the flow's time zone")
    .option('--id <id>', "the schedule's name (default: the flow's)")
    .action(action(async () => (await import('./commands/schedule.js')).create));
  addCommand(schedule, 'list', 'list the schedules', 'schedule list')
    .option('--json', 'print them as one JSON object')
    .action(action(async () => (await import('./commands/schedule.js')).list));
  for (const [verb, description] of [
    ['pause', 'stop starting runs'],
    ['unpause', 'start runs again'],
    ['trigger', 'start a run now'],
    ['delete', 'remove a schedule'],
  ] as const) {
    addCommand(schedule, verb, description, `schedule ${verb} flights`)
      .argument('<schedule>', 'its id, or its flow file or project')
      .action(action(async () => (await import('./commands/schedule.js')).control(verb)));
  }
}

export function addDictionaryCommands(program: Command, action: LazyAction): void {
  const dictionary = program
    .command('dictionary')
    .description('inspect, check or adopt global dictionaries')
    .addHelpText('after', examples('dictionary stats dict'));
  const dictionaryCommand = (verb: string, description: string, example: string): Command =>
    addCommand(dictionary, verb, description, `dictionary ${verb} ${example}`)
      .argument('<path>', 'the folder that holds the dictionaries')
      .option('--name <name>', 'only this dictionary')
      .option('--json', 'print the result as one JSON object');
  dictionaryCommand('stats', 'show versions and sizes', 'dict').action(
    action(async () => (await import('./commands/dictionary.js')).stats),
  );
  dictionaryCommand('lookup', 'find the ids of keys, and the keys of ids', 'dict --key N14228 --id 7')
    .option('--key <key>', 'a key; may be repeated', repeatable)
    .option('--id <id>', 'an id; may be repeated', repeatable)
    .action(action(async () => (await import('./commands/dictionary.js')).lookup));
  dictionaryCommand('verify', 'check that files are intact, keys unique and ids dense', 'dict').action(
    action(async () => (await import('./commands/dictionary.js')).verify),
  );
  dictionaryCommand(
    'import',
    'adopt a table of dict_key and dict_value, with its ids',
    'dict --from hive/user_dict --name user',
  )
    .requiredOption('--from <location>', 'the table')
    .action(action(async () => (await import('./commands/dictionary.js')).adopt));
}

export function addModelCommands(program: Command, action: LazyAction): void {
  const model = program
    .command('model')
    .description("list a model's versions, or choose the current one")
    .addHelpText('after', examples('model list flow.conf', 'model use 3 flow.conf'));
  const modelCommand = (verb: string, description: string, example: string, ...args: Argument[]): Command =>
    args
      .reduce(
        (it, argument) => it.addArgument(argument),
        addCommand(model, verb, description, `model ${verb} ${example}`),
      )
      .option('--set <key=value>', 'override any key of the file; may be repeated', repeatable)
      .option('--select <flows>', 'in a project: only these flows', repeatable)
      .option('--env <name>', "this environment's model, or else production's")
      .option('--json', 'print the result as one JSON object');
  const owner = (name: string): Argument => new Argument(name, "a flow, script, tree or project, or a model's folder");
  modelCommand('list', 'list the versions, with their metrics', 'flow.conf', owner('<file>')).action(
    action(async () => (await import('./commands/model.js')).list),
  );
  modelCommand(
    'show',
    'describe one version',
    '3 flow.conf',
    new Argument('[version]', 'its number (default: the current one)'),
    owner('[file]'),
  ).action(action(async () => (await import('./commands/model.js')).show));
  modelCommand(
    'use',
    'make a version the current one, for runs and serve',
    '3 flow.conf',
    new Argument('<version>', 'its number, or newest'),
    owner('<file>'),
  ).action(action(async () => (await import('./commands/model.js')).use));
}

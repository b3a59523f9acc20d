// What the declarations of the commands are made of.
import { type Command, InvalidArgumentError, Option } from 'commander';
import { type OptionTable, PROJECT_BACKFILL_OPTIONS, RUN_OPTIONS } from '../plan/run-options.js';
import { FIT_NEW } from './original-flags.js';

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^[+-]?\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

export const repeatable = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export const READS_ENV = ['--env <name>', "read this environment's tables and models before production's"] as const;

export const examples = (...lines: string[]): string => ['\nExample:', ...lines].join('\n  featureflow ');

/** Adds the flow's argument, and the flags that the tables of options give to this command. */
export function withFlowOptions(command: Command, file: 'required' | 'optional' = 'required'): Command {
  command.argument(
    file === 'required' ? '<file>' : '[file]',
    `the flow file, script, or folder of a tree or a project${file === 'required' ? '' : ' (default: the flow saved in --model)'}`,
  );
  const table: OptionTable = command.name() === 'backfill' ? PROJECT_BACKFILL_OPTIONS : RUN_OPTIONS;
  for (const { value, flags = [] } of Object.values(table)) {
    for (const [spelling, help, ...commands] of flags) {
      if (commands.length > 0 && !commands.some((name) => name === command.name())) continue;
      const option = new Option(spelling, help);
      if (value === 'texts') option.argParser(repeatable);
      else if (typeof value !== 'string') option.argParser(wholeNumber(...value));
      command.addOption(option);
    }
  }
  if (command.options.some(({ long }) => long === '--fit'))
    command.addOption(new Option(FIT_NEW).hideHelp().implies({ fit: 'new' }));
  return command;
}

export function withWorkflowOptions(command: Command, file: 'required' | 'optional'): Command {
  return withFlowOptions(command, file)
    .option('--detach', 'start it on a lasting server and return')
    .option('--json', 'print the result as one JSON object');
}

export const addCommand = (parent: Command, name: string, description: string, example: string): Command =>
  parent
    .command(name)
    .description(description)
    .option('--debug', 'show stack traces')
    .addHelpText('after', examples(example));

/** Makes an action of a command whose code is loaded only when it runs, and which gives an exit code. */
export type LazyAction = <Args extends unknown[]>(
  load: () => Promise<(...args: Args) => Promise<number>>,
) => (...args: Args) => Promise<void>;

export const lazyAction =
  (setExitCode: (code: number) => void): LazyAction =>
  (load) =>
  async (...args) =>
    setExitCode(await (await load())(...args));

// A run whose `--set` sends the output elsewhere is a trial, as one with `--output` is, and must not reach the file's sinks.
import { fieldOf } from '../base/config/value.js';
import { collect } from '../base/errors.js';
import type { ReadContext } from '../operators/params/config-reader.js';
import { decode } from '../operators/params/decode.js';
import { locationTemplate } from '../operators/params/fields.js';
import { describePartition, identityOf } from '../plan/catalogs.js';
import type { Plan } from '../plan/plan.js';
import type { Storage } from '../storage/storage.js';
import { isAnotherPlace } from './flags.js';
import type { FileOptions } from './front-end.js';
import type { LoadedConfig } from './hocon/load-config.js';
import { overriddenKey } from './hocon/parse-override.js';
import { readConfig } from './read-config.js';

interface Source {
  /** The store of the plan's file. */
  readonly home: Storage;
  readonly config: LoadedConfig;
  readonly options: FileOptions;
  readonly context: ReadContext;
  readonly loadFlow: (file: string, options: FileOptions) => Promise<Plan>;
}

/** `plan` is read with `options.set`, and does not have `--output` yet. */
export async function isMovedBySet(plan: Plan, { home, config, options, context, loadFlow }: Source): Promise<boolean> {
  const { file, output } = plan;
  const { set = [], variables } = options;
  // An assembly's overrides are its tree's own.
  if (!output || variables !== undefined) return false;
  const isElsewhereWith = async (overrides: readonly string[]): Promise<boolean> => {
    const usual = await collect([], async () => {
      const path = fieldOf(fieldOf((await readConfig(home, file, overrides)).root, 'output'), 'path');
      return path && (await decode(locationTemplate, path, 'output.path', context)).value;
    });
    return isAnotherPlace(usual, output);
  };
  const others = set.filter((it) => !/^\s*"?output\b/.test(it));
  if (config.overriddenKeys.has('output') && (await isElsewhereWith(others))) return true;

  const targets = sinkTargets(plan);
  if (targets.length === 0 || set.length === 0) return false;
  const needed = await withoutOptionalVariables(home, file, set, config.referencedKeys);
  if (needed.length === set.length || !(await isElsewhereWith(needed))) return false;
  // A variable that also moves every sink, as a region may, names a second production.
  const own = await collect([], () => loadFlow(file, { ...options, set: needed }));
  return !own || sinkTargets(own).some((it) => targets.includes(it));
}

/** What each sink replaces: a partition of a table, or a flow's rows in a store. */
const sinkTargets = ({ sinks = [], online, name }: Plan): string[] => [
  ...sinks.map(({ table, partition }) => identityOf(table) + describePartition(partition)),
  ...(online?.store === undefined ? [] : [JSON.stringify([online.store, name])]),
];

/** A variable that the file has no value for is left to the command, so its override stays. */
async function withoutOptionalVariables(
  home: Storage,
  file: string,
  set: readonly string[],
  variables: ReadonlySet<string>,
): Promise<readonly string[]> {
  let kept = set;
  for (const variable of variables) {
    const others = kept.filter((it) => overriddenKey(it) !== variable);
    if (others.length < kept.length && (await collect([], () => readConfig(home, file, others)))) kept = others;
  }
  return kept;
}

import path from 'node:path';
import { z } from 'zod';
import type { RunInput } from '../../plan/run-options.js';
import { type Stored, texts } from '../../plan/stored.js';

const text = z.string().optional();
const flag = z.boolean().optional();

/** What a run was told beside its flow and day, so that a resume need not be. Its model's version is kept apart. */
export const keptFlags = z.object({
  cwd: z.string(),
  output: text,
  seedSql: text,
  warehouse: text,
  model: text,
  set: texts.optional(),
  overwrite: flag,
  alerts: flag,
  wait: flag,
  /** The keys of the `--set` that were not kept. */
  withheld: texts.optional(),
});
type KeptFlags = Stored<typeof keptFlags>;

export type GivenInput = RunInput & { readonly cwd: string };

const keyOf = (setting: string): string => setting.split('=', 1)[0]?.trim() ?? '';

/** The store's password may be in it, or an alert's address or password, unless those all come from the environment. */
const mayBeSecret = (setting: string): boolean =>
  /^\s*"?online\b.*:\/\/[^/]*@/s.test(setting) ||
  (/^\s*"?(alerts|mail|wechat)\b/.test(setting) &&
    /\b(url|password|headers|api)\b(?!"?(\.url)?\s*[:=]\s*\$\{\??\w+\}\s*($|[,}\n]))/.test(setting));

/** Undefined if there are none. */
export function flagsOf(input: GivenInput): KeptFlags | undefined {
  const { cwd, output, seedSql, warehouse, model, set = [] } = input;
  const [shown, withheld] = [set.filter((it) => !mayBeSecret(it)), set.filter(mayBeSecret).map(keyOf)];
  const flags = {
    output,
    seedSql,
    warehouse,
    model,
    set: shown.length > 0 ? shown : undefined,
    withheld: withheld.length > 0 ? withheld : undefined,
    overwrite: input.overwrite === true ? true : undefined,
    alerts: input.alerts === false ? false : undefined,
    wait: input.wait === false ? false : undefined,
  };
  return Object.values(flags).some((it) => it !== undefined) ? { cwd, ...flags } : undefined;
}

/** `input`, with the flags of an earlier run wherever it has none of its own. */
export function withKeptFlags(input: GivenInput, kept: KeptFlags | undefined): GivenInput {
  if (!kept) return input;
  const keys = new Set(input.set?.map(keyOf));
  const earlier = kept.set?.filter((it) => !keys.has(keyOf(it))) ?? [];
  const names = ['output', 'seedSql', 'warehouse', 'model'] as const;
  const takesPaths = earlier.length > 0 || names.some((name) => input[name] === undefined && kept[name] !== undefined);
  const cwd = takesPaths ? kept.cwd : input.cwd;
  // It stays relative, since under a defaultFS an absolute path is not on the disk.
  const moved = (location: string | undefined): string | undefined =>
    location === undefined || cwd === input.cwd || /^(\/|\w+:)/.test(location)
      ? location
      : path.join(path.relative(cwd, input.cwd), location);
  return {
    ...input,
    cwd,
    file: moved(input.file),
    output: moved(input.output) ?? kept.output,
    warehouse: moved(input.warehouse) ?? kept.warehouse,
    model: moved(input.model) ?? kept.model,
    seedSql: input.seedSql ?? kept.seedSql,
    set: earlier.length > 0 ? [...earlier, ...(input.set ?? [])] : input.set,
    overwrite: input.overwrite ?? kept.overwrite,
    alerts: input.alerts ?? kept.alerts,
    // The command line cannot say that it wants to wait, only that it does not.
    wait: kept.wait ?? input.wait,
  };
}

export function withheldWarnings({ set = [] }: RunInput, kept: KeptFlags | undefined): string[] {
  return (kept?.withheld ?? [])
    .filter((key) => !set.map(keyOf).includes(key))
    .map((key) => `--set ${key} of the run being resumed may hold a secret, and was not kept. Give it again.`);
}

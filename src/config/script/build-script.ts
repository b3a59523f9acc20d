import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import type { ConfigField } from '../../base/config/value.js';
import { collect, FeatureflowError, type Problem, throwIfAny, within } from '../../base/errors.js';
import { suggest } from '../../base/text/suggest.js';
import { decode } from '../../operators/params/decode.js';
import { invalid, locationTemplate, rawConfig } from '../../operators/params/fields.js';
import { resolveModule } from '../../operators/plugins/plugin-reference.js';
import type { RunValues } from '../../operators/step-context.js';
import { findNamed } from '../../plan/data-type.js';
import { SOME_DAY } from '../../plan/day.js';
import { withDay } from '../../plan/placeholders.js';
import { MOST_STEPS, type Plan, type ScriptSource } from '../../plan/plan.js';
import { type CheckpointPolicy, listedSteps, sqlFilesOf, type Step, stepById } from '../../plan/step.js';
import { listVisible } from '../../storage/data-files.js';
import { childOf, parentOf } from '../../storage/location.js';
import type { Storage } from '../../storage/storage.js';
import { someValueOf } from '../check-plan.js';
import { withLocationFlags } from '../flags.js';
import { type FrontEndSource, implicitOutput } from '../front-end.js';
import { spellHocon } from '../hocon/overlay.js';
import { isJob } from '../job/job-file.js';
import { checkpointPolicy } from '../settings.js';
import { type Checked, checkStatement } from './check-statement.js';
import { withIncludes } from './included-files.js';
import { findChangedLater } from './outside-reads.js';
import { parseScript } from './parse-script.js';
import { ScriptPlanner } from './script-planner.js';
import { findTable, scopeOf, type ScriptScope } from './script-scope.js';
import { describeStatement, type Script, type Statement, type Word } from './statement.js';
import { StepWriter } from './step-writer.js';

const outputKeys = z.object({
  output: z.object({ path: locationTemplate.optional(), sinks: rawConfig.optional() }).optional(),
});

export async function buildScript(
  source: FrontEndSource,
  problems: Problem[],
): Promise<Pick<Plan, 'steps'> & Partial<Plan>> {
  const { common, context, storage, options, settings } = source;
  const { file } = common;
  if (options.seedSql !== undefined) throw invalid('a script has no seed.', 'Leave out --seed-sql.');
  if (options.model !== undefined)
    throw invalid('a script names its own models.', 'Use a variable, as in --set model=path.');

  const written: ScriptSource = {
    file,
    cwd: context.cwd,
    text: (await context.readText(file)) ?? '',
    variables: source.spareSets.flatMap(variablesOf),
  };
  const values = new Map(common.dependencies.map((it) => [it.key, someValueOf(it)]));
  const parse = (it: ScriptSource): Script => parseScript(it, withDay(SOME_DAY, { values }).values, context.defaultFS);
  const script = await withIncludes(written, parse, (location) => context.readText(location));
  const { variables, notes, warehouse } = parse(script);
  const output = (await collect(problems, () => decode(outputKeys, source.config, '', context)))?.value.output?.path;
  const plan: Plan = {
    ...common,
    script,
    plugins: await pluginsOf(variables.get('plugins'), script),
    settings: {
      ...common.settings,
      dialect: 'spark',
      ...(isJob(file) && { warehouse: warehouseOf(common, warehouse) }),
    },
    warnings: [...common.warnings, ...notes],
    model: undefined,
    ...(output ? { output } : implicitOutput(parentOf(file), common)),
  };
  const checkpoint = { ...checkpointPolicy(settings), enable: true };
  const check = (scope: ScriptScope, table: Word, at: number): Promise<void> => requireTable(source, scope, table, at);
  const asLaunched = withLocationFlags(plan, options, context.cwd);
  return {
    ...plan,
    tables: [],
    steps: await compile(storage, asLaunched, { date: SOME_DAY, values }, checkpoint, isJob(file) ? undefined : check),
  };
}

/** With a catalogue or a metastore, a folder that nobody has named would hide its tables. */
function warehouseOf({ settings, file }: Plan, declared: string | undefined): string | undefined {
  const usual = (settings.spark ?? settings.catalog) === undefined ? childOf(parentOf(file), 'warehouse') : undefined;
  return settings.warehouse ?? declared ?? usual;
}

/** The steps of a script on one day. `checkTable` may refuse the name of a table. */
export async function compile(
  storage: Storage,
  plan: Plan,
  { date, values }: RunValues,
  checkpoint: CheckpointPolicy,
  checkTable?: (scope: ScriptScope, table: Word, at: number) => Promise<void>,
): Promise<Step[]> {
  const place = { file: plan.file, line: 1, column: 1 };
  const scope = scopeOf(storage, plan, withDay(date, { values }).values);
  if (scope.statements.length === 0)
    throw invalid('the script has nothing to do.', 'Add a statement other than set.', place);

  const problems: Problem[] = [];
  const checked: Checked[] = [];
  for (const [at, statement] of scope.statements.entries()) {
    const found = await collect(problems, () => within(statement, () => checkStatement(scope, statement, at)));
    for (const table of found?.tables ?? []) await collect(problems, () => checkTable?.(scope, table, at));
    if (found) checked.push(found);
  }
  throwIfAny(problems);

  const layout = plan.script?.layout;
  const picked = layout ?? new ScriptPlanner(scope, checked, await findChangedLater(storage, scope, plan)).plan();
  if (picked.length > MOST_STEPS) {
    const cause = `a script makes at most ${MOST_STEPS} steps.`;
    throw new FeatureflowError({ code: 'LIMIT_EXCEEDED', place, cause, remedy: 'Split it.' });
  }
  const writer = new StepWriter(scope, checked, plan, checkpoint);
  // An earlier release made child runs of assemblers, and they stay so.
  for (const step of layout ? listedSteps(plan) : picked) {
    if ('kind' in step && step.kind === 'child') writer.steps.push(step);
    else await writer.add(stepById(picked, step.id));
  }
  const { script, children = [] } = plan.script?.earlier ?? {};
  const before = script ? parseScript(script, scope.values).statements : [];
  return writer.steps.map((step) => children.find((child) => standsFor(child, step, before)) ?? step);
}

/** Whether a join is still what an earlier release made `child` of. `before` are the statements of that time. */
function standsFor(child: Step, step: Step, before: readonly Statement[]): boolean {
  if (step.kind !== 'join' || step.id !== child.id || step.binding.kind !== 'late' || child.binding.kind !== 'late')
    return false;
  const statement = before.find(({ place }) => isDeepStrictEqual(place, child.place));
  return (
    child.inputs.every((input) => findNamed(step.inputs, input.name)?.step === input.step) &&
    isDeepStrictEqual(
      [statement && describeStatement(statement), child.binding.after.toSorted(), sqlFilesOf(child)],
      [step.binding.definition?.shown, step.binding.after.toSorted(), sqlFilesOf(step)],
    )
  );
}

/** A tree's parameter may be a block, whose values are then variables with dots in their names. */
function variablesOf({ key, value }: ConfigField): [string, string][] {
  const inner =
    value.kind === 'object'
      ? value.fields.flatMap((field) => variablesOf({ ...field, key: `${key}.${field.key}` }))
      : [];
  return [[key, 'text' in value ? value.text : spellHocon(value)], ...inner];
}

async function pluginsOf(listed: Word | undefined, { file, cwd }: ScriptSource): Promise<string[]> {
  const names = (listed?.text.replace(/^\s*\[|\]\s*$|"/g, '').split(',') ?? [])
    .map((name) => name.trim())
    .filter(Boolean);
  const base = listed?.isFromFlag ? cwd : parentOf(file);
  return within({ place: listed?.place }, () => Promise.all(names.map((name) => resolveModule(name, [base]))));
}

async function requireTable(
  { common, storage, options }: FrontEndSource,
  { statements }: ScriptScope,
  { text, place }: Word,
  at: number,
): Promise<void> {
  // A table of a database is looked for when it is read, and so are the inputs that a tree will give.
  const isKnown =
    findTable(statements, text, at) !== undefined ||
    findNamed([...common.tables, ...(common.views ?? [])], text) !== undefined;
  if (isKnown || text.includes('.') || options.variables !== undefined) return;
  const { warehouse, catalog } = common.settings;
  if (catalog !== undefined) return;
  for (const folder of warehouse === undefined ? [] : [warehouse, childOf(warehouse, 'default.db')])
    if (findNamed(await listVisible(storage, folder), text)) return;
  const defined = statements.slice(0, at).flatMap(({ kind, as }) => (as && kind !== 'register' ? [as.text] : []));
  throw invalid(`there is no table "${text}".`, suggest(text, [...new Set(defined)], 'Earlier statements make'), place);
}

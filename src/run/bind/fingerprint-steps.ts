import { plainValue } from '../../base/config/value.js';
import { isOpaque } from '../../config/project/footprint.js';
import { operatorHash } from '../../operators/find-step-operator.js';
import { loadModule } from '../../operators/plugins/load-module.js';
import { openAssembly } from '../../operators/plugins/open-assembly.js';
import type { RunValues } from '../../operators/step-context.js';
import { udfHashOf } from '../../operators/udf-assembler.js';
import { withoutFits } from '../../plan/data-type.js';
import {
  describeChanges,
  fingerprint,
  type FingerprintParts,
  fingerprintWithoutPlaces,
} from '../../plan/fingerprint.js';
import type { Plan } from '../../plan/plan.js';
import { type Definition, listedSteps, opTypeOf, type Step, stepById } from '../../plan/step.js';
import { stateOfFile } from '../../tables/choose-files.js';
import { revisionsOf } from '../../tables/revisions.js';
import type { BoundWork } from './bind-step.js';
import type { BoundStep } from './bound-plan.js';

// Stored outputs and checkpoints go by these hashes. Whatever is added must leave them alone where it does not apply.

export function earlyStep(step: Step, bound: BoundWork, { settings }: Plan, earlier: readonly BoundStep[]): BoundStep {
  const { work, operator, reads, sessionTables = [], volatile = false } = bound;
  const recipes = ['input' in work ? work.input : undefined, 'whole' in work ? work.whole : undefined];
  const extended = recipes.flatMap((recipe) => (recipe ? [recipe.base, ...recipe.joins] : []));
  // SQL depends only on the tables that it names.
  const named = step.inputs.filter(({ name }) => work.role === 'transform' || sessionTables.includes(name));
  const needs = [...new Set([...extended, ...named.map((it) => it.step)])];
  const parts: FingerprintParts = {
    operator: operatorHash(operator, revisionsOf(bound.constructs)),
    parameters: fingerprint([bound.ownParameters, bound.parameters, settings.timezone]),
    code: fingerprint(bound.code),
    files: fingerprint(reads?.map(({ files, fields }) => [...files.map(stateOfFile), ...(fields ?? [])])),
    upstream: fingerprintOfAll(earlier, needs),
  };
  // Two equal steps that draw at random must not share a checkpoint.
  const twins = volatile ? countTwins(earlier, parts) : 0;
  // Columns can come from a partition whose rows are not read.
  const hashed = [parts, bound.table && withoutFits(bound.table.columns), ...(twins > 0 ? [twins] : [])];
  return { ...outlineOf(step), ...work, needs, parts, fingerprint: fingerprint(hashed), volatile };
}

/** It leaves out the files, so that a resume repeats no step whose inputs the run itself has since replaced. */
export async function lateStep(
  step: Step,
  plan: Plan,
  run: RunValues,
  earlier: readonly BoundStep[],
): Promise<BoundStep> {
  const { timezone, dialect, warehouse } = plan.settings;
  const needs = step.binding.kind === 'late' ? step.binding.after : [];
  const { shown, parameters, code } = await definitionOf(step);
  const parts: FingerprintParts = {
    operator: fingerprint(opTypeOf(step)),
    parameters: fingerprint([
      step.name,
      parameters,
      [run.date, Object.fromEntries(run.values), timezone, dialect, warehouse],
      ...catalogsOf(plan),
    ]),
    code: fingerprint(plan.views ? [code, fingerprintWithoutPlaces(plan.views)] : code),
    files: fingerprint(plan.tables.map(({ name, path, options }) => [name, path.text, path.base, options])),
    upstream: fingerprintOfAll(earlier, needs),
  };
  const work = { role: 'late', shown, isChild: step.kind === 'child' } as const;
  const hashed = [parts, countTwins(earlier, parts)];
  return { ...outlineOf(step), ...work, needs, parts, fingerprint: fingerprint(hashed), volatile: true };
}

/** Users' code is hashed now, since it may have been edited while the run was waiting. */
async function definitionOf(step: Step): Promise<Definition> {
  const given = step.binding.kind === 'late' ? step.binding.definition : undefined;
  if (step.kind === 'code') {
    const { file, exportName, config } = step.assembly;
    const { method, codeHash } = await openAssembly(step.assembly);
    const shown = `${file}#${exportName}\n${method} with ${JSON.stringify(plainValue(config))}`;
    return { shown, parameters: [exportName, method, plainValue(config)], code: codeHash };
  }
  if (step.kind !== 'child') return given ?? { shown: step.kind, parameters: fingerprintWithoutPlaces(step), code: [] };

  const { plan, mainInput, isOperator } = step;
  const code: string[] = [];
  for (const file of plan.plugins) code.push((await loadModule(file)).codeHash);
  for (const it of plan.steps) {
    if (it.binding.kind === 'early' && 'params' in it)
      code.push(...(it.plugin ? [(await loadModule(it.plugin.file)).codeHash] : []), ...(await udfHashOf(it, [])));
  }
  const names = listedSteps(plan)
    .map((it) => (isOperator ? opTypeOf(it) : it.name))
    .join(', ');
  const shown = isOperator ? names : `${plan.file}\n${plan.kind} of ${names}`;
  return { shown, parameters: given?.parameters ?? [mainInput, fingerprintPlan(plan)], code };
}

/** Of what bears on a plan's results. */
export function fingerprintPlan(plan: Plan): string {
  const { name, settings, tables, views, dependencies, output, model, script, steps } = plan;
  const { warehouse, defaultFS, dialect, timezone, spark } = settings;
  return fingerprintWithoutPlaces([
    [name, warehouse, defaultFS, dialect, timezone, spark?.host, tables, output, model?.path, script?.variables],
    dependencies.map((dependency) => ({ ...dependency, wait: undefined })),
    listedSteps({ steps }).map((it) => [
      it.name,
      it.binding.kind === 'late' ? it.binding.definition : 'params' in it && [it.operator, it.params],
    ]),
    ...(views ?? []),
    ...catalogsOf(plan),
  ]);
}

const catalogsOf = ({ settings: { catalogs, catalog } }: Plan): unknown[] => (catalogs ? [{ catalogs, catalog }] : []);

/** For a flow whose fingerprint follows from this hash, its dependencies' values and what it watches. */
export function definitionOfFlow(plan: Plan): string | undefined {
  return isOpaque(plan) || plan.steps.some(({ binding }) => binding.kind !== 'early')
    ? undefined
    : fingerprintPlan(plan);
}

const outlineOf = ({
  id,
  name,
  place,
  checkpoint,
  taskQueue,
}: Step): Pick<Step, 'id' | 'name' | 'place' | 'checkpoint' | 'taskQueue'> => ({
  id,
  name,
  place,
  checkpoint,
  taskQueue,
});

const fingerprintOfAll = (steps: readonly BoundStep[], ids: readonly string[]): string =>
  fingerprint(ids.map((id) => stepById(steps, id).fingerprint));

const countTwins = (steps: readonly BoundStep[], parts: FingerprintParts): number =>
  steps.filter((other) => describeChanges(other.parts, parts) === '').length;

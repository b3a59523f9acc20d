import { listSome } from '../../base/text/suggest.js';
import { statesFor } from '../../models/choose-model.js';
import { compareColumns, findEdit, isSameCall } from '../../models/compare-flows.js';
import type { ModelVersion } from '../../models/model-store.js';
import { fitIdOf, type Model } from '../../models/stored-model.js';
import { operatorHash } from '../../operators/find-step-operator.js';
import { missingValueCounter } from '../../operators/missing-value-counter.js';
import type { Plan } from '../../plan/plan.js';
import { callOf, labelOf, stepById } from '../../plan/step.js';
import type { Storage } from '../../storage/storage.js';
import type { BoundPlan } from '../bind/bound-plan.js';
import { publishedDays } from '../state/published-days.js';

/** What a model needs to serve the end of its flow. `fitted` has the id of the step that uses each of its states. */
export function rowStepsOf({ steps }: BoundPlan, fitted: readonly (string | undefined)[]): Model['rowSteps'] {
  const start = steps.findLastIndex((step) => step.role !== 'transform' || step.needsRun) + 1;
  const last = steps.slice(start).filter((step) => step.role === 'transform' && !step.dropsRows);
  const [first] = last;
  if (first?.role !== 'transform') return undefined;
  return {
    input: first.inputColumns,
    ...(first.computedInputs?.[0] !== undefined && { computed: first.computedInputs }),
    steps: last.map(({ id, parts }) => ({
      id,
      operator: parts.operator,
      code: parts.code,
      ...(fitted.includes(id) && { fitted: fitted.indexOf(id) }),
    })),
  };
}

/** How what a version serves differs from what a run computes with it. */
interface ServedDifference {
  /** What the version would have to hold. */
  readonly rowSteps: Model['rowSteps'];
  /** The first difference in the steps. */
  readonly steps?: string;
  /** The difference in the columns that they are given, if an edit may be the cause or if it changes values. */
  readonly columns?: string;
  /** The first part of the flow that was edited, served or not. */
  readonly edit?: string;
}

type FlowModel = ModelVersion & { readonly plan: Plan };

export async function compareServed(
  storage: Storage,
  model: FlowModel,
  plan: Plan,
  bound: BoundPlan,
): Promise<ServedDifference> {
  const users = new Map([...(await statesFor(plan, model))].map(([id, state]) => [state, id]));
  const rowSteps = rowStepsOf(
    bound,
    model.steps.map((state) => users.get(state)),
  );
  const [steps, edit] = [await changedStep(storage, model, plan, rowSteps), await findEdit(model.plan, plan)];
  const { unmatched, retyped } = compareColumns(model.rowSteps?.input ?? [], rowSteps?.input ?? []);
  // The days of one flow may differ in a label. Only this operator's values depend on which columns there are.
  const countsColumns = rowSteps?.steps.some(({ id }) => callOf(plan, id).operator === missingValueCounter.name);
  const names = [...retyped, ...(edit !== undefined || countsColumns ? unmatched : [])];
  const columns = names.length > 0 ? `the columns that are served differ in ${listSome(names)}` : undefined;
  return { rowSteps, steps, columns, edit };
}

async function changedStep(
  storage: Storage,
  model: FlowModel,
  plan: Plan,
  rowSteps: Model['rowSteps'],
): Promise<string | undefined> {
  const [before, after] = [model.rowSteps?.steps ?? [], rowSteps?.steps ?? []];
  if (before.length !== after.length) return 'a served step was added or removed';
  for (const [index, { id, fitted, operator, code }] of after.entries()) {
    const [saved, label] = [before[index], labelOf(stepById(plan.steps, id))];
    if (!saved || saved.fitted !== fitted || !(await isSameCall(callOf(model.plan, saved.id), callOf(plan, id))))
      return `${label} was edited or moved`;
    if ((saved.code ?? code) !== code) return `the SQL of ${label} has another dialect or other values`;
    if ((saved.operator ?? (await firstReleaseHash(storage, model, plan, saved.id)) ?? operator) !== operator)
      return `the code of ${label} has changed`;
  }
  return after.length > 0 && model.plan.settings.timezone !== plan.settings.timezone
    ? 'settings.timezone has changed'
    : undefined;
}

/** That release's models do not tell. Its built-ins were all at version 1, and its outputs have the hash of a plug-in. */
async function firstReleaseHash(
  storage: Storage,
  model: FlowModel,
  plan: Plan,
  id: string,
): Promise<string | undefined> {
  const [{ operator, plugin }, { name }] = [callOf(model.plan, id), stepById(model.plan.steps, id)];
  if (!plugin) return operatorHash({ name: operator, version: 1 });
  for await (const { manifest } of publishedDays(storage, plan, model.date)) {
    const step = manifest.steps.find((it) => it.name === name);
    if (step && (manifest.model?.id ?? fitIdOf(model)) === fitIdOf(model)) return step.parts.operator;
  }
  return undefined;
}

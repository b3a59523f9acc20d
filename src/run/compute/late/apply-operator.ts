import type { FittedStep } from '../../../models/stored-model.js';
import { nameBefore, slotsWrittenBy } from '../../../operators/column-slots.js';
import type { ColumnSlots, State } from '../../../operators/transform.js';
import type { Column } from '../../../plan/data-type.js';
import type { OperatorCall, OperatorStep, Step } from '../../../plan/step.js';
import { bindStep } from '../../bind/bind-step.js';
import type { StageContext } from '../../runtime.js';
import { prepareBound } from '../compute-transform.js';
import { StageTables } from '../stage-tables.js';
import { describeStep, matchWarnings } from '../step-report.js';
import { type Done, type LateContext, openInput } from './compute-late.js';

/** Computes a join or a transform as any stage does, once it is bound. `fitted` is what a transform has applied. */
export async function applyOperator(
  context: LateContext,
  step: OperatorStep,
  saved?: FittedStep,
): Promise<Done & { fitted?: FittedStep }> {
  const { binder, needs, planned, record, bound, timezone } = context;
  const { work } = await bindStep(binder, step, { saved });
  const own = { ...planned, ...work };
  const replaced = <Item extends { readonly id: string }>(items: readonly Item[], item: Item): Item[] =>
    items.map((other) => (other.id === item.id ? item : other));
  const stage: StageContext = {
    ...context,
    record: { ...record, plan: { ...record.plan, steps: replaced<Step>(record.plan.steps, step) } },
    bound: { ...bound, steps: replaced(bound.steps, own) },
    saved: new Map(saved && [[step.id, saved]]),
  };
  const tables = new StageTables(stage, context.attemptFolder);
  if (step.kind !== 'source') {
    const { isRereadable } = (await openInput(context, step.input)).table;
    tables.addOpened(step.input, isRereadable, { rows: needs.get(step.input)?.checkpoint.measurements.rows ?? 0 });
  }
  const measured = await tables.views.blaming(() => tables.compute(own, step.kind !== 'join'));
  const after = await binder.open(step.id);
  const table = await tables.wholeTable(after.recipe);
  for (const warning of [...matchWarnings(own, measured), ...tables.warnings]) binder.warnings.add(warning);
  const { effects } = tables;
  const done: Done = {
    table,
    effects,
    lineage: after.histories(),
    measurements: {
      match: measured.match,
      summaries: measured.summaries,
      unseen: measured.unseen,
      missing: measured.missing,
    },
    message: (rows) => describeStep(own, step.kind === 'join' ? measured : { ...measured, rows }),
  };
  const earlier = new Map(Object.entries(('input' in step && needs.get(step.input)?.checkpoint.late?.slots) || {}));
  if (own.role === 'source') {
    const passed = (own.passed ?? []).flatMap(([name, source]) => {
      const known = earlier.get(source);
      return known ? [[name, known] as const] : [];
    });
    return { ...done, slots: Object.fromEntries(passed) };
  }
  if (own.role !== 'transform') return done;

  const state = saved?.state ?? effects[0]?.fitted ?? { values: undefined };
  const transform = await prepareBound(stage.record, own, saved);
  const slots: Record<string, ColumnSlots> = {};
  for (const { name } of transform.columns) {
    const source = nameBefore(transform, name);
    const known = source === undefined ? await slotsWrittenBy(transform, state, name, context) : earlier.get(source);
    if (known?.names ?? known?.categories.length) slots[name] = known;
  }
  return { ...done, slots, fitted: fittedBy(step, own.inputColumns, timezone, state) };
}

export function fittedBy(call: OperatorCall, input: readonly Column[], timezone: string, state: State): FittedStep {
  const { operator, plugin, params } = call;
  return { name: operator, operator, plugin, params, input, timezone, state };
}

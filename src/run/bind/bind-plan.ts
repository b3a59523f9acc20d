import { FeatureflowError } from '../../base/errors.js';
import { withSession } from '../../engine/session.js';
import { sparkTypeWarnings } from '../../engine/spark-schema.js';
import { type ModelChoice, openModel } from '../../models/choose-model.js';
import type { RunValues } from '../../operators/step-context.js';
import { OWN_FIT, withoutFits } from '../../plan/data-type.js';
import { fingerprint } from '../../plan/fingerprint.js';
import type { Plan } from '../../plan/plan.js';
import { planStages } from '../../plan/stages.js';
import { lacksSeed, listedSteps, type Step } from '../../plan/step.js';
import type { UsedModel } from '../../plan/stored.js';
import { bindAudits } from '../../quality/audits/bind-audits.js';
import type { Runtime } from '../runtime.js';
import { requireKeys } from '../sinks/online-day.js';
import { inStep } from '../step-failure.js';
import { bindStep } from './bind-step.js';
import { Binder } from './binder.js';
import type { BoundPlan, BoundStep } from './bound-plan.js';
import { earlyStep, lateStep } from './fingerprint-steps.js';
import { keptModels } from './kept-models.js';
import { unwatchedAmong } from './unwatched.js';

export function requireSeed(plan: Plan): void {
  if (!lacksSeed(plan)) return;
  throw new FeatureflowError({
    code: 'CONFIG_INVALID',
    place: { file: plan.file, line: 1, column: 1 },
    cause: 'the flow has no seed.',
    remedy: 'Add seed { sql: "select ..." }, or pass --seed-sql.',
  });
}

/** `plan` has the steps of that day. Also gives every location that it reads, which is too much to keep in the bound plan. */
export function bindPlan(
  runtime: Runtime,
  plan: Plan,
  run: RunValues,
  choice: ModelChoice,
  /** Default: the model that the step applied when this day was built. */
  keptModel?: (step: Step) => UsedModel | undefined,
): Promise<{ bound: BoundPlan; locations: string[] }> {
  return withSession(plan.settings, runtime.signal, async (session) => {
    const context = { ...runtime, session };
    const [binder, model] = [new Binder(context, plan, run), await openModel(runtime.storage, plan, choice)];
    const steps: BoundStep[] = [];
    const kept = keptModel ?? (await keptModels(runtime.storage, plan, run.date));
    for (const step of listedSteps(plan)) {
      await inStep(step, async () => {
        if (step.binding.kind !== 'early' || !('params' in step))
          return void steps.push(await lateStep(step, plan, run, steps));
        const bound = await bindStep(binder, step, {
          saved: model?.steps.get(step.id),
          fit: model?.steps.has(step.id) ? model.id : OWN_FIT,
          predecessors: model?.predecessors.get(step.id),
          kept: kept(step),
        });
        steps.push(earlyStep(step, bound, plan, steps));
        // Later SQL is bound against its columns.
        if (bound.work.role === 'source') await binder.declare(step.id, bound.work.table.columns);
      });
    }

    const { id = '', role } = steps.at(-1) ?? {};
    const last = role === 'late' ? undefined : await binder.open(id);
    const [result, columns] = [last?.recipe ?? { base: id, joins: [] }, last?.plainColumns() ?? []];
    if (plan.online) requireKeys(columns, plan.online);
    const audits =
      last && plan.audits && (await bindAudits({ ...context, catalog: binder.catalog }, plan, run.values, columns));
    const { provenance } = binder;
    const fingerprints = steps.map((step) => step.fingerprint);
    const locations = await unwatchedAmong(plan, run, provenance);
    const bound: BoundPlan = {
      steps,
      stages: planStages(steps, result, plan.settings.shards),
      result,
      columns,
      lineage: last?.histories(),
      audits: audits && { audits: audits.audits, fingerprint: audits.fingerprint, needs: audits.needs },
      vectors: (last?.columns ?? [])
        .filter(({ type }) => type.kind === 'vector')
        .map(({ name, identity }) => ({ column: name, ...identity })),
      dictionaries: provenance.grown,
      isFitting: choice.action === 'fit',
      // `--fit new` must reuse neither the checkpoints of its base model, nor those of a whole fit.
      modelId: model && (choice.action === 'fit' ? `beside ${model.id}` : model.id),
      // Dependencies count even if no SQL uses them, so that a day that fell back is rebuilt once its upstream arrives.
      fingerprint: fingerprint(
        last
          ? [fingerprints, withoutFits(columns), Object.fromEntries(run.values)]
          : [fingerprints, plan.isOutputImplicit],
      ),
      inputs: provenance.inputs,
      watched: last && provenance.watched,
      unwatched: locations.length > 0 ? { locations, values: Object.fromEntries(run.values) } : undefined,
      warnings: [...binder.warnings, ...sparkTypeWarnings(columns)],
    };
    return { bound, locations: [...provenance.locations, ...(audits?.locations ?? [])] };
  });
}

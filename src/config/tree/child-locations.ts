import { fittedSteps } from '../../models/choose-model.js';
import { invalid } from '../../operators/params/fields.js';
import { SOME_DAY } from '../../plan/day.js';
import type { Step } from '../../plan/step.js';
import { outputFor } from '../../storage/destinations.js';
import { childOf, nameOf, parentOf } from '../../storage/location.js';

/** Operators keep their models under the tree's `model.path`, if it has one. */
export function withModelsIn(models: string | undefined, steps: readonly Step[]): Step[] {
  const owners = new Map<string, string>();
  return steps.map((step) => {
    if (models === undefined || step.kind !== 'child' || !step.isOperator || !step.plan.model) return step;
    const own = step.plan.model.path;
    const path = childOf(models, nameOf(parentOf(parentOf(own))), nameOf(own));
    if (fittedSteps(step.plan).length > 0) {
      if ((owners.get(path) ?? own) !== own)
        throw invalid(
          `two assemblies called "${step.name}" would keep their models in ${path}.`,
          "Rename one, or its module's folder.",
          step.place,
        );
      owners.set(path, own);
    }
    return { ...step, plan: { ...step.plan, model: { path, isExplicit: false } } };
  });
}

/** An assembly's table is read from its output, which a second assembly would replace. */
export function refuseSharedOutputs(steps: readonly Step[]): void {
  const writers = new Map<string, string>();
  for (const step of steps) {
    const plan = step.kind === 'child' ? step.plan : undefined;
    if (!plan?.output || plan.isOutputImplicit) continue;
    const output = outputFor(plan, SOME_DAY);
    const other = writers.get(output);
    if (other !== undefined)
      throw invalid(
        `"${other}" and "${step.name}" have the same output, ${plan.output.text}.`,
        'Give each its own output.path in parameters, or take the output out of the flow.',
        step.place,
      );
    writers.set(output, step.name);
  }
}

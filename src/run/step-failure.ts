import { FeatureflowError } from '../errors/featureflow-error.js';
import { labelOf, type Step } from '../plan/plan.js';

/** Problems that one step is to blame for. */
export class StepFailure extends FeatureflowError {
  constructor(
    readonly stepId: string,
    error: FeatureflowError,
  ) {
    super(...error.problems);
  }
}

export async function inStep<Result>(
  step: Pick<Step, 'id' | 'name' | 'place'>,
  action: () => Promise<Result>,
): Promise<Result> {
  try {
    return await action();
  } catch (error) {
    if (!(error instanceof FeatureflowError) || error instanceof StepFailure) throw error;
    throw new StepFailure(step.id, error.within({ step: labelOf(step), place: step.place }));
  }
}

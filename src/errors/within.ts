import { FeatureflowError } from './featureflow-error.js';
import type { Problem } from './problem.js';

/** Runs `action`, and gives `context` to those of its problems that have no place or step yet. */
export async function within<Result>(
  context: Pick<Problem, 'place' | 'step'>,
  action: () => Result | Promise<Result>,
): Promise<Result> {
  try {
    return await action();
  } catch (error) {
    throw error instanceof FeatureflowError ? error.within(context) : error;
  }
}

/** Runs `action`, and adds its problems to `problems` instead of throwing them. */
export async function collect<Result>(
  problems: Problem[],
  action: () => Result | Promise<Result>,
): Promise<Result | undefined> {
  try {
    return await action();
  } catch (error) {
    if (!(error instanceof FeatureflowError)) throw error;
    problems.push(...error.problems);
    return undefined;
  }
}

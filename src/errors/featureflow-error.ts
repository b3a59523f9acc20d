import { type ErrorCode, formatProblem, type Problem } from './problem.js';

/** One or more problems that a user can act on. Anything else that is thrown is a fault of ours or of the machine. */
export class FeatureflowError extends Error {
  override readonly name = 'FeatureflowError';
  readonly code: ErrorCode;
  readonly problems: readonly [Problem, ...Problem[]];

  constructor(first: Problem, ...others: Problem[]) {
    super([first, ...others].map((problem) => formatProblem(problem)).join('\n'));
    this.code = first.code;
    this.problems = [first, ...others];
  }

  /** The same problems, with `context` filling in the place and step of those that have none. */
  within(context: Pick<Problem, 'place' | 'step'>): FeatureflowError {
    const locate = (problem: Problem): Problem => ({
      ...problem,
      place: problem.place ?? context.place,
      step: problem.step ?? context.step,
    });
    const [first, ...others] = this.problems;
    return new FeatureflowError(locate(first), ...others.map(locate));
  }
}

export function throwIfAny(problems: readonly Problem[]): void {
  const [first, ...others] = problems;
  if (first) throw new FeatureflowError(first, ...others);
}

export function messageOf(error: unknown): string {
  return typeof error === 'object' && error !== null && 'message' in error ? String(error.message) : String(error);
}

/** The `ENOENT`-style code of a system error. */
export function systemCodeOf(error: unknown): string | undefined {
  return typeof error === 'object' && error !== null && 'syscall' in error && 'code' in error
    ? String(error.code)
    : undefined;
}

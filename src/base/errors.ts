/** A position in a user's file, counted from 1. Text from the command line has the flag as `file`, and line 0. */
export interface Place {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** Faults in what the user wrote, found without looking at data. The CLI exits with 2. */
const BAD_INPUT_CODES = [
  'USAGE',
  'FILE_NOT_FOUND',
  'BAD_ENCODING',
  'CONFIG_SYNTAX',
  'CONFIG_INVALID',
  'BAD_DATE',
  'BAD_PLACEHOLDER',
  'SQL_SYNTAX',
  'PLUGIN_INVALID',
  'UNSUPPORTED',
  'LIMIT_EXCEEDED',
] as const;

export type ErrorCode =
  | (typeof BAD_INPUT_CODES)[number]
  | 'DEPENDENCY_MISSING'
  | 'TABLE_NOT_FOUND'
  | 'TABLE_LAYOUT'
  | 'TABLE_UNREADABLE'
  | 'SQL_FAILED'
  | 'COLUMN_NOT_FOUND'
  | 'COLUMN_CLASH'
  | 'TYPE_MISMATCH'
  | 'EMPTY_TABLE'
  | 'DUPLICATE_KEYS'
  | 'AUDIT_FAILED'
  | 'PLUGIN_FAILED'
  | 'DICTIONARY_DAMAGED'
  | 'MODEL_NOT_FOUND'
  | 'MODEL_MISMATCH'
  | 'TRAINING_FAILED'
  | 'OUTPUT_REFUSED'
  | 'OUTPUT_HELD'
  | 'NOTHING_TO_RESUME'
  | 'DAYS_FAILED'
  | 'PROMOTION_REFUSED'
  | 'FLOWS_FAILED'
  | 'STORED_FORMAT'
  | 'STORAGE_FAULT'
  | 'OUT_OF_MEMORY'
  | 'SERVER_UNAVAILABLE'
  | 'WORKER_LOST'
  | 'CANCELLED'
  | 'INTERNAL';

export interface Problem {
  readonly code: ErrorCode;
  /** What went wrong, as a sentence that starts in lower case. */
  readonly cause: string;
  /** What to do about it, as whole sentences. */
  readonly remedy?: string;
  readonly place?: Place;
  /** The step it happened in, as messages name it: `step "planes"` or `seed`. */
  readonly step?: string;
  /** Whether trying again may help. Default: only for a STORAGE_FAULT. */
  readonly retryable?: boolean;
  /** The earlier name of `retryable`, which plug-ins may still use. */
  readonly passing?: boolean;
}

export const isRetryable = ({ code, retryable, passing }: Problem): boolean =>
  retryable ?? passing ?? code === 'STORAGE_FAULT';

export function isBadInput(code: string): boolean {
  return BAD_INPUT_CODES.some((badInput) => badInput === code);
}

/** `cwd` shortens the names of files below it. */
export function formatPlace({ file, line, column }: Place, cwd?: string): string {
  const name = cwd !== undefined && file.startsWith(`${cwd}/`) ? file.slice(cwd.length + 1) : file;
  return line === 0 ? name : `${name}:${line}:${column}`;
}

export function formatProblem({ place, step, cause, remedy }: Problem, cwd?: string): string {
  const head = `${place ? `${formatPlace(place, cwd)}  ` : ''}${step ? `${step}: ` : ''}${cause}`;
  return (remedy ? `${head}\n${remedy}` : head).replaceAll('\n', '\n  ');
}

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

/** A fault in a command line or a request. */
export const badUsage = (cause: string, remedy: string): FeatureflowError =>
  new FeatureflowError({ code: 'USAGE', cause, remedy });

const MOST_PROBLEMS = 100;
const MORE_PROBLEMS = 'there are more problems than these, which are not listed.';

export function throwIfAny(problems: readonly Problem[]): void {
  const [first, ...others] = problems.filter(({ cause }) => cause !== MORE_PROBLEMS).slice(0, MOST_PROBLEMS);
  if (!first) return;
  if (problems.length > others.length + 1) others.push({ code: first.code, cause: MORE_PROBLEMS });
  throw new FeatureflowError(first, ...others);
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

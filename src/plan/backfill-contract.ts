import { FeatureflowError } from '../errors/featureflow-error.js';
import { type Day, daysBetween, daysFromTo, parseDay } from './day.js';
import type { FlowOptions, RunError } from './run-contract.js';

/** The input of the `backfill` workflow. */
export interface BackfillInput extends FlowOptions {
  readonly file: string;
  readonly from: string;
  readonly to: string;
  /** Days built at once. Default 2. */
  readonly concurrency?: number;
  /** Also rebuild days whose fingerprint has changed. Default false. */
  readonly stale?: boolean;
  /** Replace folders that this flow did not write. Default false. */
  readonly overwrite?: boolean;
}

export interface BackfillDay {
  readonly date: Day;
  /** `skipped`: it was built already. */
  readonly status: 'built' | 'skipped' | 'failed';
  readonly rows: number | null;
  readonly message: string;
}

/** What `backfill` returns, and its `status` query answers with so far. */
export interface BackfillResult {
  readonly status: 'running' | 'succeeded' | 'failed';
  readonly days: readonly BackfillDay[];
  readonly error: RunError | null;
}

const MOST_DAYS = 3660;

export function parseDayRange(from: string, to: string): Day[] {
  const [first, last] = [parseDay(from), parseDay(to)];
  if (last < first) {
    throw new FeatureflowError({
      code: 'USAGE',
      cause: `the last day, ${last}, is before the first, ${first}.`,
      remedy: 'Swap --from and --to.',
    });
  }
  if (daysBetween(first, last) < MOST_DAYS) return daysFromTo(first, last);
  throw new FeatureflowError({
    code: 'LIMIT_EXCEEDED',
    cause: `${first} to ${last} is more than ${MOST_DAYS} days.`,
    remedy: 'Take the range in parts.',
  });
}

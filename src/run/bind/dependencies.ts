import { FeatureflowError, type Place, type Problem, throwIfAny, within } from '../../base/errors.js';
import { Limiter } from '../../base/limiter.js';
import { count } from '../../base/text/quantities.js';
import { describePartition, fullNameOf, partitionOn } from '../../plan/catalogs.js';
import { addDays, type Day, daysFromTo, describeDays, formatDay } from '../../plan/day.js';
import { withDay } from '../../plan/placeholders.js';
import type { CheckedDependency, Dependency, Plan } from '../../plan/plan.js';
import type { DependencyResult } from '../../plan/protocol.js';
import { renderLocation, shortLocation, withScheme } from '../../storage/location.js';
import type { Runtime } from '../runtime.js';
import { rejectionOf } from './checkers.js';
import { tableChecker } from './table-checker.js';

interface Candidate {
  readonly day: Day;
  /** For a table, its name and the partition. */
  readonly path: string;
}

interface Rejection extends Candidate {
  readonly reason: string;
}

export interface ResolvedDependency extends DependencyResult {
  readonly key: string;
  /** For `hive` and `hdfs`: what passed the checker, and the newer days that did not. */
  readonly used?: Candidate;
  readonly rejected: readonly Rejection[];
}

export type ExaminedDependency = Pick<ResolvedDependency, 'key' | 'rejected'> & Partial<ResolvedDependency>;

interface DependencyRequest {
  readonly plan: Plan;
  readonly date: Day;
  readonly cwd: string;
  /** An earlier run's choices, which stand wherever the flow would still allow them. */
  readonly kept?: readonly ResolvedDependency[];
}

interface Unmet extends ExaminedDependency {
  readonly problem: Problem;
}

const NOT_THEN = 'did not pass for the run being resumed';

const CHECKS_AT_ONCE = 4;

const isChecked = (dependency: Dependency): dependency is CheckedDependency => 'checker' in dependency;

export async function resolveDependencies(runtime: Runtime, request: DependencyRequest): Promise<ResolvedDependency[]> {
  const { resolved, unmet } = await examineDependencies(runtime, request);
  throwIfAny(unmet.map(({ problem }) => problem));
  return resolved;
}

export async function examineDependencies(
  runtime: Runtime,
  request: DependencyRequest,
): Promise<{ resolved: ResolvedDependency[]; unmet: Unmet[] }> {
  const resolved: ResolvedDependency[] = [];
  const unmet: Unmet[] = [];
  for (const dependency of request.plan.dependencies) {
    const outcome = isChecked(dependency)
      ? await resolveChecked(runtime, request, dependency)
      : resolveUnchecked(dependency, request.date);
    if ('problem' in outcome) unmet.push(outcome);
    else resolved.push(outcome);
  }
  return { resolved, unmet };
}

/** Undefined if one of them has to be looked for. */
export function resolveWithoutLooking({ dependencies }: Plan, date: Day): ResolvedDependency[] | undefined {
  const resolved = dependencies.flatMap((it) => (isChecked(it) ? [] : resolveUnchecked(it, date)));
  return resolved.length === dependencies.length ? resolved : undefined;
}

function resolveUnchecked(dependency: Exclude<Dependency, CheckedDependency>, date: Day): ResolvedDependency {
  const value =
    dependency.kind === 'static'
      ? dependency.value
      : formatDay(addDays(date, dependency.offsetDays), dependency.formatter);
  return { key: dependency.key, value, degradedDays: 0, rejected: [] };
}

/** The dependencies whose first day does not pass, and whose wait has not run out after `waitedMs`. */
export async function findAwaited(
  runtime: Runtime,
  request: DependencyRequest,
  waitedMs: number,
): Promise<(Rejection & Required<Pick<CheckedDependency, 'key' | 'wait'>>)[]> {
  const awaited = [];
  for (const dependency of request.plan.dependencies.filter(isChecked)) {
    const { key, wait } = dependency;
    const [first] = candidatesOf(dependency, request.date);
    if (!first || !wait || waitedMs >= wait.timeoutMs || keptChoice(request, dependency)) continue;
    const { reason } = await checkerOf(
      runtime,
      request,
      dependency,
    )(first).catch((error: unknown) => {
      // A file that is still being written looks damaged; if it stays so, the run fails when the wait is over.
      if (error instanceof FeatureflowError && error.code === 'TABLE_UNREADABLE')
        return { reason: 'has a file that cannot be read yet' };
      throw error;
    });
    if (reason !== undefined) awaited.push({ ...first, reason, key, wait });
  }
  return awaited;
}

export function fallBackWarnings(dependencies: readonly ResolvedDependency[], cwd: string): string[] {
  return dependencies.flatMap(({ key, used, degradedDays, missingDays, rejected: [wanted] }) => {
    if (!used) return [];
    const why = wanted ? `: ${shortLocation(wanted.path, cwd)} ${wanted.reason}` : '';
    return [
      ...(degradedDays > 0 ? [`${key} fell back ${count(degradedDays, 'day')}, to ${used.day}${why}.`] : []),
      ...(missingDays
        ? [`${key} lacks ${count(missingDays.length, 'day')} before ${used.day}: ${describeDays(missingDays)}.`]
        : []),
    ];
  });
}

export function summarize(dependencies: readonly ResolvedDependency[]): Record<string, DependencyResult> {
  return Object.fromEntries(
    dependencies.map(({ key, value, degradedDays, missingDays }) => [
      key,
      { value, degradedDays, ...(missingDays && { missingDays }) },
    ]),
  );
}

async function resolveChecked(
  runtime: Runtime,
  request: DependencyRequest,
  dependency: CheckedDependency,
): Promise<ResolvedDependency | Unmet> {
  const { key } = dependency;
  const kept = keptChoice(request, dependency);
  const check = checkerOf(runtime, request, dependency);
  const rejected: Rejection[] = [];
  for (const [degradedDays, used] of candidatesOf(dependency, request.date).entries()) {
    if (kept && used.day !== kept.used?.day) continue;
    const { reason, missingDays } = await check(used);
    if (reason === undefined) {
      const path = request.plan.settings.defaultFS === undefined ? used.path : withScheme(used.path);
      const value = dependency.kind === 'hive' ? formatDay(used.day, dependency.formatter) : path;
      return {
        key,
        value,
        degradedDays,
        missingDays,
        used,
        rejected: kept ? kept.rejected.map((it) => ({ ...it, reason: NOT_THEN })) : rejected,
      };
    }
    rejected.push({ ...used, reason });
  }
  const days = rejected.map(({ day, path, reason }) => `${day}  ${shortLocation(path, request.cwd)} ${reason}`);
  const problem: Problem = {
    code: 'DEPENDENCY_MISSING',
    place: placeOf(dependency),
    cause: `dependency ${key}: ${kept ? 'the day that the earlier run used no longer passes' : 'no day passes'} the ${dependency.checker.method} check.\n${days.join('\n')}`,
    remedy: kept
      ? 'Use run instead of resume, to choose the day afresh.'
      : `Run again once the data is there, or let the flow wait for it (wait)${dependency.lookbackDays ? ', do without some days (maxMissingDays)' : ''} or fall back further (degradeDays).`,
  };
  return { key, rejected, problem };
}

/** Gives the reason why a day does not pass. The ranges of the candidates overlap, so each path is looked at once. */
function checkerOf(
  runtime: Runtime,
  { plan }: DependencyRequest,
  dependency: CheckedDependency,
): (candidate: Candidate) => Promise<{ reason?: string; missingDays?: Day[] }> {
  const { key, checker, lookbackDays = 0, maxMissingDays = 0 } = dependency;
  const [limiter, known] = [new Limiter(CHECKS_AT_ONCE), new Map<string, Promise<string | undefined>>()];
  const rejectionOn =
    'table' in dependency
      ? tableChecker(runtime, plan, dependency)
      : (day: Day) => rejectionOf(runtime, plan.settings, checker, pathOn(dependency, day));
  const checkDay = (day: Day): Promise<string | undefined> => {
    const look = (): Promise<string | undefined> =>
      within({ step: `dependency ${key}`, place: placeOf(dependency) }, () => rejectionOn(day));
    const path = pathOn(dependency, day);
    const rejection = known.get(path) ?? limiter.run(look);
    known.set(path, rejection);
    return rejection;
  };
  return async ({ day }) => {
    const reason = await checkDay(day);
    if (reason !== undefined) return { reason };
    const days = daysFromTo(addDays(day, -lookbackDays), addDays(day, -1));
    const reasons = await Promise.all(days.map(checkDay));
    const missingDays = days.filter((_, index) => reasons[index] !== undefined);
    if (missingDays.length <= maxMissingDays) return missingDays.length > 0 ? { missingDays } : {};
    const allowed = maxMissingDays > 0 ? `, and maxMissingDays is ${maxMissingDays}` : '';
    return {
      reason: `lacks ${missingDays.length} of the ${count(lookbackDays, 'day')} before it${allowed}: ${describeDays(missingDays)}`,
    };
  };
}

const placeOf = (dependency: CheckedDependency): Place =>
  ('table' in dependency ? dependency : dependency.pathTemplate).place;

const pathOn = (dependency: CheckedDependency, day: Day): string =>
  'table' in dependency
    ? `${fullNameOf(dependency.table)}/${describePartition(partitionOn(dependency, day))}`
    : renderLocation(dependency.pathTemplate, withDay(day));

function candidatesOf(dependency: CheckedDependency, date: Day): Candidate[] {
  return Array.from({ length: dependency.degradeDays + 1 }, (_, back) => {
    const day = addDays(date, dependency.offsetDays - back);
    return { day, path: pathOn(dependency, day) };
  });
}

function keptChoice({ kept, date }: DependencyRequest, dependency: CheckedDependency): ResolvedDependency | undefined {
  const choice = kept?.find((it) => it.key === dependency.key);
  const candidate = choice && candidatesOf(dependency, date)[choice.degradedDays];
  return candidate && candidate.day === choice.used?.day && candidate.path === choice.used.path ? choice : undefined;
}

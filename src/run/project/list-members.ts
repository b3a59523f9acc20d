import { FeatureflowError } from '../../base/errors.js';
import { count } from '../../base/text/quantities.js';
import { loadProject, type Member, type Project } from '../../config/project/load-project.js';
import { fittedSteps } from '../../models/choose-model.js';
import { addDays, type Day, dayAt, parseDay } from '../../plan/day.js';
import type { Plan } from '../../plan/plan.js';
import type { ListedMembers, ProjectRequest } from '../../plan/project-protocol.js';
import { parseDayRange } from '../../plan/protocol.js';
import type { ProjectBackfillInput, ProjectRunInput } from '../../plan/run-options.js';
import { workFolderOf } from '../../storage/destinations.js';
import { leaseHolder } from '../../storage/lease.js';
import { openStorage } from '../../storage/open-storage.js';
import { findOutputs } from '../state/dated-outputs.js';
import { newestDay } from '../state/published-days.js';
import { findUndamagedRecord, isUnfinished, type RunRecord } from '../state/run-record.js';
import { tellOfFault } from './tell-of-fault.js';

/** The days that could not be built travel in a payload. */
const MOST_FLOW_DAYS = 50_000;

export function openProject({ kind, input }: ProjectRequest, startedAt: number): Promise<Project> {
  return loadProject(input.file, input).catch(async (error: unknown) => {
    if (kind === 'run') await tellOfFault(input, error, startedAt);
    throw error;
  });
}

/** Settles what a request asks of each flow, and its day. `now` is the instant whose day is the default. */
export async function listMembers(
  project: Project,
  { kind, input }: ProjectRequest,
  now: number,
): Promise<ListedMembers> {
  const date = kind === 'run' ? await dateOfRun(project, input, now) : await lastDayOfBackfill(project, input, now);
  // A daily flow's new indexes would not be those of its earlier days, which others go on reading.
  const refits = ({ name, isDaily, plan }: Member): boolean =>
    Boolean(input.fit) &&
    (isDaily ? kind === 'run' && project.named.has(name) : true) &&
    (canFit(plan) || (trains(plan) && input.fit === true));
  const members = project.selected.map((member) => {
    const { name, file, plan, set, needs, isDaily } = member;
    return { name, file, location: plan.file, set, needs, isDaily, refits: refits(member) };
  });
  const unused = input.fit && !members.some((it) => it.refits) ? [NOTHING_REFITS] : [];
  const untrained =
    input.fit === 'new' ? project.selected.filter((it) => !it.isDaily && trains(it.plan) && !refits(it)) : [];
  const ofScripts = untrained.map(
    ({ name }) => `${name} would keep nothing of its model, so --fit new does not train it again.`,
  );
  return { project: project.name, date, members, warnings: [...project.warnings, ...unused, ...ofScripts] };
}

const NOTHING_REFITS =
  '--fit changed nothing: a flow with a date in its output refits only in a run whose --select names it.';

export const canFit = (plan: Plan): boolean =>
  fittedSteps(plan).length > 0 || plan.steps.some((step) => step.kind === 'child' && canFit(step.plan));

/** Whether it saves a new model whenever it runs, as a script's `train` does. */
export const trains = ({ steps }: Plan): boolean =>
  steps.some((step) =>
    step.kind === 'child'
      ? trains(step.plan)
      : ['train', 'saveGroups', 'transform'].includes(step.kind) && 'model' in step && step.model,
  );

async function dateOfRun(project: Project, input: ProjectRunInput, now: number): Promise<Day> {
  if (input.date !== undefined) return parseDay(input.date);
  return input.resume ? dateToResume(project) : addDays(dayAt(now, project.timezone), input.dateOffset ?? 0);
}

/** That of the run that failed last. If none did, the project was stopped between two runs, and it is that of the last. */
async function dateToResume({ name, selected }: Project): Promise<Day> {
  const records: { record: RunRecord; hasFailed: boolean }[] = [];
  for (const { plan } of selected) {
    const storage = openStorage(plan.settings);
    for (const { output } of await findOutputs(storage, plan)) {
      const workFolder = await workFolderOf(storage, output);
      const record = await findUndamagedRecord(storage, workFolder);
      if (record?.plan.name !== plan.name) continue;
      records.push({ record, hasFailed: isUnfinished(record) && !(await leaseHolder(storage, workFolder)) });
    }
  }
  records.sort((a, b) => a.record.startedAt.localeCompare(b.record.startedAt));
  const found = records.findLast(({ hasFailed }) => hasFailed) ?? records.at(-1);
  if (found) return found.record.date;
  const cause = `the project "${name}" has no run to resume.`;
  throw new FeatureflowError({ code: 'NOTHING_TO_RESUME', cause, remedy: 'Start one with featureflow run.' });
}

async function lastDayOfBackfill(
  project: Project,
  { from, to, stale }: ProjectBackfillInput,
  now: number,
): Promise<Day> {
  const { selected, timezone } = project;
  if (from !== undefined && to !== undefined) {
    const days = parseDayRange(from, to).length;
    if (days * selected.length <= MOST_FLOW_DAYS) return parseDay(to);
    throw new FeatureflowError({
      code: 'LIMIT_EXCEEDED',
      cause: `${count(selected.length, 'flow')} by ${count(days, 'day')} is more than ${count(MOST_FLOW_DAYS, 'run')}.`,
      remedy: 'Take the range in parts, or narrow it with --select.',
    });
  }
  if (!stale || from !== undefined || to !== undefined) {
    throw new FeatureflowError({
      code: 'USAGE',
      cause: 'a backfill needs --from and --to.',
      remedy: 'Give both. Or give --stale with neither, for all the days that the flows have.',
    });
  }
  const built = await Promise.all(
    selected.map(async ({ plan }) => (await newestDay(openStorage(plan.settings), plan))?.manifest),
  );
  return (
    built
      .flatMap((it) => it?.date ?? [])
      .sort()
      .at(-1) ?? dayAt(now, timezone)
  );
}

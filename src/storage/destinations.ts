import { FeatureflowError } from '../base/errors.js';
import { type Day, DAYS_ONE_FIELD_APART, OTHER_DAY, SOME_DAY } from '../plan/day.js';
import { type Placeholders, withDay } from '../plan/placeholders.js';
import type { LocationTemplate, Plan } from '../plan/plan.js';
import type { Step } from '../plan/step.js';
import { foldersOf } from '../plan/table-change.js';
import { environmentPath, inEnvironment, inProduction } from './environment.js';
import { childOf, isWithin, nameOf, parentOf, renderLocation } from './location.js';
import type { Storage } from './storage.js';

export interface Destination {
  readonly kind: 'output' | 'model' | 'checkpoints' | 'dictionary' | 'training' | 'save' | 'definition';
  /** What readers call it. */
  readonly location: string;
  /** The same, unless the plan has an environment. */
  readonly writtenAt: string;
  /** Whether nothing that was there before the run still counts after it. */
  readonly isWhole: boolean;
}

/** Everything that a run writes outside its work folder. `plan` has the steps of that day; its children answer for their own. */
export function destinationsOf(plan: Plan, day: Day): Destination[] {
  const at = (kind: Destination['kind'], place: string | undefined, isWhole = false): Destination[] =>
    place === undefined
      ? []
      : [{ kind, location: inProduction(place), writtenAt: inEnvironment(plan.settings.env, place), isWhole }];
  const ofStep = (step: Step): Destination[] => {
    if (step.kind === 'define') {
      const { table } = step;
      const specs =
        'specs' in table ? table.specs : 'partitions' in table ? table.partitions.map((it) => it.spec) : [[]];
      return specs.flatMap((spec) => at('definition', childOf(step.target, ...foldersOf(spec))));
    }
    // Only the table's definition says what an insert replaces, and where an external table is. Its step reports both.
    if (step.kind === 'save' && step.table?.kind === 'insert')
      return at('save', childOf(step.target, ...foldersOf(step.table.partition)));
    if (step.kind === 'save' && step.table?.kind === 'create') return at('save', step.target, !step.table.ifNotExists);
    if (step.kind === 'save')
      return at('save', step.target, ['overwrite', 'errorIfExists'].includes(step.mode) && !step.keepsOtherPartitions);
    if (step.kind === 'train' || step.kind === 'saveGroups') return at('training', step.model?.path, true);
    if (step.kind !== 'transform') return [];
    const { path, update = true } = step.params as { path?: string; update?: boolean };
    const isNumbering = !step.plugin && ['GlobalDictionary', 'LoadJobBuild'].includes(step.operator) && update;
    return [...at('dictionary', isNumbering ? path : undefined), ...at('training', step.model?.path, true)];
  };
  const checkpointPaths = plan.steps.map(({ checkpoint: { path } }) => path && renderLocation(path, withDay(day)));
  return [
    ...at('output', plan.output && outputFor(plan, day), true),
    ...at('model', plan.model?.path),
    ...[...new Set(checkpointPaths)].flatMap((path) =>
      at('checkpoints', path && checkpointsIn(path, plan.settings.env)),
    ),
    ...plan.steps.flatMap(ofStep),
  ];
}

export function outputTemplate(plan: Plan): LocationTemplate {
  if (plan.output) return plan.output;
  throw new FeatureflowError({
    code: 'CONFIG_INVALID',
    place: { file: plan.file, line: 1, column: 1 },
    cause: 'the flow has no output.',
    remedy: 'Add output { path: "out/dt=${YYYY}${MM}${DD}" }, or pass --output.',
  });
}

export const outputFor = (plan: Plan, day: Day): string => outputWith(plan, withDay(day));

/** The output's path with these values for the parts of its date. */
export function outputWith(plan: Plan, values: Placeholders): string {
  const [template, { env }] = [outputTemplate(plan), plan.settings];
  const location = renderLocation(template, values);
  if (env === undefined) return location;
  const root = aboveAllDays((day) => renderLocation(template, withDay(day)));
  return inEnvironment(env, location, root);
}

/** Whether no two days have the same output. */
export const hasOutputPerDay = (plan: Plan): boolean =>
  new Set(DAYS_ONE_FIELD_APART.map((day) => outputFor(plan, day))).size === DAYS_ONE_FIELD_APART.length;

/** A location itself if it has no date, or else the lowest folder that holds every day's. */
export function aboveAllDays(locationOn: (day: Day) => string): string {
  const other = locationOn(OTHER_DAY);
  let folder = locationOn(SOME_DAY);
  while (parentOf(folder) !== folder && !isWithin(other, folder)) folder = parentOf(folder);
  return folder;
}

/** Where the checkpoints of a `checkpoint.path` are. */
export const checkpointsIn = (path: string, env: string | undefined): string =>
  childOf(inEnvironment(env, path), WORK_FOLDERS);

export const WORK_FOLDERS = '.featureflow';

/** Where the lease, record, checkpoints and staged parts of an output live. The dot hides it from Spark and Hive. */
export async function workFolderOf(storage: Storage, output: string): Promise<string> {
  const canonical = await storage.canonical(output);
  if (parentOf(canonical) === canonical) {
    const cause = `the output ${output} is the root of its store.`;
    throw new FeatureflowError({ code: 'OUTPUT_REFUSED', cause, remedy: 'Name a folder in it.' });
  }
  return childOf(parentOf(canonical), WORK_FOLDERS, nameOf(canonical));
}

/** All days of a flow share it, so it is above every folder whose name depends on the day. */
export async function summariesFolderOf(storage: Storage, plan: Plan, day: Day): Promise<string> {
  const others = [SOME_DAY, OTHER_DAY].map((other) => outputFor(plan, other));
  let folder = parentOf(outputFor(plan, day));
  while (parentOf(folder) !== folder && !others.every((other) => isWithin(other, folder))) folder = parentOf(folder);
  // A child run's output may be in the work folder of one day of its parent.
  const { env } = plan.settings;
  const end = folder.indexOf(`/${WORK_FOLDERS}/`, env === undefined ? 0 : folder.indexOf(environmentPath(env)) + 1);
  return childOf(await storage.canonical(end < 0 ? folder : folder.slice(0, end) || '/'), WORK_FOLDERS, '.summaries');
}

/** What a work folder holds, beside the lease. */
export const WORK_FILES = {
  record: 'run.json',
  boundPlan: 'bound-plan.json',
  checkpoints: 'checkpoints',
  /** Results that are not published yet. */
  staged: 'staged',
  /** The last result that failed an audit. */
  rejected: 'rejected',
  findings: 'audits.json',
  /** The record of a swap, among the drafts. The first release kept it in the work folder itself. */
  publishing: 'publishing.json',
  /** Files that a holder of the lease is about to move into place. */
  drafts: 'drafts',
  /** What scripts have staged to save here. */
  saves: 'saves',
  /** Whose those are: see `savers.ts`. */
  savers: 'savers',
  writable: 'writable',
  /** The outputs of children that name none, and the record of each `save`. It lasts until the run has succeeded. */
  lasting: 'parts',
  /** The snapshots that the newest run has chosen: see `pins.ts`. */
  snapshots: 'snapshots',
  halted: 'halted',
  preview: 'result.json',
};

export const inWorkFolder = (workFolder: string, thing: keyof typeof WORK_FILES, ...names: string[]): string =>
  childOf(workFolder, WORK_FILES[thing], ...names);

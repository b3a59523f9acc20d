import { type Client, ScheduleOverlapPolicy } from '@temporalio/client';
import { loadFlow } from '../../config/load-flow.js';
import { isProject } from '../../config/project/is-project.js';
import { loadProject } from '../../config/project/load-project.js';
import { findLaunched } from '../../config/read-config.js';
import { chooseModel, fittedSteps } from '../../models/choose-model.js';
import { addDays, clockTime, dayAt } from '../../plan/day.js';
import type { Plan } from '../../plan/plan.js';
import { RUN_OPTIONS } from '../../plan/run-options.js';
import { requireSeed } from '../../run/bind/bind-plan.js';
import { requireOutputPerDay } from '../../run/state/dated-outputs.js';
import { resolveLocation, shortLocation } from '../../storage/location.js';
import { openStorage } from '../../storage/open-storage.js';
import { connectClient } from '../../temporal/connection.js';
import { temporalExpressions } from '../../temporal/cron.js';
import { daylightSavingWarnings } from '../../temporal/daylight-saving.js';
import { type LastRun, lastRunOf } from '../../temporal/last-run.js';
import {
  findSchedule,
  type FlowSchedule,
  listSchedules,
  saveSchedule,
  type Scheduled,
} from '../../temporal/schedules.js';
import { lastingServer } from '../../temporal/server-settings.js';
import { hasWorkers } from '../../temporal/start-workflow.js';
import { type Cell, inColumns, truncate } from '../columns.js';
import { type FlowFlags, flowOptions, optionsIn } from '../flow-flags.js';
import { harmless, print, printJson, warningLines } from '../terminal.js';

interface CreateFlags extends FlowFlags {
  readonly cron: string;
  readonly id?: string;
}

const EITHER_DAY = 'as in cron, it runs when either the day of month or the day of week matches.';

const connect = (): Promise<Client> => connectClient(lastingServer('a schedule'));

function nextRun({ nextRuns: [next], timezone, dateOffset }: FlowSchedule): string {
  if (!next) return 'never';
  const time = clockTime(next.getTime(), timezone).slice(0, -':00'.length);
  return `${time} ${timezone}, for the date ${addDays(dayAt(next.getTime(), timezone), dateOffset)}`;
}

/** What a schedule needs to know of a flow or a project. */
async function describe(
  file: string,
  flags: CreateFlags,
): Promise<Scheduled & { name: string; file: string; warnings: string[] }> {
  const options = flowOptions(flags);
  const lackOfModel = async (plan: Plan, lead = ''): Promise<string[]> =>
    fittedSteps(plan).length > 0 && (await chooseModel(openStorage(plan.settings), plan, flags)).action === 'fit'
      ? [`${lead}it has no model yet, and a scheduled run never fits. Fit one with: featureflow run --fit`]
      : [];
  if (await isProject(file, options)) {
    const { name, folder, timezone, selected, warnings } = await loadProject(file, options);
    const lacks = await Promise.all(selected.map((it) => lackOfModel(it.plan, `${it.name}: `)));
    return { type: 'runProject', name, file: folder, timezone, warnings: [...warnings, ...lacks.flat()] };
  }
  const plan = await loadFlow(file, options);
  requireSeed(plan);
  requireOutputPerDay(plan);
  const warnings = [...plan.warnings, ...(await lackOfModel(plan))];
  return { type: 'runFlow', name: plan.name, file: plan.file, timezone: plan.settings.timezone, warnings };
}

export async function create(file: string, flags: CreateFlags): Promise<number> {
  const target = await describe(file, flags);
  const { cron, env, id = env === undefined ? target.name : `${target.name}-env-${env}` } = flags;
  const client = await connect();
  const outcome = await saveSchedule(client, id, cron, target, { ...optionsIn(RUN_OPTIONS, flags), file: target.file });
  const schedule = await findSchedule(client, id);
  const warnings = [
    ...target.warnings,
    ...(temporalExpressions(cron).length > 1 ? [EITHER_DAY] : []),
    ...daylightSavingWarnings(schedule.description.spec.calendars ?? [], target.timezone, Date.now()),
    ...((await hasWorkers(client)) ? [] : ['no worker is listening. Start one with: featureflow worker']),
  ];
  const next = schedule.paused ? 'It is paused.' : `Next run: ${nextRun(schedule)}.`;
  print(...warningLines(warnings), harmless(`The schedule "${id}" was ${outcome}. ${next}`));
  return 0;
}

export async function list({ json }: { readonly json?: boolean }): Promise<number> {
  const client = await connect();
  const schedules = await Promise.all(
    (await listSchedules(client)).map(async (it) => ({ ...it, lastRun: await lastRunOf(client, it) })),
  );
  if (json) {
    printJson({
      schedules: schedules.map(({ id, file, cron, timezone, dateOffset, paused, nextRuns, lastRun }) => {
        return { id, file, cron, timezone, dateOffset, paused, nextRun: nextRuns[0] ?? null, lastRun };
      }),
    });
  } else if (schedules.length === 0) print('There are no schedules.');
  else {
    const rows = schedules.map((it) => [
      it.id,
      shortLocation(it.file, process.cwd()),
      it.cron,
      it.paused ? 'paused' : nextRun(it),
      lastRunCell(it.lastRun),
    ]);
    print(...inColumns([['ID', 'FILE', 'CRON', 'NEXT RUN', 'LAST RUN'], ...rows]));
  }
  return 0;
}

function lastRunCell(run: LastRun | null): Cell {
  if (!run) return { text: 'none yet', style: 'dim' };
  const text = `${run.status} for ${run.date}${run.error ? `: ${truncate(run.error.message.split('\n')[0] ?? '', 80)}` : ''}`;
  return { text, style: run.status === 'failed' ? 'red' : undefined };
}

const DONE = { pause: 'paused', unpause: 'unpaused', trigger: 'triggered', delete: 'deleted' };

export function control(verb: keyof typeof DONE): (name: string) => Promise<number> {
  return async (name) => {
    const client = await connect();
    const { id } = await findSchedule(client, name, [
      (await findLaunched(name, {})).file,
      resolveLocation(name, process.cwd()),
    ]);
    const handle = client.schedule.getHandle(id);
    await (verb === 'trigger' ? handle.trigger(ScheduleOverlapPolicy.BUFFER_ALL) : handle[verb]());
    print(harmless(`The schedule "${id}" was ${DONE[verb]}.`));
    return 0;
  };
}

import { loadFlow } from '../../config/load-flow.js';
import type { DayStatus } from '../../plan/activity-protocol.js';
import { type Day, dayAt } from '../../plan/day.js';
import type { Plan } from '../../plan/plan.js';
import { requireSeed } from '../../run/bind/bind-plan.js';
import { dayStatus } from '../../run/inspect/day-status.js';
import { type DayRange, recentDays } from '../../run/inspect/recent-days.js';
import { surveyOfFlow } from '../../run/inspect/survey.js';
import { findOutputs } from '../../run/state/dated-outputs.js';
import { findRecord } from '../../run/state/run-record.js';
import { hasOutputPerDay, outputFor, workFolderOf } from '../../storage/destinations.js';
import { openStorage } from '../../storage/open-storage.js';
import type { Storage } from '../../storage/storage.js';
import { dayTable } from '../day-table.js';
import { type FlowFlags, flowOptions } from '../flow-flags.js';
import { print, printJson } from '../terminal.js';

type StatusFlags = FlowFlags & DayRange;

export async function status(file: string, flags: StatusFlags): Promise<number> {
  const plan = await loadFlow(file, flowOptions(flags));
  const storage = openStorage(plan.settings);
  requireSeed(plan);
  const runtime = { storage, signal: new AbortController().signal };
  const options = flowOptions(flags);
  const survey = surveyOfFlow(runtime, plan, options);
  const days: DayStatus[] = [];
  for (const day of await daysToShow(storage, plan, flags)) {
    const { date, state, rows, detail } = await dayStatus(runtime, plan, day, { ...options, findStale: true, survey });
    days.push({ date, state, rows, detail });
  }
  if (flags.json) printJson({ flow: plan.name, days });
  else
    print(...dayTable(days.map(({ date, state, rows, detail }) => ({ date, status: state, rows, message: detail }))));
  return 0;
}

async function daysToShow(storage: Storage, plan: Plan, { from, to }: StatusFlags): Promise<Day[]> {
  const today = dayAt(Date.now(), plan.settings.timezone);
  if (!hasOutputPerDay(plan) && from === undefined && to === undefined)
    return [(await findRecord(storage, await workFolderOf(storage, outputFor(plan, today))))?.date ?? today];
  return recentDays({ from, to }, today, async () =>
    (await findOutputs(storage, plan)).flatMap(({ day }) => day ?? []),
  );
}

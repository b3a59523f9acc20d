import { Limiter } from '../../base/limiter.js';
import type { Member, Project } from '../../config/project/load-project.js';
import type { Day } from '../../plan/day.js';
import { hasOutputPerDay, outputFor, workFolderOf } from '../../storage/destinations.js';
import { dayStatus, type ExplainedDay } from '../inspect/day-status.js';
import { Survey } from '../inspect/survey.js';
import { findOutputs } from '../state/dated-outputs.js';
import { readPublished } from '../state/manifest.js';
import { findRecord } from '../state/run-record.js';

export interface MemberStatus {
  readonly member: Member;
  /** A member that runs once has one: its own, which may lie outside those that were asked for. */
  readonly days: readonly ExplainedDay[];
}

/** Enough to hide the latency of a remote store. */
const DAYS_AT_ONCE = 64;

export const surveyOf = ({ all }: Project, cwd: string): Survey =>
  new Survey(new AbortController().signal, cwd, all, true);

/** The days that some run of a selected member has worked on. */
export async function knownDays({ selected }: Project, survey: Survey): Promise<Day[]> {
  const days = selected.map(async (member) => {
    if (!member.isDaily && selected.some((it) => it.isDaily)) return [];
    const { storage } = await survey.open(member.plan);
    return (await findOutputs(storage, member.plan)).flatMap(({ day }) => day ?? []);
  });
  return (await Promise.all(days)).flat();
}

export function projectStatus({ selected }: Project, days: readonly Day[], survey: Survey): Promise<MemberStatus[]> {
  const limiter = new Limiter(DAYS_AT_ONCE);
  const ofMember = async (member: Member): Promise<MemberStatus> => {
    const runtime = await survey.open(member.plan);
    const own = member.isDaily ? days : [await onlyDayOf(member, survey, days.at(-1) ?? '')];
    const options = { cwd: survey.cwd, findStale: true, survey };
    return {
      member,
      days: await Promise.all(own.map((day) => limiter.run(() => dayStatus(runtime, member.plan, day, options)))),
    };
  };
  return Promise.all(selected.map(ofMember));
}

/** The day of its last run. */
async function onlyDayOf({ plan }: Member, survey: Survey, last: Day): Promise<Day> {
  const { storage } = await survey.open(plan);
  if (hasOutputPerDay(plan)) {
    const days = (await findOutputs(storage, plan)).flatMap(({ day }) => day ?? []);
    return days.sort().at(-1) ?? last;
  }
  const output = outputFor(plan, last);
  return (
    ((await findRecord(storage, await workFolderOf(storage, output))) ?? (await readPublished(storage, output)))
      ?.date ?? last
  );
}

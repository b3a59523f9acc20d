import type { Member } from '../../config/project/load-project.js';
import { addDays, type Day } from '../../plan/day.js';
import { withEnvironment } from '../../plan/plan.js';
import type { MemberChild } from '../../plan/project-protocol.js';
import { backfillWorkflowId, runWorkflowId } from '../../plan/protocol.js';
import type { FlowOptions, RunInput } from '../../plan/run-options.js';
import { appendsOf } from '../../plan/step.js';
import { hasOutputPerDay, outputFor } from '../../storage/destinations.js';
import type { ExaminedMember } from './examined.js';

export type Build = MemberChild & { readonly member: Member; readonly days: readonly Day[] };

/** The workflows that build, in production, the days of a member that could not be promoted. */
export function buildsOf({ member, days, models }: ExaminedMember, given: FlowOptions): Build[] {
  const plan = withEnvironment(member.plan, undefined);
  const options = { ...given, file: plan.file, set: member.set, env: undefined, select: undefined };
  const lacking = days.flatMap(({ manifest, fault }) => (fault ? manifest.date : [])).sort();
  const runOf = (date: Day, fit?: RunInput['fit']): Build => ({
    member,
    days: [date],
    type: 'runFlow',
    workflowId: runWorkflowId(plan.name, date, outputFor(plan, date)),
    // An output with no date has been found to be this flow's, and of no later day.
    input: { ...options, date, fit, wait: false, overwrite: hasOutputPerDay(plan) ? options.overwrite : true },
  });

  // What the environment fitted is fitted again, in the same way and on the same day.
  const saved = models.flatMap(({ fault, added }) => (fault ? added.map((it) => it.saved) : []));
  const fitted = saved.flatMap((it) => ('groups' in it || it.fitId !== undefined ? [] : it)).at(-1);

  const first = lacking.find((date) => date === fitted?.date) ?? lacking[0];
  const fits = fitted && first !== undefined ? [runOf(first, fitted.baseFitId === undefined || 'new')] : [];
  if (!member.isDaily || !hasOutputPerDay(plan) || appendsOf(plan).length > 0)
    return [...fits, ...lacking.filter((date) => !fits[0]?.days.includes(date)).map((date) => runOf(date))];

  const ranges: Day[][] = [];
  for (const date of lacking) {
    if (ranges.at(-1)?.at(-1) === addDays(date, -1)) ranges.at(-1)?.push(date);
    else ranges.push([date]);
  }
  const backfills = ranges.map((range): Build => {
    const [from = '', to = ''] = [range[0], range.at(-1)];
    const workflowId = backfillWorkflowId(plan.name, from, to, outputFor(plan, to));
    return { member, days: range, type: 'backfill', workflowId, input: { ...options, from, to, stale: true } };
  });
  return [...fits, ...backfills];
}

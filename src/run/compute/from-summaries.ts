import { openTimeline } from '../../operators/join/timeline.js';
import { computeWindows } from '../../operators/join/windows/compute-windows.js';
import { summarizedEvents } from '../../operators/join/windows/summarized-events.js';
import { WindowRollups } from '../../operators/join/windows/window-rollups.js';
import { labelOf } from '../../plan/step.js';
import { summariesFolderOf } from '../../storage/destinations.js';
import { mergeGroupings } from '../../tables/summaries/grouping.js';
import { Summarizer } from '../../tables/summaries/summarizer.js';
import { whyNot } from '../bind/bind-summaries.js';
import type { BoundStep } from '../bind/bound-plan.js';
import type { StepsContext } from '../runtime.js';
import type { Measurements } from '../state/checkpoints.js';
import { loadTable } from './load-table.js';

type TableStep = Extract<BoundStep, { role: 'source' | 'assembler' }>;

/** With no `rows`, the step has to be computed without summaries. */
interface Attempt extends Partial<Pick<Measurements, 'rows' | 'summaries' | 'whyNoSummaries'>> {
  readonly warnings?: readonly string[];
}

/** Makes the step's own table, under its id. */
export async function loadFromSummaries(context: StepsContext, step: TableStep): Promise<Attempt> {
  const { id, table, summaries } = step;
  if (summaries?.kind !== 'groupings' || table.kind !== 'query') return {};
  return attempt(context, step, id, async (summarizer) =>
    loadTable(context, id, { ...table, ...(await mergeGroupings(context, summarizer, table, summaries)) }, id),
  );
}

/** Makes the table `name` with the windows of the samples. `rows` counts the events. */
export async function windowsFromSummaries(
  context: StepsContext,
  step: Extract<BoundStep, { role: 'assembler' }>,
  samples: string,
  name: string,
): Promise<Attempt> {
  const { summaries, timed: join } = step;
  if (summaries?.kind !== 'windows' || join?.kind !== 'windows') return {};
  const [{ session }, { timezone }] = [context, context.record.plan.settings];
  return attempt(context, step, name, async (summarizer) => {
    const timeline = await openTimeline({ session, timezone, samples }, join);
    summarizer.newTable(timeline.points);
    const rollups = new WindowRollups(summaries, join, timezone);
    const { events, rows } = await summarizedEvents({ session, summarizer, rollups }, timeline, join);
    await computeWindows({ session, join, timeline, events }, name);
    return rows;
  });
}

async function attempt(
  context: StepsContext,
  step: TableStep,
  made: string,
  compute: (summarizer: Summarizer) => Promise<number>,
): Promise<Attempt> {
  const { storage, session, signal, record, isTrial } = context;
  if (isTrial || !record.plan.output || step.table.kind !== 'query') return {};
  try {
    const folder = await summariesFolderOf(storage, record.plan, record.date);
    const {
      result: rows,
      counts,
      fault,
    } = await Summarizer.with(context, record.plan.settings, step.table, folder, compute);
    const warnings = fault === undefined ? [] : [`${labelOf(step)}: its summaries could not be kept: ${fault}`];
    return { rows, summaries: counts, warnings };
  } catch (error) {
    signal.throwIfAborted();
    const whyNoSummaries = whyNot(error);
    await session.run(`DROP TABLE IF EXISTS ${made}`);
    return { whyNoSummaries };
  }
}

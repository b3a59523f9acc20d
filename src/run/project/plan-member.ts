import { collect, type Problem } from '../../base/errors.js';
import { loadFlow } from '../../config/load-flow.js';
import { type Day, rangesOf } from '../../plan/day.js';
import { type Plan, withEnvironment } from '../../plan/plan.js';
import type { MemberChild, MemberRef, MemberWork, ProjectRequest, Unbuilt } from '../../plan/project-protocol.js';
import { backfillWorkflowId, parseDayRange, runWorkflowId } from '../../plan/protocol.js';
import type { FlowOptions, ProjectBackfillInput } from '../../plan/run-options.js';
import { hasOutputPerDay, outputFor, workFolderOf } from '../../storage/destinations.js';
import { openStorage } from '../../storage/open-storage.js';
import type { Storage } from '../../storage/storage.js';
import { dayStatus, refuseAppends } from '../inspect/day-status.js';
import type { Runtime } from '../runtime.js';
import { findOutputs } from '../state/dated-outputs.js';
import { type Manifest, readPublished } from '../state/manifest.js';
import { newestDay } from '../state/published-days.js';
import { checkReplaceable } from '../state/replaceable.js';
import { findUndamagedRecord } from '../state/run-record.js';
import { findBlocked } from './blocked-days.js';
import { canFit, trains } from './list-members.js';

interface Planning extends Runtime {
  readonly member: MemberRef;
  readonly plan: Plan;
  /** What each child is given. */
  readonly options: FlowOptions & { readonly file: string; readonly cwd: string };
}

/** Decides which workflows a member needs, now that those upstream of it have ended. */
export async function planMember(
  signal: AbortSignal,
  request: ProjectRequest,
  member: MemberRef,
  date: Day,
  unbuilt: readonly Unbuilt[],
): Promise<MemberWork> {
  const { warehouse, env, alerts, overwrite, cwd = process.cwd() } = request.input;
  const options = { file: member.location, set: member.set, warehouse, env, alerts, overwrite, cwd };
  const plan = await loadFlow(member.location, options);
  const planning = { signal, storage: openStorage(plan.settings), member, plan, options };
  if (!member.isDaily) return planOnce(planning, request, date);
  if (request.kind === 'backfill') return planDays(planning, request.input, unbuilt);
  return { children: [await runOf(planning, request, date)], settled: [], warnings: [] };
}

async function runOf(
  { storage, member, plan, options }: Planning,
  { kind, input }: ProjectRequest,
  date: Day,
  overwrite = options.overwrite,
): Promise<MemberChild> {
  const output = outputFor(plan, date);
  const earlier =
    kind === 'run' && input.resume && (await findUndamagedRecord(storage, await workFolderOf(storage, output)));
  const resume = earlier && earlier.date === date ? true : undefined;
  const fit = canFit(plan) && (member.refits || input.fit === false) ? input.fit : undefined;
  const wait = kind === 'run' ? input.wait : false;
  return {
    type: 'runFlow',
    workflowId: runWorkflowId(plan.name, date, output),
    input: { ...options, date, resume, fit, wait, overwrite },
  };
}

/** For a member with no date in its output. It never goes back to an earlier day, unless it is to be fitted on that. */
async function planOnce(planning: Planning, request: ProjectRequest, asked: Day): Promise<MemberWork> {
  const { storage, member, plan, options } = planning;
  const output = outputFor(plan, asked);
  const built = await builtBy(storage, plan, asked);
  const hasRange = request.kind === 'run' || request.input.to !== undefined;
  const date = built && !member.refits && (built.date > asked || !hasRange) ? built.date : asked;

  if (trains(plan) && !member.refits) {
    // An environment applies what production has trained.
    const trained = built ?? (await builtBy(storage, withEnvironment(plan, undefined), asked));
    if (trained) return skipped(trained, 'it trains, and does so again only with --fit');
  }
  if (built && !member.refits && request.kind === 'backfill' && date === built.date) {
    const { state, detail } = await dayStatus(planning, plan, date, { ...options, findStale: true });
    if (state !== 'stale' || !request.input.stale) return skipped(built, detail, state === 'stale' || undefined);
  }
  // Its own output of another day is there to be replaced.
  const own = built && { output, flow: plan.name, date: built.date, overwrite: false };
  const isOwn =
    own && built.date !== date && !hasOutputPerDay(plan) && (await collect([], () => checkReplaceable(storage, own)));
  return {
    children: [await runOf(planning, request, date, isOwn ? true : options.overwrite)],
    settled: [],
    warnings: [],
  };
}

async function builtBy(storage: Storage, plan: Plan, day: Day): Promise<Manifest | undefined> {
  const found = hasOutputPerDay(plan)
    ? (await newestDay(storage, plan))?.manifest
    : await readPublished(storage, outputFor(plan, day));
  return found?.flow === plan.name ? found : undefined;
}

const skipped = ({ date, rows }: Manifest, message: string, stale?: true): MemberWork => ({
  children: [],
  settled: [{ date, status: 'skipped', rows, message, stale }],
  warnings: [],
});

async function planDays(
  planning: Planning,
  input: ProjectBackfillInput,
  unbuilt: readonly Unbuilt[],
): Promise<MemberWork> {
  const { storage, plan, options } = planning;
  const refusals: Problem[] = [];
  await collect(refusals, () => refuseAppends(plan));
  const isRepeatable = refusals.length === 0;
  const stale = input.stale && isRepeatable ? true : undefined;
  const days =
    input.from !== undefined && input.to !== undefined
      ? parseDayRange(input.from, input.to)
      : (await findOutputs(storage, plan)).flatMap(({ day }) => day ?? []).sort();
  const blocked = await findBlocked(planning, plan, days, unbuilt, { ...options, findStale: stale === true });
  const isBlocked = new Set(blocked.map(({ date }) => date));
  const children = rangesOf(days.filter((day) => !isBlocked.has(day))).map(([from, to]): MemberChild => ({
    type: 'backfill',
    workflowId: backfillWorkflowId(plan.name, from, to, outputFor(plan, to)),
    input: { ...options, from, to, stale, concurrency: input.concurrency },
  }));
  const warnings =
    input.stale && !isRepeatable ? ['--stale leaves it alone, since its save append would add rows twice.'] : [];
  return { children, settled: blocked, warnings };
}

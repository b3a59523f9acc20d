// The Parquet folder is the source of truth, and a sink is a copy of it or a pointer to it, made after it is published.
import { FeatureflowError } from '../../base/errors.js';
import { fullNameOf, type TableSink } from '../../plan/catalogs.js';
import type { Day } from '../../plan/day.js';
import { isTrial, type Plan } from '../../plan/plan.js';
import type { Runtime } from '../runtime.js';
import type { PublishedDay } from '../state/published-days.js';
import { icebergSink } from './iceberg-sink.js';
import { metastoreSink } from './metastore-sink.js';
import { onlineSink } from './online-sink.js';

export interface Sink {
  /** As messages name it. */
  readonly name: string;
  /** Whether `deliver` has work to do. */
  isBehind(day: PublishedDay): Promise<boolean>;
  /** It may be repeated, also after a kill at any point, and beside another run's. */
  deliver(day: PublishedDay): Promise<void>;
  /** Takes a day out before `gc` removes its files. It may be repeated too. */
  withdraw?(day: { readonly output: string; readonly date: Day }): Promise<void>;
}

export const hasSinks = (plan: Plan): boolean =>
  !isTrial(plan) && (plan.online?.store !== undefined || plan.sinks !== undefined);

/** The only way to a sink, so that a trial reaches none. `set` are the overrides that the plan was read with. */
export const sinksOf = (runtime: Runtime, plan: Plan, set?: readonly string[]): Sink[] =>
  isTrial(plan)
    ? []
    : [
        ...(plan.sinks ?? []).map((sink) => tableSink(runtime, plan, sink)),
        ...(plan.online?.store === undefined ? [] : [onlineSink(runtime, plan, set)]),
      ];

function tableSink(runtime: Runtime, plan: Plan, sink: TableSink): Sink {
  const { catalog } = sink.table;
  const name = `the table ${fullNameOf(sink.table)}`;
  if (catalog.type === 'iceberg') return { ...icebergSink(runtime, plan, sink, { ...sink.table, catalog }), name };
  return { ...metastoreSink(plan, sink, { ...sink.table, catalog }), name };
}

/** A sink that is down is not waited for again on each day of one look at a plan. */
const unreachable = new WeakMap<Plan, Map<string, string>>();

/** Why a day is stale although its table is not. */
export async function findSinkBehind(runtime: Runtime, plan: Plan, day: PublishedDay): Promise<string | undefined> {
  const known = unreachable.get(plan) ?? new Map<string, string>();
  unreachable.set(plan, known);
  for (const sink of sinksOf(runtime, plan)) {
    try {
      if (known.has(sink.name)) return known.get(sink.name);
      if (await sink.isBehind(day)) return `${sink.name} is behind`;
    } catch (error) {
      if (!(error instanceof FeatureflowError)) throw error;
      const isDown = error.code === 'SERVER_UNAVAILABLE';
      const reason = `${sink.name} ${isDown ? 'may be' : 'is'} behind: ${error.problems[0].cause.replace(/\.$/, '')}`;
      if (isDown) known.set(sink.name, reason);
      return reason;
    }
  }
  return undefined;
}

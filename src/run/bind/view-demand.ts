import { collect } from '../../base/errors.js';
import type { TableRead } from '../../operators/join/windows/partition-days.js';
import { type RunValues, sourceOf } from '../../operators/step-context.js';
import type { Plan } from '../../plan/plan.js';
import { INPUT, isStoredView, SEED, type Step } from '../../plan/step.js';
import { childOf } from '../../storage/location.js';
import { mentionsIn, type QueryContext } from '../../tables/sql/bind-query.js';
import { inlineViews, type RenderedView, renderViews, viewsReadBy } from '../../tables/sql/inline-views.js';
import { type Demand, demandKeyOf, type Mention } from '../../tables/sql/mentions.js';
import type { SqlText } from '../../tables/sql/outline-query.js';

type Context = Omit<QueryContext, 'sessionTables'>;

/**
 * The partitions that the readers of a stored view would read if it were written into each of them. Undefined if that
 * cannot be told of all, and the view then reads what its own filters leave.
 */
export async function demandOn(context: Context, plan: Plan, run: RunValues, view: Step): Promise<Demand | undefined> {
  // An audit reads it.
  if (view.checkpoint.isRequired) return undefined;
  const views = renderViews(plan.views, run.values);
  // A reader's fault is reported when it is bound.
  return collect([], async () => {
    const demand = new Map<string, Mention['uses']>();
    for (const step of plan.steps) {
      // A view reads what its own readers need, and an audit needs all of one.
      if (isStoredView(step) && !step.checkpoint.isRequired) continue;
      if (!('params' in step) || step.kind === 'transform') continue;
      const source = await sourceOf(context.storage, plan, step, run);
      if (source.kind === 'udf') return undefined;
      if (source.kind !== 'sql' || !(await viewsReadBy(source, views)).some(({ name }) => name === view.name)) continue;
      for (const { table, uses } of await mentionsThrough(context, source, views))
        demand.set(demandKeyOf(table), [...(demand.get(demandKeyOf(table)) ?? []), ...uses]);
    }
    return demand;
  });
}

/** A stored view reads what any of its readers needs. This leaves out the partitions whose rows one reader filters away. */
export async function narrowedTo(
  context: Context,
  { views }: Plan,
  { values }: RunValues,
  reader: SqlText,
  reads: readonly TableRead[],
): Promise<readonly TableRead[]> {
  const mentions = (await collect([], () => mentionsThrough(context, reader, renderViews(views, values)))) ?? [];
  const narrowed: TableRead[] = [];
  for (const read of reads) {
    const own = mentions.filter(({ table }) => table.location === read.location);
    const tests: ((partition: string) => boolean)[] = [];
    for (const mention of own) tests.push(await isNeededBy(context, mention));
    const partitions = read.partitions?.filter((it) => own.length === 0 || tests.some((isNeeded) => isNeeded(it)));
    narrowed.push({ ...read, partitions });
  }
  return narrowed;
}

async function isNeededBy({ session }: Context, mention: Mention): Promise<(partition: string) => boolean> {
  const { lake, location, partitions } = mention.table;
  if (lake) {
    const { choosePartitions } = await import('../../tables/lake/live-files.js');
    const needed = new Set((await choosePartitions(session, lake, mention.uses)).map((it) => childOf(location, it)));
    return (partition) => needed.has(partition);
  }
  const others = new Set(partitions.flatMap((it) => (mention.partitions.has(it) ? [] : it.entry.location)));
  return (partition) => !others.has(partition);
}

async function mentionsThrough(context: Context, reader: SqlText, views: readonly RenderedView[]): Promise<Mention[]> {
  const query = { ...reader, sql: await inlineViews(reader, views), viewPrefix: '' };
  return mentionsIn({ ...context, sessionTables: [SEED, INPUT] }, query);
}

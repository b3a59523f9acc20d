import { FeatureflowError } from '../../base/errors.js';
import type { Session } from '../../engine/session.js';
import type { TimedJoin } from '../../operators/join/bind-assembler.js';
import type { RunValues } from '../../operators/step-context.js';
import type { Settings } from '../../plan/plan.js';
import type { GroupedQuery } from '../../tables/summaries/grouping.js';
import type { BoundRows } from '../../tables/summaries/recognize/recognize.js';
import { NotSummarized } from '../../tables/summaries/rollup.js';
import type { SourceBinding } from './bind-source.js';

/** How a step's table can be computed from summaries. It is no part of a fingerprint. */
export type BoundSummaries =
  | ({ readonly kind: 'groupings' } & GroupedQuery)
  | ({ readonly kind: 'windows' } & BoundRows)
  | { readonly kind: 'none'; readonly why: string };

/** Undefined for a step that does not aggregate several partitions. The session must be the one that bound it. */
export async function bindSummaries(
  session: Session,
  settings: Settings,
  { date, values }: RunValues,
  { table, scans = [], constructs }: SourceBinding,
  timed?: TimedJoin,
): Promise<BoundSummaries | undefined> {
  if (table.kind !== 'query' || !readsSeveralPartitions(scans)) return undefined;
  const mayGroup = /\bgroup\s+by\b|\bselect\s+distinct\b/i.test(table.sql.text);
  if (!mayGroup && timed?.kind !== 'windows') return undefined;
  if (settings.summaries === false) return { kind: 'none', why: 'settings.summaries is false' };

  const [{ Sources }, { recognizeGroupings, recognizeRows }, { summarizedColumns }] = await Promise.all([
    import('../../tables/summaries/recognize/sources.js'),
    import('../../tables/summaries/recognize/recognize.js'),
    import('../../operators/join/windows/window-rollups.js'),
  ]);
  const days = [date, ...values.values()].map((value) => value.replace(/[-/]/g, ''));
  const sources = new Sources(session, { query: table, scans, constructs }, days);
  const ofWindows = await orWhyNot(async () =>
    timed?.kind === 'windows'
      ? { kind: 'windows', ...(await recognizeRows(sources, table, summarizedColumns(timed))) }
      : undefined,
  );
  if (ofWindows?.kind === 'windows' || !mayGroup) return ofWindows;
  const ofQuery = await orWhyNot(async () => {
    const grouped = await recognizeGroupings(sources, table);
    return grouped && { kind: 'groupings', ...grouped };
  });
  return ofQuery ?? ofWindows;
}

/** For a view that is a step and has no summaries of its own. Its readers see a plain table, and so cannot say why they have none. */
export const ofUngroupedView = ({ scans = [] }: Pick<SourceBinding, 'scans'>): BoundSummaries | undefined =>
  readsSeveralPartitions(scans)
    ? { kind: 'none', why: 'it is computed once, before its readers aggregate it' }
    : undefined;

const readsSeveralPartitions = (scans: NonNullable<SourceBinding['scans']>): boolean =>
  scans.some(({ partitionColumns, partitions }) => partitionColumns.length > 0 && partitions.length > 1);

/** Whatever goes wrong with summaries, the query can still run as it is written, and then reports its own faults. */
export function whyNot(error: unknown): string {
  if (error instanceof NotSummarized) return error.message;
  if (!(error instanceof FeatureflowError)) throw error;
  return `they failed: ${(error.problems[0].cause.split('\n')[0] ?? '').slice(0, 200).replace(/\.$/, '')}`;
}

function orWhyNot(bind: () => Promise<BoundSummaries | undefined>): Promise<BoundSummaries | undefined> {
  return bind().catch((error: unknown) => ({ kind: 'none', why: whyNot(error) }));
}

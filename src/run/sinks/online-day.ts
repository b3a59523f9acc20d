import { FeatureflowError } from '../../base/errors.js';
import type { Session } from '../../engine/session.js';
import { requireColumn } from '../../plan/columns.js';
import { type Column, findNamed, isFloating, marksOf, storedType, withOwnFit } from '../../plan/data-type.js';
import { fingerprint } from '../../plan/fingerprint.js';
import type { Online } from '../../plan/plan.js';
import { childOf } from '../../storage/location.js';
import type { OnlineDay } from '../../tables/online/online-day.js';
import { readPartsSql } from '../../tables/parquet.js';
import type { PublishedDay } from '../state/published-days.js';

export const filesOf = ({ output, manifest }: PublishedDay): string[] =>
  manifest.parts.map(({ name }) => childOf(output, name));

/** Gives the keys as the table spells them. */
export function requireKeys(columns: readonly Column[], { keys, place }: Online): string[] {
  return keys.map((key) => {
    const { name, type, fromFuture } = requireColumn(columns, key, place, 'the online key', 'the result');
    if (!fromFuture && !isFloating(type) && !['array', 'map', 'struct'].includes(storedType(type).kind)) return name;
    throw new FeatureflowError({
      code: 'TYPE_MISMATCH',
      place,
      cause: `the online key "${name}" is ${fromFuture ? 'from the future' : `of type ${type.kind}`}.`,
      remedy: 'A key is a whole number, a decimal, text, a date or a time.',
    });
  });
}

export const dayIdOf = ({ manifest }: PublishedDay, { keys }: Online): string =>
  fingerprint([manifest.runId, keys]).slice(0, 32);

/** Columns from the future are left out. */
export async function describeDay(
  session: Session,
  day: PublishedDay,
  online: Online,
): Promise<Omit<OnlineDay, 'largestRow'>> {
  const { date, publishedAt, model, lineage = [] } = day.manifest;
  const histories = lineage.map((it) => ({ ...withOwnFit(it, model?.id), name: it.column }));
  const all = (await session.describe(readPartsSql(filesOf(day).slice(0, 1)))).map((column) => {
    const history = findNamed(histories, column.name);
    return {
      ...column,
      ...marksOf(history ? [history] : []),
      steps: history ? [history.step, ...history.changedBy] : [],
    };
  });
  const [id, keys] = [dayIdOf(day, online), requireKeys(all, online)];
  return { id, date, publishedAt, keys, columns: all.filter((it) => !it.fromFuture), modelId: model?.id };
}

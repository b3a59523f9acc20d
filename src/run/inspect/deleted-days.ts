import { withSession } from '../../engine/session.js';
import type { Settings } from '../../plan/plan.js';
import { childOf } from '../../storage/location.js';
import { mentionAgain } from '../../tables/choose-files.js';
import { dayOfPartitionPath } from '../../tables/partition-day.js';
import type { Runtime } from '../runtime.js';
import type { Manifest } from '../state/manifest.js';

/**
 * A partition of an Iceberg or Delta table that was read, and of whose day the table no longer has a file. Such tables
 * expire their days too, and rebuilding on what is left would replace a good output with a worse one.
 */
export async function findDeletedDay(
  runtime: Runtime,
  settings: Settings,
  { inputs, watched = [] }: Manifest,
): Promise<string | undefined> {
  for (const location of new Set(inputs.flatMap((it) => (it.snapshot === undefined ? [] : it.location)))) {
    const days = new Set<string | undefined>();
    await withSession(settings, runtime.signal, async (session) => {
      const { choosePartitions } = await import('../../tables/lake/live-files.js');
      for (const { subject } of watched) {
        if (subject.kind !== 'files' || subject.location !== location || !subject.selection) continue;
        const { table, uses } = await mentionAgain({ ...runtime, session }, location, subject.selection);
        const partitions = table.lake ? await choosePartitions(session, table.lake, uses) : [''];
        for (const partition of partitions) days.add(dayOfPartitionPath(partition));
      }
    });
    const isWatched = watched.some(({ subject }) => subject.kind === 'files' && subject.location === location);
    // A partition that names no day may hold any.
    if (!isWatched || days.has(undefined)) continue;
    // Not `partitions`, which also has those that held no needed row. Nothing is lost with them.
    const read = inputs.flatMap((it) => (it.location === location ? Object.keys(it.states ?? {}) : []));
    const gone = read.find((it) => dayOfPartitionPath(it) !== undefined && !days.has(dayOfPartitionPath(it)));
    if (gone !== undefined) return childOf(location, gone);
  }
  return undefined;
}

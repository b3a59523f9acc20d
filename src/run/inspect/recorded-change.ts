import { withSession } from '../../engine/session.js';
import { fingerprint } from '../../plan/fingerprint.js';
import type { Settings } from '../../plan/plan.js';
import type { Entry, Storage } from '../../storage/storage.js';
import type { Selection } from '../../tables/choose-files.js';
import { filesOf, type Partition } from '../../tables/layout.js';
import { Listing } from '../../tables/listing/listing.js';
import { keepPartitions } from '../../tables/sql/prune-partitions.js';
import { openTable, type Table } from '../../tables/table.js';
import { findChangeBy, type FindFiles, listSubject } from '../bind/watched.js';
import type { Manifest, Watched } from '../state/manifest.js';
import type { Survey } from './survey.js';

interface Change {
  readonly reason: string;
  /** Whether a query would now choose other files, so that no binding could show the result to be the same. */
  readonly isCertain: boolean;
}

/** The first of `watched` that is no longer as it was. Days that read the same table share its listing. */
export async function findRecordedChange(
  survey: Survey,
  settings: Settings,
  { inputs }: Pick<Manifest, 'inputs'>,
  watched: readonly Watched[],
): Promise<Change | undefined> {
  const runtime = survey.runtimeOf(settings);
  const isPlain = (subject: Watched['subject']): boolean =>
    subject.kind === 'files' &&
    subject.selection !== undefined &&
    !subject.selection.metastore &&
    !subject.selection.lake;
  const look: FindFiles = (subject) =>
    subject.selection && isPlain(subject)
      ? selectedFiles(survey, settings, subject.location, subject.selection)
      : survey.once(listSubject, JSON.stringify([subject, settings.timezone]), () =>
          withSession(settings, runtime.signal, (session) => listSubject({ ...runtime, session }, subject)),
        );
  const change = await findChangeBy(runtime.storage, look, watched, inputs);
  return change && { reason: change.reason, isCertain: isPlain(change.subject) };
}

/** The same files as `listSelected` gives. */
async function selectedFiles(
  survey: Survey,
  settings: Settings,
  location: string,
  selection: Selection,
): Promise<Entry[]> {
  const { storage, signal } = survey.runtimeOf(settings);
  const { options, infersTypes, enableSubdir, uses } = selection;
  const key = JSON.stringify([location, options, infersTypes]);
  const { table, shape } = await survey.once(openTable, key, () => open(storage, location, selection));

  // Most tables have the same days, and most flows the same conditions.
  const choose = (): Promise<number[]> =>
    withSession(settings, signal, async (session) => {
      const chosen = new Set<Partition>();
      for (const conditions of uses) for (const it of await keepPartitions(session, table, conditions)) chosen.add(it);
      return table.partitions.flatMap((it, index) => (chosen.has(it) ? index : []));
    });
  const chosen = await survey.once(keepPartitions, JSON.stringify([shape, settings.timezone, uses]), choose);

  const listing = table.found?.listing ?? new Listing(storage);
  const listed = chosen
    .flatMap((index) => table.partitions[index] ?? [])
    .map((it) => survey.once(it, String(enableSubdir), () => filesOf(listing, it, enableSubdir)));
  return (await Promise.all(listed)).flatMap(({ files }) => files.filter(({ size }) => size > 0));
}

async function open(
  storage: Storage,
  location: string,
  { options, infersTypes }: Selection,
): Promise<{ table: Table; shape: string }> {
  const table = await openTable(storage, location, options, { infersTypes });
  return { table, shape: fingerprint([table.partitionColumns, table.partitions.map(({ values }) => values)]) };
}

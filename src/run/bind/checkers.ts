import { count } from '../../base/text/quantities.js';
import { withSession } from '../../engine/session.js';
import type { Checker, Settings } from '../../plan/plan.js';
import { SUCCESS } from '../../storage/data-files.js';
import { childOf } from '../../storage/location.js';
import { formatOf } from '../../tables/formats/format-of.js';
import { runLoads } from '../../tables/formats/run-loads.js';
import { LakeFolderError, placeInLake } from '../../tables/listing/commit-logs.js';
import { NotWholeError } from '../../tables/listing/folder.js';
import { findMatches, listFiles, listWatched } from '../../tables/listing/list-files.js';
import { Listing } from '../../tables/listing/listing.js';
import { scanTable } from '../../tables/scan-table.js';
import { wholeOf } from '../../tables/sql/mentions.js';
import { openTable } from '../../tables/table.js';
import type { Runtime } from '../runtime.js';

const MIB = 2 ** 20;

/** Why `path` does not pass, or undefined if it does. Not being able to tell throws: it must not look like absence. */
export function rejectionOf(
  runtime: Runtime,
  settings: Settings,
  checker: Checker,
  path: string,
): Promise<string | undefined> {
  return check(runtime, settings, checker, path).catch(async (error: unknown) => {
    if (error instanceof NotWholeError) return error.reason;
    if (!(error instanceof LakeFolderError) || error.root !== path || checker.method !== 'count') throw error;
    return rejectionOfCount(await countLiveRows(runtime, settings, path), checker.threshold);
  });
}

function countLiveRows({ storage, signal }: Runtime, settings: Settings, path: string): Promise<number> {
  return withSession(settings, signal, async (session) => {
    const scan = await scanTable({ session, storage }, wholeOf(await openTable(storage, path, {})));
    await runLoads(session, scan.loads);
    return session.count(`SELECT count(*) FROM (${scan.sql})`);
  });
}

async function check(
  { storage, signal }: Runtime,
  settings: Settings,
  checker: Checker,
  path: string,
): Promise<string | undefined> {
  if (checker.method === '_SUCCESS') {
    const { entries } = await findMatches(storage, path, new Listing(storage, false));
    if (entries.length === 0) return 'does not exist';
    const markers = await Promise.all(entries.map(({ location }) => storage.stat(childOf(location, SUCCESS))));
    const lacking = entries.find((_, index) => markers[index]?.kind !== 'file')?.location;
    if (lacking === undefined) return undefined;
    const place = await placeInLake(storage, lacking);
    const hint =
      place === undefined
        ? ''
        : `. It ${place}, which writes none: give the dependency a table and a partition, or another checker`;
    return `has no ${SUCCESS}${lacking === path ? '' : ` in ${lacking}`}${hint}`;
  }
  // A size says no more than that data has arrived, so it serves also for a table that only Spark can read.
  const listed = await (checker.method === 'capacity' ? listWatched : listFiles)(storage, path);
  if (!listed) return 'does not exist';
  const files = listed.files.filter((file) => file.size > 0);
  if (checker.method === 'capacity') return rejectionOfSize(files, checker.threshold);
  const rows =
    files.length === 0
      ? 0
      : await withSession(settings, signal, async (session) => {
          const format = await formatOf({ session, storage }, files, { format: checker.sourceType });
          return format.count({ session, storage }, files);
        });
  return rejectionOfCount(rows, checker.threshold);
}

const rejectionOfCount = (rows: number, threshold: number): string | undefined =>
  rows >= threshold ? undefined : `has ${count(rows, 'row')}, fewer than ${threshold}`;

export function rejectionOfSize(files: readonly { readonly size: number }[], threshold: number): string | undefined {
  const size = files.reduce((sum, file) => sum + file.size, 0) / MIB;
  return size > threshold ? undefined : `has ${Number(size.toPrecision(6))} MiB, not above ${threshold}`;
}

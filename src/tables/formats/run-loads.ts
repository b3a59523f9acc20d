import { FeatureflowError } from '../../base/errors.js';
import { quoteName, quoteText } from '../../base/text/quote.js';
import { fileNamesSql } from '../../engine/file-names.js';
import type { Session } from '../../engine/session.js';
import { hasInstant } from '../../plan/data-type.js';
import { nullColumnSql, typeSql } from '../../plan/type-sql.js';
import { unsupported } from '../../spark-sql/faults.js';
import { regionOf } from '../../spark-sql/values/zones.js';
import { isRemote } from '../../storage/location.js';
import { engineScanSql, isWorthScanning, type TextLoad } from './engine-scans.js';
import { TABLE_FORMATS } from './format-of.js';
import { neededColumns } from './insert-rows.js';
import { FILE_NUMBER } from './loaded-scan.js';
import { DELETION_VECTORS, type Load } from './table-format.js';

/** Each has buffers of its own. */
const MOST_SCANS_IN_PLACE = 8;

const scansInPlace = new WeakMap<Session, Map<string, readonly string[]>>();

/** The scans that each of a session's views reads in place. */
function scansOf(session: Session): Map<string, readonly string[]> {
  const scans = scansInPlace.get(session) ?? new Map<string, readonly string[]>();
  scansInPlace.set(session, scans);
  return scans;
}

/** Creates the view of each load with no rows, which is enough to bind a query. */
export async function declareLoads(session: Session, loads: readonly Load[]): Promise<void> {
  for (const load of loads) {
    const stored = neededColumns(load).map(({ name, type }) => `${quoteName(name)} ${typeSql(type)}`);
    await session.run(`CREATE OR REPLACE TEMP TABLE ${load.view}_rows (${[...stored, `${FILE_NUMBER} INT`].join(', ')});
      ${viewSql(load, [])}`);
  }
}

/** If their rows will be read only once, DuckDB scans in place what it can. Otherwise a copy costs less. */
export async function runLoads(session: Session, loads: readonly TextLoad[], isReadOnce = false): Promise<void> {
  await declareLoads(session, loads);
  const context = { session, storage: session.storage };
  for (const load of loads) {
    const table = `${load.view}_rows`;
    if (load.format === DELETION_VECTORS) {
      await (await import('../lake/deletion-vectors.js')).fillVectors(context, load, table);
      continue;
    }
    const format = TABLE_FORMATS[load.format];
    const streams = isReadOnce ? await format.stream?.(context, load) : undefined;
    if (streams) {
      scansOf(session).set(load.view, streams);
      await session.run(viewSql(load, streams));
      continue;
    }
    const opens = !format.survey || (await opensAll(session, load));
    const usable = opens ? (load.scans ?? (await format.survey?.(context, load))) : [];
    const scans = (usable ?? []).flatMap((scan) => {
      const sql = engineScanSql(load, scan);
      return sql === undefined ? [] : { ...scan, sql };
    });
    const surveyed: TextLoad = { ...load, scans };
    const queries = scans.map(({ sql }) => sql);
    const zone = neededColumns(load).some(({ type }) => hasInstant(type)) ? load.options.timeZone : undefined;
    await inZone(session, zone, async () => {
      await format.fill?.(context, surveyed, table);
      scansOf(session).set(load.view, queries);
      const isInPlace = isReadOnce && queries.length <= MOST_SCANS_IN_PLACE && zone === undefined;
      await (isInPlace ? session.run(viewSql(load, queries)) : copyScans(session, [load]));
    });
  }
}

/** DuckDB reads a time with no offset in the zone of its session. */
async function inZone(session: Session, zone: string | undefined, read: () => Promise<void>): Promise<void> {
  if (zone === undefined) return read();
  const region = regionOf(zone);
  if (region === undefined)
    throw unsupported(`reading the times of a text file in the zone ${zone}`, 'Name a region, such as Asia/Kolkata.');
  const [[own] = ['UTC']] = await session.rows<[string]>("SELECT current_setting('TimeZone')");
  await session.run(`SET SESSION TimeZone = ${quoteText(region)}`);
  try {
    await read();
  } finally {
    await session.run(`SET SESSION TimeZone = ${quoteText(own)}`);
  }
}

/** For loads that have been run, and whose rows will be read more than once. */
export async function copyScans(session: Session, loads: readonly Load[]): Promise<void> {
  for (const load of loads) {
    const queries = scansOf(session).get(load.view) ?? [];
    scansOf(session).delete(load.view);
    for (const query of queries) await session.run(`INSERT INTO ${load.view}_rows ${query}`);
    if (queries.length > 0) await session.run(viewSql(load, []));
  }
}

function viewSql({ view, columns, needed }: Load, scans: readonly string[]): string {
  const absent = columns.filter(({ name }) => !needed.includes(name));
  const rows = [`SELECT * FROM ${view}_rows`, ...scans].join(' UNION ALL ');
  return `CREATE OR REPLACE TEMP VIEW ${view} AS SELECT ${['*', ...absent.map(nullColumnSql)].join(', ')} FROM (${rows})`;
}

/** DuckDB needs an extension for a remote file, and the careful reader does not. */
async function opensAll(session: Session, { files }: Load): Promise<boolean> {
  const remote = files.find(({ location }) => isRemote(location));
  if (!remote || !isWorthScanning(files)) return true;
  try {
    await session.run(`SELECT ${fileNamesSql([remote.location])}`);
    return true;
  } catch (error) {
    if (error instanceof FeatureflowError && !session.signal?.aborted) return false;
    throw error;
  }
}

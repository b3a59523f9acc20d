import { FeatureflowError } from '../../base/errors.js';
import { mapped } from '../../base/text/mapped-text.js';
import { count } from '../../base/text/quantities.js';
import { sparkName, sparkText } from '../../base/text/sql-tokens.js';
import { suggest } from '../../base/text/suggest.js';
import { someValueOf } from '../../config/check-plan.js';
import { withSession } from '../../engine/session.js';
import { fullNameOf, partitionOn, type PartitionValue } from '../../plan/catalogs.js';
import { findNamed, integerBits, typeName } from '../../plan/data-type.js';
import { addDays, type Day, parseDay } from '../../plan/day.js';
import { withDay } from '../../plan/placeholders.js';
import type { Checker, InTable, Plan } from '../../plan/plan.js';
import { NULL_PARTITION } from '../../plan/table-change.js';
import { renderLocation } from '../../storage/location.js';
import { type Catalog, UnknownTable } from '../../tables/catalog.js';
import { NotWholeError } from '../../tables/listing/folder.js';
import { bindQuery } from '../../tables/sql/bind-query.js';
import { withTypedQuery } from '../../tables/sql/bound-query.js';
import type { Table } from '../../tables/table.js';
import type { Runtime } from '../runtime.js';
import { rejectionOfSize } from './checkers.js';
import { catalogOf } from './plan-catalog.js';

type InCheckedTable = InTable & { readonly checker: Checker };

/** A table is listed once for all days, unless the flow declares it at a path that has the day in it. */
export function tableChecker(
  runtime: Runtime,
  plan: Plan,
  dependency: InCheckedTable,
): (day: Day) => Promise<string | undefined> {
  const own = findNamed(plan.tables, fullNameOf(dependency.table));
  const catalogs = new Map<string | undefined, Catalog>();
  return async (date) => {
    const run = { date, values: new Map(plan.dependencies.map((it) => [it.key, someValueOf(it, date)])) };
    const location = own && renderLocation(own.path, withDay(date, run));
    const catalog = catalogs.get(location) ?? catalogOf(runtime.storage, plan, run);
    catalogs.set(location, catalog);
    return rejectionIn(runtime, plan, catalog, dependency, date);
  };
}

/**
 * Why a day's partition does not pass, or undefined if it does. It is read as a step's query would read it, so that rows
 * which a table format has deleted do not count. Not being able to tell throws.
 */
async function rejectionIn(
  { storage, signal }: Runtime,
  { settings }: Plan,
  catalog: Catalog,
  dependency: InCheckedTable,
  day: Day,
): Promise<string | undefined> {
  const { checker, place } = dependency;
  const { database, name } = dependency.table;
  try {
    const table = await catalog.find(database, name);
    const conditions = partitionOn(dependency, day).map((it) => conditionOn(fullNameOf(dependency.table), table, it));
    const wanted = checker.method === 'count' ? Math.ceil(checker.threshold) : 1;
    const sql = mapped({ text: `SELECT 1 FROM t WHERE ${conditions.join(' AND ')}`, place, verbatim: false });
    return await withSession(settings, signal, async (session) => {
      const context = { session, storage, sessionTables: [], catalog: catalog.with([{ name: 't', table }]) };
      const { query, scans } = await bindQuery(context, { sql, dialect: 'spark', viewPrefix: 'dependency' });
      const files = scans.flatMap((scan) => scan.files);
      const tooSmall = checker.method === 'capacity' ? rejectionOfSize(files, checker.threshold) : undefined;
      if (files.length === 0) return 'has no rows';
      if (tooSmall !== undefined) return tooSmall;
      const rows = await withTypedQuery(session, query, '', (it) =>
        session.count(`SELECT count(*) FROM (${it} LIMIT ${BigInt(wanted)})`),
      );
      if (rows >= wanted) return undefined;
      return rows === 0 ? 'has no rows' : `has ${count(rows, 'row')}, fewer than ${wanted}`;
    });
  } catch (error) {
    if (error instanceof NotWholeError) return error.reason;
    if (!(error instanceof FeatureflowError) || error.code !== 'TABLE_NOT_FOUND') throw error;
    return `is not there: ${error instanceof UnknownTable ? 'there is no such table' : error.problems[0].cause.replace(/\.$/, '')}`;
  }
}

/** A value that cannot be of its column's type is refused, since every day would look missing. */
function conditionOn(tableName: string, table: Table, { name, value }: PartitionValue): string {
  const known = [...table.partitionColumns, ...(table.columns ?? [])];
  const column = findNamed(known, name);
  if (!column) {
    throw new FeatureflowError({
      code: 'COLUMN_NOT_FOUND',
      cause: `the table ${tableName} has no partition column "${name}".`,
      remedy: suggest(name, [...new Set(known.map((it) => it.name))], 'It has'),
    });
  }
  const [left, { type }] = [sparkName(column.name), column];
  if (value === NULL_PARTITION) return `${left} IS NULL`;
  const isTime = type.kind.startsWith('timestamp');
  const isDay = (isTime || type.kind === 'date') && /^\d{4}(-?)\d\d\1\d\d$/.test(value);
  const date = isDay ? parseDay(value.replace(/^(\d{4})(\d\d)/, '$1-$2-')) : undefined;
  if (date && type.kind === 'date') return `${left} = DATE ${sparkText(date)}`;
  // Iceberg partitions a time by its day, and has no column for that.
  if (date && isTime) return `${left} >= ${sparkText(date)} AND ${left} < ${sparkText(addDays(date, 1))}`;
  const fits = integerBits(type)
    ? /^[+-]?\d+$/.test(value)
    : isTime
      ? /^\d{4}-\d\d-\d\d /.test(value)
      : type.kind !== 'date';
  if (fits) return `${left} = ${sparkText(value)}`;
  throw new FeatureflowError({
    code: 'TYPE_MISMATCH',
    cause: `the column "${name}" of ${tableName} is of the type ${typeName(type)}, which "${value}" is not.`,
    remedy: 'Write the partition as the table has it.',
  });
}

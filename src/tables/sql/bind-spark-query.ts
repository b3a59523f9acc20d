import { within } from '../../base/errors.js';
import { placeAt } from '../../base/text/mapped-text.js';
import { quoteName } from '../../base/text/quote.js';
import { QueryError } from '../../engine/query-error.js';
import { findNamed, sameName } from '../../plan/data-type.js';
import { castSql } from '../../plan/type-sql.js';
import { placed, unsupported } from '../../spark-sql/faults.js';
import { constructsIn, readSparkQuery, tableNameOf } from '../../spark-sql/outline.js';
import { partitionCondition } from '../../spark-sql/partition-condition.js';
import { FILE_COLUMN, type TableView, type TranslationOptions } from '../../spark-sql/query/translation.js';
import type { Query, TableName } from '../../spark-sql/syntax/tree.js';
import { expressionsIn, nodesIn, ownExpressions } from '../../spark-sql/syntax/walk.js';
import { findTableUses } from '../../spark-sql/table-uses.js';
import { translate, type Translated } from '../../spark-sql/translate.js';
import { isPlainText } from '../../spark-sql/values/cast.js';
import { charSql } from '../../spark-sql/values/char-padding.js';
import { regionOf } from '../../spark-sql/values/zones.js';
import { asInputFile } from '../../storage/input-files.js';
import type { PartitionFile } from '../choose-files.js';
import type { Load } from '../formats/table-format.js';
import { hasNoVersions, tableAsOf } from '../lake/lake-table.js';
import { scanTable, type TableScan } from '../scan-table.js';
import { describeStored, type StoredColumns } from '../stored-columns.js';
import type { Table } from '../table.js';
import type { QueryBinding, QueryContext, QuerySource } from './bind-query.js';
import { withQuery } from './bound-query.js';
import { addUse, type Mention, mentionOf, withNewestColumnsIfNeeded } from './mentions.js';
import { narrowScan } from './narrow-scan.js';
import { keysOf } from './prune-partitions.js';
import { scanInZone } from './query-zone.js';
import { sparkAsOf } from './spark-as-of.js';

/** Prunes by the syntax tree alone, then reads the columns of the partitions that are left, and translates with those. */
export async function bindSparkQuery(context: QueryContext, source: QuerySource): Promise<QueryBinding> {
  const { session } = context;
  const { sql } = source;
  const { query, options, hasOwnZone, mentions, inSession } = await findSparkMentions(context, source);

  const sessionViews = new Map<TableName, TableView>();
  for (const [table, name] of inSession) {
    const view = quoteName(context.sessionViews?.get(name) ?? name);
    sessionViews.set(table, { view, columns: await session.describe(`FROM ${view}`) });
  }

  return withNewestColumnsIfNeeded(mentions.values(), async (withNewestColumns) => {
    const stored = new Map<TableName, TableView & Pick<StoredColumns, 'unheld'> & { scan: TableScan }>();
    for (const [table, mention] of mentions) {
      await within({ place: placeAt(sql, table.at) }, async () => {
        const scan = await scanTable(context, mention, {
          enableSubdir: source.enableSubdir,
          withNewestColumns,
          text: sql.text,
          fileColumn: constructsIn(query).includes('spark input_file_name()') ? FILE_COLUMN : undefined,
        });
        const { columns, unheld } = await describeStored(session, scan.sql);
        const chars = scan.notes.filter((note) => note.charLength !== undefined);
        const refused = scan.notes.flatMap(({ name, refusal }) => (refusal ? [[name, refusal] as const] : []));
        stored.set(table, {
          scan,
          view: `${source.viewPrefix}${stored.size}`,
          columns: columns.map((it) => ({
            ...it,
            charLength: findNamed(chars, it.name)?.charLength,
            isPlainText: isPlainKey(scan, it.name),
          })),
          unheld: new Map([...unheld, ...refused]),
        });
      });
    }
    const refuseUnheld = (isUsed: (table: TableName, column: string) => boolean): void => {
      for (const [table, { unheld }] of stored)
        for (const [column, error] of unheld)
          if (isUsed(table, column)) throw error.within({ place: placeAt(sql, table.at) });
    };
    let translated: Translated;
    try {
      translated = translate(query, options, (table) => stored.get(table) ?? sessionViews.get(table));
    } catch (error) {
      // The fault may be only that such a column was taken for text.
      const names = expressionsIn(query).flatMap((it) => (it.kind === 'name' ? it.parts : []));
      refuseUnheld((_, column) => names.some((name) => sameName(name, column)));
      throw error;
    }
    const used = (table: TableName): readonly string[] => translated.used.get(table) ?? [];
    refuseUnheld((table, column) => used(table).includes(column));
    const views = [...stored].map(([table, { view, scan, columns }]) => {
      // The translation counts on each column having just the type that it was told.
      const list = columns
        .filter(({ name }) => used(table).includes(name))
        .map(
          ({ name, type, charLength }) =>
            `${charSql(castSql(quoteName(name), type), charLength)} AS ${quoteName(name)}`,
        );
      return { name: view, sql: `SELECT ${list.join(', ') || '1'} FROM (${scan.sql})` };
    });
    const unbound = { dialect: source.dialect, views, sql: translated.sql };
    await withQuery(session, unbound, '', '', (text) => session.describe(text).catch(asRefusal));
    const scans: TableScan[] = [];
    const constructs = [...constructsIn(query), ...translated.constructs];
    const loads: Load[] = [];
    for (const [table, { scan: plain, view, columns }] of stored) {
      const isUsed = (name: string): boolean => used(table).some((it) => sameName(it, name));
      const scan = hasOwnZone ? placed(sql, table.at, () => scanInZone(plain, options.zone, isUsed)) : plain;
      const narrowed = await narrowScan(
        session,
        scan,
        translated.sql,
        view,
        (names) => names.filter(isUsed),
        isByPosition(query),
      );
      scans.push({ ...scan, fields: narrowed.fields });
      loads.push(...narrowed.loads);
      constructs.push(...narrowed.constructs);
      if (columns.some(({ name, charLength }) => charLength !== undefined && isUsed(name)))
        constructs.push('char padding');
    }
    return {
      query: {
        ...unbound,
        files: scans.flatMap(({ files }) => files.map(asInputFile)),
        loads,
        columns: translated.columns,
        isPlainScan: !translated.isVolatile && !translated.numbersRows && isPlainScan(query),
      },
      scans,
      sessionTables: [...new Set(inSession.values())],
      volatile: translated.isVolatile,
      constructs,
      warnings: [...translated.warnings, ...scans.flatMap((scan) => scan.warnings)],
    };
  });
}

function isPlainKey({ partitionColumns, pieces, snapshot }: TableScan, column: string): boolean {
  const level = snapshot === undefined ? partitionColumns.findIndex(({ name }) => name === column) : -1;
  const isPlain = ({ partition }: PartitionFile): boolean => isPlainText(partition.values[level] ?? '0');
  return level >= 0 && pieces.every(({ files }) => files.every(isPlain));
}

/** The translator has checked the query, so what DuckDB cannot bind is a gap of the translation and no fault of the SQL. */
function asRefusal(error: unknown): never {
  if (!(error instanceof QueryError) || !['SQL_SYNTAX', 'SQL_FAILED'].includes(error.code)) throw error;
  const hint = `Compute a part of it in a subquery. Its translation met this limit: ${error.problems[0].cause}`;
  throw new QueryError(unsupported('this combination of expressions', hint).problems[0], error.offset);
}

interface Mentions {
  readonly query: Query;
  readonly options: TranslationOptions;
  /** Whether it sets a zone other than the session's. */
  readonly hasOwnZone: boolean;
  readonly mentions: Map<TableName, Mention>;
  readonly inSession: Map<TableName, string>;
}

export async function findSparkMentions(context: QueryContext, source: QuerySource): Promise<Mentions> {
  const { sql, functions } = source;
  const { query, ...settings } = readSparkQuery(
    sql,
    functions?.map(({ name }) => name),
  );
  const [[sessionZone] = ['UTC']] = await context.session.rows<[string]>("SELECT current_setting('TimeZone')");
  const options = { ...settings, sql, functions, zone: settings.zone ?? sessionZone };
  const mentions = new Map<TableName, Mention>();
  const inSession = new Map<TableName, string>();
  for (const { table, filters } of findTableUses(query).sort((a, b) => a.table.at - b.table.at)) {
    const { database, name } = tableNameOf(table.parts);
    const sessionTable = context.sessionTables.find((it) => database === '' && sameName(it, name));
    if (sessionTable !== undefined) {
      if (table.asOf) throw hasNoVersions(name).within({ place: placeAt(sql, table.at) });
      inSession.set(table, sessionTable);
      continue;
    }
    await within({ place: placeAt(options.sql, table.at) }, async () => {
      const open = async (): Promise<Table> =>
        tableAsOf(await context.catalog.find(database, name), await sparkAsOf(context.session, table, options));
      const mention = mentions.get(table) ?? mentionOf(await open());
      const keys = keysOf(mention.table);
      const conditions = (keys.length === 0 ? [] : filters).flatMap((filter) => {
        const sql = partitionCondition(filter, keys, options);
        return sql === undefined ? [] : { sql, mustRejectNulls: filter.mustRejectNulls === true };
      });
      mentions.set(table, await addUse(context.session, mention, conditions, source.demand));
    });
  }
  const hasOwnZone = settings.zone !== undefined && regionOf(settings.zone) !== regionOf(sessionZone);
  return { query, options, hasOwnZone, mentions, inSession };
}

function isPlainScan(query: Query): boolean {
  if (query.kind !== 'select') return false;
  const { items, from, where, distinct, groupBy, having, qualify, orderBy, limit, offset } = query;
  return (
    (from?.kind === 'aliased' ? from.input : from)?.kind === 'table' &&
    ![distinct, groupBy, having, qualify, orderBy, limit, offset].some(Boolean) &&
    items.every(({ expression }) => expression.kind === 'name' || expression.kind === 'star') &&
    !ownExpressions([where]).some(({ kind }) => kind === 'subquery')
  );
}

/** Whether it has a star, other than that of `count(*)`, or gives a table's columns other names. */
function isByPosition(query: Query): boolean {
  const expressions = expressionsIn(query);
  const counted = expressions.flatMap((it) => (it.kind === 'call' && it.name === 'count' ? it.args : []));
  if (expressions.some((it) => it.kind === 'star' && !counted.includes(it))) return true;
  return nodesIn(query).some(
    (node) => node.kind === 'aliased' && 'columns' in node && Array.isArray(node.columns) && node.columns.length > 0,
  );
}

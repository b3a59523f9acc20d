import { mapped } from '../../../base/text/mapped-text.js';
import type { Column } from '../../../plan/data-type.js';
import { castSql } from '../../../plan/type-sql.js';
import type { BoundQuery } from '../../sql/bound-query.js';
import { isQueryNode, parseQuery } from '../../sql/syntax-tree.js';
import { findTableUses } from '../../sql/table-uses.js';
import type { GroupedQuery, Grouping } from '../grouping.js';
import { NotSummarized, type RowSource, type RowValue } from '../rollup.js';
import { bindGrouping } from './bind-grouping.js';
import { type Scope, scopesOf, withoutCtes } from './ctes.js';
import { flattenQuery, flattenRows, readsPartitions, unusual } from './flatten.js';
import { isGrouping, lift } from './lift.js';
import { withoutToday } from './row-wise.js';
import type { Sources } from './sources.js';
import { normalized, rebuilt, type Select, withChildren } from './trees.js';

/** The rows of a query, and some of its columns by name. */
export interface BoundRows {
  readonly source: RowSource;
  readonly values: readonly (readonly [column: string, value: RowValue])[];
}

/** SQL is printed from this tree, so it must be one that DuckDB prints faithfully. */
async function treeOf({ session, printer }: Sources, { sql }: BoundQuery): Promise<Select> {
  const tree = normalized(await parseQuery(session, sql));
  const text = await printer.query(tree);
  const again = normalized(await parseQuery(session, mapped({ text, place: sql.source.place, verbatim: false })));
  if (JSON.stringify(again) !== JSON.stringify(tree)) throw unusual();
  return withoutToday(tree) as Select;
}

/** For a query that only filters, joins and computes row by row. */
export async function recognizeRows(
  sources: Sources,
  query: BoundQuery,
  wanted: readonly Column[],
): Promise<BoundRows> {
  const flat = await flattenQuery(sources, withoutCtes(await treeOf(sources, query), new Map()));
  if (flat.fields.length !== query.columns.length) throw unusual();
  const open = await sources.open(flat);
  const values: [string, RowValue][] = [];
  for (const [index, { name, type }] of query.columns.entries()) {
    if (!wanted.some((it) => it.name === name)) continue;
    const { value } = flat.fields[index] ?? {};
    if (!value) throw unusual();
    values.push([name, await open.valueOf(value, (sql) => castSql(sql, type))]);
  }
  return { source: open.source, values };
}

/** Takes out each grouping that summaries can serve. Undefined if the query groups no partitioned table. */
export async function recognizeGroupings(sources: Sources, query: BoundQuery): Promise<GroupedQuery | undefined> {
  const tree = await treeOf(sources, query);
  const groupings: Grouping[] = [];
  const replaced = new Map<object, Select>();
  let refusal: NotSummarized | undefined;
  for (const { node, scope } of selectsIn(tree, new Map()).filter((it) => isGrouping(it.node))) {
    try {
      const whole = withoutCtes(node, scope);
      if (!whole.from_table || !readsPartitions(sources, whole.from_table)) continue;
      const flat = await flattenRows(sources, whole);
      const table = `${flat.view}_groups${groupings.length}`;
      const lifted = await lift(sources, whole, flat.fields, table);
      groupings.push(await bindGrouping(await sources.open(flat), lifted, table));
      replaced.set(node, lifted.query);
    } catch (error) {
      if (!(error instanceof NotSummarized)) throw error;
      // The innermost says most.
      refusal = error;
    }
  }
  if (groupings.length === 0 && refusal) throw refusal;
  if (groupings.length === 0) return undefined;
  const rest = rebuilt(tree, (it) => replaced.get(it));
  const sql = await sources.printer.query(rest);
  const parsed = await parseQuery(
    sources.session,
    mapped({ text: sql, place: query.sql.source.place, verbatim: false }),
  );
  const read = findTableUses(parsed).map(({ ref }) => ref.table_name ?? '');
  return { groupings: groupings.filter(({ table }) => read.includes(table)), sql, views: read };
}

/** Each query in a tree, outer ones first, with the CTEs that it can name. */
function selectsIn(tree: unknown, scope: Scope): { node: Select; scope: Scope }[] {
  const found: { node: Select; scope: Scope }[] = [];
  rebuilt(tree, (it) => {
    if (!isQueryNode(it)) return undefined;
    const scopes = scopesOf(it, scope);
    found.push({ node: it as Select, scope });
    for (const [index, { value }] of it.cte_map.map.entries()) found.push(...selectsIn(value, scopes[index] ?? scope));
    withChildren({ ...it, cte_map: undefined }, (child) => found.push(...selectsIn(child, scopes.at(-1) ?? scope)));
    return it;
  });
  return found;
}

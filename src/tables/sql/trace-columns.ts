import { quoteName } from '../../base/text/quote.js';
import type { Session } from '../../engine/session.js';
import { sameName } from '../../plan/data-type.js';
import type { BoundQuery } from './bound-query.js';
import {
  childrenOf,
  descendantsOf,
  type Expression,
  isExpression,
  isTableRef,
  parseQuery,
  type QueryNode,
  receiverOf,
  type TableRef,
} from './syntax-tree.js';
import { findTableUses } from './table-uses.js';

/** A column of one of the query's `views`, or of a table of the session. */
interface TableColumn {
  readonly table: string;
  readonly column: string;
}

interface ColumnSources {
  /** What its values are computed from. Filters and join conditions do not count. Where in doubt, there are too many. */
  readonly sources: readonly TableColumn[];
  /** Whether it has the very values of its one source. */
  readonly isPassedOn: boolean;
}

interface Field extends ColumnSources {
  readonly name: string;
  readonly qualifier?: string;
  /** The right side's copy of a key of USING, which `*` leaves out. */
  readonly isHidden?: boolean;
}

/** `rest` are the sources of the columns whose names or places cannot be told. */
interface Relation {
  readonly fields: readonly Field[];
  readonly rest: readonly TableColumn[];
}

interface Scope {
  readonly tables: ReadonlyMap<string, Relation>;
  /** The innermost first. */
  readonly rows: readonly Relation[];
}

/** Follows each column of a query's result to its tables. The session must be the one that bound it. */
export async function traceColumns(session: Session, query: BoundQuery): Promise<ColumnSources[]> {
  const tree = await parseQuery(session, query.sql);
  const tables = new Map<string, Relation>();
  for (const { ref } of findTableUses(tree)) {
    const { table_name: table = '' } = ref;
    const columns = await session.describe(`FROM ${quoteName(table)}`);
    const fields = columns.map(({ name }) => ({ name, sources: [{ table, column: name }], isPassedOn: true }));
    tables.set(keyOf(ref), { fields, rest: [] });
  }
  const result = traceQuery(tree, { tables, rows: [] });
  return query.columns.map(({ name }, index) => {
    const field = result.fields.length === query.columns.length ? result.fields[index] : undefined;
    return field ?? lookUp([name], [result]);
  });
}

const keyOf = (ref: TableRef): string => `${ref.schema_name ?? ''}.${ref.table_name ?? ''}`.toLowerCase();
const union = (lists: readonly (readonly TableColumn[])[]): TableColumn[] => [...new Set(lists.flat())];
const allOf = ({ fields, rest }: Relation): TableColumn[] => union([rest, ...fields.map((it) => it.sources)]);
const computed = (parts: readonly ColumnSources[]): ColumnSources => ({
  sources: union(parts.map((it) => it.sources)),
  isPassedOn: false,
});

/** For what is not followed: any column may come of anything that it names. */
function opaque(node: object, scope: Scope): Relation {
  const named = descendantsOf(node).flatMap((it) => (isTableRef(it) && scope.tables.get(keyOf(it))) || []);
  return { fields: [], rest: union([...named.map(allOf), traceValue(node, scope).sources]) };
}

function traceQuery(node: QueryNode, outer: Scope): Relation {
  let scope = outer;
  for (const { key, value } of node.cte_map.map) {
    const defined = renamed(traceQuery(value.query.node, scope), value.aliases);
    scope = { ...scope, tables: new Map([...scope.tables, [`.${key.toLowerCase()}`, defined]]) };
  }
  if (node.from_table) return traceSelect(node.select_list ?? [], traceRef(node.from_table, scope), scope);
  const sides = (node.children ?? [node.left, node.right]).flatMap((side) => (side ? traceQuery(side, scope) : []));
  const [first] = sides;
  const isByPosition = node.type === 'SET_OPERATION_NODE' && node.setop_type !== 'UNION_BY_NAME';
  if (!first || !isByPosition || sides.some(({ fields }) => fields.length !== first.fields.length))
    return { fields: [], rest: union(first ? sides.map(allOf) : [opaque(node, scope).rest]) };
  const fields = first.fields.map(({ name }, index) => ({
    name,
    ...computed(sides.flatMap((side) => side.fields[index] ?? [])),
  }));
  return { fields, rest: union(sides.map((side) => side.rest)) };
}

function traceSelect(items: readonly Expression[], from: Relation, outer: Scope): Relation {
  const fields: Field[] = [];
  const rest: (readonly TableColumn[])[] = [];
  // An item may use the alias of an earlier one.
  const scope = { ...outer, rows: [from, { fields, rest: [] }, ...outer.rows] };
  for (const item of items) {
    const expanded = item.class === 'STAR' ? expandStar(item, from, scope) : undefined;
    if (expanded) {
      for (const field of expanded) fields.push(field);
      rest.push(from.rest);
      continue;
    }
    const value = traceValue(item, scope);
    const name = item.alias || (item.column_names?.at(-1) ?? '');
    const parts = descendantsOf(item).filter(isExpression);
    if (item.class !== 'STAR') fields.push({ ...value, name });
    if (name === '' || parts.some((it) => it.class === 'STAR' || it.function_name === 'unnest'))
      rest.push(value.sources);
  }
  return { fields, rest: union(rest) };
}

function expandStar(star: Expression, from: Relation, scope: Scope): Field[] | undefined {
  const { relation_name: table, exclude_list: excluded = [], replace_list: replaced = [] } = star;
  const chosen = from.fields.filter((it) => (table ? sameName(it.qualifier ?? '', table) : !it.isHidden));
  if (star.columns || star.rename_list?.length || star.qualified_exclude_list?.length || chosen.length === 0)
    return undefined;
  return chosen
    .filter(({ name }) => !excluded.some((it) => sameName(it, name)))
    .map(({ name, sources, isPassedOn }) => {
      const { value } = replaced.find(({ key }) => sameName(key, name)) ?? {};
      return { name, ...(value ? traceValue(value, scope) : { sources, isPassedOn }) };
    });
}

function traceValue(node: object, scope: Scope): ColumnSources {
  const below = (children: readonly object[], inner = scope): ColumnSources[] =>
    children.map((child) => traceValue(child, inner));
  if (!isExpression(node)) return computed(below(childrenOf(node)));
  if (node.column_names) return lookUp(node.column_names, scope.rows);
  if (node.class === 'STAR' || node.class === 'POSITIONAL_REFERENCE')
    return { sources: union(scope.rows.slice(0, 1).map(allOf)), isPassedOn: false };
  const receiver = receiverOf(node);
  if (!node.subquery)
    return computed([...(receiver ? [lookUp(receiver, scope.rows)] : []), ...below(childrenOf(node))]);
  const { node: query } = node.subquery;
  // EXISTS and IN tell whether a condition holds, and EXISTS tells nothing else.
  const items = node.subquery_type === 'EXISTS' ? [] : (query.select_list ?? []);
  const conditions = node.subquery_type === 'SCALAR' ? [] : [query.where_clause ?? []].flat();
  const sources = allOf(traceQuery({ ...query, select_list: [...items, ...conditions] }, scope));
  return computed([{ sources, isPassedOn: false }, ...below(node.child ? [node.child] : [])]);
}

function lookUp(path: readonly string[], rows: readonly Relation[]): ColumnSources {
  const [first = '', second] = path;
  const unknown = (upTo: number): ColumnSources[] =>
    rows.slice(0, upTo).map(({ rest }) => ({ sources: rest, isPassedOn: false }));
  for (const [depth, { fields }] of rows.entries()) {
    const own = fields.filter(({ qualifier = '' }) => sameName(qualifier, first));
    const qualified = own.filter(({ name }) => second !== undefined && sameName(name, second));
    const plain = fields.filter(({ name, isHidden }) => !isHidden && sameName(name, first));
    // A table's name alone is its whole row.
    const [found, ...others] = [qualified, plain, second === undefined ? own : []].find((it) => it.length > 0) ?? [];
    if (!found) continue;
    const isWhole = path.length === (qualified.length > 0 ? 2 : 1) && qualified.length + plain.length > 0;
    const { sources } = computed([found, ...others, ...unknown(depth)]);
    return { sources, isPassedOn: isWhole && found.isPassedOn && sources.length === 1 };
  }
  // A subquery's second column of a name is called `name_1`.
  const stem = path.at(-1)?.replace(/_\d+$/, '') ?? '';
  const namesakes = rows.flatMap(({ fields }) => fields.filter(({ name }) => sameName(name, stem)).slice(1));
  return computed([...namesakes, ...unknown(rows.length)]);
}

function traceRef(ref: TableRef, scope: Scope): Relation {
  const { alias, left, right, subquery, column_name_alias: names = [] } = ref;
  const traced =
    left && right
      ? traceJoin(ref, traceRef(left, scope), (rows) => traceRef(right, { ...scope, rows: [rows, ...scope.rows] }))
      : subquery
        ? traceQuery(subquery.node, scope)
        : ((ref.type === 'BASE_TABLE' ? scope.tables.get(keyOf(ref)) : undefined) ?? opaque(ref, scope));
  const { fields, rest } = renamed(traced, names);
  const qualifier = alias || ref.table_name;
  return { fields: qualifier ? fields.map((field) => ({ ...field, qualifier })) : fields, rest };
}

function traceJoin(join: TableRef, left: Relation, rightBeside: (left: Relation) => Relation): Relation {
  if (join.join_type === 'SEMI' || join.join_type === 'ANTI') return left;
  const right = rightBeside(left);
  const isKey = ({ name }: Field): boolean =>
    join.ref_type === 'NATURAL'
      ? [left, right].every(({ fields }) => fields.some((it) => sameName(it.name, name)))
      : (join.using_columns ?? []).some((it) => sameName(it, name));
  const isFromLeft = join.join_type === 'INNER' || join.join_type === 'LEFT';
  const merged = (field: Field): Field => ({ ...field, ...computed([field, lookUp([field.name], [right])]) });
  const fields = [
    ...left.fields.map((field) => (isKey(field) && !isFromLeft ? merged(field) : field)),
    ...right.fields.map((field) => (isKey(field) ? { ...field, isHidden: true } : field)),
  ];
  return { fields, rest: union([left.rest, right.rest]) };
}

function renamed(relation: Relation, names: readonly string[]): Relation {
  const { fields, rest } = relation;
  const named = names.map((name, index) => ({
    ...((rest.length === 0 && fields[index]) || { sources: allOf(relation), isPassedOn: false }),
    name,
  }));
  return { fields: [...named, ...fields.slice(names.length)], rest };
}

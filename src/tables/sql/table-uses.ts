import { sameName } from '../../plan/data-type.js';
import { filtersOfSides, JOIN_TYPES } from '../../spark-sql/join-filters.js';
import {
  childrenOf,
  descendantsOf,
  type Expression,
  isExpression,
  isQueryNode,
  isTableRef,
  type QueryNode,
  type TableRef,
} from './syntax-tree.js';

/** A condition that rows of one table must meet to count in the query's result. */
export interface Filter {
  readonly condition: Expression;
  /** The table's own name for a column that the condition mentions, if the reference can only mean this table. */
  readonly columnOf: (reference: readonly string[]) => string | undefined;
  /** An outer join may put NULLs in place of the table's rows, so the filter holds only if it rejects those. */
  readonly mustRejectNulls: boolean;
}

interface TableUse {
  readonly ref: TableRef;
  readonly filters: readonly Filter[];
}

interface Scope {
  /** Undefined while inside a recursive one. */
  readonly ctes: ReadonlyMap<string, Cte | undefined>;
}

interface Cte {
  readonly node: QueryNode;
  readonly scope: Scope;
  readonly renamesColumns: boolean;
  visits: number;
}

/** A CTE is visited once for each mention, which nesting can multiply; past this it is read whole. */
const MOST_CTE_VISITS = 32;

/**
 * Every mention of a stored table, with the filters known to apply to it. Missing a filter only costs time, while a
 * wrong one would lose rows, so every doubtful case passes none.
 */
export function findTableUses(root: QueryNode): TableUse[] {
  const uses: TableUse[] = [];

  function visitAny(node: object, scope: Scope): void {
    if (isQueryNode(node)) visitQuery(node, scope, []);
    else if (isTableRef(node)) visitRef(node, scope, []);
    else for (const child of childrenOf(node)) visitAny(child, scope);
  }

  function visitQuery(node: QueryNode, outer: Scope, inherited: readonly Filter[]): void {
    let scope = outer;
    for (const { key, value } of node.cte_map.map) {
      scope = withCte(scope, key, {
        node: value.query.node,
        scope,
        renamesColumns: value.aliases.length > 0,
        visits: 0,
      });
    }
    const { from_table: from, cte_map: ctes, cte_name: ownName } = node;
    if (from) visitRef(from, scope, node.sample ? [] : [...filtersOf(node.where_clause), ...passInto(node, inherited)]);
    for (const child of childrenOf(node)) {
      const seesItself = ownName !== undefined && child === node.right;
      if (child !== from && child !== ctes) visitAny(child, seesItself ? withCte(scope, ownName, undefined) : scope);
    }
  }

  function visitRef(ref: TableRef, scope: Scope, inherited: readonly Filter[]): void {
    const filters = ref.sample || ref.column_name_alias?.length ? [] : inherited;
    if (ref.type === 'BASE_TABLE') visitNamed(ref, scope, underAlias(filters, ref.alias || (ref.table_name ?? '')));
    else if (ref.type === 'SUBQUERY' && ref.subquery)
      visitQuery(ref.subquery.node, scope, underAlias(filters, ref.alias));
    else if (ref.type === 'JOIN' && ref.left && ref.right) {
      const [left, right] = splitAtJoin(ref, filters);
      visitRef(ref.left, scope, left);
      visitRef(ref.right, scope, right);
      if (ref.condition) visitAny(ref.condition, scope);
    } else for (const child of childrenOf(ref)) visitAny(child, scope);
  }

  function visitNamed(ref: TableRef, scope: Scope, filters: readonly Filter[]): void {
    const name = folded(ref.table_name ?? '');
    if (ref.catalog_name || ref.schema_name || !scope.ctes.has(name)) {
      uses.push({ ref, filters });
      return;
    }
    const cte = scope.ctes.get(name);
    if (!cte || ++cte.visits > MOST_CTE_VISITS) return;
    visitQuery(cte.node, cte.scope, cte.renamesColumns || cte.visits === MOST_CTE_VISITS ? [] : filters);
  }

  visitQuery(root, { ctes: new Map() }, []);
  return uses;
}

/** DuckDB ignores the case of ASCII letters only. */
export const folded = (name: string): string => name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());

function withCte(scope: Scope, name: string, cte: Cte | undefined): Scope {
  return { ctes: new Map([...scope.ctes, [folded(name), cte]]) };
}

/** On the way down, a filter's `columnOf` gives the reference as the level at hand would write it, parts joined by NUL. */
function filtersOf(condition: Expression | null | undefined): Filter[] {
  if (!condition) return [];
  if (condition.type === 'CONJUNCTION_AND') return (condition.children ?? []).flatMap(filtersOf);
  return [{ condition, columnOf: (reference) => reference.join('\0'), mustRejectNulls: false }];
}

function translate(filters: readonly Filter[], rename: (parts: string[]) => readonly string[] | undefined): Filter[] {
  return filters.map((filter) => ({
    ...filter,
    columnOf(reference) {
      const parts = filter.columnOf(reference)?.split('\0');
      return parts && rename(parts)?.join('\0');
    },
  }));
}

function underAlias(filters: readonly Filter[], alias: string): Filter[] {
  return translate(filters, (parts) => {
    const [first = '', ...rest] = parts;
    if (rest.length === 0) return parts;
    return rest.length === 1 && sameName(first, alias) ? rest : undefined;
  });
}

function splitAtJoin(join: TableRef, inherited: readonly Filter[]): [Filter[], Filter[]] {
  const type = join.join_type === 'OUTER' ? 'FULL' : JOIN_TYPES.find((it) => it === join.join_type);
  if (!type || join.alias || !['REGULAR', 'CROSS'].includes(join.ref_type ?? '')) return [[], []];
  const notShared = translate(inherited, (parts) =>
    parts.length === 1 && join.using_columns?.some((name) => sameName(name, parts[0] ?? '')) ? undefined : parts,
  );
  return filtersOfSides(type, { inherited, notShared, on: filtersOf(join.condition) });
}

/** Carries filters on a subquery's result down to its FROM, for columns that it passes on untouched. */
function passInto(node: QueryNode, filters: readonly Filter[]): Filter[] {
  const items = node.select_list ?? [];
  const dependsOnOtherRows =
    node.modifiers.some((it) => it.type.startsWith('LIMIT') || it.distinct_on_targets?.length) ||
    (node.group_sets?.length ?? 0) > 1 ||
    Boolean(node.qualify) ||
    descendantsOf(items).some((it) => isExpression(it) && it.class === 'WINDOW');
  if (dependsOnOtherRows) return [];
  const stars = descendantsOf(items).filter((it) => isExpression(it) && it.class === 'STAR');
  return translate(filters, ([name = '']) => {
    const named = items.filter((item) => sameName(item.alias || (item.column_names?.at(-1) ?? ''), name));
    if (stars.length === 0) return named.length === 1 ? named[0]?.column_names : undefined;
    const star = items.find(isPlainStar);
    if (!star || stars.length > 1 || named.length > 0) return undefined;
    if (star.relation_name) return [star.relation_name, name];
    return node.from_table?.type === 'JOIN' ? undefined : [name];
  });
}

/** A `*` with no EXCLUDE, REPLACE, RENAME or COLUMNS. */
function isPlainStar(item: Expression): boolean {
  const options = Object.entries(item).filter(([key]) => key.endsWith('_list') || key === 'expr' || key === 'columns');
  return item.class === 'STAR' && options.every(([, value]) => (Array.isArray(value) ? value.length === 0 : !value));
}

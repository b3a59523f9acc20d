import { isQueryNode, isTableRef, type QueryNode } from '../../sql/syntax-tree.js';
import { folded } from '../../sql/table-uses.js';
import { unusual } from './flatten.js';
import { rebuilt, withChildren } from './trees.js';

/** CTEs that read one another several times can grow without bound. */
const MOST_INLINED = 200;

interface Cte {
  readonly node: QueryNode;
  readonly aliases: readonly string[];
  readonly scope: Scope;
}
/** Undefined for a recursive CTE. */
export type Scope = ReadonlyMap<string, Cte | undefined>;

/** What each CTE of a query can name, and last what its body can. */
export function scopesOf(query: QueryNode, outer: Scope): Scope[] {
  const scopes = [query.cte_name === undefined ? outer : new Map([...outer, [folded(query.cte_name), undefined]])];
  for (const { key, value } of query.cte_map.map) {
    const scope = scopes.at(-1) ?? outer;
    const cte = { node: value.query.node, aliases: value.aliases, scope };
    scopes.push(new Map([...scope, [folded(key), cte.node.cte_name === undefined ? cte : undefined]]));
  }
  return scopes;
}

/** A query with a subquery for each mention of a CTE. */
export function withoutCtes<Query extends QueryNode>(query: Query, outer: Scope): Query {
  let inlined = 0;
  const visit = <Tree>(tree: Tree, scope: Scope): Tree =>
    rebuilt(tree, (it) => {
      if (isQueryNode(it)) {
        const inner = scopesOf(it, scope).at(-1) ?? scope;
        return withChildren({ ...it, cte_map: { map: [] } }, (child) => visit(child, inner));
      }
      if (!isTableRef(it) || it.type !== 'BASE_TABLE' || it.schema_name || it.catalog_name) return undefined;
      const { alias, sample, table_name: name = '', column_name_alias: names = [] } = it;
      if (!scope.has(folded(name))) return undefined;
      const cte = scope.get(folded(name));
      if (!cte || ++inlined > MOST_INLINED) throw unusual();
      const column_name_alias = [...names, ...cte.aliases.slice(names.length)];
      return {
        type: 'SUBQUERY',
        alias: alias || name,
        sample,
        query_location: 0,
        column_name_alias,
        subquery: { node: visit(cte.node, cte.scope) },
      };
    });
  return visit(query, outer);
}

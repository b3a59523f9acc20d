import type { Expression } from './tree.js';

export interface Node {
  readonly kind?: string;
}

const KINDS = new Set(['literal', 'name', 'star', 'call', 'cast', 'field', 'alias', 'lambda', 'subquery', 'column']);

export const isExpression = (node: Node): node is Expression => KINDS.has(node.kind ?? '');

function childrenOf(node: Node): Node[] {
  return Object.entries(node).flatMap(([key, child]: [string, unknown]) =>
    typeof child === 'object' && child !== null && key !== 'type' && key !== 'value' ? [child] : [],
  );
}

/** `root` and all below it, without looking inside the expressions that `isOpaque`. */
export function nodesIn(root: object, isOpaque?: (expression: Expression) => boolean): Node[] {
  const nodes: Node[] = [root];
  for (const node of nodes) {
    if (!isExpression(node) || !isOpaque?.(node)) for (const child of childrenOf(node)) nodes.push(child);
  }
  return nodes;
}

export const expressionsIn = (...walk: Parameters<typeof nodesIn>): Expression[] =>
  nodesIn(...walk).filter(isExpression);

/** The same, staying within one query. */
export const ownExpressions = (root: object): Expression[] =>
  expressionsIn(root, ({ kind }) => kind === 'subquery').flatMap((expression) =>
    expression.kind === 'subquery' && expression.operand
      ? [expression, ...ownExpressions(expression.operand)]
      : [expression],
  );

/** A copy of `node` with some expressions replaced, staying within one query. */
export function replacing<Tree>(node: Tree, replacement: (expression: Expression) => Expression | undefined): Tree {
  if (typeof node !== 'object' || node === null) return node;
  if (Array.isArray(node)) return node.map((item: unknown) => replacing(item, replacement)) as Tree;
  const replaced = isExpression(node) ? replacement(node) : undefined;
  if (replaced) return replaced as Tree;
  const entries = Object.entries(node).map(([key, child]: [string, unknown]) => [
    key,
    ['type', 'value', 'query', 'parts'].includes(key) ? child : replacing(child, replacement),
  ]);
  return Object.fromEntries(entries) as Tree;
}

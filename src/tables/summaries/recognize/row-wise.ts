import type { Session } from '../../../engine/session.js';
import { RUNTIME_PREFIX } from '../../../spark-sql/runtime/names.js';
import { TIME_ALONE } from '../../../spark-sql/values/from-text.js';
import { ROW_WISE } from '../../sql/prune-partitions.js';
import { receiverOf } from '../../sql/syntax-tree.js';
import { isVolatile } from '../../sql/volatility.js';
import { NotSummarized } from '../rollup.js';
import { type Node, nodesIn, onlyIf, rebuilt } from './trees.js';

const PLAIN_CLASSES = [...ROW_WISE, 'LAMBDA'];
/** They name the fields of a struct after the columns that they are given. */
const NAMING = /^struct_(pack|insert|update)$/;
const READS_THE_SESSION = ['getvariable', 'current_setting'];

let builtIn: ReadonlySet<string> | undefined;

/** DuckDB's own functions whose result follows from their arguments. A macro counts if all that it calls does. */
async function rowWiseFunctions(session: Session): Promise<ReadonlySet<string>> {
  if (builtIn) return builtIn;
  const all = await session.rows<[string, boolean, string | null]>(
    `SELECT function_name, function_type = 'macro' OR (function_type = 'scalar' AND (stability = 'CONSISTENT' OR function_name = 'error')), macro_definition
     FROM duckdb_functions() WHERE internal AND function_type IN ('scalar', 'macro', 'aggregate') AND NOT starts_with(function_name, '__')`,
  );
  const others = new Set([
    'select',
    'unnest',
    ...READS_THE_SESSION,
    ...all.flatMap(([name, isPlain]) => (isPlain ? [] : name)),
  ]);
  const callsOther = (body: string | null): boolean =>
    (body?.toLowerCase().match(/\w+(?="?\()|\bselect\b|\bcurrent_\w+/g) ?? []).some((name) => others.has(name));
  for (let size = 0; size < others.size;) {
    size = others.size;
    for (const [name, , body] of all) if (callsOther(body)) others.add(name);
  }
  return (builtIn = new Set(all.flatMap(([name]) => (others.has(name) ? [] : name))));
}

/** Refuses an expression, but not its arguments, unless its value in a row depends on those alone. */
export async function requirePlainNode(session: Session, node: Node): Promise<void> {
  if (!PLAIN_CLASSES.includes(node.class) || node.type === 'GROUPING_FUNCTION')
    throw new NotSummarized(`it has a ${node.class.toLowerCase()} expression where a plain one is needed`);
  if (receiverOf(node)) throw new NotSummarized('it calls a function with a dot, as in x.abs()');
  const name = node.function_name?.toLowerCase();
  if (name === undefined || node.is_operator || name.startsWith(RUNTIME_PREFIX)) return;
  const namesField = NAMING.test(name) && node.children?.some((it) => it.alias === '' && it.class === 'COLUMN_REF');
  if (namesField || !(await rowWiseFunctions(session)).has(name)) throw new NotSummarized(`they cannot take ${name}()`);
}

/**
 * Spark's cast of text to a timestamp reads the clock, but only for a time with no date. Here such a text is an error
 * instead, after which the query runs as it is written.
 */
export function withoutToday<Tree>(tree: Tree): Tree {
  return rebuilt(tree, (it) => {
    const { function_name: name, alias, children: [given, pattern, replacement = {}] = [] } = it as Node;
    if (name !== 'regexp_replace' || !given || pattern?.value?.value !== TIME_ALONE) return undefined;
    if (!nodesIn(replacement).some((part) => part.function_name === 'today')) return undefined;
    const call = (own: string, ...children: Node[]): Node => ({
      ...(it as Node),
      alias: '',
      function_name: own,
      children,
    });
    const text = withoutToday(given);
    const refusal = call('error', { ...pattern, value: { ...pattern.value, value: 'a time has no date' } });
    return { ...onlyIf(call('regexp_matches', text, pattern), refusal), else_expr: text, alias };
  });
}

export async function requireRowWise(session: Session, tree: object): Promise<void> {
  if (isVolatile(tree)) throw new NotSummarized('it reads the clock or random numbers');
  for (const node of nodesIn(tree)) await requirePlainNode(session, node);
}

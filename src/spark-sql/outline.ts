import { FeatureflowError, type Place, type Problem, throwIfAny } from '../base/errors.js';
import { type MappedText, placeAt } from '../base/text/mapped-text.js';
import { checkCall, unknownFunction } from './functions/check-call.js';
import { findFunction, GROUPING_FUNCTIONS, TIME_WINDOWS } from './functions/function-table.js';
import { parseStatement } from './syntax/parse-statement.js';
import type { Settings } from './syntax/settings.js';
import type { Call, Query, Select, Statement } from './syntax/tree.js';
import { expressionsIn, isExpression, nodesIn } from './syntax/walk.js';
import { findTableUses } from './table-uses.js';
import { isRepeatable } from './volatility.js';

/** What a Spark query names, found without any data. Both lists are in the order of the text. */
interface Outline {
  /** Without the names that WITH defines, and the tables that only an unused definition reads. `database` may be ''. */
  readonly tables: readonly { readonly database: string; readonly name: string; readonly place: Place }[];
  /** The calls of functions that are not built in. Names are in lower case. */
  readonly functions: readonly { readonly name: string; readonly place: Place }[];
  /** Whether evaluating it again on the same tables is sure to give the same rows. */
  readonly isRepeatable: boolean;
  /** Whether it has no join, group, window, sort or subquery. */
  readonly isRowWise: boolean;
  readonly settings: Settings;
}

const isBuiltIn = (name: string): boolean =>
  Boolean(findFunction(name)) || [...GROUPING_FUNCTIONS, ...TIME_WINDOWS, 'range'].includes(name);

const callsIn = (root: object): Call[] =>
  expressionsIn(root)
    .filter((it) => it.kind === 'call')
    .sort((a, b) => a.at - b.at);

/** A table's name without Spark's own catalog before it. */
export function tableNameOf(parts: readonly string[]): { database: string; name: string } {
  const own = parts.length === 3 && parts[0]?.toLowerCase() === 'spark_catalog' ? parts.slice(1) : parts;
  return { database: own.slice(0, -1).join('.'), name: own.at(-1) ?? '' };
}

/** Throws only for a fault of syntax. */
export function outlineSparkQuery(sql: MappedText): Outline {
  const statement = parseStatement(sql);
  const tables = [...new Set(findTableUses(statement.query).map(({ table }) => table))].sort((a, b) => a.at - b.at);
  return {
    tables: tables.map(({ parts, at }) => ({ ...tableNameOf(parts), place: placeAt(sql, at) })),
    functions: callsIn(statement.query)
      .filter(({ name }) => !isBuiltIn(name))
      .map(({ name, at }) => ({ name, place: placeAt(sql, at) })),
    isRepeatable: isRepeatable(statement.query),
    isRowWise: isRowWise(statement.query),
    settings: statement,
  };
}

function isRowWise(query: Query): boolean {
  return !nodesIn(query).some((node) => {
    if (isExpression(node))
      return node.kind === 'call'
        ? node.over !== undefined || findFunction(node.name)?.kind === 'aggregate'
        : node.kind === 'subquery';
    const { distinct, groupBy, orderBy } = node as Partial<Select>;
    if (node.kind === 'select') return [distinct, groupBy, orderBy].some(Boolean);
    return node.kind === 'join' || (node.kind === 'set' && !('all' in node && node.all));
  });
}

/** What the result of a query or an expression rests on, by the names in `REVISIONS`. */
export function constructsIn(root: object): string[] {
  const named = nodesIn(root).map((node) =>
    isExpression(node) && node.kind === 'call' ? `${node.name}()` : node.kind,
  );
  return ['spark', ...new Set(named.flatMap((name) => (name === undefined ? [] : `spark ${name}`)))];
}

const MOST_PROBLEMS = 20;

/** Parses a query and checks all its calls. `given` are the names of further functions. */
export function readSparkQuery(sql: MappedText, given: readonly string[] = []): Statement {
  const statement = parseStatement(sql);
  checkCalls(sql, statement.query, given);
  return statement;
}

export function checkCalls(sql: MappedText, root: object, given: readonly string[] = []): void {
  const problems: Problem[] = [];
  for (const call of callsIn(root)) {
    if (problems.length >= MOST_PROBLEMS || given.some((name) => name.toLowerCase() === call.name)) continue;
    try {
      if (!isBuiltIn(call.name)) throw unknownFunction(call.name);
      const definition = findFunction(call.name);
      if (definition) checkCall(call, definition);
    } catch (error) {
      if (!(error instanceof FeatureflowError)) throw error;
      problems.push(...error.within({ place: placeAt(sql, call.at) }).problems);
    }
  }
  throwIfAny(problems);
}

import { sameName } from '../plan/data-type.js';
import { filtersOfSides } from './join-filters.js';
import { fieldNameOf } from './query/column-name.js';
import type {
  Definition,
  Expression,
  Join,
  Query,
  Select,
  SelectItem,
  SetOperation,
  Source,
  TableName,
} from './syntax/tree.js';
import { expressionsIn, ownExpressions } from './syntax/walk.js';

type Name = readonly string[];

/** A condition that rows of one table must meet to count in the query's result. */
export interface Filter {
  readonly condition: Expression;
  /** A name in the condition as the level at hand would write it, if it can only mean a column that comes from there. */
  readonly rename: (name: Name) => Name | undefined;
  /** An outer join may put NULLs in place of the table's rows, so the filter holds only if it rejects those. */
  readonly mustRejectNulls?: boolean;
  /** A union may widen any column but one of text. */
  readonly needsText?: boolean;
}

interface TableUse {
  readonly table: TableName;
  readonly filters: readonly Filter[];
}

type Definitions = ReadonlyMap<
  string,
  { readonly definition: Definition; readonly before: Definitions; visits: number }
>;

/** A definition is visited once for each mention, which nesting can multiply; past this it is read whole. */
const MOST_VISITS = 32;

/**
 * Every mention of a stored table, with the filters known to apply to it. It needs no schema, so the partitions to read
 * are known before any file is opened. Missing a filter only costs time, so every doubtful case passes none.
 */
export function findTableUses(root: Query): TableUse[] {
  const uses: TableUse[] = [];
  // A list of work in place of recursion, since definitions can chain without limit.
  const pending: (() => void)[] = [];
  const visitQuery = (query: Query, definitions: Definitions, filters: readonly Filter[]): void =>
    void pending.push(() => enter(query, definitions, filters));

  function enter(query: Query, definitions: Definitions, filters: readonly Filter[]): void {
    if (query.kind === 'with') {
      const all = query.definitions.reduce<Definitions>(
        (before, definition) =>
          new Map([...before, [definition.name.toLowerCase(), { definition, before, visits: 0 }]]),
        definitions,
      );
      visitQuery(query.body, all, filters);
    } else if (query.kind === 'set') {
      visitQuery(
        query.left,
        definitions,
        query.operator === 'UNION' ? filters.map((it) => ({ ...it, needsText: true })) : [],
      );
      visitQuery(query.right, definitions, query.operator === 'UNION' ? intoRightSide(query, filters) : []);
    } else {
      if (query.from) visitSource(query.from, definitions, [...filtersOf(query.where), ...intoSelect(query, filters)]);
      visitSubqueries({ ...query, kind: undefined, from: undefined }, definitions);
    }
  }

  function visitSubqueries(node: object, definitions: Definitions): void {
    for (const it of ownExpressions(node)) if (it.kind === 'subquery') visitQuery(it.query, definitions, []);
  }

  function visitSource(source: Source, definitions: Definitions, filters: readonly Filter[]): void {
    if (source.kind === 'table') visitTable(source, definitions, under(filters, source.parts));
    else if (source.kind === 'derived') visitQuery(source.query, definitions, under(filters, []));
    else if (source.kind === 'join') {
      const [left, right] = splitAtJoin(source, filters);
      visitSource(source.left, definitions, left);
      visitSource(source.right, definitions, right);
    } else if (source.kind === 'aliased')
      visitSource(source.input, definitions, source.columns.length > 0 ? [] : under(filters, [source.alias]));
    else if ('input' in source) visitSource(source.input, definitions, source.kind === 'lateral view' ? filters : []);
    visitSubqueries({ ...source, query: undefined, input: undefined, left: undefined, right: undefined }, definitions);
  }

  function visitTable(table: TableName, definitions: Definitions, filters: readonly Filter[]): void {
    const defined = definitions.get(table.parts.length === 1 ? table.parts.join().toLowerCase() : '');
    if (!defined) uses.push({ table, filters });
    else if (++defined.visits <= MOST_VISITS) {
      const { name, query, columns, isRecursive } = defined.definition;
      // Its later rows are made of earlier ones, which a filter on the result says nothing about.
      const itself = { ...defined, visits: MOST_VISITS };
      if (isRecursive) visitQuery(query, new Map([...defined.before, [name.toLowerCase(), itself]]), []);
      else visitQuery(query, defined.before, columns.length > 0 || defined.visits === MOST_VISITS ? [] : filters);
    }
  }

  visitQuery(root, new Map(), []);
  for (const visit of pending) visit();
  return uses;
}

function filtersOf(condition: Expression | undefined): Filter[] {
  if (condition?.kind === 'call' && condition.name === 'and') return condition.args.flatMap(filtersOf);
  return condition ? [{ condition, rename: (name) => name }] : [];
}

/** The names are worked out now, so that a long chain of renamings is not walked again for each. */
function renaming(filters: readonly Filter[], step: (name: Name) => Name | undefined): Filter[] {
  return filters.flatMap((filter) => {
    const names = new Map<Name, Name>();
    for (const it of expressionsIn(filter.condition)) {
      const before = it.kind === 'name' ? filter.rename(it.parts) : undefined;
      const after = before && step(before);
      if (after && it.kind === 'name') names.set(it.parts, after);
    }
    return names.size > 0 ? { ...filter, rename: (name) => names.get(name) } : [];
  });
}

function under(filters: readonly Filter[], qualifier: Name): Filter[] {
  return renaming(filters, (name) => {
    const given = name.slice(0, -1);
    const fits =
      given.length <= qualifier.length &&
      given.every((part, index) => sameName(part, qualifier[qualifier.length - given.length + index] ?? ''));
    return fits ? name.slice(-1) : undefined;
  });
}

function splitAtJoin(join: Join, inherited: readonly Filter[]): [Filter[], Filter[]] {
  const notShared = renaming(inherited, (name) =>
    name.length === 1 && (join.using === 'natural' || join.using?.some((key) => sameName(key, name.join())))
      ? undefined
      : name,
  );
  return filtersOfSides(join.type, { inherited, notShared, on: filtersOf(join.on) });
}

const nameOfItem = ({ expression, aliases }: SelectItem): string => aliases[0] ?? fieldNameOf(expression) ?? '';

const seesOtherRows = (it: Expression): boolean =>
  it.kind === 'call' && (it.over !== undefined || it.name === 'monotonically_increasing_id');

/** Carries filters on a query's result down to its FROM, for columns that it passes on untouched. */
function intoSelect(select: Select, filters: readonly Filter[]): Filter[] {
  const { items } = select;
  const hasWindow = ownExpressions([items, select.qualify, select.orderBy]).some(seesOtherRows);
  if (hasWindow || select.limit || select.offset || select.groupBy?.sets) return [];
  const stars = items.flatMap(({ expression }) => (expression.kind === 'star' ? [expression] : []));
  // Without an alias, a cast keeps its column's name, and a generator makes up its own.
  const hasOtherNames = items.some(
    ({ expression: { kind }, aliases }) =>
      aliases.length > 1 || (aliases.length === 0 && (kind === 'cast' || kind === 'call')),
  );
  return renaming(filters, ([name = '']) => {
    const [item, other] = items.filter((it) => sameName(nameOfItem(it), name));
    if (stars.length === 0) return item?.expression.kind === 'name' && !other ? item.expression.parts : undefined;
    const [star, second] = stars;
    return star && !second && !item && !hasOtherNames && star.except.length === 0 && star.pattern === undefined
      ? [...star.qualifier, name]
      : undefined;
  });
}

/** A union takes its names from its first query, and matches columns by position. */
function intoRightSide({ left, right }: SetOperation, filters: readonly Filter[]): Filter[] {
  let first = left;
  while (first.kind === 'set') first = first.left;
  if (first.kind !== 'select' || right.kind !== 'select') return [];
  const [from, to] = [first.items, right.items];
  const isOneColumn = ({ expression, aliases }: SelectItem): boolean =>
    expression.kind !== 'star' && (aliases.length === 1 || expression.kind !== 'call');
  if (![...from, ...to].every(isOneColumn)) return [];
  return renaming(filters, ([name = '']) => {
    const item = to[from.findIndex((it) => sameName(nameOfItem(it), name))];
    return item && [nameOfItem(item)];
  }).map((filter) => ({ ...filter, needsText: true }));
}

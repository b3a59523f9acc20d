import { mismatch, unsupported } from '../faults.js';
import type { Settings } from '../syntax/settings.js';
import { share } from '../values/share.js';
import { arrayOf, isIntegral, mapOf, type MapType, nameOf, type Type, VOID } from '../values/types.js';
import { held, type Value } from '../values/value.js';

/** What can be asked of a row besides its values. Each gives SQL. */
export interface RowFacts {
  /** A 64-bit number that the seed and the row fix, if there can be one here. */
  seedOfRow(seed: string): { readonly sql: string; readonly hasTwins: boolean } | undefined;
  numberOfRow(): string;
  fileOfRow(): string;
}

export interface CallSite extends RowFacts {
  /** As written, in lower case. */
  readonly name: string;
  readonly zone: string;
  readonly settings: Settings;
  /** For each argument, the name that it would have as a field of a struct. */
  readonly argumentNames: readonly (string | undefined)[];
  /** The cast that Spark adds by itself, or an error where it adds none. */
  as(value: Value, type: Type): Value;
  /** Says that the result is not quite Spark's. */
  warn(difference: string): void;
  /** Names a construct in `REVISIONS` that only some calls of the function use. */
  restsOn(construct: string): void;
  /** For a function that is volatile only with some arguments. */
  drawsAtRandom(): void;
}

export interface LambdaSite extends CallSite {
  /** How many parameters the call's lambdas have. */
  readonly arities: readonly number[];
  /** The body of one of them. */
  apply(lambda: number, ...parameters: Value[]): Value;
}

export interface AggregateSite extends CallSite {
  readonly isWindow: boolean;
  readonly isDistinct: boolean;
  readonly ignoresNulls: boolean;
  readonly respectsNulls: boolean;
  /** The condition of its FILTER. */
  readonly filter?: string;
  readonly withinGroup?: { readonly value: Value; readonly descending: boolean };
  /** Applies one of DuckDB's functions to the group or the window, and gives the column that holds the result. */
  over(name: string, args: string, options?: AggregateOptions): string;
}

interface AggregateOptions {
  readonly where?: string;
  readonly distinct?: boolean;
  /** Whether the order of the rows matters. */
  readonly isOrdered?: boolean;
}

/** The rows that a generator makes of one row. */
export interface Generated {
  readonly list: string;
  readonly columnsOf: (item: string) => (readonly [name: string, value: Value])[];
  readonly isOuter?: boolean;
}

interface Traits {
  /** The least and the most arguments. */
  readonly arity: readonly [number, number];
  /** For the docs: what is refused, or differs from Spark. */
  readonly note?: string;
  /** The values of the last parameters when they are left out. */
  readonly defaults?: readonly Value[];
  /** Whether it reads the clock or draws random numbers. */
  readonly isVolatile?: boolean;
  /** The position of the argument that, if it is given, makes the numbers the same in each run. */
  readonly seedAt?: number;
  /** The names that its arguments may be given by. */
  readonly parameters?: readonly string[];
  /** Whether an aggregate tells its values apart even without DISTINCT. */
  readonly comparesValues?: boolean;
  /** A scalar function may repeat its arguments, unless this says that it writes each once and must not evaluate it early. */
  readonly isDirect?: boolean;
  /** What an aggregate or window function accepts after its arguments. */
  readonly accepts?: 'ignore nulls' | 'within group';
}

type Translate<Site, Result> = (site: Site, ...args: Value[]) => Result;

export type Definition = Traits &
  (
    | { readonly kind: 'scalar'; readonly translate: Translate<CallSite, Value> }
    | { readonly kind: 'lambda'; readonly values: number; readonly translate: Translate<LambdaSite, Value> }
    | { readonly kind: 'aggregate' | 'window'; readonly translate: Translate<AggregateSite, Value> }
    | { readonly kind: 'generator'; readonly translate: Translate<CallSite, Generated> }
  );

/** Each key lists the names of one function, with spaces between them. */
export type Family = Readonly<Record<string, Definition>>;

type Options = Omit<Traits, 'arity'>;
type Arity = number | Traits['arity'];

export const MANY = Infinity;

const range = (arity: Arity): Traits['arity'] => (typeof arity === 'number' ? [arity, arity] : arity);

export const scalar = (arity: Arity, translate: Translate<CallSite, Value>, options?: Options): Definition => ({
  kind: 'scalar',
  arity: range(arity),
  translate,
  ...options,
});
export const aggregate = (arity: Arity, translate: Translate<AggregateSite, Value>, options?: Options): Definition => ({
  kind: 'aggregate',
  arity: range(arity),
  translate,
  ...options,
});
export const windowed = (arity: Arity, translate: Translate<AggregateSite, Value>, options?: Options): Definition => ({
  kind: 'window',
  arity: range(arity),
  translate,
  ...options,
});
export const generator = (arity: Arity, translate: Translate<CallSite, Generated>, options?: Options): Definition => ({
  kind: 'generator',
  arity: range(arity),
  translate,
  ...options,
});

/** The first `values` arguments are values, and the others lambdas. */
export const higherOrder = (
  values: number,
  arity: Arity,
  translate: Translate<LambdaSite, Value>,
  options?: Options,
): Definition => ({ kind: 'lambda', values, arity: range(arity), translate, ...options });

/** A parameter's type, or for one that may be left out its default. */
type Parameter = Type | Value;

/** A scalar function whose arguments are cast to fixed types. */
export function fixed(
  parameters: readonly Parameter[],
  translate: Translate<CallSite, Value>,
  options?: Options,
): Definition {
  const defaults = parameters.filter((parameter) => 'sql' in parameter);
  const types = parameters.map((parameter) => ('sql' in parameter ? parameter.type : parameter));
  return scalar(
    [types.length - defaults.length, types.length],
    (site, ...args) => translate(site, ...args.map((arg, index) => site.as(arg, types[index] ?? VOID))),
    { defaults, ...options },
  );
}

/** The same, with a fixed result type and SQL that needs only the arguments' SQL. */
export function plain(
  parameters: readonly Parameter[],
  type: Type,
  body: (...args: string[]) => string,
  options?: Options,
): Definition {
  return fixed(
    parameters,
    (_, ...args) =>
      result(
        share(
          args.map((arg) => arg.sql),
          body,
        ),
        type,
      ),
    options,
  );
}

/** DuckDB's integer results are mostly BIGINT, whatever Spark's are. */
export const result = (sql: string, type: Type): Value => ({
  sql: isIntegral(type) ? held(sql, type) : `(${sql})`,
  type,
});

export function textConstant(site: CallSite, value: Value, what: string): string {
  if (typeof value.constant === 'string') return value.constant;
  throw unsupported(`${site.name}() with a ${what} that is not a literal`);
}

export function numberConstant(site: CallSite, value: Value, what: string): number {
  const number = Number(textConstant(site, value, what));
  if (Number.isFinite(number)) return number;
  throw mismatch(`the ${what} of ${site.name}() must be a number.`);
}

export const flagConstant = (site: CallSite, value: Value): boolean => textConstant(site, value, 'flag') === 'true';

/** An array argument, with the type of its items. A bare NULL counts as one. */
export function arrayArgument(site: CallSite, value: Value): Value & { readonly element: Type } {
  if (value.type.kind === 'array') return { ...value, element: value.type.element };
  if (value.type.kind === 'void') return { ...site.as(value, arrayOf(VOID)), element: VOID };
  throw mismatch(`${site.name}() needs an array here, not ${nameOf(value.type)}.`, 'Check the order of its arguments.');
}

export function mapArgument(site: CallSite, value: Value): Value & { readonly type: MapType } {
  const type = value.type.kind === 'void' ? mapOf(VOID, VOID) : value.type;
  if (type.kind === 'map') return { ...site.as(value, type), type };
  throw mismatch(`${site.name}() needs a map here, not ${nameOf(type)}.`, 'Check the order of its arguments.');
}

export function pairs<Item>(items: readonly Item[]): [Item, Item][] {
  return items.flatMap((item, index): [Item, Item][] => {
    const next = items[index + 1];
    return index % 2 === 0 && next !== undefined ? [[item, next]] : [];
  });
}

export const sqlList = (values: readonly Value[]): string => values.map((value) => value.sql).join(', ');

import type { Type } from '../values/types.js';
import type { Value } from '../values/value.js';
import type { Settings } from './settings.js';

// The syntax tree of a Spark query. `at` is an offset into its text.

export type Expression = { readonly at: number } & (
  | { readonly kind: 'literal'; readonly type: Type; readonly text: string | null }
  | { readonly kind: 'name'; readonly parts: readonly string[] }
  | Star
  | Call
  | { readonly kind: 'cast'; readonly operand: Expression; readonly type: Type; readonly isTry: boolean }
  | { readonly kind: 'field'; readonly operand: Expression; readonly name: string }
  | { readonly kind: 'alias'; readonly operand: Expression; readonly name: string }
  | { readonly kind: 'lambda'; readonly parameters: readonly string[]; readonly body: Expression }
  | Subquery
  /** Never parsed: one of the columns that a star stands for. */
  | { readonly kind: 'column'; readonly name: string; readonly value: Value }
);

interface Star {
  readonly kind: 'star';
  readonly qualifier: readonly string[];
  readonly except: readonly (readonly string[])[];
  /** A regular expression that the names must match. */
  readonly pattern?: string;
}

/** A function, or an operator under its symbol or its words. */
export interface Call {
  readonly kind: 'call';
  readonly at: number;
  readonly name: string;
  readonly args: readonly Expression[];
  readonly distinct?: boolean;
  readonly ignoreNulls?: boolean;
  readonly respectNulls?: boolean;
  /** The names that its last arguments are given by. */
  readonly names?: readonly string[];
  readonly filter?: Expression;
  readonly withinGroup?: readonly SortKey[];
  readonly over?: Window | string;
}

export interface Subquery {
  readonly kind: 'subquery';
  readonly at: number;
  readonly test: 'scalar' | 'exists' | 'in' | 'not in';
  readonly operand?: Expression;
  readonly query: Query;
}

export interface SortKey {
  readonly expression: Expression;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface Window {
  readonly partitionBy: readonly Expression[];
  readonly orderBy: readonly SortKey[];
  readonly frame?: { readonly unit: 'ROWS' | 'RANGE'; readonly bounds: readonly [FrameBound, FrameBound] };
}

export interface FrameBound {
  readonly side: 'PRECEDING' | 'FOLLOWING' | 'CURRENT ROW';
  /** None means unbounded. */
  readonly offset?: Expression;
}

export type Query = Select | SetOperation | With;

export interface Select {
  readonly kind: 'select';
  readonly at: number;
  readonly items: readonly SelectItem[];
  readonly distinct?: boolean;
  readonly from?: Source;
  readonly where?: Expression;
  readonly groupBy?: GroupBy;
  readonly having?: Expression;
  readonly qualify?: Expression;
  readonly windows?: readonly { readonly name: string; readonly window: Window | string }[];
  readonly orderBy?: readonly SortKey[];
  readonly limit?: Expression;
  readonly offset?: Expression;
}

export interface SelectItem {
  readonly expression: Expression;
  /** More than one only for a generator. */
  readonly aliases: readonly string[];
}

export interface GroupBy {
  readonly keys: readonly Expression[];
  /** Positions in `keys`. */
  readonly sets?: readonly (readonly number[])[];
  readonly all?: boolean;
}

export interface SetOperation {
  readonly kind: 'set';
  readonly at: number;
  readonly operator: 'UNION' | 'INTERSECT' | 'EXCEPT';
  readonly all: boolean;
  readonly left: Query;
  readonly right: Query;
}

export interface With {
  readonly kind: 'with';
  readonly at: number;

  readonly definitions: readonly Definition[];
  readonly body: Query;
}

export interface Definition {
  readonly at: number;
  readonly name: string;
  readonly columns: readonly string[];
  readonly query: Query;
  /** Whether it reads itself. */
  readonly isRecursive?: boolean;
  readonly mostRecursions?: number;
}

export type Source = { readonly at: number } & (
  | TableName
  | { readonly kind: 'derived'; readonly query: Query; readonly isLateral?: boolean }
  | { readonly kind: 'values'; readonly rows: readonly Expression[] }
  | { readonly kind: 'function'; readonly call: Call }
  | { readonly kind: 'aliased'; readonly input: Source; readonly alias: string; readonly columns: readonly string[] }
  | Sample
  | Join
  | LateralView
  | Pivot
  | Unpivot
);

export interface TableName {
  readonly kind: 'table';
  readonly at: number;
  readonly parts: readonly string[];
  readonly asOf?: { readonly version: string } | { readonly time: Expression };
}

export interface Sample {
  readonly kind: 'sample';
  readonly input: Source;
  readonly size: Expression;
  readonly unit: 'percent' | 'rows';
  readonly seed?: Expression;
}

export interface Join {
  readonly kind: 'join';
  readonly type: 'INNER' | 'LEFT' | 'RIGHT' | 'FULL' | 'SEMI' | 'ANTI';
  readonly left: Source;
  readonly right: Source;
  readonly isLateral?: boolean;
  readonly on?: Expression;
  readonly using?: readonly string[] | 'natural';
}

interface LateralView {
  readonly kind: 'lateral view';
  readonly input: Source;
  readonly call: Call;
  readonly isOuter: boolean;
  readonly alias: string;
  readonly columns: readonly string[];
}

export interface Pivot {
  readonly kind: 'pivot';
  readonly input: Source;
  readonly aggregates: readonly SelectItem[];
  readonly column: Expression;
  readonly values: readonly SelectItem[];
}

export interface Unpivot {
  readonly kind: 'unpivot';
  readonly input: Source;
  readonly includeNulls: boolean;
  readonly valueNames: readonly string[];
  readonly labelName: string;
  readonly groups: readonly { readonly columns: readonly Expression[]; readonly label?: string }[];
}

export interface Statement extends Settings {
  readonly query: Query;
}

import type { z } from 'zod';
import type { Place } from '../errors/problem.js';
import type { Column } from '../plan/data-type.js';
import type { Placeholders } from '../plan/placeholders.js';
import type { TableOptions } from '../plan/table-options.js';
import type { LoadedUdf } from '../plugins/find-udf.js';
import type { ReadContext } from '../schema/config-reader.js';
import type { MappedText } from '../text/mapped-text.js';
import type { Dialect } from '../text/sql-tokens.js';
import type { JoinParams } from './join/join-params.js';

export type Operator = SourceOperator | AssemblerOperator | TransformOperator;

interface Definition<Params> {
  /** The `opType` that selects it. */
  readonly name: string;
  /** Raise it when the same input and parameters give another result, so that no old checkpoint is reused. */
  readonly version: number;
  readonly doc: string;
  /** The content of a `params` block. */
  readonly example: string;
  readonly params: z.ZodType<Params>;
}

/** Starts a table. */
export interface SourceOperator<Params = unknown> extends Definition<Params> {
  readonly role: 'source';
  /** Reads no data and calls no UDF, so that `validate` can use it. */
  source(params: Params, context: SourceContext): TableSource | Promise<TableSource>;
}

/** Names a feature table, which is left-joined onto the samples. */
export interface AssemblerOperator<Params extends JoinParams = JoinParams> extends Omit<
  SourceOperator<Params>,
  'role'
> {
  readonly role: 'assembler';
}

/** Makes one row of each row. */
export interface TransformOperator<Params = unknown> extends Definition<Params> {
  readonly role: 'transform';
  /** Sees only the columns, so that what does not fit them is found before any heavy work. */
  prepare(params: Params, input: readonly Column[], context: StepContext): Transform;
}

export interface Transform {
  readonly columns: readonly Column[];
  /** The columns that it adds or changes. The others keep their values, and what joins on them does not wait for it. */
  readonly written: readonly string[];
  /** A query with `columns`, over the query `input`. */
  sql(input: string): string;
}

export interface StepContext {
  /** Where a parameter stands, or else the nearest block around it. */
  readonly placeOf: (...path: (string | number)[]) => Place;
  readonly warn: (message: string) => void;
}

export interface SourceContext extends Pick<StepContext, 'placeOf'>, ReadContext {
  readonly dialect: Dialect;
  readonly plugins: readonly string[];
  /** What the step may use, given its `substitutions`. Those for paths include the date's fields. */
  readonly placeholders: (listed: readonly string[] | undefined, use: 'sql' | 'path') => Placeholders;
}

export type TableSource =
  | { readonly kind: 'sql'; readonly sql: MappedText; readonly dialect: Dialect; readonly enableSubdir?: boolean }
  | { readonly kind: 'files'; readonly location: string; readonly options: TableOptions }
  | { readonly kind: 'udf'; readonly udf: LoadedUdf; readonly params: unknown };

import type { Place } from '../../base/errors.js';
import type { MappedText } from '../../base/text/mapped-text.js';
import type { SaveMode, TableReference } from '../../plan/step.js';
import { describeChange, describeWrite, type TableChange, type TableWrite } from '../../plan/table-change.js';

export interface Option {
  readonly key: Word;
  readonly value: Word;
}

/** As in ``parquet.`path` `` or ``RandomForest.`path` ``, with the options after it. */
export interface Target {
  readonly name: Word;
  readonly path: Word;
  readonly options: readonly Option[];
  /** The groups of parameters that were named, if some of their options have been left out. */
  readonly groups?: readonly number[];
}

export type Statement = {
  readonly place: Place;
  /** The table that it defines; for `register`, the function. */
  readonly as?: Word;
  /** For a `load`, a `save` or an `insert`: the time zone that has been set. A query has it in its text. */
  readonly zone?: string;
} & (
  | {
      readonly kind: 'load';
      readonly target: Target;
      /** What `jsonStr` and `csvStr` read. */ readonly content?: string;
    }
  | {
      readonly kind: 'select';
      readonly sql: MappedText;
      /** True to compute it where it stands, and false to compute it with its one reader. Default: whichever is needed. */
      readonly isStored?: boolean;
      /** The message to fail with if it has a row. */
      readonly assertion?: string;
      /** The stand-in of the variable that its first value is. */
      readonly variable?: string;
    }
  /** A job's `insert` or `create table ... as`. */
  | {
      readonly kind: 'insert';
      readonly table: Word;
      readonly into: TableReference;
      readonly write: TableWrite;
      readonly isOverwrite: boolean;
    }
  | { readonly kind: 'define'; readonly into: TableReference; readonly change: TableChange }
  | {
      readonly kind: 'save';
      readonly table: Word;
      readonly target: Target;
      readonly mode: SaveMode;
      readonly partitionBy: readonly Word[];
      /** An overwrite in Spark's dynamic mode. */
      readonly keepsOtherPartitions: boolean;
    }
  /** `run` is `train`. */
  | { readonly kind: 'train' | 'predict'; readonly table: Word; readonly target: Target }
  | { readonly kind: 'register'; readonly target: Target }
);

export type StatementOf<Kind> = Statement & { readonly kind: Kind };

export interface Script {
  /** Without `set`, which has done its work. */
  readonly statements: readonly Statement[];
  readonly variables: ReadonlyMap<string, Word>;
  /** What is passed over, each with its place. */
  readonly notes: readonly string[];
  /** Where a job says that its tables are. */
  readonly warehouse?: string;
}

/** A statement as text with no places or comments in it. */
export function describeStatement(statement: Statement): string {
  const as = statement.as ? ` as ${statement.as.text}` : '';
  if (statement.kind === 'select') return statement.sql.text.trim() + as;
  if (statement.kind === 'define') return describeChange(statement.change);
  if (statement.kind === 'insert')
    return `${describeWrite(statement.write, statement.isOverwrite)} from ${statement.table.text}`;
  const { name, path, options } = statement.target;
  const where = options.map(
    ({ key, value }, index) => ` ${index === 0 ? 'where' : 'and'} ${key.text}=${JSON.stringify(value.text)}`,
  );
  const target = `${name.text}.\`${path.text}\`${where.join('')}`;
  if (!('table' in statement)) return `${statement.kind} ${target}${as}`;
  if (statement.kind !== 'save') return `${statement.kind} ${statement.table.text} as ${target}${as}`;
  const partitions = statement.partitionBy.map(({ text }) => text).join(', ');
  return `save ${statement.mode} ${statement.table.text} as ${target}${partitions && ` partitionBy ${partitions}`}${statement.keepsOtherPartitions ? ' (dynamic)' : ''}`;
}

/** A name or a value, with its variables replaced. */
export interface Word {
  readonly text: string;
  readonly place: Place;
  /** Whether it starts with a variable from the command line, so that as a path it is relative to the working directory. */
  readonly isFromFlag?: boolean;
}

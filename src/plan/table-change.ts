import type { Column } from './data-type.js';
import type { TableOptions } from './table-options.js';

// What the statements of a job file do to the tables of a warehouse.

export interface TableColumn extends Column {
  /** For CHAR(n) and VARCHAR(n). */
  readonly maxLength?: number;
  readonly isPadded?: boolean;
}

export interface TableShape {
  /** Without the partition columns. */
  readonly columns: readonly TableColumn[];
  readonly partitionColumns: readonly TableColumn[];
}

export interface TableStorage {
  /** Whether its files go when it is dropped. */
  readonly isManaged: boolean;
  /** Default: the table's folder in the warehouse. */
  readonly location?: string;
  /** `spark` for `using`, and `hive` for `stored as` or `row format`. They overwrite partitions differently. */
  readonly provider?: 'spark' | 'hive';
  /** Its option `partitionOverwriteMode`, which wins over the setting. */
  readonly overwriteMode?: 'static' | 'dynamic';
  /** As it was declared, in lower case. */
  readonly format?: string;
  /** How to read files that are neither Parquet nor ORC. */
  readonly options?: TableOptions;
  /** Why such files cannot be read, as in `the serde RegexSerDe`. */
  readonly unreadable?: string;
}

/** A column with no `value` is dynamic. */
export type PartitionSpec = readonly { readonly name: string; readonly value?: string | null }[];

export type TableWrite = InsertInto | CreateAs;

export interface InsertInto {
  readonly kind: 'insert';
  /** As in `dw.orders`. */
  readonly name: string;
  readonly partition: PartitionSpec;
  /** Leaves a partition alone that has rows. */
  readonly ifNotExists: boolean;
  /** The columns that the query gives. Default: all, by position. */
  readonly columns?: readonly string[] | 'byName';
  /** `spark.sql.sources.partitionOverwriteMode`, if it is set. */
  readonly overwriteMode?: 'static' | 'dynamic';
  /** Whether a value that does not fit its column is cast all the same, as in Hive. */
  readonly isLenient: boolean;
  /** Whether the job has emptied the table before, so that to run it again adds nothing twice. */
  readonly isEmptied: boolean;
}

export interface CreateAs {
  readonly kind: 'create';
  readonly name: string;
  readonly ifNotExists: boolean;
  readonly storage: TableStorage;
  readonly partitionBy: readonly string[];
}

export type TableChange = { readonly name: string } & (
  | {
      readonly kind: 'create';
      readonly ifNotExists: boolean;
      readonly storage: TableStorage;
      readonly shape: TableShape | { readonly like: { readonly database: string; readonly name: string } };
    }
  | { readonly kind: 'drop'; readonly ifExists: boolean }
  | {
      readonly kind: 'addPartitions';
      /** A relative `location` starts at the table's. */
      readonly partitions: readonly { readonly spec: PartitionSpec; readonly location?: string }[];
    }
  /** A spec may leave columns out, and an empty one is the whole table. */
  | { readonly kind: 'dropPartitions' | 'truncate'; readonly specs: readonly PartitionSpec[] }
);

export const NULL_PARTITION = '__HIVE_DEFAULT_PARTITION__';

/** Escapes the characters that Hive does in a partition's folder. */
export function escapeFolderName(name: string): string {
  return name.replace(
    /["#%'*/:=?\\{[\]^]|[^ -~\P{ASCII}]/gu,
    (it) => `%${it.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`,
  );
}

/** The folders that a spec names before its first dynamic column. */
export function foldersOf(spec: PartitionSpec): string[] {
  const dynamic = spec.findIndex(({ value }) => value === undefined);
  return spec
    .slice(0, dynamic < 0 ? undefined : dynamic)
    .map(({ name, value }) => `${escapeFolderName(name)}=${escapeFolderName(value ?? NULL_PARTITION)}`);
}

const describeSpec = (spec: PartitionSpec): string =>
  spec.length === 0
    ? ''
    : ` partition (${spec.map(({ name, value }) => (value === undefined ? name : `${name}=${JSON.stringify(value)}`)).join(', ')})`;

export const describeWrite = (write: TableWrite, isOverwrite: boolean): string =>
  write.kind === 'create'
    ? `create ${write.name}`
    : `insert ${isOverwrite ? 'overwrite' : 'into'} ${write.name}${describeSpec(write.partition)}`;

export function describeChange(change: TableChange): string {
  const { kind, name } = change;
  if (kind === 'create' || kind === 'drop') return `${kind} ${name}`;
  const specs = kind === 'addPartitions' ? change.partitions.map(({ spec }) => spec) : change.specs;
  const verb = {
    addPartitions: `alter ${name} add`,
    dropPartitions: `alter ${name} drop`,
    truncate: `truncate ${name}`,
  };
  return verb[kind] + specs.map(describeSpec).join('');
}

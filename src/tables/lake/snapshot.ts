// Iceberg and Delta both come down to this: the columns of one snapshot, and its live files with their deleted rows.
// Logs are read through storage and data by the Parquet reader, so these tables work wherever plain ones do.
import type { Column, DataType } from '../../plan/data-type.js';
import type { AsOf } from '../../plan/table-options.js';

export type FieldType =
  | Exclude<DataType, { kind: 'array' | 'map' | 'struct' }>
  | { readonly kind: 'array'; readonly element: FieldType }
  | { readonly kind: 'map'; readonly key: FieldType; readonly value: FieldType }
  | { readonly kind: 'struct'; readonly fields: readonly Field[] };

/** A column, or a field of a struct. Its name says nothing of where a file has it. */
export interface Field extends Column {
  readonly type: FieldType;
  readonly id?: number;
  /** What files without ids call it. Missing if that is not known. */
  readonly storedNames?: readonly string[];
  /** As text: its value in the files that were written before it was added. */
  readonly initial?: string;
  readonly charLength?: number;
  /** It is read as text, and stored as bytes. */
  readonly isUuid?: boolean;
  /** What keeps it from being read, such as `the type variant`. */
  readonly unsupported?: string;
}

/** The values of a column in some rows, as text that casts to its type. Between bounds, there may be NULLs too. */
export type Range = { readonly only: string | null } | { readonly min: string; readonly max: string };

export interface Ranged {
  rangeOf(column: Field): Range | undefined;
}

/** Leaves out those that hold no row which the query needs. */
export type Prune = <Item extends Ranged>(items: readonly Item[]) => Promise<Item[]>;

/** A bitmap of the deleted rows of one file. */
export interface DeletionVector {
  readonly rows: number;
  readonly stored: { readonly location: string; readonly offset: number; readonly length: number } | { base64: string };
}

/** Deletes the rows that equal one of its own in `columns`, from files of a lower sequence number. */
export interface EqualityDelete {
  readonly location: string;
  readonly columns: readonly Field[];
  readonly sequence: string;
  /** The partition that it is for, unless it is for all. */
  readonly scope?: string;
}

export interface LiveFile extends Ranged {
  readonly location: string;
  /** As in `dt=20240101/region=eu`, wherever the file is. */
  readonly partitionName: string;
  /** The fields for which its partition has a value. The file need not hold them, and they are not NULL then. */
  readonly partitionIds?: readonly number[];
  readonly vector?: DeletionVector;
  /** Parquet files that list deleted rows, and the path by which they name this file. */
  readonly positions?: { readonly path: string; readonly locations: readonly string[] };
  readonly equalities?: {
    readonly sequence: string;
    readonly scope: string;
    readonly files: readonly EqualityDelete[];
  };
}

export interface LakeSnapshot {
  readonly format: 'Delta' | 'Iceberg';
  /** What the table is known by: its folder, or the metadata file that was named. */
  readonly location: string;
  /** What VERSION AS OF takes. Empty for an Iceberg table that nothing was written to. */
  readonly id: string;
  readonly asOf?: AsOf;
  readonly columns: readonly Field[];
  /** Those that may have one value in each file. */
  readonly partitionColumns: readonly Field[];
  /** Those that its partitions are made from, in whatever way. */
  readonly partitionedBy: readonly Field[];
  files(prune: Prune): Promise<LiveFile[]>;
  at(asOf: AsOf): Promise<LakeSnapshot>;
}

/** Undefined unless all rows of `item` have the same. */
export function onlyValueOf(item: Ranged, column: Field): string | null | undefined {
  const range = item.rangeOf(column);
  return range && 'only' in range ? range.only : undefined;
}

/** Text that sorts after all that starts with `prefix`. */
export const afterPrefix = (prefix: string): string => `${prefix}\u{10FFFF}\u{10FFFF}`;

export const FORMATS = ['parquet', 'orc', 'json', 'csv', 'hive', 'libsvm'] as const;

/** How to read a file or folder as a table. */
export interface TableOptions {
  readonly format?: (typeof FORMATS)[number];
  /** Read folders below a partition too. Default false: finding one is an error. */
  readonly enableSubdir?: boolean;
  /** Names for partition folders that are not written `key=value`, outermost first. */
  readonly partitions?: readonly string[];
  /** Type names by partition column. Default: string. */
  readonly partitionTypes?: Readonly<Record<string, string>>;
}

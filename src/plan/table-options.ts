export const FORMATS = ['parquet', 'orc', 'json', 'csv', 'hive', 'libsvm'] as const;
export type Format = (typeof FORMATS)[number];

export const TEXT_OPTIONS = [
  'delimiter',
  'header',
  'quote',
  'escape',
  'nullValue',
  'encoding',
  'schema',
  'ignoreLeadingWhiteSpace',
  'ignoreTrailingWhiteSpace',
] as const;

/** How to read a file or folder as a table. */
export interface TableOptions {
  /** For a table that a job has declared: its folder in the warehouse. The definition there then decides all else. */
  readonly declaredIn?: string;
  /** Default: what the content shows. */
  readonly format?: Format;
  /** Read folders below a partition too. Default false: finding one is an error. */
  readonly enableSubdir?: boolean;
  /** Names for partition folders that are not written `key=value`, outermost first. */
  readonly partitions?: readonly string[];
  /** Type names by partition column. Default: string. */
  readonly partitionTypes?: Readonly<Record<string, string>>;
  /** One character. Default: for CSV, whichever of comma, semicolon, tab and bar fits; for Hive text, U+0001. */
  readonly delimiter?: string;
  /** Whether the first row names the columns. Default: true for CSV, unless it does not match `schema`. */
  readonly header?: boolean;
  /** One character, or empty for no quoting. Default: `"` for CSV, none for Hive text. */
  readonly quote?: string;
  /** What stands before a quote inside quotes: a backslash, or `"` for doubling. Default: what the file shows. */
  readonly escape?: '\\' | '"';
  /** The text that stands for NULL. Default: `\N`, and in CSV an empty field too. */
  readonly nullValue?: string;
  /** Such as `gbk` or `windows-1252`. Default: UTF-8. A file that shows itself to be Unicode is read so. */
  readonly encoding?: string;
  /** The columns, as in `id bigint, name string`. Default: learnt from every row. */
  readonly schema?: string;
  /** For CSV and JSON: the zone that a query or a script has set, for times with no offset. Default: the run's. */
  readonly timeZone?: string;
  /** Drop the white space before a field, outside quotes. Default false. */
  readonly ignoreLeadingWhiteSpace?: boolean;
  /** The same after a field. */
  readonly ignoreTrailingWhiteSpace?: boolean;
}

/** Which version of an Iceberg or Delta table to read. `time` is in milliseconds since 1970. */
export type AsOf = { readonly version: string } | { readonly time: number };

export const LAKE_FORMATS = ['delta', 'iceberg'] as const;

/** As in ``delta.`data/orders` ``. A bare word is a table, since a database may be called so. */
export const namesLakePath = (database: string, name: string): boolean =>
  LAKE_FORMATS.some((format) => format === database.toLowerCase()) && /[/.]/.test(name);

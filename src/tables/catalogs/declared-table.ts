// A table as a metastore declares it, whether that was asked directly or through Spark.
import { FeatureflowError } from '../../base/errors.js';
import { sparkName } from '../../base/text/sql-tokens.js';
import { type Column, typeName } from '../../plan/data-type.js';
import { NULL_PARTITION } from '../../plan/table-change.js';
import type { TableOptions } from '../../plan/table-options.js';
import { childOf, resolveLocation } from '../../storage/location.js';
import type { Entry, Storage } from '../../storage/storage.js';
import { escapeFolderName, type Partition, unescapeFolderName } from '../layout.js';
import type { DeclaredColumn, Table } from '../table.js';
import { describedType } from '../thrift-server/described-type.js';
import type { Properties } from './metastore.js';

interface Declaration extends Pick<Table, 'location' | 'options' | 'partitionColumns'> {
  /** As messages name it. */
  readonly name: string;
  readonly columns: readonly DeclaredColumn[];
  /** The values of each. */
  readonly partitions: readonly (readonly string[])[];
  /** Where each of those is. */
  readonly locate: (partitions: readonly (readonly string[])[]) => Promise<string[]>;
}

/** Of a partition's name, as in `dt=20240101/hour=07`. */
export const valuesIn = (path: string): string[] =>
  path.split('/').map((folder) => unescapeFolderName(folder.slice(folder.indexOf('=') + 1)));

/** Only its partitions count, wherever they are, and its columns are the table's. */
export async function declaredTable(storage: Storage, declared: Declaration): Promise<Table> {
  const { options, columns, partitionColumns } = declared;
  const entryAt = async (uri: string): Promise<Entry> => {
    // Some releases of Spark print it with %-escapes.
    const entry =
      (await storage.stat(resolveLocation(uri, '/'))) ??
      (await storage.stat(resolveLocation(unescapeFolderName(uri), '/')));
    if (entry) return entry;
    throw new FeatureflowError({
      code: 'TABLE_NOT_FOUND',
      cause: `${uri}, where the metastore has ${declared.name}, does not exist.`,
      remedy: 'Restore it, or drop it from the metastore.',
    });
  };
  if (partitionColumns.length === 0) {
    const entry = await entryAt(declared.location);
    return { options, columns, partitionColumns, location: entry.location, partitions: [{ entry, values: [] }] };
  }

  const location = resolveLocation(declared.location, '/');
  const own = await unregisteredIn(storage, location, declared);
  const partitions = [...declared.partitions, ...own.values()]
    .map((values): Partition => {
      const name = partitionColumns.map((it, level) => `${it.name}=${escapeFolderName(values[level] ?? '')}`).join('/');
      const entry = { name, location: childOf(location, name), kind: 'folder', size: 0, version: '' } as const;
      return { entry, values: values.map((value) => (value === NULL_PARTITION ? null : value)) };
    })
    .sort((a, b) => (a.entry.name < b.entry.name ? -1 : 1));
  const located = new Map(partitions.flatMap((it) => (own.has(it.entry.location) ? [[it, it]] : [])));
  const locate = async (chosen: readonly Partition[]): Promise<Partition[]> => {
    const unknown = chosen.filter((partition) => !located.has(partition));
    const values = unknown.map((partition) => partition.values.map((it) => it ?? NULL_PARTITION));
    const entries = await Promise.all((unknown.length > 0 ? await declared.locate(values) : []).map(entryAt));
    for (const [index, partition] of unknown.entries()) {
      const entry = entries[index];
      if (!entry) throw new Error('Each partition has a location.');
      located.set(partition, { ...partition, entry });
    }
    return chosen.flatMap((partition) => located.get(partition) ?? []);
  };
  return { options, columns, partitionColumns, location, partitions, locate };
}

/** The partitions that only an environment has, by their folders. Its runs register none. */
async function unregisteredIn(storage: Storage, table: string, declared: Declaration): Promise<Map<string, string[]>> {
  let folders = storage.environment ? [table] : [];
  for (const { name } of declared.partitionColumns) {
    const entries = (await Promise.all(folders.map((it) => storage.list(it)))).flat();
    folders = entries.flatMap((it) => (it.kind === 'folder' && it.name.startsWith(`${name}=`) ? it.location : []));
  }
  const [registered, own] = [new Set(declared.partitions.map((it) => JSON.stringify(it))), new Map<string, string[]>()];
  for (const folder of folders) {
    const values = valuesIn(folder.slice(table.length + 1));
    if (!registered.has(JSON.stringify(values)) && (await storage.list(folder)).some(({ shownAt }) => shownAt))
      own.set(folder, values);
  }
  return own;
}

export function refuse(
  table: string,
  why: string,
  remedy = 'Let Spark read it, with engine: spark.',
): FeatureflowError {
  return new FeatureflowError({ code: 'TABLE_UNREADABLE', cause: `the metastore's table ${table} ${why}.`, remedy });
}

/** One of a type that is not supported is refused only if it is read. */
export function declaredColumn(table: string, name: string, type: string): DeclaredColumn {
  const [, length] = /^char\((\d+)\)$/i.exec(type) ?? [];
  try {
    return { name, type: describedType(type), ...(length && { charLength: Number(length) }) };
  } catch (error) {
    if (!(error instanceof FeatureflowError)) throw error;
    return { name, type: { kind: 'string' }, refusal: refuse(table, `has the column "${name}" of the type ${type}`) };
  }
}

export interface StoredAs {
  /** Spark's name for the format, or `hive`. */
  readonly provider: string;
  readonly serde: string;
  readonly inputFormat: string;
  readonly properties: Properties;
}

const TEXT_SETTINGS =
  /^(skip\.|escape\.delim|col+ection\.delim|colelction\.delim|mapkey\.delim|serialization\.encoding|timestamp\.formats)/;

/** How its files are read. */
export function optionsOf(name: string, stored: StoredAs, columns: readonly Column[]): TableOptions {
  const { serde, inputFormat } = stored;
  const properties = new Map(Object.entries(stored.properties).map(([key, value]) => [key.toLowerCase(), value]));
  const isOn = (key: string): boolean => properties.get(key)?.toLowerCase() === 'true';
  const provider = stored.provider.toLowerCase();
  if (isOn('transactional')) throw refuse(name, 'is transactional (Hive ACID)');
  if (/hudi|hoodie/i.test(provider + inputFormat)) throw refuse(name, 'is a Hudi table');
  // Its files are lists of other files.
  if (/Symlink/.test(inputFormat)) throw refuse(name, `is stored as ${inputFormat}`);
  const kind = provider === 'hive' ? serde : provider;
  if (/^parquet$|\.ParquetHiveSerDe$|\.parquet(\.parquetfileformat)?$/.test(kind)) {
    if (isOn('parquet.column.index.access')) throw refuse(name, "matches its files' columns by position");
    return { format: 'parquet' };
  }
  if (/^orc$|\.OrcSerde$/.test(kind)) return { format: 'orc' };

  const isPlainText = kind.endsWith('.LazySimpleSerDe') && inputFormat.endsWith('.TextInputFormat');
  const odd = [...properties.keys()].find((key) => TEXT_SETTINGS.test(key));
  if (!isPlainText || odd !== undefined) {
    const remedy = 'Let Spark read it, with engine: spark, or list its folder under "tables".';
    throw refuse(name, `is stored as ${kind || 'no known format'}${isPlainText ? ` with ${odd ?? ''}` : ''}`, remedy);
  }
  const delimiter = properties.get('field.delim') ?? properties.get('serialization.format') ?? '1';
  return {
    format: 'hive',
    header: false,
    // Hive reads a number as the code of a character.
    delimiter: /^\d+$/.test(delimiter) ? String.fromCharCode(Number(delimiter)) : delimiter,
    nullValue: properties.get('serialization.null.format'),
    schema: columns.map((column) => `${sparkName(column.name)} ${typeName(column.type)}`).join(', '),
  };
}

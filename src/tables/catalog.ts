import { FeatureflowError } from '../base/errors.js';
import { suggest } from '../base/text/suggest.js';
import { type CatalogSettings, inCatalog, inNamedCatalog } from '../plan/catalogs.js';
import { findNamed, sameName } from '../plan/data-type.js';
import type { SparkServer } from '../plan/plan.js';
import { FORMATS, namesLakePath, type TableOptions } from '../plan/table-options.js';
import { listVisible } from '../storage/data-files.js';
import { resolveLocation } from '../storage/location.js';
import type { Entry, Storage } from '../storage/storage.js';
import { openCatalogTable } from './catalogs/open-catalog-table.js';
import { openDeclared } from './declared/open-declared.js';
import { openTable, type Table } from './table.js';

interface CatalogSources extends CatalogSettings {
  readonly warehouse?: string;
  readonly tables: readonly { readonly name: string; readonly location: string; readonly options: TableOptions }[];
  /** What a relative path in ``parquet.`path` `` is relative to. */
  readonly base: string;
  readonly defaultFS?: string;
  /** Its metastore has the tables that the warehouse lacks. */
  readonly spark?: SparkServer;
  /** For the partition columns of ``parquet.`path` ``. */
  readonly infersTypes?: boolean;
}

export class UnknownTable extends FeatureflowError {}

/** Finds the tables that SQL names. Each is listed once, so all steps of a run see the same partitions. */
export class Catalog {
  private readonly opened = new Map<string, Promise<Table>>();

  constructor(
    private readonly storage: Storage,
    private readonly sources: CatalogSources,
  ) {}

  find(database: string, name: string): Promise<Table> {
    const fullName = database === '' ? name : `${database}.${name}`;
    const table = this.opened.get(fullName) ?? this.open(database, name, fullName);
    this.opened.set(fullName, table);
    return table;
  }

  /** For a name with no database. A declared table whose files are missing is still an error. */
  findIfThere(name: string): Promise<Table | undefined> {
    return this.find('', name).catch((error: unknown) => {
      if (error instanceof UnknownTable) return undefined;
      throw error;
    });
  }

  /** The same, but that `tables` hide others of their names. */
  with(tables: readonly { readonly name: string; readonly table: Table }[]): Pick<Catalog, 'find'> {
    return {
      find: async (database, name) =>
        findNamed(tables, database === '' ? name : `${database}.${name}`)?.table ?? this.find(database, name),
    };
  }

  private async open(database: string, name: string, fullName: string): Promise<Table> {
    const { warehouse, tables, base, spark, infersTypes } = this.sources;
    const declared = findNamed(tables, fullName);
    if (declared) return openTable(this.storage, declared.location, declared.options);

    const isNamed = inNamedCatalog(this.sources, { database, name }) !== undefined;
    const top = warehouse === undefined || isNamed ? [] : await listVisible(this.storage, warehouse);
    const folder = findNamed(top, `${database || 'default'}.db`);
    // Hive keeps the tables of its default database directly in the warehouse.
    const loose = ['', 'default'].includes(database.toLowerCase()) ? top.filter((entry) => !isDatabase(entry)) : [];
    const found = findNamed([...(folder ? await listVisible(this.storage, folder.location) : []), ...loose], name);
    const definition = found?.kind === 'folder' ? await openDeclared(this.storage, found.location) : undefined;
    if (definition) return definition;
    if (found) return openTable(this.storage, found.location, {});

    const format = FORMATS.find((candidate) => sameName(candidate, database));
    if (!folder && namesLakePath(database, name))
      return openTable(this.storage, resolveLocation(name, base, this.sources), {});
    if (format && !folder)
      return openTable(this.storage, resolveLocation(name, base, this.sources), { format }, { infersTypes });
    const asked = inCatalog(this.sources, { database, name });
    const listed =
      (asked && (await openCatalogTable(this.storage, asked))) ??
      (spark &&
        !isNamed &&
        (await (await import('./metastore-table.js')).openMetastoreTable(this.storage, spark, database, name)));
    if (listed) return listed;
    if (asked) {
      throw new UnknownTable({
        code: 'TABLE_NOT_FOUND',
        cause: `there is no table "${asked.database}.${name}" in the catalogue "${asked.catalog.name}"${top.length > 0 ? `, nor in ${warehouse ?? ''}` : ''}.`,
        remedy: 'Correct its name, or add a dependency on it so that the run waits or falls back.',
      });
    }
    throw await this.notFound(fullName, top);
  }

  private async notFound(fullName: string, top: readonly Entry[]): Promise<FeatureflowError> {
    const { warehouse, tables, catalogs = [] } = this.sources;
    const [first = '', , third] = fullName.split('.');
    if (catalogs.length > 0 && (third !== undefined || (warehouse === undefined && tables.length === 0))) {
      const names = catalogs.map(({ name }) => name);
      return new UnknownTable({
        code: 'TABLE_NOT_FOUND',
        cause:
          third === undefined ? `the table "${fullName}" names no catalogue.` : `there is no catalogue "${first}".`,
        remedy: `Write catalog.db.table, or set settings.catalog. ${suggest(first, names, 'The catalogues are')}`,
      });
    }
    if (third !== undefined && warehouse === undefined && tables.length === 0) {
      return new UnknownTable({
        code: 'TABLE_NOT_FOUND',
        cause: `there is no table "${fullName}", and no catalogue or warehouse is set.`,
        remedy: `Declare "${first}" under "catalogs". The command sql takes them from the flow that --flow names.`,
      });
    }
    const known = tables.map((table) => table.name);
    for (const database of top.filter(isDatabase)) {
      const entries = await listVisible(this.storage, database.location);
      known.push(...entries.map((entry) => `${database.name.slice(0, -'.db'.length)}.${entry.name}`));
    }
    return new UnknownTable({
      code: 'TABLE_NOT_FOUND',
      cause: `there is no table "${fullName}"${warehouse === undefined ? ', and no warehouse is set' : ` in ${warehouse}`}.`,
      remedy:
        known.length > 0
          ? suggest(fullName, known, 'The tables are')
          : 'Point settings.warehouse or --warehouse at the folder that holds <db>.db/<table>, or list it under "tables".',
    });
  }
}

function isDatabase(entry: Entry): boolean {
  return entry.kind === 'folder' && entry.name.endsWith('.db');
}

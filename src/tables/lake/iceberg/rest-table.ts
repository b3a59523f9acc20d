import { z } from 'zod';
import { type CatalogTable, fullNameOf, type IcebergCatalog } from '../../../plan/catalogs.js';
import type { Storage } from '../../../storage/storage.js';
import type { Table } from '../../table.js';
import { lakeTable } from '../lake-table.js';
import { cache, checked, unsupported } from '../log-files.js';
import type { IcebergTable } from './live-files.js';
import { metadataOf } from './metadata.js';
import { inPlace, openIceberg } from './open-iceberg.js';
import { type Answer, RestClient } from './rest-client.js';

export type InRestCatalog = CatalogTable & { readonly catalog: IcebergCatalog };

/** It `isRestricted` if the catalogue relies on its reader to hide some rows or values. */
type Loaded = IcebergTable & { readonly isRestricted: boolean };

const loaded = z.object({ metadata: z.unknown(), 'read-restrictions': z.record(z.string(), z.unknown()).nullish() });
const surveyed = cache<Loaded | undefined>();

const isConflict = ({ status }: Answer): boolean => status === 409;

/** One table of a REST catalogue, which need not exist. */
export class RestTable {
  readonly name: string;
  private readonly client: RestClient;
  private readonly namespace: readonly string[];
  private readonly path: string;

  constructor(
    private readonly storage: Storage,
    private readonly table: InRestCatalog,
  ) {
    this.name = fullNameOf(table);
    this.client = new RestClient(table.catalog);
    this.namespace = table.database.split('.');
    this.path = `namespaces/:namespace/tables/${encodeURIComponent(table.name)}`;
  }

  /** Undefined only if the catalogue says so in its own words: a proxy or a wrong address answers 404 too. */
  async load(): Promise<Loaded | undefined> {
    const { status, json } = await this.client.ask(this.namespace, {
      doing: `read the table ${this.name}`,
      path: this.path,
      accepts: ({ status, type = '' }) => status === 404 && /^NoSuch(Iceberg)?(Table|Namespace)/.test(type),
    });
    if (status === 404) return undefined;
    const { metadata, 'read-restrictions': restrictions } = checked(this.name, loaded, json);
    const isRestricted = Object.values(restrictions ?? {})
      .flat()
      .some((it) => it !== null);
    return { ...inPlace(this.storage, metadataOf(this.name, metadata)), isRestricted };
  }

  /** The same, but once for all days of a survey, whose storage remembers its answers too. */
  look(): Promise<Loaded | undefined> {
    if (!('preload' in this.storage)) return this.load();
    return surveyed(this.storage, JSON.stringify(this.table), () => this.load());
  }

  /** With its namespace. Another day may be doing the same. */
  async create(definition: object): Promise<void> {
    const { client, namespace, name } = this;
    const createTable = (accepts: (answer: Answer) => boolean): Promise<Answer> =>
      client.ask(namespace, {
        doing: `create the table ${name}`,
        path: 'namespaces/:namespace/tables',
        body: { ...definition, name: this.table.name },
        accepts,
      });
    if ((await createTable((it) => isConflict(it) || it.status === 404)).status !== 404) return;
    for (const level of namespace.keys()) {
      const body = { namespace: namespace.slice(0, level + 1), properties: {} };
      await client.ask([], { doing: `create the namespace of ${name}`, path: 'namespaces', body, accepts: isConflict });
    }
    await createTable(isConflict);
  }

  /** After a conflict that is `unsure`, an earlier try of the same commit may be what it conflicts with. */
  async commit(requirements: readonly object[], updates: readonly object[]): Promise<'done' | 'conflict' | 'unsure'> {
    const answer = await this.client.ask(this.namespace, {
      doing: `commit to the table ${this.name}`,
      path: this.path,
      body: { identifier: { namespace: this.namespace, name: this.table.name }, requirements, updates },
      accepts: isConflict,
    });
    return !isConflict(answer) ? 'done' : answer.wasRepeated ? 'unsure' : 'conflict';
  }
}

export async function openRestTable(storage: Storage, table: InRestCatalog): Promise<Table | undefined> {
  const rest = new RestTable(storage, table);
  const found = await rest.look();
  if (!found) return undefined;
  if (found.isRestricted) throw unsupported(rest.name, "a catalogue's row filter or column masks");
  const loadAgain = async (): Promise<IcebergTable> => (await rest.load()) ?? found;
  const { catalog: server, database, name } = table;
  return { ...lakeTable(await openIceberg(loadAgain, undefined, found)), metastore: { server, database, name } };
}

import * as glue from '@aws-sdk/client-glue';
import { FeatureflowError } from '../../base/errors.js';
import type { GlueCatalog } from '../../plan/catalogs.js';
import type { Diagnosis } from '../../storage/retry.js';
import { awsOptions, diagnoseClient, forwardPlainHttp, saidBy, statusOf } from '../../storage/s3/aws-client.js';
import { askCatalog } from './ask-catalog.js';
import type { Field, Metastore, PartitionRecord, StorageDescriptor, TableRecord } from './metastore.js';

/** By region, where `undefined` is the configured one. */
const clients = new Map<string | undefined, glue.GlueClient>();

export function glueMetastore(catalog: GlueCatalog, database: string, name: string): Metastore {
  const inDatabase = { CatalogId: catalog.catalogId, DatabaseName: database };
  const inTable = { ...inDatabase, TableName: name };
  /** Glue lists partitions with all that it has of them. */
  const listed = new Map<string, PartitionRecord>();

  const ask = <Result>(doing: string, use: (client: glue.GlueClient) => Promise<Result>): Promise<Result> =>
    askCatalog(catalog, `${doing} the table ${database}.${name}`, diagnose, async () =>
      use(await clientOf(catalog)).catch((error: unknown) => {
        // Keys that were rotated in a file take a new client.
        clients.clear();
        throw error;
      }),
    );
  const fetchTable = async (client: glue.GlueClient): Promise<glue.Table | undefined> => {
    const answer = await unless(MISSING, client.send(new glue.GetTableCommand({ ...inDatabase, Name: name })));
    return answer && required(answer.Table);
  };

  return {
    getTable: () =>
      ask('read', async (client) => {
        const table = await fetchTable(client);
        return table && tableOf(table);
      }),

    createTable: ({ kind, storage, partitionKeys, parameters }, comment) =>
      ask('create', async (client) => {
        const { CatalogId } = inDatabase;
        if (!(await unless(MISSING, client.send(new glue.GetDatabaseCommand({ CatalogId, Name: database })))))
          await unless(
            EXISTS,
            client.send(new glue.CreateDatabaseCommand({ CatalogId, DatabaseInput: { Name: database } })),
          );
        const TableInput = {
          Name: name,
          Description: comment,
          TableType: kind,
          StorageDescriptor: storageInput(storage),
          PartitionKeys: columnsInput(partitionKeys),
          Parameters: { ...parameters, classification: 'parquet' },
        };
        await unless(EXISTS, client.send(new glue.CreateTableCommand({ ...inDatabase, TableInput })));
      }),

    alterTable: (change) =>
      ask('alter', async (client) => {
        const now = await fetchTable(client);
        if (!now) return;
        const { columns, location, serdeParameters, parameters } = change(tableOf(now));
        const { Description, Owner, LastAccessTime, LastAnalyzedTime, Retention, PartitionKeys, TableType } = now;
        const before = now.StorageDescriptor;
        const TableInput = {
          ...{ Description, Owner, LastAccessTime, LastAnalyzedTime, Retention, PartitionKeys, TableType },
          Name: name,
          Parameters: parameters,
          StorageDescriptor: {
            ...before,
            Columns: columnsInput(columns).map((it) => ({
              ...before?.Columns?.find(({ Name }) => Name === it.Name),
              ...it,
            })),
            Location: location,
            SerdeInfo: { ...before?.SerdeInfo, Parameters: serdeParameters },
          },
        };
        await client.send(new glue.UpdateTableCommand({ ...inDatabase, TableInput, VersionId: now.VersionId }));
      }),

    async listPartitions() {
      let NextToken: string | undefined;
      do {
        const command = new glue.GetPartitionsCommand({
          ...inTable,
          ExcludeColumnSchema: true,
          MaxResults: 1000,
          NextToken,
        });
        const page = await ask('list the partitions of', async (client) => {
          const answer = await client.send(command);
          return { ...answer, Partitions: required(answer.Partitions) };
        });
        for (const it of page.Partitions.map(partitionOf)) listed.set(JSON.stringify(it.values), it);
        ({ NextToken } = page);
      } while (NextToken);
      return [...listed.values()].map(({ values }) => values);
    },

    getPartitions: (wanted) => Promise.resolve(wanted.flatMap((values) => listed.get(JSON.stringify(values)) ?? [])),

    getPartition: (values) =>
      ask('read a partition of', async (client) => {
        const command = new glue.GetPartitionCommand({ ...inTable, PartitionValues: [...values] });
        const answer = await unless(MISSING, client.send(command));
        return answer && partitionOf(required(answer.Partition));
      }),

    putPartition: ({ values, storage, parameters }) =>
      ask('add a partition to', async (client) => {
        const PartitionInput = {
          Values: [...values],
          StorageDescriptor: storageInput(storage),
          Parameters: parameters,
        };
        const input = { ...inTable, PartitionInput };
        if (!(await unless(EXISTS, client.send(new glue.CreatePartitionCommand(input)))))
          await client.send(new glue.UpdatePartitionCommand({ ...input, PartitionValueList: [...values] }));
      }),

    dropPartition: (values) =>
      ask('drop a partition of', async (client) => {
        await unless(
          MISSING,
          client.send(new glue.DeletePartitionCommand({ ...inTable, PartitionValues: [...values] })),
        );
      }),
  };
}

async function clientOf({
  name,
  region = process.env.AWS_REGION ?? process.env.AWS_DEFAULT_REGION,
}: GlueCatalog): Promise<glue.GlueClient> {
  const known = clients.get(region);
  if (known) return known;
  const client = new glue.GlueClient(awsOptions(region));
  forwardPlainHttp(client);
  // No region is guessed: another one would answer that it has no such table.
  await client.config.region().catch(() => {
    const remedy = `Add catalogs.${name}.region, or set AWS_REGION where the worker runs.`;
    throw new FeatureflowError({ code: 'CONFIG_INVALID', cause: `the catalogue "${name}" has no region.`, remedy });
  });
  clients.set(region, client);
  return client;
}

const [MISSING, EXISTS] = ['EntityNotFoundException', 'AlreadyExistsException'];

const unless = <Answer>(exception: string, asking: Promise<Answer>): Promise<Answer | undefined> =>
  asking.catch((error: unknown) => {
    if (error instanceof glue.GlueServiceException && error.name === exception) return undefined;
    throw error;
  });

/** An answer with no result, as from something that is not Glue, must not pass for an empty one. */
function required<Result>(result: Result | undefined): Result {
  if (result !== undefined) return result;
  throw new Error('Glue answered with no result');
}

const RETRYABLE_NAMES =
  /Throttl|ConcurrentModification|InternalService|OperationTimeout|ResourceNotReady|Retryable|Expired/;

function diagnose(error: unknown): Diagnosis {
  const [status, { name = '' }] = [statusOf(error) ?? 0, error as { name?: string }];
  const unreachable = 'Check the region, that Glue can be reached, and AWS_ENDPOINT_URL_GLUE.';
  const ofClient = diagnoseClient(error, unreachable);
  if (ofClient) return ofClient;
  const isDenied = [401, 403].includes(status) || /AccessDenied|Unrecognized|Signature|Expired/.test(name);
  return {
    reason: `Glue answered ${status} ${name}: ${saidBy(error)}`,
    remedy: isDenied ? 'Check the AWS credentials, and their rights in Glue and Lake Formation.' : unreachable,
    isRetryable: status >= 500 || status === 429 || RETRYABLE_NAMES.test(name),
  };
}

const fieldsOf = (columns: readonly glue.Column[] = []): Field[] =>
  columns.map(({ Name: name = '', Type: type = '', Comment: comment }) => ({ name, type, comment }));

const columnsInput = (fields: readonly Field[]): glue.Column[] =>
  fields.map(({ name, type, comment }) => ({ Name: name, Type: type, Comment: comment }));

const storageOf = (it: glue.StorageDescriptor = {}): StorageDescriptor => ({
  columns: fieldsOf(it.Columns),
  location: it.Location ?? '',
  inputFormat: it.InputFormat ?? '',
  outputFormat: it.OutputFormat ?? '',
  serde: it.SerdeInfo?.SerializationLibrary ?? '',
  serdeParameters: it.SerdeInfo?.Parameters ?? {},
  buckets: it.NumberOfBuckets ?? 0,
});

const storageInput = (it: StorageDescriptor): glue.StorageDescriptor => ({
  Columns: columnsInput(it.columns),
  Location: it.location,
  InputFormat: it.inputFormat,
  OutputFormat: it.outputFormat,
  SerdeInfo: { SerializationLibrary: it.serde, Parameters: it.serdeParameters },
  NumberOfBuckets: it.buckets,
});

const tableOf = (it: glue.Table): TableRecord => ({
  kind: it.TableType ?? '',
  storage: storageOf(it.StorageDescriptor),
  partitionKeys: fieldsOf(it.PartitionKeys),
  parameters: it.Parameters ?? {},
});

const partitionOf = (it: glue.Partition): PartitionRecord => ({
  values: it.Values ?? [],
  storage: storageOf(it.StorageDescriptor),
  parameters: it.Parameters ?? {},
});

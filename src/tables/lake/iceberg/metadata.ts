import { gunzipSync } from 'node:zlib';
import { z } from 'zod';
import { FeatureflowError } from '../../../base/errors.js';
import { childOf } from '../../../storage/location.js';
import type { Storage } from '../../../storage/storage.js';
import { checked, damaged, MOST_LOG_BYTES, parseJson, readLogFile, unsupported } from '../log-files.js';

const NEWEST_FORMAT = 3;

/** As text. See `parseExactly`. */
const long = z.union([z.int(), z.string().regex(/^-?\d+$/)]).transform(String);

export type IcebergType =
  | string
  | { type: 'struct'; fields: IcebergField[] }
  | { type: 'list'; 'element-id': number; element: IcebergType; 'element-required': boolean }
  | {
      type: 'map';
      'key-id': number;
      key: IcebergType;
      'value-id': number;
      value: IcebergType;
      'value-required': boolean;
    };

export interface IcebergField {
  id: number;
  name: string;
  required: boolean;
  type: IcebergType;
  doc?: string | null;
  'initial-default'?: unknown;
}

const field: z.ZodType<IcebergField> = z.looseObject({
  id: z.int(),
  name: z.string(),
  required: z.boolean(),
  type: z.lazy(() => type),
  doc: z.string().nullish(),
});
const type: z.ZodType<IcebergType> = z.lazy(() =>
  z.union([
    z.string(),
    z.object({ type: z.literal('struct'), fields: z.array(field) }),
    z.object({ type: z.literal('list'), 'element-id': z.int(), element: type, 'element-required': z.boolean() }),
    z.object({
      type: z.literal('map'),
      'key-id': z.int(),
      key: type,
      'value-id': z.int(),
      value: type,
      'value-required': z.boolean(),
    }),
  ]),
);
const schema = z.looseObject({ 'schema-id': z.int().default(0), fields: z.array(field) });

const writtenSpecField = z.looseObject({
  name: z.string(),
  transform: z.string(),
  'source-id': z.int().optional(),
  'source-ids': z.array(z.int()).optional(),
  'field-id': z.int().optional(),
});
export type SpecField = z.output<typeof writtenSpecField>;
/** Version 3 may give a single source as a list. */
const specField = writtenSpecField.transform((it): SpecField =>
  it['source-ids']?.length === 1 ? { ...it, 'source-id': it['source-ids'][0] } : it,
);

const snapshot = z.object({
  'snapshot-id': long,
  'schema-id': z.int().nullish(),
  'manifest-list': z.string().nullish(),
  'key-id': z.string().nullish(),
  summary: z.record(z.string(), z.string()).nullish(),
});
export type IcebergSnapshot = z.output<typeof snapshot>;

const metadata = z
  .object({
    'format-version': z.int(),
    'table-uuid': z.string().nullish(),
    location: z.string(),
    'last-sequence-number': long.nullish(),
    'last-column-id': z.int(),
    schemas: z.array(schema).nullish(),
    'current-schema-id': z.int().nullish(),
    'partition-specs': z.array(z.object({ 'spec-id': z.int(), fields: z.array(specField) })).nullish(),
    'default-spec-id': z.int().nullish(),
    // In place of those four, in version 1.
    schema: schema.nullish(),
    'partition-spec': z.array(specField).nullish(),
    properties: z.record(z.string(), z.string()).nullish(),
    'current-snapshot-id': long.nullish(),
    snapshots: z.array(snapshot).nullish(),
    'snapshot-log': z.array(z.object({ 'snapshot-id': long, 'timestamp-ms': z.int() })).nullish(),
    refs: z.record(z.string(), z.looseObject({ 'snapshot-id': long, type: z.string() })).nullish(),
  })
  .transform((it) => ({
    formatVersion: it['format-version'],
    uuid: it['table-uuid'],
    location: it.location.replace(/\/+$/, ''),
    lastSequence: BigInt(it['last-sequence-number'] ?? 0),
    lastColumnId: it['last-column-id'],
    schemas: it.schemas ?? (it.schema ? [it.schema] : []),
    schemaId: it['current-schema-id'] ?? it.schema?.['schema-id'] ?? 0,
    specs: new Map(
      it['partition-specs']?.map((spec) => [spec['spec-id'], spec.fields]) ?? [[0, it['partition-spec'] ?? []]],
    ),
    specId: it['default-spec-id'] ?? 0,
    properties: it.properties ?? {},
    currentId: it['current-snapshot-id'] === '-1' ? undefined : (it['current-snapshot-id'] ?? undefined),
    snapshots: new Map(it.snapshots?.map((each) => [each['snapshot-id'], each])),
    history: it['snapshot-log'] ?? [],
    refs: new Map(Object.entries(it.refs ?? {})),
  }));
export type IcebergMetadata = z.output<typeof metadata>;

/** Integers that a number might not hold, as snapshot ids are, become text. */
export function parseExactly(location: string, json: string): unknown {
  const exact = json.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.e+-]*/gi, (it) =>
    /^-?\d{16,}$/.test(it) ? `"${it}"` : it,
  );
  return parseJson(location, exact);
}

const versioned = z.object({ 'format-version': z.int(), location: z.string() });

export function metadataOf(location: string, json: unknown): IcebergMetadata {
  const version = checked(location, versioned, json)['format-version'];
  if (version > NEWEST_FORMAT) throw unsupported(location, `version ${version} of Iceberg's format`);
  return checked(location, metadata, json);
}

export function currentSchemaOf(
  location: string,
  table: IcebergMetadata,
  id = table.schemaId,
): z.output<typeof schema> {
  const found = table.schemas.find((it) => it['schema-id'] === id);
  if (!found?.fields.length) throw damaged(location, `it lacks the columns of its schema ${id}`);
  return found;
}

async function readText(storage: Storage, file: string): Promise<string> {
  const bytes = await readLogFile(storage, file);
  try {
    return (bytes[0] === 0x1f ? gunzipSync(bytes, { maxOutputLength: MOST_LOG_BYTES }) : bytes).toString();
  } catch {
    throw damaged(file, 'its gzip is damaged');
  }
}

export const readMetadata = async (storage: Storage, file: string): Promise<IcebergMetadata> =>
  metadataOf(file, parseExactly(file, await readText(storage, file)));

/** Ordinary JSON may be named as Iceberg's metadata is. */
export const isMetadata = async (storage: Storage, file: string): Promise<boolean> =>
  (await storage.stat(file))?.kind === 'file' &&
  /"(format-version|table-uuid)"\s*:/.test(await readText(storage, file));

/** The metadata file of a table that has no catalogue. */
export async function findCurrentMetadata(storage: Storage, root: string): Promise<string> {
  const folder = childOf(root, 'metadata');
  const hintFile = childOf(folder, 'version-hint.text');
  const written = await storage.read(hintFile);
  if (!written) throw await lacksHint(storage, root, folder);
  const find = async (stem: string): Promise<string | undefined> => {
    for (const name of [`${stem}.metadata.json`, `${stem}.gz.metadata.json`, `${stem}.metadata.json.gz`])
      if (await storage.stat(childOf(folder, name))) return childOf(folder, name);
    return undefined;
  };
  const hint = Buffer.from(written).toString().trim();
  const isNumber = /^\d{1,15}$/.test(hint);
  let file =
    /^[\w.-]{1,200}$/.test(hint) && (await find(isNumber ? `v${hint}` : hint.replace(/\.metadata\.json$/, '')));
  if (!file) throw damaged(hintFile, 'it names no metadata file that exists');
  // A commit is made by its file, and the hint may lag behind.
  for (let version = Number(hint) + 1; isNumber; version++) {
    const next = await find(`v${version}`);
    if (next === undefined) break;
    file = next;
  }
  return file;
}

async function lacksHint(storage: Storage, root: string, folder: string): Promise<FeatureflowError> {
  const numberOf = (name: string): number => Number(/^v?(\d+)/.exec(name)?.[1] ?? -1);
  const files = (await storage.list(folder)).filter(({ name }) => /\.metadata\.json(\.gz)?$/.test(name));
  const newest = files.sort((a, b) => numberOf(a.name) - numberOf(b.name)).at(-1)?.location ?? folder;
  return new FeatureflowError({
    code: 'TABLE_LAYOUT',
    cause: `${root} is an Iceberg table with no version-hint.text, so only its catalogue knows which metadata is current.`,
    remedy: `Name the table through its catalogue, or name one metadata file. The newest is ${newest}.`,
  });
}

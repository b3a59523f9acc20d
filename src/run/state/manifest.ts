import { z } from 'zod';
import type { GroupChoice } from '../../plan/step.js';
import {
  auditResult,
  dependencyResult,
  dictionaryVersion,
  fingerprintParts,
  keptWhole,
  listOf,
  marks,
  recordOf,
  sizedFiles,
  slot,
  type Stored,
  texts,
  usedModel,
} from '../../plan/stored.js';
import { profile } from '../../quality/profile/profile.js';
import { MANIFEST, SUCCESS } from '../../storage/data-files.js';
import { childOf } from '../../storage/location.js';
import type { Storage } from '../../storage/storage.js';
import { storedFormat } from '../../storage/stored-json.js';
import type { Selection } from '../../tables/choose-files.js';

export { MANIFEST };

/** `step` added the column, `changedBy` changed its values later, and `tables` are the locations that they come from. */
export const columnLineage = z.object({
  column: z.string(),
  step: z.string(),
  changedBy: texts,
  tables: texts,
  ...marks.shape,
});
export type ColumnLineage = Stored<typeof columnLineage>;

const inputSummary = z.object({
  step: z.string(),
  location: z.string(),
  files: z.number(),
  bytes: z.number(),
  /** The partition folders read, relative to `location`. */
  partitions: texts,
  /** See `folderStates`. */
  states: recordOf(z.string()).optional(),
  /** For an Iceberg or Delta table: what VERSION AS OF takes. Its `partitions` need not be folders. */
  snapshot: z.string().optional(),
});
export type InputSummary = Stored<typeof inputSummary>;

const subject = z.discriminatedUnion('kind', [
  // With no selection, all data files at or below the location.
  z.object({
    kind: z.literal('files'),
    location: z.string(),
    selection: keptWhole<Selection>({ uses: z.array(z.unknown()) }).optional(),
  }),
  z.object({ kind: z.literal('model'), location: z.string(), choice: keptWhole<GroupChoice>({}) }),
  // What a release may correct.
  z.object({ kind: z.literal('release'), operators: texts, constructs: texts }),
]);

/** Something that a step read, and a hash or an id of what it found. */
export const watchedSchema = z.object({ step: z.string(), subject, state: z.string() });
export type Watched = Stored<typeof watchedSchema>;

/** A canonical location that a step wrote to, and whether nothing that was there before still counts. */
const write = z.object({ location: z.string(), isWhole: z.boolean() });
export type Write = Stored<typeof write>;

export const provenanceSchema = z.object({
  inputs: listOf(inputSummary),
  watched: listOf(watchedSchema),
  writes: listOf(write),
});
export type Provenance = Stored<typeof provenanceSchema>;

/** What an output says about itself. docs/stored-files.md describes it for other programs. */
export const manifestSchema = z.object({
  flow: z.string(),
  date: z.string(),
  runId: z.string(),
  publishedAt: z.string(),
  /** Null for a tree or a script that publishes no table. */
  rows: z.number().nullable(),
  schema: listOf(z.object({ name: z.string(), type: z.string() })),
  parts: sizedFiles,
  dependencies: recordOf(dependencyResult),
  inputs: listOf(inputSummary),
  watched: listOf(watchedSchema).optional(),
  /** See `definitionOfFlow`. */
  definition: z.string().optional(),
  /** For an assembly: the output of its tree. */
  partOf: z.string().optional(),
  /** For a plan with late steps. */
  writes: listOf(write).optional(),
  fingerprint: z.string(),
  steps: listOf(
    z.object({ name: z.string(), fingerprint: z.string(), parts: fingerprintParts, model: usedModel.optional() }),
  ),
  model: z.object({ path: z.string(), version: z.number(), id: z.string() }).nullable(),
  dictionaries: listOf(dictionaryVersion),
  warnings: texts,
  /** For each vector column whose slots have names. */
  slots: recordOf(listOf(slot)),
  lineage: listOf(columnLineage).optional(),
  audits: listOf(auditResult).optional(),
  auditsFingerprint: z.string().optional(),
  profile: profile.optional(),
});
export type Manifest = Stored<typeof manifestSchema>;
export const manifestFormat = storedFormat('manifest', manifestSchema);

/** The manifest of an output that is whole: it has `_SUCCESS`, and every part at its size. */
export async function readPublished(storage: Storage, output: string): Promise<Manifest | undefined> {
  const sizes = new Map((await storage.list(output)).map((entry) => [entry.name, entry.size]));
  if (!sizes.has(SUCCESS)) return undefined;
  // Whether a damaged output may be replaced is for `checkReplaceable` to say.
  const manifest = await manifestFormat.readUnlessDamaged(storage, childOf(output, MANIFEST));
  return manifest?.parts.every(({ name, bytes }) => sizes.get(name) === bytes) ? manifest : undefined;
}

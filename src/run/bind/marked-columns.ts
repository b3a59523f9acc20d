import { z } from 'zod';
import { Limiter } from '../../base/limiter.js';
import { type Column, marked, type Marks, sameName, withOwnFit } from '../../plan/data-type.js';
import { marks } from '../../plan/stored.js';
import { OWN_PART } from '../../storage/data-files.js';
import { childOf, parentOf } from '../../storage/location.js';
import type { Entry, Storage } from '../../storage/storage.js';
import { traceColumns } from '../../tables/sql/trace-columns.js';
import type { EngineContext } from '../../tables/table.js';
import { MANIFEST } from '../state/manifest.js';
import type { SourceBinding } from './bind-source.js';

const MANIFESTS_AT_ONCE = 16;

type Marked = readonly (Marks & { readonly column: string })[];

/** What a run knows of the marks of its tables' columns. */
interface KnownMarks {
  readonly ofSessionTable: (name: string) => Marked;
  /** Undefined unless a step of the run, or of its parent, has stored that table. */
  readonly ofStored: (location: string) => Marked | undefined;
}

export const futureNames = (lineage: Marked = []): string[] =>
  lineage.flatMap(({ column, fromFuture }) => (fromFuture ? column : []));

export const asFuture = (names: Iterable<string>): Marked =>
  Array.from(names, (column) => ({ column, fromFuture: true }));

const named = (all: Marked, name: string): Marked => all.filter(({ column }) => sameName(column, name));
const onlyMarked = (all: Marked): Marked => all.filter((it) => it.fromFuture ?? it.fits);

/** For a table whose making cannot be followed: a column has the marks of those with its name. */
export function markedByName(columns: readonly Column[], known: Marked): readonly Column[] {
  return known.length === 0 ? columns : columns.map((column) => marked(column, named(known, column.name)));
}

/** The columns of a table that has just been bound, marked by those that they are computed from. */
export async function markedTableColumns(
  { session, storage }: EngineContext,
  { table, reads, sessionTables }: Pick<SourceBinding, 'table' | 'reads' | 'sessionTables'>,
  known: KnownMarks,
): Promise<readonly Column[]> {
  const ofReads = await Promise.all(
    reads.map(async ({ location, files }) =>
      onlyMarked(known.ofStored(location) ?? (await marksInManifests(storage, files))),
    ),
  );
  const ofSession = new Map(sessionTables.map((name) => [name.toLowerCase(), onlyMarked(known.ofSessionTable(name))]));
  const all = [...ofReads, ...ofSession.values()].flat();
  const isOwnQuery = table.kind === 'query' && table.views.length + sessionTables.length > 0;
  if (all.length === 0 || !isOwnQuery) return markedByName(table.columns, all);

  const ofViews = new Map(table.views.map(({ name }, index) => [name, ofReads[index]]));
  const marksAt = ({ table: name, column }: { table: string; column: string }): Marked =>
    named(ofViews.get(name) ?? ofSession.get(name.toLowerCase()) ?? known.ofSessionTable(name), column);
  const traced = await traceColumns(session, table);
  return table.columns.map((column, index) => marked(column, traced[index]?.sources.flatMap(marksAt) ?? []));
}

/** Only this is read of a manifest, so that one of any release will do. */
const markedManifest = z.object({
  lineage: z.array(marks.extend({ column: z.string() })),
  model: z.object({ id: z.string() }).nullish(),
});

async function marksInManifests(storage: Storage, files: readonly Entry[]): Promise<Marked> {
  const folders = new Set(files.filter(({ name }) => OWN_PART.test(name)).map(({ location }) => parentOf(location)));
  const limiter = new Limiter(MANIFESTS_AT_ONCE);
  const found = [...folders].map(async (folder) => {
    const text = new TextDecoder().decode(await limiter.run(() => storage.read(childOf(folder, MANIFEST))));
    if (!/"(fromFuture|fits)"/.test(text)) return [];
    try {
      const { lineage, model } = markedManifest.parse(JSON.parse(text));
      return onlyMarked(lineage).map((it) => withOwnFit(it, model?.id));
    } catch {
      // The rows of an output can be read without its manifest.
      return [];
    }
  });
  // Most days say the same.
  return [...new Map((await Promise.all(found)).flat().map((it) => [JSON.stringify(it), it])).values()];
}

import { quoteFiles, withLocations } from '../engine/file-names.js';
import type { Session } from '../engine/session.js';

/** A place in a Parquet file's schema that holds values. */
export interface Leaf {
  /** The column, then a field's name, `element`, `key` or `value` for each level, however the writer spelled them. */
  readonly path: readonly string[];
  /** As DuckDB reads it. */
  readonly type: string;
  readonly isInt96: boolean;
  /** For a decimal. */
  readonly digits: number;
}

/** A column or a part of one. Below an array is its element, and below a map its key and its value. */
export interface StoredField extends Pick<Leaf, 'type' | 'isInt96'> {
  readonly name: string;
  readonly id?: number;
  readonly kind: 'leaf' | 'array' | 'map' | 'struct';
  readonly below: readonly StoredField[];
}

interface Element {
  readonly position: number;
  readonly name: string;
  readonly type: string | null;
  readonly duckdb_type: string | null;
  readonly repetition_type: string | null;
  readonly converted_type: string | null;
  readonly children: number;
  readonly digits: number;
  readonly id: number | null;
}

interface Node extends Element {
  readonly below: readonly Node[];
}

/** The leaves of each file, in the order in which it stores them. */
export async function readLeaves(session: Session, files: readonly string[]): Promise<Map<string, Leaf[]>> {
  return new Map(
    (await readSchemas(session, files)).flatMap(({ locations, columns }) => {
      const leaves = columns.flatMap((it) => leavesOf(it, [it.name]));
      return locations.map((location) => [location, leaves] as const);
    }),
  );
}

/** Each schema that some of `files` have. */
export async function readStoredFields(
  session: Session,
  files: readonly string[],
): Promise<{ locations: string[]; fields: StoredField[] }[]> {
  return (await readSchemas(session, files)).map(({ locations, columns }) => ({
    locations,
    fields: columns.map((it) => fieldOf(it)),
  }));
}

/** Most parts of a table have the same schema, which is then decoded once. */
async function readSchemas(
  session: Session,
  files: readonly string[],
): Promise<{ locations: string[]; columns: Node[] }[]> {
  // Sorted here, since DuckDB takes longer to set up its sorts than to read the footers of a small table.
  const shapes = await session.rows<[string[], string]>(
    `SELECT list(file_name), to_json(elements)::VARCHAR FROM (
       SELECT file_name, list({position: column_id, name: name, type: type, duckdb_type: duckdb_type,
         repetition_type: repetition_type, converted_type: converted_type, children: coalesce(num_children, 0),
         digits: coalesce(precision, 0), id: field_id}) AS elements
       FROM parquet_schema(${quoteFiles(files)}) GROUP BY file_name)
     GROUP BY elements`,
  );
  return shapes
    .map(([names, json]) => ({ names: names.sort(), elements: JSON.parse(json) as Element[] }))
    .sort(({ names: [a = ''] }, { names: [b = ''] }) => (a < b ? -1 : 1))
    .map(({ names, elements }) => {
      const reversed = elements.sort((a, b) => b.position - a.position);
      return { locations: names.map(withLocations), columns: takeNodes(reversed, 1).flatMap((root) => root.below) };
    });
}

function takeNodes(reversed: Element[], count: number): Node[] {
  return Array.from({ length: count }).flatMap(() => {
    const element = reversed.pop();
    return element ? { ...element, below: takeNodes(reversed, element.children) } : [];
  });
}

function leavesOf(node: Node, place: readonly string[]): Leaf[] {
  const path = node.repetition_type === 'REPEATED' ? [...place, 'element'] : place;
  const [only] = node.below;
  if (!only) return [{ path, type: node.duckdb_type ?? '', isInt96: node.type === 'INT96', digits: node.digits }];
  if (node.converted_type?.startsWith('MAP') && only.repetition_type === 'REPEATED')
    return only.below.flatMap((child, index) => leavesOf(child, [...path, index === 0 ? 'key' : 'value']));
  if (node.converted_type !== 'LIST') return node.below.flatMap((child) => leavesOf(child, [...path, child.name]));
  return isWrapper(only, node)
    ? only.below.flatMap((child) => leavesOf(child, [...path, 'element']))
    : leavesOf(only, path);
}

/** In old lists the repeated node is the element itself. */
const isWrapper = (repeated: Node, list: Node): boolean =>
  repeated.below.length === 1 && repeated.name !== 'array' && repeated.name !== `${list.name}_tuple`;

function fieldOf(node: Node, isElement = false): StoredField {
  const as = (kind: StoredField['kind'], below: readonly StoredField[]): StoredField => ({
    name: node.name,
    id: node.id ?? undefined,
    type: node.duckdb_type ?? '',
    isInt96: node.type === 'INT96',
    kind,
    below,
  });
  const inside = ({ below }: Node): StoredField[] => below.map((it) => fieldOf(it));
  if (node.repetition_type === 'REPEATED' && !isElement) return as('array', [fieldOf(node, true)]);
  const [only] = node.below;
  if (!only) return as('leaf', []);
  if (node.converted_type?.startsWith('MAP') && only.repetition_type === 'REPEATED') return as('map', inside(only));
  if (node.converted_type !== 'LIST') return as('struct', inside(node));
  return as('array', isWrapper(only, node) ? inside(only) : [fieldOf(only, true)]);
}

import { FeatureflowError } from '../../base/errors.js';
import type { Footprint, Read } from './footprint.js';
import { overlap } from './location-pattern.js';

interface Node extends Footprint {
  readonly name: string;
  readonly isDaily: boolean;
}

/** For each name, those whose results it reads. */
type Needs = ReadonlyMap<string, readonly string[]>;

/** Those of `reader`'s reads that find something that `writer` writes. */
export const readsFrom = (reader: Footprint, writer: Pick<Footprint, 'writes'>): Read[] =>
  reader.reads.filter((read) => writer.writes.some(({ pattern }) => overlap(read.pattern, pattern)));

/** The result is in an order in which each name follows those that it needs. Throws if there is none. */
export function linkNodes(nodes: readonly Node[]): Needs {
  const needs = new Map(nodes.map(({ name }) => [name, [] as string[]]));
  const causes = new Map<string, Read>();
  const possible: [string, string][] = [];
  for (const reader of nodes) {
    for (const writer of nodes.filter((it) => it !== reader)) {
      const reads = readsFrom(reader, writer);
      // Jobs that read one table often each declare it.
      const filled = { writes: writer.writes.filter(({ kind }) => kind !== 'definition') };
      const certain = reads.length > 0 ? readsFrom(reader, filled).find(({ kind }) => kind !== 'possible') : undefined;
      if (certain) needs.get(reader.name)?.push(writer.name);
      if (certain) causes.set(JSON.stringify([reader.name, writer.name]), certain);
      else if (reads.length > 0) possible.push([reader.name, writer.name]);
    }
  }
  inOrder(needs, (circle) => refuseCircle(circle, causes));
  for (const [reader, writer] of [...sharersOfModels(nodes), ...possible]) {
    const known = needs.get(reader) ?? [];
    if (!known.includes(writer) && !reachedFrom(needs, [writer]).has(reader)) known.push(writer);
  }
  return inOrder(needs, (circle) => refuseCircle(circle, causes));
}

/** Whichever runs first fits a shared model, so that must not be left to chance. A flow that runs once is there to fit it. */
function sharersOfModels(nodes: readonly Node[]): [string, string][] {
  const owners = new Map<string, string>();
  return nodes
    .toSorted((a, b) => Number(a.isDaily) - Number(b.isDaily))
    .flatMap(({ name, writes }) =>
      writes.flatMap(({ kind, pattern }): [string, string][] => {
        if (kind !== 'model') return [];
        const owner = owners.get(pattern.join('/')) ?? name;
        owners.set(pattern.join('/'), owner);
        return owner === name ? [] : [[name, owner]];
      }),
    );
}

function inOrder(needs: Needs, onCircle: (circle: string[]) => never): Needs {
  const ordered = new Map<string, readonly string[]>();
  const visit = (name: string, path: readonly string[]): void => {
    if (ordered.has(name)) return;
    if (path.includes(name)) onCircle(path.slice(path.indexOf(name)));
    for (const need of needs.get(name) ?? []) visit(need, [...path, name]);
    ordered.set(name, needs.get(name) ?? []);
  };
  for (const name of needs.keys()) visit(name, []);
  return ordered;
}

function refuseCircle(circle: readonly string[], causes: ReadonlyMap<string, Read>): never {
  const links = circle.map((name, index) => [name, circle[(index + 1) % circle.length] ?? name]);
  throw new FeatureflowError({
    code: 'CONFIG_INVALID',
    place: causes.get(JSON.stringify(links[0]))?.place,
    cause: `the flows form a circle, so none can run first: ${links.map((link) => link.join(' reads ')).join(', ')}.`,
    remedy: 'Take one of these reads out, or merge the flows: a flow may read its own earlier days.',
  });
}

/** `names`, and all that they lead to. */
export function reachedFrom(links: Needs, names: readonly string[]): Set<string> {
  const reached = new Set(names);
  for (const name of reached) for (const next of links.get(name) ?? []) reached.add(next);
  return reached;
}

/** For each name, those that read its results. */
export function readersOf(needs: Needs): Needs {
  const readers = new Map([...needs.keys()].map((name) => [name, [] as string[]]));
  for (const [name, own] of needs) for (const need of own) readers.get(need)?.push(name);
  return readers;
}

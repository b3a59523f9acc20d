import { Limiter } from '../../../base/limiter.js';
import type { AsOf } from '../../../plan/table-options.js';
import { childOf } from '../../../storage/location.js';
import type { Entry, Storage } from '../../../storage/storage.js';
import { unescapeFolderName } from '../../layout.js';
import { cache, damaged, locationIn, noSuchVersion, READS_AT_ONCE, timeText } from '../log-files.js';
import { type Action, type AddedFile, readActions } from './actions.js';

const COMMIT = /^(\d{20})\.json$/;
const CHECKPOINT = /^(\d{20})\.checkpoint(?:\.\d{10}\.(\d{10})|(\.[\da-f-]{36}))?\.(?:parquet|json)$/;

interface DeltaState {
  readonly metaData: NonNullable<Action['metaData']>;
  readonly protocol: NonNullable<Action['protocol']>;
  readonly files: readonly AddedFile[];
}

const states = cache<DeltaState>();

/** One listing of a table's `_delta_log`. */
export class DeltaLog {
  readonly newest: number;
  private readonly folder: string;
  private readonly commits = new Map<number, Entry>();
  /** Those that have all their parts, oldest first. */
  private readonly checkpoints: { version: number; parts: Entry[] }[] = [];

  static async open(storage: Storage, root: string): Promise<DeltaLog> {
    return new DeltaLog(storage, root, await storage.list(childOf(root, '_delta_log')));
  }

  private constructor(
    private readonly storage: Storage,
    private readonly root: string,
    entries: readonly Entry[],
  ) {
    this.folder = childOf(root, '_delta_log');
    const begun = new Map<string, Entry[]>();
    let newest = -1;
    for (const entry of entries) {
      const [, commit] = COMMIT.exec(entry.name) ?? [];
      if (commit) this.commits.set(Number(commit), entry);
      const [, version, count = '1', id = ''] = CHECKPOINT.exec(entry.name) ?? [];
      if (version && entry.size > 0) {
        const parts = [...(begun.get(version + count + id) ?? []), entry];
        begun.set(version + count + id, parts);
        if (parts.length === Number(count)) this.checkpoints.push({ version: Number(version), parts });
      }
      newest = Math.max(newest, Number(commit ?? version ?? -1));
    }
    if (newest < 0) throw damaged(this.folder, 'it has no commit');
    this.newest = newest;
  }

  /** Whether the log reaches back so far. A commit that is missing in between is damage, which `stateAt` reports. */
  has(version: number): boolean {
    return version <= this.newest && version >= this.oldest();
  }

  async versionAsOf(asOf: AsOf): Promise<number> {
    const refuse = (known: string): Error => noSuchVersion(this.root, asOf, known);
    if ('version' in asOf) {
      if (/^\d+$/.test(asOf.version) && this.has(Number(asOf.version))) return Number(asOf.version);
      throw refuse(`Its versions are ${this.oldest()} to ${this.newest}.`);
    }
    const versions = [...this.commits.keys()].filter((it) => this.has(it));
    let [low, high] = [0, versions.length - 1];
    const [first, last] = [await this.timeOf(versions[low]), await this.timeOf(versions[high])];
    // As in Spark: what a later time means could still change.
    if (asOf.time < first || asOf.time > last)
      throw refuse(`Its commits are from ${timeText(first)} to ${timeText(last)}.`);
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if ((await this.timeOf(versions[middle])) <= asOf.time) low = middle;
      else high = middle - 1;
    }
    return versions[low] ?? 0;
  }

  stateAt(version: number): Promise<DeltaState> {
    const checkpoint = this.checkpoints.findLast((it) => it.version <= version);
    const commits: Entry[] = [];
    for (let next = (checkpoint?.version ?? -1) + 1; next <= version; next++) {
      const commit = this.commits.get(next);
      if (!commit) throw damaged(this.folder, `it lacks the commit of version ${next}`);
      if (commit.size === 0) throw damaged(commit.location, 'it is empty');
      commits.push(commit);
    }
    const parts = checkpoint?.parts ?? [];
    return states(this.storage, JSON.stringify([parts, commits.at(-1)]), () => this.replay(parts, commits));
  }

  private oldest(): number {
    return this.commits.has(0) ? 0 : (this.checkpoints[0]?.version ?? 0);
  }

  private async timeOf(version = this.newest): Promise<number> {
    const commit = this.commits.get(version);
    const info = commit && (await readActions(this.storage, commit.location)).find((it) => it.commitInfo)?.commitInfo;
    const time = info?.inCommitTimestamp ?? info?.timestamp;
    if (time === undefined) throw damaged(this.folder, `it does not say when version ${version} was committed`);
    return time;
  }

  private async replay(checkpoint: readonly Entry[], commits: readonly Entry[]): Promise<DeltaState> {
    const limiter = new Limiter(READS_AT_ONCE);
    const readAll = async (locations: readonly string[]): Promise<Action[]> =>
      (await Promise.all(locations.map((it) => limiter.run(() => readActions(this.storage, it))))).flat();
    const saved = await readAll(checkpoint.map(({ location }) => location));
    const sidecars = saved.flatMap(({ sidecar }) =>
      sidecar ? locationIn(childOf(this.folder, '_sidecars'), unescapeFolderName(sidecar.path)) : [],
    );
    const actions = saved.concat(await readAll(sidecars), await readAll(commits.map(({ location }) => location)));

    // An absolute path may be added with its scheme and removed without it.
    const spelled = (path: string): string => (/^(\/|file:)/i.test(path) ? locationIn(this.root, path) : path);
    // A file whose deletion vector changes is removed with the old one and added with the new, in either order.
    const keyOf = ({ path, deletionVector: vector }: AddedFile): string =>
      `${spelled(unescapeFolderName(path))}\0${vector ? `${vector.storageType}${vector.pathOrInlineDv}@${vector.offset ?? ''}` : ''}`;
    const files = new Map<string, AddedFile>();
    for (const { add, remove } of actions) {
      if (add) files.set(keyOf(add), add);
      if (remove) files.delete(keyOf(remove));
    }
    const { metaData } = actions.findLast((it) => it.metaData) ?? {};
    const { protocol } = actions.findLast((it) => it.protocol) ?? {};
    if (!metaData || !protocol) throw damaged(this.folder, `it has no ${metaData ? 'protocol' : 'schema'}`);
    return { metaData, protocol, files: [...files.values()] };
  }
}

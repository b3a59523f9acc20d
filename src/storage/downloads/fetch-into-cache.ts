import { chmod, mkdir, mkdtemp, readdir, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { FeatureflowError, messageOf, type Problem, systemCodeOf } from '../../base/errors.js';
import { flush } from '../local-store.js';

const SCRATCH_PREFIX = 'fetching-';
const ABANDONED_AFTER_MS = 60 * 60 * 1000;

export interface Fetching {
  /** An empty folder. */
  readonly scratch: string;
  readonly env: NodeJS.ProcessEnv;
  /** Tells the user where it is coming from, as in `from <URL>`. */
  readonly announce: (how: string) => void;
}

export interface Source {
  readonly name: string;
  /** Gives the path, in `scratch`, of what it has fetched. */
  readonly fetch: (fetching: Fetching) => Promise<string>;
}

interface Binary {
  readonly title: string;
  /** Its place in the cache. */
  readonly target: string;
  /** The preferred one first. */
  readonly sources: readonly Source[];
  /** Thrown, with why each source failed, if all do. */
  readonly problem: Problem;
}

/** Puts a binary into the cache, from the first source that works, and gives its path. */
export async function fetchIntoCache(
  { title, target, sources, problem }: Binary,
  env: NodeJS.ProcessEnv,
  say: (line: string) => void,
): Promise<string> {
  const failures: string[] = [];
  for (const { name, fetch } of sources) {
    const isInstalled = await install(target, (scratch) =>
      fetch({ scratch, env, announce: (how) => say(`Fetching ${title} ${how}`) }).catch((error: unknown) => {
        say(`Could not use ${name}: ${messageOf(error)}`);
        failures.push(`- ${name}: ${messageOf(error)}`);
        return undefined;
      }),
    );
    if (!isInstalled) continue;
    say(`Saved it as ${target}`);
    return target;
  }
  throw new FeatureflowError({ ...problem, cause: [problem.cause, ...failures].join('\n') });
}

/** One rename makes what is produced `target`, so neither a rival process nor a kill can leave half a file there. */
async function install(target: string, produce: (scratch: string) => Promise<string | undefined>): Promise<boolean> {
  const folder = dirname(target);
  try {
    await mkdir(folder, { recursive: true });
    await removeAbandonedScratch(folder);
    const scratch = await mkdtemp(join(folder, SCRATCH_PREFIX));
    try {
      const file = await produce(scratch);
      if (file === undefined) return false;
      await chmod(file, 0o755);
      await flush(file);
      await rename(file, target);
      return true;
    } finally {
      await rm(scratch, { recursive: true, force: true });
    }
  } catch (error) {
    if (systemCodeOf(error) === undefined) throw error;
    throw new FeatureflowError({
      code: 'SERVER_UNAVAILABLE',
      cause: `cannot write ${target}: ${messageOf(error)}`,
      remedy: 'Set FEATUREFLOW_CACHE to a folder that you can write to.',
    });
  }
}

async function removeAbandonedScratch(folder: string): Promise<void> {
  const scratches = (await readdir(folder)).filter((name) => name.startsWith(SCRATCH_PREFIX));
  // Failures do not matter: a rival may be removing the same folders.
  await Promise.allSettled(
    scratches.map(async (name) => {
      const scratch = join(folder, name);
      if (Date.now() - (await stat(scratch)).mtimeMs > ABANDONED_AFTER_MS) await rm(scratch, { recursive: true });
    }),
  );
}

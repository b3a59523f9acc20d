import { access, constants, stat } from 'node:fs/promises';
import { delimiter, isAbsolute, join, resolve } from 'node:path';
import type * as Fetching from './fetch-binary.js';
import { FeatureflowError } from '../../base/errors.js';
import { cacheFolder } from '../../storage/downloads/download.js';
import { CLI_VERSION } from './cli-version.js';

interface FindBinaryOptions {
  /** Told what is being fetched, and why a way failed. Not called when the binary is at hand. */
  readonly say: (line: string) => void;
  /** Default: `process.env`. */
  readonly env?: NodeJS.ProcessEnv;
}

const cachedBinary = (env: NodeJS.ProcessEnv): string =>
  join(cacheFolder(env), `temporal-${CLI_VERSION}-${process.platform}-${process.arch}`, 'temporal');

/** The absolute path of `temporal`: from the setting, PATH or the cache, else fetched into the cache. */
export async function findTemporalBinary({ say, env = process.env }: FindBinaryOptions): Promise<string> {
  const found = await binaryAtHand(env);
  if (found !== undefined) return found;

  // Loaded late, so that only the first run pays for the HTTP and archive libraries.
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  const { fetchBinary } = require('./fetch-binary.js') as typeof Fetching;
  return fetchBinary(cachedBinary(env), env, say);
}

export async function binaryAtHand(env = process.env): Promise<string | undefined> {
  if (process.platform === 'win32') {
    throw new FeatureflowError({
      code: 'UNSUPPORTED',
      cause: 'the embedded Temporal server does not run on Windows.',
      remedy: 'Install WSL with "wsl --install", and run featureflow inside it.',
    });
  }
  if (env.FEATUREFLOW_TEMPORAL_BIN) return chosenBinary(resolve(env.FEATUREFLOW_TEMPORAL_BIN));

  // A relative entry would run whatever the current folder happens to hold.
  const pathFolders = (env.PATH ?? '').split(delimiter).filter((folder) => isAbsolute(folder));
  for (const candidate of [...pathFolders.map((folder) => join(folder, 'temporal')), cachedBinary(env)]) {
    if (await isExecutable(candidate)) return candidate;
  }
  return undefined;
}

async function chosenBinary(file: string): Promise<string> {
  if (await isExecutable(file)) return file;
  throw new FeatureflowError({
    code: 'SERVER_UNAVAILABLE',
    cause: `FEATUREFLOW_TEMPORAL_BIN names ${file}, which is not an executable file.`,
    remedy: 'Set it to the path of the temporal binary, or unset it to have one found or fetched.',
  });
}

async function isExecutable(file: string): Promise<boolean> {
  try {
    await access(file, constants.X_OK);
    return (await stat(file)).isFile();
  } catch {
    return false;
  }
}

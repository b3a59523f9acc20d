import { createReadStream, createWriteStream, existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { version } from '@duckdb/node-api';
import { FeatureflowError } from '../../base/errors.js';
import { cacheFolder, download, mirrorUrl } from '../../storage/downloads/download.js';
import { fetchIntoCache, type Source } from '../../storage/downloads/fetch-into-cache.js';
import { fromWheel } from '../../storage/downloads/registries.js';

/** DuckDB finds an extension's entry point by the name of its file. */
const FILE = 'httpfs.duckdb_extension';
const PLATFORM = `${process.platform === 'darwin' ? 'osx' : process.platform}_${process.arch === 'x64' ? 'amd64' : process.arch}`;
const REMEDY = `Set FEATUREFLOW_HTTPFS to a copy of ${FILE} for DuckDB ${version()} on ${PLATFORM}, or FEATUREFLOW_HTTPFS_MIRROR to a mirror of DuckDB's extensions.`;

const WHEEL_HASHES: Partial<Record<string, string>> = {
  linux_amd64: '84913dbe172ccb54368de2c4a020c38ca8b0e76f99df548f7fac37934cc7826f',
  linux_arm64: '567d17e398fc29f7ea4bc42ea277ea19643bd1ad1815f676cb6dd994b50399bb',
  osx_amd64: '5dc6e48e7a6d4c775d88fcd9b6529b385559600c0cd17a2600addfdd34ae3060',
  osx_arm64: 'a6d9b245ac83834543354e826020b35b8dba16291bb876b2b00bd49f2c6aeb9d',
};

/** It has no checksum, as DuckDB checks an extension's signature whenever it loads one. */
const fromRepository: Source['fetch'] = async ({ scratch, env, announce }) => {
  const base = mirrorUrl(env, 'httpfs', 'https://extensions.duckdb.org');
  const url = new URL(`${version()}/${PLATFORM}/${FILE}.gz`, base);
  announce(`from ${url.origin}${url.pathname}`);
  const [packed, file] = [join(scratch, `${FILE}.gz`), join(scratch, FILE)];
  await download(url, packed);
  await pipeline(createReadStream(packed), createGunzip(), createWriteStream(file));
  return file;
};

const SOURCES = [
  { name: "DuckDB's extension repository", fetch: fromRepository },
  fromWheel(
    `duckdb-extension-httpfs==${version().slice(1)}`,
    `duckdb_extension_httpfs/extensions/${version()}/${FILE}`,
    [WHEEL_HASHES[PLATFORM] ?? []].flat(),
  ),
];

/** The path of the extension: from the setting or the cache, else fetched into the cache. */
export async function findHttpfs(say: (line: string) => void): Promise<string> {
  const { env } = process;
  const failure = { code: 'STORAGE_FAULT', retryable: false, remedy: REMEDY } as const;
  if (env.FEATUREFLOW_HTTPFS) {
    const chosen = resolve(env.FEATUREFLOW_HTTPFS);
    if (existsSync(chosen)) return chosen;
    throw new FeatureflowError({ ...failure, cause: `FEATUREFLOW_HTTPFS names ${chosen}, which does not exist.` });
  }
  const cached = join(cacheFolder(env), `duckdb-${version()}-${PLATFORM}`, FILE);
  if (existsSync(cached)) return cached;
  const cause = "reading S3 or HDFS takes DuckDB's httpfs extension, which could not be fetched:";
  const title = "DuckDB's httpfs extension";
  return fetchIntoCache({ title, target: cached, sources: SOURCES, problem: { ...failure, cause } }, env, say);
}

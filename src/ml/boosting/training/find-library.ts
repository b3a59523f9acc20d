import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { FeatureflowError } from '../../../base/errors.js';
import { cacheFolder } from '../../../storage/downloads/download.js';
import { fetchIntoCache } from '../../../storage/downloads/fetch-into-cache.js';
import { fromWheel } from '../../../storage/downloads/registries.js';

const VERSION = '4.7.0';
const PLATFORM = `${process.platform}-${process.arch}`;
const FILE = `lib_lightgbm.${process.platform === 'darwin' ? 'dylib' : 'so'}`;

/** Of the wheels that LightGBM's makers publish. */
const WHEEL_HASHES: Partial<Record<string, string>> = {
  'linux-x64': 'd23e922acd891e77212e4d0fbcee9ba973c96dee479491341d05ba595357ebb7',
  'linux-arm64': 'd4529acec5c6fefe4768302a529707d0ead90f6a6f42df694b856212e09695b8',
  'darwin-x64': 'dfc1cfe8e760387be1e7ba7a214688be21fdff96e4ed9749188f83e1877c2477',
  'darwin-arm64': '129535462686f274df179133643118c5c5c5667167fe6c3a28d955f0b3c8e868',
};

/** The path of LightGBM's library: from the setting or the cache, else fetched into the cache. */
export async function findLightgbm(say: (line: string) => void): Promise<string> {
  const { env } = process;
  const remedy = `Set FEATUREFLOW_LIGHTGBM to a copy of ${FILE} of LightGBM ${VERSION}, or install pip.`;
  const failure = { code: 'SERVER_UNAVAILABLE', remedy } as const;
  if (env.FEATUREFLOW_LIGHTGBM) {
    const chosen = resolve(env.FEATUREFLOW_LIGHTGBM);
    if (existsSync(chosen)) return chosen;
    throw new FeatureflowError({ ...failure, cause: `FEATUREFLOW_LIGHTGBM names ${chosen}, which does not exist.` });
  }
  const target = join(cacheFolder(env), `lightgbm-${VERSION}-${PLATFORM}`, FILE);
  if (existsSync(target)) return target;
  const sources = [fromWheel(`lightgbm==${VERSION}`, `lightgbm/lib/${FILE}`, [WHEEL_HASHES[PLATFORM] ?? []].flat())];
  const problem = { ...failure, cause: "training takes LightGBM's library, which could not be fetched:" };
  return fetchIntoCache({ title: "LightGBM's library", target, sources, problem }, env, say);
}

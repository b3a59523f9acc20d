import { randomUUID } from 'node:crypto';
import os from 'node:os';
import path from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import type { Settings } from '../plan/plan.js';

export type EngineLimits = Pick<Settings, 'memoryLimit' | 'threads'>;

const open = new Map<string, { readonly instance: Promise<DuckDBInstance>; users: number }>();

/** Sessions with the same limits share an instance, so that steps running side by side share one memory limit. */
export async function borrowInstance(
  limits: EngineLimits,
): Promise<{ instance: DuckDBInstance; giveBack: () => void }> {
  const options = optionsFor(limits);
  const key = JSON.stringify(options);
  const shared = open.get(key) ?? {
    instance: DuckDBInstance.create(':memory:', {
      ...options,
      temp_directory: path.join(os.tmpdir(), `featureflow-spill-${randomUUID()}`),
    }),
    users: 0,
  };
  open.set(key, shared);
  shared.users++;
  const instance = await shared.instance.catch((error: unknown) => {
    open.delete(key);
    throw error;
  });
  const giveBack = (): void => {
    if (--shared.users > 0) return;
    open.delete(key);
    instance.closeSync();
  };
  return { instance, giveBack };
}

function optionsFor({ memoryLimit, threads }: EngineLimits): Record<string, string> {
  return {
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
    preserve_insertion_order: 'false',
    // That cache tells files apart by name and time alone, and outputs are replaced under the same names.
    enable_external_file_cache: 'false',
    ...(memoryLimit !== undefined && { memory_limit: `${Math.round(memoryLimit)}B` }),
    ...(threads !== undefined && threads < os.availableParallelism() && { threads: String(threads) }),
  };
}

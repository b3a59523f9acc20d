import { existsSync } from 'node:fs';
import os from 'node:os';
import { DuckDBInstance } from '@duckdb/node-api';
import type { Settings } from '../plan/plan.js';
import { scratchName, sweepScratch } from '../storage/scratch.js';
import { memoryLimitFor } from './memory-limit.js';

export type EngineLimits = Pick<Settings, 'memoryLimit' | 'threads'>;

/** Opening takes longer than a small query, and the next one usually follows soon. */
const LINGER_MS = 3000;

interface Shared {
  readonly instance: Promise<DuckDBInstance>;
  readonly spillFolder: string;
  users: number;
  closing?: NodeJS.Timeout;
}

const open = new Map<string, Shared>();

/** Sessions with the same limits share an instance, so that steps running side by side share one memory limit. */
export async function borrowInstance(
  limits: EngineLimits,
): Promise<{ instance: DuckDBInstance; giveBack: (hasFailed: boolean) => void }> {
  const options = optionsFor(limits);
  const key = JSON.stringify(options);
  const shared = open.get(key) ?? createShared(options);
  open.set(key, shared);
  shared.users++;
  clearTimeout(shared.closing);
  const instance = await shared.instance.catch((error: unknown) => {
    open.delete(key);
    throw error;
  });
  const close = (): void => {
    open.delete(key);
    instance.closeSync();
  };
  // One that has spilled or failed is closed at once, which removes its files and clears its state.
  const giveBack = (hasFailed: boolean): void => {
    if (--shared.users > 0) return;
    if (hasFailed || existsSync(shared.spillFolder)) close();
    else shared.closing = setTimeout(close, LINGER_MS).unref();
  };
  return { instance, giveBack };
}

function createShared(options: Record<string, string>): Shared {
  const spillFolder = scratchName('spill');
  const creating = DuckDBInstance.create(':memory:', { ...options, temp_directory: spillFolder });
  return {
    // What killed runs have left may take up the room that this one needs.
    instance: Promise.all([creating, sweepScratch()]).then(([instance]) => instance),
    spillFolder,
    users: 0,
  };
}

function optionsFor({ memoryLimit, threads }: EngineLimits): Record<string, string> {
  const limit = `${memoryLimitFor(memoryLimit)}B`;
  return {
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
    preserve_insertion_order: 'false',
    // DuckDB 1.5 pushes a join's keys below ORDER BY with LIMIT, which then keeps other rows on some runs.
    disabled_optimizers: 'join_filter_pushdown',
    // That cache tells files apart by name and time alone, and outputs are replaced under the same names.
    enable_external_file_cache: 'false',
    memory_limit: limit,
    // Memory that one task gives back to the system, the next has to fault in again. Idle threads still give theirs back.
    allocator_flush_threshold: limit,
    allocator_bulk_deallocation_flush_threshold: limit,
    ...(threads !== undefined && threads < os.availableParallelism() && { threads: String(threads) }),
  };
}

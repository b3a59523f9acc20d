import type { Storage } from '../storage/storage.js';

/** What every part of a run works with. */
export interface Runtime {
  readonly storage: Storage;
  /** Aborted when the run is cancelled, or has lost its lease. */
  readonly signal: AbortSignal;
}

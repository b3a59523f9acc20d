import type { DuckDBDataChunk } from '@duckdb/node-api';
import type { Vector } from '@duckdb/node-bindings';

/** Fills `result` for a chunk of rows, NULLs included. The vectors are DuckDB's memory, and last only for the call. */
export type ChunkCallback = (columns: readonly Vector[], rowCount: number, result: Vector) => void;

/** A table that JavaScript makes. Each reading of it has a number. */
export interface ScanCallbacks {
  readonly start: () => number;
  readonly fill: (scan: number, chunk: DuckDBDataChunk) => void;
  /** Ends those that a statement has left unfinished. */
  readonly stop: () => void;
}

/** The JavaScript that a session's SQL can call. DuckDB passes on only the text of an error, so the error is kept here. */
export class Callbacks {
  private readonly byName = new Map<string, ChunkCallback>();
  private readonly scans = new Map<string, ScanCallbacks>();
  private failure?: { readonly error: unknown };
  private blame = (error: unknown): unknown => error;

  add(name: string, callback: ChunkCallback): void {
    const { blame } = this;
    this.byName.set(name, (...chunk) => {
      try {
        callback(...chunk);
      } catch (error) {
        throw blame(error);
      }
    });
  }

  /** A callback fails when some later statement reads its result. Those added during `action` then throw `blame(error)`. */
  async blaming<Result>(blame: (error: unknown) => unknown, action: () => Promise<Result>): Promise<Result> {
    const outer = this.blame;
    this.blame = blame;
    try {
      return await action();
    } finally {
      this.blame = outer;
    }
  }

  /** Whether it succeeded. */
  call(name: string, ...chunk: Parameters<ChunkCallback>): boolean {
    return this.attempt(this.byName.get(name), (callback) => callback(...chunk));
  }

  addScan(name: string, scan: ScanCallbacks): void {
    this.scans.set(name, scan);
  }

  callScan(name: string, use: (scan: ScanCallbacks) => void): boolean {
    return this.attempt(this.scans.get(name), use);
  }

  /** For the end of a statement, which a limit or a fault may have brought early. */
  stopScans(): void {
    for (const scan of this.scans.values()) scan.stop();
  }

  throwIfFailed(): void {
    const { failure } = this;
    this.failure = undefined;
    if (failure) throw failure.error;
  }

  clear(): void {
    this.byName.clear();
    this.scans.clear();
  }

  private attempt<Callback>(callback: Callback | undefined, use: (callback: Callback) => void): boolean {
    if (!callback || this.failure) return false;
    try {
      use(callback);
      return true;
    } catch (error) {
      this.failure = { error };
      return false;
    }
  }
}

import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { type DuckDBDataChunk, DuckDBTableFunction } from '@duckdb/node-api';
import bindings from '@duckdb/node-bindings';
import type { Column } from '../plan/data-type.js';
import type { Callbacks, ScanCallbacks } from './callbacks.js';
import { duckdbTypeOf } from './duckdb-type-of.js';
import type { Session } from './session.js';
import { writeValues } from './vector-data.js';

/** Sets a chunk's row count, which is at least 1, and fills its first vectors. */
export type ChunkWriter = (chunk: DuckDBDataChunk) => void;

interface ScanDefinition {
  readonly columns: readonly Column[];
  readonly rowCount: number;
  /** Called anew for each scan. It gives a few chunks at a time. */
  readonly read: () => AsyncIterable<readonly ChunkWriter[]>;
}

const IS_FILLER = '__is_filler';
const CHUNKS_AHEAD = 16;
const MOST_THREADS = 64;
/** It drops no row, but DuckDB moves no filter past it. */
export const NO_LIMIT = `LIMIT ${2n ** 62n}`;

/** Functions belong to the instance, which sessions share. */
let functions = 0;

/**
 * A query for rows that JavaScript makes while DuckDB takes them. DuckDB's call cannot wait for a promise, and an empty
 * chunk would end the scan. So while nothing is ready it is given one filler row, at which it sleeps and which it drops.
 */
export function defineScan(session: Session, { columns, rowCount, read }: ScanDefinition): string {
  const feeds: Feed[] = [];
  const name = register(session, [...columns, { name: IS_FILLER, type: { kind: 'boolean' } }], rowCount, {
    start: () => feeds.push(new Feed(read, columns.length)) - 1,
    fill: (scan, chunk) => feeds[scan]?.fill(chunk),
    stop: () => feeds.forEach((feed) => feed.stop()),
  });
  // The limit keeps a user's filter from being tried on the filler.
  return `SELECT * EXCLUDE (${IS_FILLER}) FROM (FROM ${name}()
    WHERE CASE WHEN ${IS_FILLER} THEN sleep_ms(1) IS NOT NULL ELSE true END ${NO_LIMIT})`;
}

/** A query for rows that are at hand when DuckDB asks. `fill` ends them with a row count of 0. */
export function defineSource(session: Session, columns: readonly Column[], fill: ChunkWriter): string {
  const name = register(session, columns, 1, {
    start: () => 0,
    fill: (_, chunk) => fill(chunk),
    stop: () => undefined,
  });
  return `SELECT * FROM ${name}()`;
}

function register(session: Session, columns: readonly Column[], rowCount: number, scan: ScanCallbacks): string {
  const name = `__scan${++functions}`;
  session.callbacks.addScan(name, scan);
  const tableFunction = tableFunctionFor(name, columns, rowCount, session.callbacks);
  session.registerTableFunction(tableFunction);
  tableFunction.destroySync();
  return name;
}

/** DuckDB cannot drop a function, so this outlives the session, and must refer to the scan only by name. */
function tableFunctionFor(
  name: string,
  columns: readonly Column[],
  rowCount: number,
  callbacks: Callbacks,
): DuckDBTableFunction {
  return DuckDBTableFunction.create({
    name,
    bindFunction(info) {
      for (const column of columns) info.addResultColumn(column.name, duckdbTypeOf(column.type));
      info.setCardinality(rowCount, false);
    },
    initFunction(info) {
      info.setMaxThreads(MOST_THREADS);
      info.setInitData({});
    },
    mainFunction(info, chunk) {
      const state = info.initData as { scan?: number };
      if (!callbacks.callScan(name, (it) => it.fill((state.scan ??= it.start()), chunk)))
        info.setError('A scan failed, or its session has ended.');
    },
  });
}

/** Keeps some chunks ready for one scan. */
class Feed {
  private readonly ready: ChunkWriter[] = [];
  private ending?: { readonly error?: unknown };
  private wake?: () => void;

  constructor(
    read: ScanDefinition['read'],
    private readonly columnCount: number,
  ) {
    this.pump(read).then(
      () => (this.ending ??= {}),
      (error: unknown) => (this.ending = { error }),
    );
  }

  fill(chunk: DuckDBDataChunk): void {
    if (this.ending && 'error' in this.ending) throw this.ending.error;
    const write = this.ready.shift();
    this.wake?.();
    if (write) write(chunk);
    else chunk.rowCount = this.ending ? 0 : 1;
    const vectorAt = (index: number): bindings.Vector => bindings.data_chunk_get_vector(chunk.chunk, index);
    if (chunk.rowCount > 0) writeValues(vectorAt(this.columnCount), new Uint8Array(chunk.rowCount).fill(write ? 0 : 1));
    for (let index = 0; !write && !this.ending && index < this.columnCount; index++) setFirstNull(vectorAt(index));
  }

  stop(): void {
    this.ending = { error: new Error('The scan was stopped.') };
    this.ready.length = 0;
    this.wake?.();
  }

  private async pump(read: ScanDefinition['read']): Promise<void> {
    for await (const writers of read()) {
      this.ready.push(...writers);
      // Making chunks may never wait, and would then starve DuckDB's calls, heartbeats and cancellation.
      await yieldToEventLoop();
      while (!this.ending && this.ready.length > CHUNKS_AHEAD) await new Promise<void>((wake) => (this.wake = wake));
      if (this.ending) return;
    }
  }
}

function setFirstNull(vector: bindings.Vector): void {
  bindings.vector_ensure_validity_writable(vector);
  bindings.copy_data_to_vector_validity(vector, 0, new ArrayBuffer(1), 0, 1);
}

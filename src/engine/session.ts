import type { DuckDBAppender, DuckDBConnection, DuckDBValue, JS } from '@duckdb/node-api';
import type { Column } from '../plan/data-type.js';
import type { Settings } from '../plan/plan.js';
import type { Dialect } from '../text/sql-tokens.js';
import { dataTypeOf } from './data-type-of.js';
import { DIALECT_SETTINGS } from './dialect-settings.js';
import { toQueryError } from './query-error.js';
import { quoteText } from './quote.js';
import { borrowInstance, type EngineLimits } from './shared-instance.js';

export type SessionSettings = EngineLimits & Pick<Settings, 'timezone'>;

/** Runs `use` on a connection of its own. Aborting `signal` stops the running statement, which throws the reason. */
export async function withSession<Result>(
  settings: SessionSettings,
  signal: AbortSignal | undefined,
  use: (session: Session) => Promise<Result>,
): Promise<Result> {
  const { instance, giveBack } = await borrowInstance(settings);
  let connection: DuckDBConnection | undefined;
  let hasFailed = true;
  try {
    connection = await instance.connect();
    const session = new Session(connection, signal);
    await session.run(`SET errors_as_json = true; SET SESSION TimeZone = ${quoteText(settings.timezone)}`);
    const result = await use(session);
    hasFailed = false;
    return result;
  } finally {
    connection?.closeSync();
    giveBack(hasFailed);
  }
}

/** One statement at a time. Tables and views must be TEMP, which keeps them apart from other sessions'. */
export class Session {
  private names = 0;

  constructor(
    private readonly connection: DuckDBConnection,
    readonly signal?: AbortSignal,
  ) {}

  uniqueName(): string {
    return `__temp${++this.names}`;
  }

  async run(sql: string): Promise<void> {
    await this.guarded(sql, () => this.connection.run(sql));
  }

  async useDialect(dialect: Dialect): Promise<void> {
    await this.run(DIALECT_SETTINGS[dialect]);
  }

  /** A small result. The caller vouches that the query's columns fit `Row`. */
  async rows<Row extends JS[]>(sql: string): Promise<Row[]> {
    return (await this.guarded(sql, () => this.connection.runAndReadAll(sql))).getRowsJS() as Row[];
  }

  /** The first row of a statement whose columns are all counts. */
  async counts(sql: string): Promise<number[]> {
    return ((await this.rows(sql))[0] ?? []).map(Number);
  }

  async count(sql: string): Promise<number> {
    return (await this.counts(sql))[0] ?? 0;
  }

  /** A result of any size, a chunk of rows at a time. */
  async result(sql: string): Promise<{ rowCount: number; chunks: Iterable<DuckDBValue[][]> }> {
    // Not streamed: a streamed result that fails midway just ends.
    const result = await this.guarded(sql, () => this.connection.run(sql));
    function* chunks(): Generator<DuckDBValue[][]> {
      for (let index = 0; index < result.chunkCount; index++) yield result.getChunk(index).getRows();
    }
    return { rowCount: result.rowCount, chunks: chunks() };
  }

  /** The columns of a query, which is bound but not run. */
  async describe(sql: string): Promise<Column[]> {
    const statement = await this.guarded(sql, () => this.connection.prepare(sql));
    try {
      return Array.from({ length: statement.columnCount }, (_, index) => {
        const name = statement.columnName(index);
        return { name, type: dataTypeOf(statement.columnType(index), name) };
      });
    } finally {
      statement.destroySync();
    }
  }

  appender(table: string): Promise<DuckDBAppender> {
    return this.connection.createAppender(table, 'main', 'temp');
  }

  private async guarded<Result>(sql: string, execute: () => Promise<Result>): Promise<Result> {
    this.signal?.throwIfAborted();
    let timer: NodeJS.Timeout | undefined;
    // Again and again, because an interrupt is lost on a statement that has not started yet.
    const interrupt = (): void => void (timer = setInterval(() => this.connection.interrupt(), 20));
    this.signal?.addEventListener('abort', interrupt);
    try {
      return await execute();
    } catch (error) {
      this.signal?.throwIfAborted();
      throw toQueryError(error, sql);
    } finally {
      clearInterval(timer);
      this.signal?.removeEventListener('abort', interrupt);
    }
  }
}

import type {
  DuckDBAppender,
  DuckDBConnection,
  DuckDBScalarFunction,
  DuckDBTableFunction,
  DuckDBValue,
  JS,
} from '@duckdb/node-api';
import { textDecoder } from '@duckdb/node-api/lib/vectors/dataAccessors.js';
import { Limiter } from '../base/limiter.js';
import { quoteText } from '../base/text/quote.js';
import type { Column } from '../plan/data-type.js';
import type { Settings } from '../plan/plan.js';
import { RUNTIME_PREFIX } from '../spark-sql/runtime/names.js';
import { bypassProxyFor } from '../storage/bypass-proxy.js';
import { openStorage } from '../storage/open-storage.js';
import type { Storage } from '../storage/storage.js';
import { Callbacks } from './callbacks.js';
import { dataTypeOf } from './data-type-of.js';
import { BRIDGE_VARIABLE } from './file-names.js';
import { toQueryError } from './query-error.js';
import type { Bridge } from './remote/bridge.js';
import { borrowInstance, type EngineLimits } from './shared-instance.js';

export type SessionSettings = EngineLimits & Pick<Settings, 'timezone' | 'webhdfs' | 'env'>;

/** A statement to start many times, for what it does and not for its rows. */
export interface Prepared {
  run(): Promise<void>;
  /** Gives a function that takes a chunk of the result, and says whether there was one. */
  stream(): Promise<() => Promise<boolean>>;
}

// DuckDB's client reads all text, at any depth, with this decoder, which takes a leading U+FEFF for a byte-order mark.
const exactDecoder = new TextDecoder('utf-8', { ignoreBOM: true });
Object.assign(textDecoder as object, { decode: exactDecoder.decode.bind(exactDecoder) });

/** A statement holds a thread of Node's pool, and may be waiting for a read that needs another. */
let statements: Limiter | undefined;
const statementLimiter = (): Limiter =>
  (statements ??= new Limiter(Math.max(1, (Number(process.env.UV_THREADPOOL_SIZE) || 4) - 1)));

/** Runs `use` on a connection of its own. Aborting `signal` stops the running statement, which throws the reason. */
export async function withSession<Result>(
  settings: SessionSettings,
  signal: AbortSignal | undefined,
  use: (session: Session) => Promise<Result>,
): Promise<Result> {
  const { instance, giveBack } = await borrowInstance(settings);
  let connection: DuckDBConnection | undefined;
  let session: Session | undefined;
  let hasFailed = true;
  try {
    connection = await instance.connect();
    session = new Session(connection, openStorage(settings), signal, settings);
    await session.run(`SET errors_as_json = true; SET SESSION TimeZone = ${quoteText(settings.timezone)}`);
    const result = await use(session);
    hasFailed = false;
    return result;
  } finally {
    session?.closeBridge();
    session?.callbacks.clear();
    connection?.closeSync();
    giveBack(hasFailed);
  }
}

/** One statement at a time. Tables and views must be TEMP, which keeps them apart from other sessions'. */
export class Session {
  readonly callbacks = new Callbacks();
  private names = 0;
  private bridge?: Bridge;

  constructor(
    private readonly connection: DuckDBConnection,
    readonly storage: Storage,
    readonly signal?: AbortSignal,
    readonly limits: EngineLimits = {},
  ) {}

  uniqueName(): string {
    return `__temp${++this.names}`;
  }

  async run(sql: string): Promise<void> {
    await this.guarded(sql, () => this.connection.run(sql));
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
  async describe(sql: string, typeOf = dataTypeOf): Promise<Column[]> {
    const statement = await this.guarded(sql, () => this.connection.prepare(sql));
    try {
      return Array.from({ length: statement.columnCount }, (_, index) => {
        const name = statement.columnName(index);
        return { name, type: typeOf(statement.columnType(index), name) };
      });
    } finally {
      statement.destroySync();
    }
  }

  /** It lasts as long as the session. */
  async prepare(sql: string): Promise<Prepared> {
    const statement = await this.guarded(sql, () => this.connection.prepare(sql));
    return {
      run: async () => {
        await this.guarded(sql, () => statement.run());
      },
      stream: async () => {
        const result = await this.guarded(sql, () => statement.stream());
        return async () => {
          const chunk = await this.guarded('', () => result.fetchChunk());
          this.callbacks.throwIfFailed();
          return chunk !== null && chunk.rowCount > 0;
        };
      },
    };
  }

  appender(table: string): Promise<DuckDBAppender> {
    return this.connection.createAppender(table, 'main', 'temp');
  }

  registerFunction(scalar: DuckDBScalarFunction): void {
    this.connection.registerScalarFunction(scalar);
  }

  registerTableFunction(table: DuckDBTableFunction): void {
    this.connection.registerTableFunction(table);
  }

  closeBridge(): void {
    this.bridge?.close();
  }

  private async openBridge(): Promise<void> {
    const [{ Bridge }, { findHttpfs }] = await Promise.all([
      import('./remote/bridge.js'),
      import('./remote/find-httpfs.js'),
    ]);
    const extension = await findHttpfs((line) => process.stderr.write(`${line}\n`));
    this.bridge = new Bridge(this.storage);
    // httpfs takes a proxy from the environment whatever its settings say.
    bypassProxyFor('127.0.0.1');
    // Storage retries for itself, which may take long; and loopback needs no proxy.
    await this
      .run(`LOAD ${quoteText(extension)}; SET http_retries = 0; SET http_timeout = 3600; SET GLOBAL http_proxy = '';
      SET VARIABLE ${BRIDGE_VARIABLE} = ${quoteText(await this.bridge.listen())}`);
  }

  private async guarded<Result>(sql: string, execute: () => Promise<Result>): Promise<Result> {
    if (!this.bridge && sql.includes(BRIDGE_VARIABLE)) await this.openBridge();
    if (sql.includes(RUNTIME_PREFIX)) await (await import('./runtime-functions.js')).defineRuntimeFunctions(this, sql);
    this.signal?.throwIfAborted();
    let timer: NodeJS.Timeout | undefined;
    const interrupt = (): void => {
      this.closeBridge();
      // Again and again, because an interrupt is lost on a statement that has not started yet.
      timer = setInterval(() => this.connection.interrupt(), 20);
    };
    this.signal?.addEventListener('abort', interrupt);
    try {
      return await statementLimiter().run(execute);
    } catch (error) {
      this.signal?.throwIfAborted();
      this.callbacks.throwIfFailed();
      throw this.bridge?.takeFault() ?? toQueryError(error, sql);
    } finally {
      clearInterval(timer);
      this.callbacks.stopScans();
      this.signal?.removeEventListener('abort', interrupt);
    }
  }
}

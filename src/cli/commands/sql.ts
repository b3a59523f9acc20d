import { badUsage, FeatureflowError } from '../../base/errors.js';
import { mapped, type MappedText, type SourceText } from '../../base/text/mapped-text.js';
import type { Dialect } from '../../base/text/sql-tokens.js';
import { type Json, toJson } from '../../engine/plain-value.js';
import { withSession } from '../../engine/session.js';
import { renderSql } from '../../plan/placeholders.js';
import { resolveLocation } from '../../storage/location.js';
import { openStorage, readText } from '../../storage/open-storage.js';
import { Catalog } from '../../tables/catalog.js';
import { bindQuery, type QueryContext } from '../../tables/sql/bind-query.js';
import { withTypedQuery } from '../../tables/sql/bound-query.js';
import type { SqlText } from '../../tables/sql/outline-query.js';
import { ROW_PRINTERS, type RowFormat } from '../print-rows.js';
import { exitCodeOf, printError, toRunError } from '../report-error.js';
import { printJson, say, warningLines } from '../terminal.js';

interface SqlFlags {
  readonly file?: readonly string[];
  readonly warehouse?: string;
  readonly flow?: string;
  readonly date?: string;
  readonly step?: string;
  readonly set?: readonly string[];
  readonly env?: string;
  readonly dialect?: Dialect;
  readonly format: RowFormat;
  readonly debug?: boolean;
}

export async function sql(query: string | undefined, flags: SqlFlags): Promise<number> {
  const { flow, file: files = [] } = flags;
  const [stray] = (['date', 'step', 'set'] as const).filter((name) => flow === undefined && flags[name] !== undefined);
  if (stray) throw badUsage(`--${stray} needs a flow.`, 'Name one with --flow.');
  const sources = [
    ...(query === undefined
      ? []
      : [() => ({ text: query, place: { file: 'query', line: 1, column: 1 }, verbatim: true })]),
    ...files.map((file) => () => readSqlFile(resolveLocation(file, process.cwd()))),
  ];
  if (sources.length === 0 && flags.step === undefined)
    throw badUsage('there is no query.', 'Give one in quotes, or name a file with --file.');

  const print = (context: QueryContext, text: SqlText, warnings: readonly string[] = []): Promise<void> =>
    printQuery(context, text, warnings, flags.format);
  const printAll = async (run: (source: SourceText | undefined) => Promise<void>): Promise<number> => {
    let exitCode = 0;
    for (const source of sources.length > 0 ? sources : [undefined]) {
      try {
        await run(await source?.());
      } catch (thrown) {
        const error = toRunError(thrown);
        if (flags.format === 'json') printJson({ error });
        else printError(error, flags.debug ? thrown : undefined);
        exitCode = Math.max(exitCode, exitCodeOf(error));
      }
    }
    return exitCode;
  };
  if (flow !== undefined) {
    const { openTrial, tryQuery } = await import('../../run/inspect/try-query.js');
    const trial = await openTrial(flow, { ...flags, cwd: process.cwd() });
    return printAll((source) => tryQuery(trial, source, flags, print));
  }

  const [storage, cwd, { dialect = 'spark' }] = [openStorage({ env: flags.env }), process.cwd(), flags];
  const warehouse = flags.warehouse === undefined ? undefined : resolveLocation(flags.warehouse, cwd);
  const catalog = new Catalog(storage, { warehouse, tables: [], base: cwd });
  return withSession({ timezone: 'UTC', env: flags.env }, undefined, (session) =>
    printAll(async (source) => {
      if (!source) return;
      const { sql, warnings } = withoutPlaceholders(source, dialect);
      await print({ session, storage, catalog, sessionTables: [] }, { sql, dialect }, warnings);
    }),
  );
}

/** Left as it is, one would be compared as text, and the query would find nothing. DuckDB does just that. */
function withoutPlaceholders(source: SourceText, dialect: Dialect): { sql: MappedText; warnings?: string[] } {
  try {
    return { sql: renderSql(source, dialect, { values: new Map() }) };
  } catch (error) {
    if (!(error instanceof FeatureflowError)) throw error;
    if (dialect === 'duckdb')
      return { sql: mapped(source), warnings: [`${error.problems[0].cause} Without --flow, it is plain text.`] };
    const remedy = 'Name the flow that defines it with --flow, and the day with --date. Or SET it before the query.';
    throw new FeatureflowError({ ...error.problems[0], remedy });
  }
}

async function readSqlFile(file: string): Promise<SourceText> {
  const text = await readText(openStorage(), file);
  if (text !== undefined) return { text, place: { file, line: 1, column: 1 }, verbatim: true };
  throw new FeatureflowError({
    code: 'FILE_NOT_FOUND',
    cause: `${file} does not exist.`,
    remedy: 'Check the path given to --file.',
  });
}

async function printQuery(
  context: QueryContext,
  text: SqlText,
  earlier: readonly string[],
  format: RowFormat,
): Promise<void> {
  const { session } = context;
  const { query, warnings } = await bindQuery(context, { ...text, viewPrefix: '__table' });
  warningLines([...new Set([...earlier, ...warnings])], process.stderr).forEach(say);
  const { rowCount, chunks } = await withTypedQuery(session, query, '', (statement) => session.result(statement));
  function* asJson(): Generator<Json[][]> {
    for (const rows of chunks)
      yield rows.map((row) => query.columns.map(({ type }, index) => toJson(row[index] ?? null, type)));
  }
  await ROW_PRINTERS[format](query.columns, asJson(), rowCount);
}

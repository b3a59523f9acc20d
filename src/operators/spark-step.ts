import { randomUUID } from 'node:crypto';
import { quoteName } from '../base/text/quote.js';
import { codeTokens, sparkName, sparkText } from '../base/text/sql-tokens.js';
import { type Column, typeName, VECTOR_STRUCT } from '../plan/data-type.js';
import { zoneId } from '../plan/day.js';
import type { Settings } from '../plan/plan.js';
import { SEED } from '../plan/step.js';
import { castSql } from '../plan/type-sql.js';
import { listVisible } from '../storage/data-files.js';
import { productionOf } from '../storage/environment.js';
import { childOf, withScheme } from '../storage/location.js';
import { readPartsSql, writeParquet } from '../tables/parquet.js';
import type { EngineContext } from '../tables/table.js';
import { type Ask, withSpark } from '../tables/thrift-server/connection.js';
import { DESCRIBE_IN_FULL, describedType } from '../tables/thrift-server/described-type.js';
import { invalid } from './params/fields.js';

/** A query that Spark runs as it is written. */
export interface SparkTable {
  readonly kind: 'spark';
  readonly shown: string;
  readonly columns: readonly Column[];
  readonly readsSeed: boolean;
}

const forSpark = (location: string): string => sparkText(withScheme(location).replace(/^s3:/, 's3a:'));

/** Leading `set` statements, and the query. */
function split(sql: string): { sets: string[]; query: string } {
  const tokens = codeTokens(sql, 'spark');
  const ends = [...tokens.flatMap(({ text }, index) => (text === ';' ? [index] : [])), tokens.length];
  const statements = ends.flatMap((end, position) => {
    const own = tokens.slice((ends[position - 1] ?? -1) + 1, end);
    return own.length === 0 ? [] : [sql.slice(own[0]?.start, own.at(-1)?.end)];
  });
  const [sets, query = ''] = [statements.slice(0, -1), statements.at(-1)];
  if (sets.every((statement) => /^set\b/i.test(statement)) && /^(select|with|from|values|table|\()/i.test(query))
    return { sets, query };
  throw invalid(
    'its SQL is not one query.',
    'Only set statements may come before it. Register a Hive UDF on the server, with CREATE FUNCTION.',
  );
}

export function checkSparkStep(sql: string, { spark }: Settings): void {
  split(sql);
  if (spark?.staging === undefined)
    throw invalid(
      'engine: spark needs a server, and a folder that both can write.',
      'Add settings.spark { host: "...", staging: "..." }.',
    );
}

function inSession<Result>(
  { session }: EngineContext,
  settings: Settings,
  sql: string,
  use: (ask: Ask, query: string) => Promise<Result>,
): Promise<Result> {
  const { sets, query } = split(sql);
  if (!settings.spark) throw new Error('A plan with a Spark step has a server.');
  const chosen = { 'spark.sql.session.timeZone': zoneId(settings.timezone), 'spark.sql.ansi.enabled': 'false' };
  const needed = {
    'spark.sql.parquet.outputTimestampType': 'TIMESTAMP_MICROS',
    'spark.sql.parquet.compression.codec': 'snappy',
  };
  const asSets = (conf: Record<string, string>): string[] =>
    Object.entries(conf).map(([key, value]) => `SET ${key}=${value}`);
  return withSpark(settings.spark, session.signal, async (ask) => {
    for (const statement of [...asSets(chosen), ...sets, ...asSets(needed)]) await ask(statement);
    return use(ask, query);
  });
}

/** Asks Spark for the query's columns. `hasSeed`: the session has a table of that name. */
export async function bindSparkTable(
  context: EngineContext,
  settings: Settings,
  sql: string,
  hasSeed: boolean,
): Promise<SparkTable> {
  const readsSeed = hasSeed && codeTokens(sql, 'spark').some(({ text }) => /^`?seed`?$/i.test(text));
  const seed = readsSeed ? await context.session.describe(`FROM ${SEED}`) : [];
  return inSession(context, settings, sql, async (ask, query) => {
    const nulls = seed.map(
      ({ name, type }) =>
        `CAST(NULL AS ${typeName(type.kind === 'vector' ? VECTOR_STRUCT : type)}) AS ${sparkName(name)}`,
    );
    if (readsSeed) await ask(`CREATE OR REPLACE TEMPORARY VIEW ${SEED} AS SELECT ${nulls.join(', ')}`);
    await ask(DESCRIBE_IN_FULL);
    const columns = (await ask(`DESCRIBE QUERY ${query}`)).map(([name = '', type = '']) => ({
      name,
      type: describedType(type),
    }));
    return { kind: 'spark', shown: sql, columns, readsSeed };
  });
}

/** Has Spark write the table to the staging folder, reads it into the temporary table `name`, and gives its rows. */
export async function loadSparkTable(
  context: EngineContext,
  settings: Settings,
  table: SparkTable,
  name: string,
): Promise<number> {
  const { session, storage } = context;
  const folder = childOf(settings.spark?.staging ?? '', `featureflow-${randomUUID()}`);
  const [seed, result] = [childOf(folder, SEED), childOf(folder, 'result')];
  try {
    if (table.readsSeed) await writeParquet(context, `FROM ${SEED}`, await session.describe(`FROM ${SEED}`), seed);
    await inSession(context, settings, table.shown, async (ask, query) => {
      if (table.readsSeed)
        await ask(`CREATE OR REPLACE TEMPORARY VIEW ${SEED} USING parquet OPTIONS (path ${forSpark(seed)})`);
      await ask(`INSERT OVERWRITE DIRECTORY ${forSpark(result)} USING parquet ${query}`);
    });
    // Spark writes one part even for no rows.
    const parts = (await listVisible(storage, result)).map(({ location }) => location);
    if (parts.length === 0)
      throw invalid(
        `Spark wrote to ${result}, and nothing is there.`,
        'settings.spark.staging must be the same folder for Spark and for the workers.',
      );
    const typed = table.columns.map(
      (column) => `${castSql(quoteName(column.name), column.type)} AS ${quoteName(column.name)}`,
    );
    return await session.count(`CREATE TEMP TABLE ${name} AS SELECT ${typed.join(', ')} FROM (${readPartsSql(parts)})`);
  } finally {
    await productionOf(storage)
      .remove(folder)
      .catch(() => undefined);
  }
}

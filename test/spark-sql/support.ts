import path from 'node:path';
import { toJson } from '../../src/engine/plain-value.js';
import { withSession } from '../../src/engine/session.js';
import { bindQuery } from '../../src/tables/sql/bind-query.js';
import { withTypedQuery } from '../../src/tables/sql/bound-query.js';
import { Catalog } from '../../src/tables/catalog.js';
import { typeName } from '../../src/plan/data-type.js';
import { renderSql } from '../../src/plan/placeholders.js';
import { openStorage } from '../../src/storage/open-storage.js';
import { mapped } from '../../src/base/text/mapped-text.js';

export const FIXTURES = path.join(__dirname, '../fixtures/spark-sql');

export const sqlOf = (text) => mapped({ text, place: { file: 'q.sql', line: 1, column: 1 }, verbatim: true });

/** The answer as `featureflow sql --format json` gives it, and the binding. `views` are tables of the session, in DuckDB's SQL. */
export function ask(
  text,
  {
    warehouse = path.join(FIXTURES, 'warehouse'),
    timezone = 'UTC',
    tables = [],
    views = {},
    functions = [],
    spark = undefined,
  } = {},
) {
  return withSession({ timezone }, undefined, async (session) => {
    const storage = openStorage();
    const catalog = new Catalog(storage, { warehouse, tables, base: warehouse, spark });
    for (const [name, sql] of Object.entries(views)) await session.run(`CREATE TEMP VIEW "${name}" AS ${sql}`);
    const binding = await bindQuery(
      { session, storage, catalog, sessionTables: Object.keys(views) },
      {
        sql: renderSql(sqlOf(text).source, 'spark', { values: new Map() }),
        dialect: 'spark',
        viewPrefix: '__t',
        functions,
      },
    );
    const { columns } = binding.query;
    const { chunks } = await withTypedQuery(session, binding.query, '', (typed) => session.result(typed));
    return {
      ...binding,
      columns: columns.map(({ name, type }) => ({ name, type: typeName(type) })),
      rows: [...chunks].flat().map((row) => columns.map(({ type }, index) => toJson(row[index], type))),
    };
  });
}

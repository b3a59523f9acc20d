// A column that was added with a DEFAULT has that value in the files that lack it. The metastore shows only the default
// for new rows, which may since have been changed or dropped, so Spark is asked to read one of those files.
import { quoteText } from '../../base/text/quote.js';
import { sparkName, sparkText } from '../../base/text/sql-tokens.js';
import { type Column, typeName } from '../../plan/data-type.js';
import { castSql } from '../../plan/type-sql.js';
import { refuse } from '../catalogs/declared-table.js';
import type { LackingFile } from '../table.js';
import type { Ask } from './connection.js';
import type { ListedTable } from './metastore.js';

const JSON_OPTIONS = `map('timestampFormat', "yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX", 'timestampNTZFormat', "yyyy-MM-dd'T'HH:mm:ss.SSSSSS")`;

/** The value of `column` in `files`, as DuckDB's SQL, or null if it is NULL. Undefined if they have no row to show it. */
export async function askDefault(
  ask: Ask,
  table: ListedTable,
  column: Column,
  files: readonly LackingFile[],
): Promise<string | null | undefined> {
  const value = `to_json(named_struct('v', ${sparkName(column.name)}), ${JSON_OPTIONS})`;
  // The largest is the least likely to be empty.
  for (const { name, size, partition } of files.toSorted((a, b) => b.size - a.size)) {
    const conditions = [
      `_metadata.file_name IN (${sparkText(name)}, ${sparkText(encodeURI(name))}) AND _metadata.file_size = ${size}`,
      ...table.partitionColumns.map((key, level) => {
        const text = partition.values[level] ?? null;
        return `${sparkName(key.name)} ${text === null ? 'IS NULL' : `= CAST(${sparkText(text)} AS ${typeName(key.type)})`}`;
      }),
    ];
    const [[json] = []] = await ask(`SELECT ${value} FROM ${table.name} WHERE ${conditions.join(' AND ')} LIMIT 1`);
    if (json !== undefined) return json === '{}' ? null : valueSql(table, column, json.slice('{"v":'.length, -1));
  }
  return undefined;
}

function valueSql(table: ListedTable, { name, type }: Column, json: string): string {
  if (/^[[{]/.test(json)) {
    if (/[<,:](binary|decimal)/.test(typeName(type)) && !/^(\[\]|\{\})$/.test(json))
      throw refuse(table.name, `has a default for "${name}" with bytes or decimals inside it`);
    return castSql(`${quoteText(json)}::JSON`, type);
  }
  const text = quoteText(json.startsWith('"') ? (JSON.parse(json) as string) : json);
  return type.kind === 'binary' ? `from_base64(${text})` : castSql(text, type);
}

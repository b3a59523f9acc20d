import { type DuckDBValue, listValue, mapValue, structValue } from '@duckdb/node-api';
import { type DataType, sameName, storedType } from '../../plan/data-type.js';
import { parseSchema } from '../../plan/parse-type.js';
import type { EngineContext } from '../tables/table.js';
import { insertRows, neededColumns } from './insert-rows.js';
import { JsonGuess } from './json-guess.js';
import { type JsonObject, type JsonRecord, JsonSplitter, type JsonValue } from './json-splitter.js';
import { loadedScan } from './loaded-scan.js';
import { misfit } from './misfit.js';
import { spellCell } from './spell-cell.js';
import type { TableFormat } from './table-format.js';
import { ANY_BYTES, textChunks } from './text-chunks.js';
import { lineOf } from './unreadable.js';

export const json: TableFormat = {
  async scan(context, files, options) {
    if (options.schema !== undefined)
      return [loadedScan(files, { format: 'json', options, columns: parseSchema(options.schema) })];
    const guess = new JsonGuess();
    for (const { location } of files) {
      for await (const records of recordsIn(context, location, options.encoding))
        for (const { line, fields } of records)
          guess.add(blanked(fields, options.nullValue), () => lineOf(location, line));
    }
    return [loadedScan(files, { format: 'json', options, columns: guess.columns() })];
  },

  async count(context, files) {
    let total = 0;
    for (const { location } of files)
      for await (const records of recordsIn(context, location, ANY_BYTES)) total += records.length;
    return total;
  },

  fill: (context, load, table) =>
    insertRows(context.session, load, table, async function* ({ location }) {
      const columns = neededColumns(load);
      for await (const records of recordsIn(context, location, load.options.encoding)) {
        yield records.map(({ line, fields }) => {
          const row = blanked(fields, load.options.nullValue);
          return columns.map(({ name, type }) =>
            convert(fieldOf(row, name), type, (value, expected) => {
              throw misfit(lineOf(location, line), name, jsonText(value).slice(0, 60), expected);
            }),
          );
        });
      }
    }),
};

async function* recordsIn(context: EngineContext, location: string, encoding?: string): AsyncGenerator<JsonRecord[]> {
  const splitter = new JsonSplitter(location);
  for await (const text of textChunks(context, location, encoding)) yield splitter.split(text, false);
  yield splitter.split('', true);
}

function blanked(fields: JsonObject, nullValue: string | undefined): JsonObject {
  if (nullValue === undefined) return fields;
  return new Map([...fields].map(([key, value]) => [key, value === nullValue ? null : value]));
}

function fieldOf(fields: JsonObject, name: string): JsonValue {
  const exact = fields.get(name);
  if (exact !== undefined) return exact;
  for (const [key, value] of fields) if (sameName(key, name)) return value;
  return null;
}

function convert(
  value: JsonValue,
  declared: DataType,
  refuse: (value: JsonValue, type: DataType) => never,
): DuckDBValue {
  const type = storedType(declared);
  if (value === null) return null;
  if (type.kind === 'array' && Array.isArray(value))
    return listValue(value.map((item) => convert(item, type.element, refuse)));
  if (type.kind === 'struct' && value instanceof Map) {
    const fields = type.fields.map((it) => [it.name, convert(fieldOf(value, it.name), it.type, refuse)] as const);
    return structValue(Object.fromEntries(fields));
  }
  if (type.kind === 'map' && value instanceof Map) {
    return mapValue(
      [...value].map(([key, item]) => ({
        key: convert(key, type.key, refuse),
        value: convert(item, type.value, refuse),
      })),
    );
  }
  return spellCell(typeof value === 'string' ? value : jsonText(value), type) ?? refuse(value, type);
}

function jsonText(value: JsonValue): string {
  if (value === null || typeof value !== 'object') return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(jsonText).join(',')}]`;
  if (!(value instanceof Map)) return value.digits;
  return `{${[...value].map(([key, item]) => `${JSON.stringify(key)}:${jsonText(item)}`).join(',')}}`;
}

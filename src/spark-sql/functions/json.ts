import { quoteText } from '../../base/text/quote.js';
import { invalid } from '../faults.js';
import { STEP } from '../runtime/json-path.js';
import { parseJson } from '../runtime/json-tree.js';
import { parseSchemaText } from '../syntax/parse-type.js';
import { inRuntime } from '../values/runtime-call.js';
import { filter, share, transform } from '../values/share.js';
import { joined } from '../values/to-text.js';
import { arrayOf, INT, STRING } from '../values/types.js';
import { nullOf, string, type Value } from '../values/value.js';
import { type CallSite, type Family, fixed, plain, result, scalar, textConstant } from './definition.js';
import { FROM_JSON_OPTIONS, fromJson, LENIENCE_OPTIONS, leniencesOf } from './from-json.js';
import { schemaText, typeOfJson } from './infer-schema.js';
import { child, documentOf, itemsOf, pathTo, respelled, valueText } from './json-text.js';
import { Options } from './options.js';
import { toJson } from './to-json.js';

const EVERY = '[*]';

/** The steps of a path in DuckDB's spelling, or undefined if Spark would find nothing by it. */
function stepsOf(path: string): string[] | undefined {
  const steps = [...path.slice(1).matchAll(STEP)];
  if (`$${steps.map(([text]) => text).join('')}` !== path) return undefined;
  const keys = steps.map(([, dotted, quoted]) => dotted ?? quoted);
  return keys.some((key) => key?.startsWith('*'))
    ? undefined
    : steps.map(([text], index) => (keys[index] === undefined ? text.replace(/\s/g, '') : pathTo(keys[index])));
}

function getObject(site: CallSite, text: Value, path: Value): Value {
  const document = documentOf(text.sql);
  const exact = inRuntime('get_json_object', text.sql, path.sql);
  if (path.constant === undefined) {
    const isSimple = String.raw`regexp_full_match(${path.sql}, '\$(\.[^.\["*\s]+|\[\d+\])*')`;
    const found = valueText(
      `CAST(json_extract(${document}, ${path.sql}) AS VARCHAR)`,
      `if(ends_with(${path.sql}, ']') OR ${path.sql} = '$', 'null', NULL)`,
    );
    return result(`CASE WHEN ${isSimple} THEN ${found} ELSE ${exact} END`, STRING);
  }
  if (/(\.|\['?)\s/.test(path.constant ?? '')) site.restsOn('spark blanks in a JSON path');
  const steps = stepsOf(path.constant ?? '');
  if (!steps) return nullOf(STRING);
  const endsInKey = steps.at(-1)?.startsWith('.') === true;
  const every = steps.indexOf(EVERY);
  if (every < 0) return result(valueText(child(document, steps.join('')), endsInKey ? 'NULL' : "'null'"), STRING);
  if (steps.lastIndexOf(EVERY) > every || steps[every - 1]?.startsWith('[')) return result(exact, STRING);
  const items = transform(itemsOf(child(document, steps.slice(0, every).join(''))), (item) =>
    child(item, steps.slice(every + 1).join('')),
  );
  const found = filter(items, (it) => (endsInKey ? `${it} <> 'null'` : `${it} IS NOT NULL`));
  // One match stands alone, with its quotes.
  return result(
    respelled(
      share([found], (all) => `CASE WHEN len(${all}) > 1 THEN '[' || ${joined(all, ',')} || ']' ELSE ${all}[1] END`),
    ),
    STRING,
  );
}

const ofDocument =
  (type: string, body: (document: string) => string) =>
  (text: string): string =>
    share([documentOf(text)], (it) => `CASE WHEN json_type(${it}) = ${quoteText(type)} THEN ${body(it)} END`);

export const JSON_FUNCTIONS: Family = {
  get_json_object: fixed([STRING, STRING], getObject),
  json_array_length: plain(
    [STRING],
    INT,
    ofDocument('ARRAY', (it) => `json_array_length(${it})`),
  ),
  json_object_keys: plain(
    [STRING],
    arrayOf(STRING),
    ofDocument('OBJECT', (it) => `json_keys(${it})`),
  ),
  from_json: scalar(
    [2, 3],
    (site, text, schema, options?: Value) =>
      fromJson(
        site.as(text, STRING).sql,
        parseSchemaText(textConstant(site, schema, 'schema')),
        new Options(site, options, FROM_JSON_OPTIONS),
      ),
    { note: 'A map has only the first entry of a repeated key.' },
  ),
  to_json: scalar([1, 2], (site, value, options?: Value) =>
    result(toJson(value.sql, value.type, new Options(site, options, ['ignorenullfields', 'sortkeys'])), STRING),
  ),
  schema_of_json: scalar([1, 2], (site, text, options?: Value) => {
    const json = parseJson(
      textConstant(site, text, 'document'),
      leniencesOf(new Options(site, options, LENIENCE_OPTIONS)),
    );
    if (!json) throw invalid('schema_of_json() is not given JSON.');
    return string(schemaText(typeOfJson(json)) ?? (json.kind === 'array' ? 'ARRAY<STRUCT<>>' : 'STRUCT<>'));
  }),
};

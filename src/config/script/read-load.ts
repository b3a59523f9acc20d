import { z } from 'zod';
import { suggest } from '../../base/text/suggest.js';
import { invalid, tableOptions } from '../../operators/params/fields.js';
import { sameName } from '../../plan/data-type.js';
import type { LoadFormat, LoadSource, SaveOptions, TableReference } from '../../plan/step.js';
import { FORMATS, LAKE_FORMATS, type TableOptions } from '../../plan/table-options.js';
import { listing } from './listings.js';
import { decodeOptions } from './options.js';
import { choiceKeys } from './read-call.js';
import type { ScriptScope } from './script-scope.js';
import type { Option, StatementOf, Target } from './statement.js';

const LISTINGS = ['modelList', 'modelParams', 'modelExample', 'modelExplain'] as const;
const SOURCES = [...FORMATS, ...LAKE_FORMATS, 'text', 'jsonStr', 'csvStr', ...LISTINGS] as const;

/** No text holds a noncharacter, so a line is one field, and never NULL. */
const WHOLE_LINES = { format: 'hive', delimiter: '\uFDEF', nullValue: '\uFDEE', schema: 'value string' } as const;

const loadKeys = z
  .object({
    ...tableOptions,
    inferSchema: z.boolean().default(true),
    numFeatures: z.int().min(1).optional(),
    multiLine: z.boolean().optional(),
  })
  .omit({ format: true });

const saveKeys = z.object({
  header: z.boolean().default(false),
  delimiter: tableOptions.delimiter,
  nullValue: tableOptions.nullValue,
  fileNum: z.int().min(1).optional(),
});

function oneOf<Name extends string>(names: readonly Name[], { name }: Target, verb: string): Name {
  const found = names.find((candidate) => candidate.toLowerCase() === name.text.toLowerCase());
  if (found) return found;
  throw invalid(`${verb} does not know the format "${name.text}".`, suggest(name.text, names, 'It knows'), name.place);
}

/** Spark's names for options, and its escapes for a single character. */
function respelled({ key, value }: Option): Option {
  const name = { sep: 'delimiter', charset: 'encoding' }[key.text] ?? key.text;
  const isEscape = ['delimiter', 'quote', 'escape'].includes(name) && /^\\(t|\\|u[\da-f]{4})$/i.test(value.text);
  return {
    key: { ...key, text: name },
    value: isEscape ? { ...value, text: JSON.parse(`"${value.text}"`) as string } : value,
  };
}

/** The table that ``hive.`db.table` `` may mean. */
export function warehouseTableOf({ name: format, path }: Target): TableReference | undefined {
  const [, database = '', name] = /^(\w+)\.(\w+)$/.exec(path.text) ?? [];
  return sameName(format.text, 'hive') && name !== undefined ? { database, name } : undefined;
}

export async function readLoad(scope: ScriptScope, statement: StatementOf<'load'>): Promise<LoadSource> {
  const { target, content = '' } = statement;
  const source = oneOf(SOURCES, target, 'load');
  const { name, path, options } = target;
  if (source === 'modelExplain') {
    const keys = choiceKeys.extend({ alg: z.string().optional(), index: choiceKeys.shape.modelVersion });
    const { alg: operator, index, ...given } = (await decodeOptions(keys, options, name.place, scope.reading)).value;
    const choice = index === undefined ? given : { modelVersion: index, ...given };
    return { kind: 'explanation', model: { path: scope.locate(path), operator, choice } };
  }
  if (source === 'modelList' || source === 'modelParams' || source === 'modelExample') {
    await decodeOptions(z.object({}), options, name.place, scope.reading);
    return { kind: 'rows', ...(await listing(scope, source, path)) };
  }
  if (source === 'text') {
    const keys = loadKeys.pick({ encoding: true, enableSubdir: true, partitionTypes: true });
    const { value } = await decodeOptions(keys, options.map(respelled), name.place, scope.reading);
    return { kind: 'files', location: scope.locate(path), options: { ...value, ...WHOLE_LINES }, inferSchema: true };
  }
  if (source === 'delta' || source === 'iceberg') {
    await decodeOptions(z.object({}), options, name.place, scope.reading);
    return { kind: 'files', location: scope.locate(path), options: {}, inferSchema: true };
  }
  if (source !== 'jsonStr' && source !== 'csvStr') {
    const read = await readLoadOptions(scope, statement, source);
    return { kind: 'files', location: scope.locate(path), orTable: warehouseTableOf(target), ...read };
  }
  const hasSpareCommas = source === 'jsonStr' && !/^\s*\[/.test(content);
  const text = (hasSpareCommas ? content.replace(/\}[ \t]*,[ \t]*$/gm, '}') : content).replace(/^\s*\n/, '');
  const read = await readLoadOptions(scope, statement, source === 'jsonStr' ? 'json' : 'csv');
  return { kind: 'text', variable: path.text, text, ...read };
}

async function readLoadOptions(
  scope: ScriptScope,
  { target, zone }: StatementOf<'load'>,
  format: TableOptions['format'],
): Promise<LoadFormat> {
  const { value, places } = await decodeOptions(
    loadKeys,
    target.options.map(respelled),
    target.name.place,
    scope.reading,
  );
  const { inferSchema, numFeatures, multiLine, ...options } = value;
  if (numFeatures !== undefined && format !== 'libsvm')
    throw invalid('numFeatures is for libsvm.', 'Leave it out.', places.numFeatures);
  if (multiLine !== undefined && format !== 'csv' && format !== 'json')
    throw invalid('multiLine is for CSV and JSON.', 'Leave it out.', places.multiLine);
  const timed = zone !== undefined && (format === 'csv' || format === 'json') ? { timeZone: zone } : {};
  // As in Spark, the first line of CSV is data unless the script says otherwise.
  return {
    options: { ...(format === 'csv' && { header: false }), ...options, ...timed, format },
    inferSchema,
    numFeatures,
  };
}

export async function readSaveOptions(scope: ScriptScope, target: Target): Promise<SaveOptions> {
  const format = oneOf(['parquet', 'csv', 'json', 'libsvm'] as const, target, 'save');
  const schema = format === 'csv' ? saveKeys : saveKeys.pick({ fileNum: true });
  return {
    header: false,
    ...(await decodeOptions(schema, target.options.map(respelled), target.name.place, scope.reading)).value,
    format,
  };
}

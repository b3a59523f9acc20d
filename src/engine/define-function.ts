import { BOOLEAN, DuckDBScalarFunction, type DuckDBType, DuckDBVector, UBIGINT } from '@duckdb/node-api';
import bindings, { type ScalarFunctionMainFunction, type Vector } from '@duckdb/node-bindings';
import { type DataType, isNumber } from '../plan/data-type.js';
import { castSql } from '../plan/type-sql.js';
import type { Value } from '../plan/value.js';
import { stagedValue, stagingType } from './append-rows.js';
import type { Callbacks, ChunkCallback } from './callbacks.js';
import { duckdbTypeOf } from './duckdb-type-of.js';
import { isNumberText, spellAs, spelledValue } from './exact-number.js';
import { toValue } from './plain-value.js';
import type { Session } from './session.js';
import { copyWords, writeValues } from './vector-data.js';

interface ChunkFunction<Type = DataType> {
  readonly inputs: readonly Type[];
  readonly output: Type;
  readonly compute: ChunkCallback;
}

/** In DuckDB's own types, of which some are no column's. */
export type RawFunction = ChunkFunction<DuckDBType>;

/** Functions belong to the instance, which sessions share. */
let functions = 0;

/**
 * Makes JavaScript callable from the SQL of one session, and gives the name to call. It runs on the main thread, and
 * what it throws is what the statement throws.
 */
export async function defineFunction(session: Session, definition: ChunkFunction): Promise<string> {
  // Node serves up to 1,000 waiting calls of one function before any timer, and DuckDB's threads keep it supplied.
  // A thread that must first pass through another function cannot, so heartbeats and cancellation get their turn.
  const turnstile = register(session, { inputs: [], output: BOOLEAN, compute: passAll });
  const inputs = [...definition.inputs.map(duckdbTypeOf), BOOLEAN];
  const inner = register(session, { ...definition, inputs, output: duckdbTypeOf(definition.output) });
  return defineMacro(session, definition.inputs, (args) => `${inner}(${[...args, `${turnstile}()`].join(', ')})`);
}

/** The same under a given name, for a function whose arguments fix its result, so that DuckDB may move and share it. */
export async function definePureFunction(session: Session, name: string, definition: RawFunction): Promise<void> {
  const { inputs, output } = definition;
  // A word is quick to copy, so it can itself go through the turnstile.
  if (output === UBIGINT) {
    const turnstile = register(session, { inputs: [output], output, compute: passWords }, false);
    const inner = register(session, definition, false);
    await defineMacro(session, inputs, (args) => `${turnstile}(${inner}(${args.join(', ')}))`, name);
    return;
  }
  // The turnstile takes the arguments too, or it would be folded away. The lambda keeps them from being computed twice.
  const turnstile = register(session, { inputs, output: BOOLEAN, compute: passAll }, false);
  const inner = register(session, { ...definition, inputs: [...inputs, BOOLEAN] }, false);
  const bound = inputs.map((_, index) => `__arguments['a${index}']`).join(', ');
  const body = (args: string[]): string => {
    const fields = inputs.map((type, index) => `a${index}: CAST(${args[index] ?? ''} AS ${type.toString()})`);
    return `list_transform([{${fields.join(', ')}}], lambda __arguments: ${inner}(${bound}, ${turnstile}(${bound})))[1]`;
  };
  await defineMacro(session, inputs, body, name);
}

/**
 * For a function whose arguments fix its result, and that takes well under a millisecond for a chunk, so that no timer
 * waits long for it. If only one argument varies, DuckDB may call it on a dictionary's entries in place of the rows.
 */
export function defineQuickFunction(session: Session, definition: ChunkFunction): string {
  const { inputs, output, compute } = definition;
  return register(session, { inputs: inputs.map(duckdbTypeOf), output: duckdbTypeOf(output), compute }, false);
}

/** Shows `take` the arguments of each call, and must be as quick as the function above. Its result is false. */
export function defineSink(
  session: Session,
  inputs: readonly DataType[],
  take: (columns: readonly Vector[], rowCount: number) => void,
): string {
  const compute: ChunkCallback = (columns, rowCount, result) => {
    take(columns, rowCount);
    passAll(columns, rowCount, result);
  };
  return register(session, { inputs: inputs.map(duckdbTypeOf), output: BOOLEAN, compute });
}

/** The same as `defineFunction` for a function of one row's values. A result that does not fit `output` is an error, and is never rounded. */
export async function defineRowFunction(
  session: Session,
  inputs: readonly DataType[],
  output: DataType,
  compute: (values: Value[]) => Value,
): Promise<string> {
  const staged = await defineFunction(session, {
    inputs,
    output: stagingType(output),
    compute(columns, rowCount, result) {
      const readers = inputs.map((type, index) => {
        const vector = DuckDBVector.create(columns[index] as Vector, rowCount);
        return (row: number) => toValue(vector.getItem(row), type);
      });
      const results = DuckDBVector.create(result, rowCount);
      for (let row = 0; row < rowCount; row++) {
        const value = compute(readers.map((read) => read(row)));
        results.setItem(row, stagedValue(output, explicit(value, output), "the function's result"));
      }
      results.flush();
    },
  });
  return defineMacro(session, inputs, (args) => castSql(`${staged}(${args.join(', ')})`, output));
}

/** Says what a `Value` leaves implied: that timestamps are in UTC, and the type of a map's keys. */
export function explicit(value: Value | undefined, type: DataType): unknown {
  if (type.kind === 'timestamp' && typeof value === 'string') return value.replace(/:\d\d:[\d.]+$/, '$&Z');
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array) return value;
  if (Array.isArray(value)) return type.kind === 'array' ? value.map((item) => explicit(item, type.element)) : value;
  if (type.kind === 'struct') {
    const typed = type.fields.map((field): [string, unknown] => [field.name, explicit(value[field.name], field.type)]);
    return { ...value, ...Object.fromEntries(typed) };
  }
  if (type.kind !== 'map' || value instanceof Map) return value;
  return new Map(Object.entries(value).map(([key, item]) => [keyOf(key, type.key), explicit(item, type.value)]));
}

function keyOf(text: string, type: DataType): unknown {
  if (type.kind === 'boolean' && /^(true|false)$/.test(text)) return text === 'true';
  const spelled = isNumber(type) && isNumberText(text) ? spellAs(text, type) : undefined;
  return spelled === undefined ? explicit(text, type) : spelledValue(spelled, type);
}

function passAll(_: readonly Vector[], rowCount: number, result: Vector): void {
  writeValues(result, new Uint8Array(rowCount));
}

function passWords([words]: readonly Vector[], rowCount: number, result: Vector): void {
  writeValues(result, copyWords(words as Vector, rowCount));
}

function register(session: Session, definition: RawFunction, isVolatile = true): string {
  const name = `__function${++functions}`;
  const scalar = new DuckDBScalarFunction();
  scalar.setName(name);
  for (const type of definition.inputs) scalar.addParameter(type);
  scalar.setReturnType(definition.output);
  scalar.setSpecialHandling();
  if (isVolatile) scalar.setVolatile();
  bindings.scalar_function_set_function(scalar.scalar_function, callbackFor(name, session.callbacks));
  session.callbacks.add(name, definition.compute);
  session.registerFunction(scalar);
  scalar.destroySync();
  return name;
}

/** DuckDB cannot drop a function, so this outlives the session, and must refer to `compute` only by name. */
function callbackFor(name: string, callbacks: Callbacks): ScalarFunctionMainFunction {
  return (info, chunk, result) => {
    const columns = Array.from({ length: bindings.data_chunk_get_column_count(chunk) }, (_, index) =>
      bindings.data_chunk_get_vector(chunk, index),
    );
    if (!callbacks.call(name, columns, bindings.data_chunk_get_size(chunk), result))
      bindings.scalar_function_set_error(info, 'A function failed, or its session has ended.');
  };
}

async function defineMacro(
  session: Session,
  inputs: readonly unknown[],
  body: (args: string[]) => string,
  name = `__function${++functions}`,
): Promise<string> {
  const args = inputs.map((_, index) => `__argument${index}`);
  await session.run(`CREATE TEMP MACRO ${name}(${args.join(', ')}) AS ${body(args)}`);
  return name;
}

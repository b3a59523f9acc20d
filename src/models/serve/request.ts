import { z } from 'zod';
import { badUsage, FeatureflowError, messageOf } from '../../base/errors.js';
import { suggest } from '../../base/text/suggest.js';

/** A request is answered in one go, and others wait for it. */
export const MOST_ROWS = 10_000;
const [SMALL_ROWS, SMALL_BYTES] = [10, 1 << 16];

/** It drops a byte-order mark. */
const utf8 = new TextDecoder('utf-8', { fatal: true });

/** Whether a request surely has few rows, which is told without parsing it: each row opens a brace. */
export function isSmall(body: Buffer): boolean {
  if (body.length > SMALL_BYTES) return false;
  let braces = 0;
  for (let at = -1; (at = body.indexOf('{', at + 1)) >= 0;) if (++braces > SMALL_ROWS) return false;
  return true;
}

/** Whether each is an object is for its reader to say. */
export const rowList = z.custom<unknown[]>(Array.isArray);

export function readRequest<Request>(body: Uint8Array, schema: z.ZodType<Request>, usage: string): Request {
  let json: unknown;
  try {
    json = JSON.parse(utf8.decode(body));
  } catch (error) {
    throw badUsage(`the body is not JSON: ${messageOf(error).slice(0, 200)}.`, usage);
  }
  const { data, error } = schema.safeParse(json);
  if (data === undefined) {
    const [issue] = error?.issues ?? [];
    const [key = 'rows'] = issue?.path ?? [];
    const cause =
      issue?.code === 'unrecognized_keys'
        ? `the body has the unknown key "${issue.keys[0]?.slice(0, 80) ?? ''}"`
        : `"${String(key)}" is not a list`;
    throw badUsage(`${cause}.`, usage);
  }
  const { length = 0 } = (json as { rows?: { length?: number } | null }).rows ?? {};
  if (length <= MOST_ROWS) return data;
  throw new FeatureflowError({
    code: 'LIMIT_EXCEEDED',
    cause: `the body has ${length} rows, and the most is ${MOST_ROWS}.`,
    remedy: 'Send them in several requests.',
  });
}

export function inRow<Result>(index: number, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw error instanceof FeatureflowError ? error.within({ step: `rows[${index}]` }) : error;
  }
}

/** A row's fields, by their names in lower case. One that is not `known` may be one misspelled. */
export function fieldsOf(row: unknown, known: readonly string[], what: string): Map<string, unknown> {
  if (typeof row !== 'object' || row === null || Array.isArray(row))
    throw badUsage('the row is not an object.', 'Give one.');
  const fields = new Map<string, unknown>();
  for (const [key, value] of Object.entries(row)) {
    const [name, shown] = [key.toLowerCase(), key.slice(0, 80)];
    if (!known.includes(key) && !known.some((it) => it.toLowerCase() === name))
      throw new FeatureflowError({
        code: 'COLUMN_NOT_FOUND',
        cause: `"${shown}" is not ${what}.`,
        remedy: suggest(shown, [...new Set(known)], 'It takes'),
      });
    if (fields.has(name)) throw badUsage(`"${shown}" is given twice.`, 'Names ignore case: keep one.');
    fields.set(name, value);
  }
  return fields;
}

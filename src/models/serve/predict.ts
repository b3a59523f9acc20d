// POST /predict.
import { z } from 'zod';
import { listSome } from '../../base/text/suggest.js';
import { jsonOf } from '../../engine/plain-value.js';
import type { Row, Value } from '../../plan/value.js';
import { AnswerWriter } from './answer-writer.js';
import type { ServedModel } from './load-model.js';
import type { Tally } from './online/features.js';
import { completeRows } from './online/model-inputs.js';
import { onOneDay, type ServedFlow } from './online/served-flow.js';
import { readRequest, rowList } from './request.js';

const request = z.strictObject({ rows: rowList });
const USAGE = 'Send {"rows": [{"column": value}]}.';

/** The body of the answer, in parts. */
export async function predict(model: ServedModel, body: Uint8Array, mostBytes: number): Promise<Buffer[]> {
  const rows = readRequest(body, request, USAGE).rows as object[];
  const writer = new AnswerWriter('{"rows":[', mostBytes);
  for await (const batch of model.inBatches(rows)) for (const row of batch) writer.add(textOf(row));
  const leftOut = model.needed.filter((name) =>
    rows.some(
      (row) => !Object.hasOwn(row, name) && !Object.keys(row).some((key) => key.toLowerCase() === name.toLowerCase()),
    ),
  );
  return writer.end(
    leftOut.length > 0 ? { warnings: [`these inputs were left out, and scored as NULL: ${listSome(leftOut)}.`] } : {},
  );
}

/** The same, with the inputs that a row leaves out looked up. */
export function predictByKey(
  model: ServedModel,
  flows: readonly ServedFlow[],
  body: Uint8Array,
  mostBytes: number,
  tally: Tally,
): Promise<Buffer[]> {
  const given = readRequest(body, request, USAGE).rows;
  return onOneDay(flows, async (current) => {
    const { rows, keys, dates, doubtful } = await completeRows(model, current, given, mostBytes, tally);
    const writer = new AnswerWriter('{"rows":[', mostBytes);
    const indexes = [...rows.keys()].filter((index) => rows[index]);
    let next = 0;
    const skipUnfound = (): void => {
      for (; next < rows.length && !rows[next]; next++) writer.add('null');
    };
    for await (const batch of model.inBatches(
      rows.filter((row) => row !== undefined),
      indexes,
    )) {
      for (const row of batch) {
        skipUnfound();
        writer.add(textOf({ ...keys[next++], ...row }));
      }
    }
    skipUnfound();
    const warning = `the model's flow computes ${listSome(doubtful)} in a step that is not served, so what was looked up may not be what it was trained on.`;
    return writer.end({ found: rows.map(Boolean), dates, ...(doubtful.length > 0 && { warnings: [warning] }) });
  });
}

const textOf = (row: Row): string => JSON.stringify(isJson(row) ? row : jsonOf(row));

/** Most rows are, and to look is much quicker than to convert. */
function isJson(value: Value): boolean {
  if (typeof value === 'number') return Number.isFinite(value);
  if (typeof value !== 'object' || value === null) return typeof value !== 'bigint';
  return !(value instanceof Uint8Array) && (Array.isArray(value) ? value : Object.values(value)).every(isJson);
}

import { joinMapped, type MappedText, placeAt, slice } from '../../base/text/mapped-text.js';
import { sparkName } from '../../base/text/sql-tokens.js';
import type { TableReference } from '../../plan/step.js';
import type { InsertInto } from '../../plan/table-change.js';
import { outlineSparkQuery } from '../../spark-sql/outline.js';
import { Cursor } from '../../spark-sql/syntax/cursor.js';
import { parseFrom } from '../../spark-sql/syntax/parse-source.js';
import { fullName } from './job-names.js';
import { addQuery, addWrite, type Job } from './job.js';
import { faultAt, parsePartitionSpec, refuseAt, refuseRepeats, restOf, seesList } from './parse-clauses.js';

interface Insert {
  readonly job: Job;
  readonly into: TableReference;
  readonly write: InsertInto;
  readonly isOverwrite: boolean;
  readonly query: MappedText;
}

/** Reads `[with ...] [from ...] insert ... [insert ...]`. False if the statement has no insert, and so is a query. */
export function parseInserts(job: Job, cursor: Cursor): boolean {
  const { sql } = cursor;
  const starts: number[] = [];
  let from: number | undefined;
  for (let ahead = 0, depth = 0; cursor.peek(ahead).kind !== 'end'; ahead++) {
    depth += Number(cursor.sees('(', ahead)) - Number(cursor.sees(')', ahead));
    if (depth > 0) continue;
    if (cursor.sees('insert into', ahead) || cursor.sees('insert overwrite', ahead)) starts.push(cursor.peek(ahead).at);
    else if (starts.length === 0 && cursor.sees('from', ahead)) from ??= cursor.peek(ahead).at;
  }
  const [first, second] = starts;
  if (first === undefined) return false;
  const unexpected = cursor.sees('select') ? first : from === undefined ? second : undefined;
  if (unexpected !== undefined)
    throw faultAt(cursor, unexpected, 'another statement starts here.', 'End the one before it with a semicolon.');

  const inserts = starts.map((start, index) =>
    parseInsert({ ...job, place: placeAt(sql, start) }, slice(sql, start, starts[index + 1] ?? sql.text.length)),
  );
  const definitions = slice(sql, 0, from ?? first);
  const written = from === undefined ? undefined : slice(sql, from, first);
  const source = written && second !== undefined ? storedIfNeeded(job, definitions, written) : written;
  // All inserts of one statement see the tables as they were before it, so each is computed before any is written.
  const tables = inserts.map(({ job: own, write, query }, index) => {
    const whole = joinMapped(own.place, source ? [definitions, source, ' ', query] : [definitions, '(', query, '\n)']);
    const name = `rows for ${write.name}${second === undefined ? '' : ` (${index + 1})`}`;
    return addQuery(own, name, whole, second !== undefined);
  });
  for (const [index, { job: own, into, write, isOverwrite }] of inserts.entries())
    addWrite(own, tables[index] ?? { text: '', place: own.place }, into, write, isOverwrite);
  return true;
}

/** Inserts that divide rows by `rand()` or `row_number()` must all see the same draw. */
function storedIfNeeded(job: Job, definitions: MappedText, from: MappedText): MappedText {
  const cursor = new Cursor(from);
  cursor.expect('from');
  const source = parseFrom(cursor);
  const alias = source.kind === 'aliased' ? source.alias : source.kind === 'table' ? source.parts.at(-1) : 'source';
  const all = joinMapped(job.place, [definitions, 'select * ', from]);
  if (outlineSparkQuery(job.names.complete(all)).isRepeatable) return from;
  if (!['aliased', 'table', 'derived'].includes(source.kind)) {
    job.reading.note(job.place, 'its source is computed for each insert, and may give each other rows.');
    return from;
  }
  const { text } = addQuery(job, `source ${job.reading.statements.length + 1}`, all, true);
  job.names.defineStored(text);
  return joinMapped(job.place, [`from ${sparkName(text)} ${sparkName(alias ?? '')}`]);
}

function parseInsert(job: Job, sql: MappedText): Insert {
  const cursor = new Cursor(sql);
  cursor.expect('insert');
  const isOverwrite = cursor.takeAny('overwrite', 'into') === 'overwrite';
  if (cursor.sees('local directory') || (cursor.sees('directory') && !cursor.sees('select', 1)))
    throw refuseAt(cursor, 'INSERT OVERWRITE DIRECTORY', 'Create an external table there, and insert into that.');
  cursor.take('table');
  if (job.names.seesTemporary(cursor))
    throw refuseAt(cursor, 'an insert into a temporary view or table', 'Create an ordinary table.');
  const into = job.names.table(cursor);
  const { at } = cursor;
  let columns: InsertInto['columns'] = seesList(cursor) ? cursor.names() : undefined;
  const partition = cursor.take('partition') ? parsePartitionSpec(cursor, true) : [];
  const ifNotExists = cursor.take('if not exists');
  if (ifNotExists && !(isOverwrite && partition.length > 0 && partition.every(({ value }) => value !== undefined)))
    throw faultAt(cursor, at, 'IF NOT EXISTS is for the overwrite of one partition.', 'Leave it out.');
  columns ??= seesList(cursor) ? cursor.names() : undefined;
  refuseRepeats(cursor, at, columns?.map((name) => ({ name })) ?? []);
  if (!columns && cursor.take('by name')) columns = 'byName';
  if (cursor.peek().kind === 'end') throw cursor.expected('a query');

  const name = fullName(into);
  const { overwriteMode, isLenient } = job.reading.settings;
  const part = `${name} ${JSON.stringify(partition)}`;
  const isEmptied = job.emptied.has(name) || job.emptied.has(part);
  if (isOverwrite && partition.length > 0 && !ifNotExists && partition.every(({ value }) => value !== undefined))
    job.emptied.add(part);
  const how = { partition, ifNotExists, columns, overwriteMode, isLenient, isEmptied };
  return { job, into, isOverwrite, write: { kind: 'insert', name, ...how }, query: restOf(cursor) };
}

import type { Place } from '../../base/errors.js';
import type { MappedText } from '../../base/text/mapped-text.js';
import type { TableChange, TableWrite } from '../../plan/table-change.js';
import type { TableReference } from '../../plan/step.js';
import type { ScriptReading } from '../script/script-reading.js';
import type { Word } from '../script/statement.js';
import type { JobNames } from './job-names.js';

/** A job so far, as one of its statements sees it. */
export interface Job {
  readonly reading: ScriptReading;
  readonly names: JobNames;
  /** The tables that it has emptied, by their full names. */
  readonly emptied: Set<string>;
  /** Where the statement starts. */
  readonly place: Place;
  /** Makes a location in the statement absolute. A partition's stays relative if it starts at its table's. */
  readonly locate: (text: string, isOfPartition?: boolean) => string;
}

/** Adds a query as a table of the script. A `name` with a space in it hides none of the user's. */
export function addQuery({ reading, names, place }: Job, name: string, sql: MappedText, isStored: boolean): Word {
  const as = { text: name, place };
  reading.statements.push({ kind: 'select', place, sql: names.complete(sql), as, isStored });
  return as;
}

export function addWrite(job: Job, table: Word, into: TableReference, write: TableWrite, isOverwrite = false): void {
  const { statements, settings } = job.reading;
  statements.push({ kind: 'insert', place: job.place, table, into, write, isOverwrite, zone: settings.zone });
}

export function addChange({ reading, place }: Job, into: TableReference, change: TableChange): void {
  reading.statements.push({ kind: 'define', place, into, change });
}

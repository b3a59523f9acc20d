import { mapped, type MappedText, placeAt } from '../../base/text/mapped-text.js';
import { suggest } from '../../base/text/suggest.js';
import type { ScriptSource } from '../../plan/plan.js';
import { Cursor } from '../../spark-sql/syntax/cursor.js';
import { parentOf, resolveLocation } from '../../storage/location.js';
import type { SourceFile } from '../script/included-files.js';
import { refused, ScriptReading } from '../script/script-reading.js';
import { syntaxError } from '../script/script-tokens.js';
import type { Script } from '../script/statement.js';
import { JobNames } from './job-names.js';
import { flagFor, setVariable, withoutNamespace, withVariables } from './job-variables.js';
import type { Job } from './job.js';
import { parseAlter, parseDrop, parseTruncate } from './parse-alter.js';
import { expectEnd, refuseAt } from './parse-clauses.js';
import { parseCreate, parseView } from './parse-create.js';
import { parseInserts } from './parse-insert.js';
import { splitJob } from './split-job.js';

const QUERIES = ['select', 'with', 'from', 'insert', 'values', 'table', '('];
const COMMANDS = ['set', 'use', 'create', 'drop', 'alter', 'truncate', 'source', 'reset'];
const HOUSEKEEPING =
  /^(msck|repair|analyze|refresh|uncache|clear\s+cache|cache|show|desc(ribe)?|explain|compute|invalidate|comment\s+on|add\s+(jar|file|archive)s?|drop\s+temporary\s+(function|macro))\b/i;
/** A line that shows the semicolon before it to be missing. Text that is not parsed would swallow its statement. */
const NEXT_STATEMENT = /\n\s*(?=(insert|create|drop|alter|truncate|set|use|source)\s)/i;
const NEXT_QUERY = /\n\s*(?=(select|with|from)\s)/i;
const WAREHOUSE = /^(hive\.metastore|spark\.sql)\.warehouse\.dir$/i;

const REFUSED: readonly (readonly [start: RegExp, what: string, remedy: string])[] = [
  [/^(!|dfs\b)/i, 'a shell command', 'Run it before or after the job.'],
  [/^load\b/i, 'LOAD DATA', 'Declare an external table over the files, or add their folder as a partition.'],
  [/^(update|delete|merge)\b/i, 'changing rows in place', 'Use insert overwrite, which may read its own table.'],
];

/** Reads a Hive or Spark job as the statements of a script. */
export function parseJob(source: ScriptSource, values: ReadonlyMap<string, string>, defaultFS?: string): Script {
  return new JobParser(source, new ScriptReading(source, values), defaultFS).parse();
}

class JobParser {
  private readonly names: JobNames;
  private readonly emptied = new Set<string>();
  private warehouse?: string;

  constructor(
    private readonly source: ScriptSource,
    private readonly reading: ScriptReading,
    private readonly defaultFS?: string,
  ) {
    this.names = new JobNames(reading.settings);
  }

  parse(): Script {
    const { reading, source } = this;
    for (const [key, { text, place }] of reading.variables)
      this.applySetting({ place, locate: (path) => resolveLocation(path, source.cwd, this.context) }, key, text);
    const count = this.read(source);
    const script = { ...reading.finish(), warehouse: this.warehouse };
    const last = script.statements.at(-1);
    // The last query is the result. The others are computed too, since they may raise an error on purpose.
    if (last?.kind === 'select' && !last.as)
      return { ...script, statements: [...script.statements.slice(0, -1), { ...last, isStored: false }] };
    if (last || count === 0) return script;
    const place = { file: source.file, line: 1, column: 1 };
    const sql = mapped({ text: "select 'The job changes no table.' as note", place, verbatim: false });
    return { ...script, statements: [{ kind: 'select', place, sql }] };
  }

  private get context(): { defaultFS?: string } {
    return { defaultFS: this.defaultFS };
  }

  private read(file: SourceFile): number {
    const { reading, names, emptied, source } = this;
    const statements = splitJob(file);
    for (const written of statements) {
      const place = placeAt(written, 0);
      const [, key] = /(?:location\s*|dir\s*=\s*)['"]?\$\{([^{}]*)\}/i.exec(written.text) ?? [];
      const isFromFlag = key !== undefined && flagFor(reading, key) !== undefined;
      const locate = (text: string, isOfPartition = false): string =>
        isOfPartition && !isFromFlag && /^[^/:]+(\/|$)/.test(text)
          ? text
          : resolveLocation(text, isFromFlag ? source.cwd : parentOf(source.file), { ...this.context, place });
      reading.attempt(place, () => this.statement({ reading, names, emptied, place, locate }, written));
    }
    return statements.length;
  }

  private statement(job: Job, written: MappedText): void {
    const { reading, names, place } = job;
    const sql = withVariables(reading, written);
    const text = sql.text.trim();
    const [, what, remedy = ''] = REFUSED.find(([start]) => start.test(text)) ?? [];
    if (what !== undefined) throw refused(place, `${what} is not supported in a job.`, remedy);
    const [, verb = '', rest = ''] = /^(\w+|\S?)\s*(.*)$/s.exec(text) ?? [];
    const word = verb.toLowerCase();
    const isCached = /^cache\s+(lazy\s+)?table\s.*\b(select|from)\b/is.test(text);
    const isIdle = HOUSEKEEPING.test(text) && !isCached;
    if (word === 'set' || word === 'source' || (isIdle && word !== 'explain')) requireSemicolon(sql, NEXT_STATEMENT);
    if (word === '') return;
    if (isIdle) {
      this.passOver(job, written.text);
      return;
    }
    if (word === 'set') {
      this.set(job, sql, rest);
      return;
    }
    if (word === 'reset') {
      reading.settings.reset(unquoted(rest) || undefined);
      return;
    }
    if (word === 'source') {
      reading.includes.enter(rest, place, (file) => void this.read(file));
      return;
    }

    const cursor = new Cursor(sql);
    if (QUERIES.includes(word)) {
      if (!parseInserts(job, cursor))
        reading.statements.push({ kind: 'select', place, sql: names.complete(sql), isStored: true });
    } else if (cursor.takeAny('cache lazy table', 'cache table')) parseView(job, cursor, false, false);
    else if (cursor.take('create')) parseCreate(job, cursor);
    else if (cursor.take('drop')) parseDrop(job, cursor);
    else if (cursor.take('truncate')) parseTruncate(job, cursor);
    else if (cursor.take('alter table')) {
      if (!parseAlter(job, cursor)) this.passOver(job, written.text);
    } else if (cursor.take('use')) {
      if (cursor.seesName(1)) cursor.takeAny('database', 'schema', 'namespace');
      const database = cursor
        .dottedName()
        .join('.')
        .toLowerCase()
        .replace(/^spark_catalog\./, '');
      if (database.includes('.')) throw refuseAt(cursor, 'USE of a catalogue', 'Name its tables in full.', 0);
      expectEnd(cursor);
      names.database = database;
    } else {
      const known = [...QUERIES.slice(0, 4), ...COMMANDS];
      const start = JSON.stringify(
        text
          .split(/\s/, word === 'alter' ? 2 : 1)
          .join(' ')
          .slice(0, 40),
      );
      throw syntaxError(place, `a statement cannot start with ${start}.`, suggest(verb, known, 'It can start with'));
    }
  }

  private passOver({ reading, place }: Job, text: string): void {
    const shown = text.replace(/\s+/g, ' ');
    reading.note(
      place,
      `"${shown.slice(0, 60)}${shown.length > 60 ? '…' : ''}" is passed over: nothing here needs it.`,
    );
  }

  private set(job: Job, sql: MappedText, rest: string): void {
    const { reading, place } = job;
    const zone = /^time\s+zone\s+(.*)$/is.exec(rest)?.[1];
    const [, key = '', value] =
      zone === undefined ? (/^([^=]*?)\s*(?:=\s*(.*))?$/s.exec(rest) ?? []) : ['', 'spark.sql.session.timeZone', zone];
    if (/\s/.test(key))
      throw syntaxError(place, `"${key.slice(0, 40)}" is not the name of a setting.`, 'It is written: set name=value;');
    // With no value, it only prints.
    if (value === undefined) return;
    if (key.includes('.')) requireSemicolon(sql, NEXT_QUERY);
    setVariable(reading, key, value, place);
    if (flagFor(reading, key) === undefined) this.applySetting(job, key, value);
  }

  private applySetting({ place, locate }: Pick<Job, 'place' | 'locate'>, key: string, value: string): void {
    const name = withoutNamespace(unquoted(key));
    if (!WAREHOUSE.test(name)) {
      this.reading.settings.set(name, unquoted(value), place);
      return;
    }
    if (this.reading.statements.length > 0)
      throw syntaxError(place, 'the warehouse cannot change within a job.', 'Set it before the first statement.');
    this.warehouse = locate(unquoted(value));
  }
}

/** Spark takes a setting's name and value in backquotes too. */
const unquoted = (text: string): string => text.replace(/^(['"`])(.*)\1$/s, '$2');

function requireSemicolon(sql: MappedText, next: RegExp): void {
  const { 0: blank = '', index } = next.exec(sql.text) ?? {};
  if (index === undefined) return;
  const place = placeAt(sql, index + blank.length);
  throw syntaxError(place, 'another statement starts here.', 'End the one before it with a semicolon.');
}

import type { Place } from '../../base/errors.js';
import { joinMapped, mapped } from '../../base/text/mapped-text.js';
import { suggest } from '../../base/text/suggest.js';
import { standInFor, standInsOf } from '../../plan/computed-variables.js';
import { renderSql, renderText } from '../../plan/placeholders.js';
import type { ScriptSource } from '../../plan/plan.js';
import { SAVE_MODES } from '../../plan/step.js';
import { isJob } from '../job/job-file.js';
import { parseJob } from '../job/parse-job.js';
import type { SourceFile } from './included-files.js';
import { parseMacro, sparkTable } from './parse-macro.js';
import { placesIn, refused, ScriptReading } from './script-reading.js';
import { splitStatements, startsQuery, syntaxError, type Token } from './script-tokens.js';
import { StatementReader } from './statement-reader.js';
import type { Script, Statement, Target, Word } from './statement.js';
import { withoutTuning } from './tuning-options.js';

const OVERWRITE_MODE = /^spark\.sql\.sources\.partitionOverwriteMode$/i;

const FORMS = new Map([
  ['set', 'set name = "text";'],
  ['load', 'load parquet.`path` where option="value" as table;'],
  ['save', 'save overwrite table as parquet.`path` partitionBy column;'],
  ['train', 'train table as Operator.`path` where option="value" as result;'],
  ['run', 'run table as Operator.`path` where option="value" as result;'],
  ['predict', 'predict table as Operator.`path` as result;'],
  ['register', 'register Operator.`path` as function;'],
  ['include', 'include project.`path`;'],
  ['!', '!assert, !cache or !uncache, and then a table.'],
]);

/** The options of `set`. No variable outlives its run, and each is computed where it stands, so only `type` matters. */
const SET_OPTIONS = new Map([
  ['type', ['text', 'defaultParam', 'sql', 'conf']],
  ['scope', ['request', 'session']],
  ['mode', ['runtime', 'compile']],
]);

/** `values` are those of the date's fields and the dependencies, which a script uses like its own variables. */
export function parseScript(source: ScriptSource, values: ReadonlyMap<string, string>, defaultFS?: string): Script {
  if (isJob(source.file)) return parseJob(source, values, defaultFS);
  const reading = new ScriptReading(source, values);
  new ScriptParser(reading, source).read(true);
  return reading.finish();
}

class ScriptParser {
  private readonly placeAt: (offset: number) => Place;

  constructor(
    private readonly reading: ScriptReading,
    private readonly file: SourceFile,
  ) {
    this.placeAt = placesIn(file);
  }

  read(isOutermost = false): void {
    const all = splitStatements(this.file.text, this.placeAt);
    for (const tokens of all) {
      this.reading.attempt(this.placeAt(tokens[0]?.start ?? 0), () => {
        const isLast = isOutermost && tokens === all.at(-1);
        const statement = startsQuery(tokens[0]) ? this.select(tokens, isLast) : this.command(tokens);
        if (!statement) return;
        refuseComputedWords(statement);
        const isQuery = statement.kind === 'select';
        this.reading.statements.push(
          isQuery ? { ...statement, sql: this.reading.settings.before(statement.sql) } : statement,
        );
      });
    }
  }

  private select(tokens: readonly Token[], isLast: boolean): Statement {
    const isWord = (token: Token | undefined, word: string): boolean =>
      token?.kind === 'word' && token.text.toLowerCase() === word;
    const last = tokens.at(-1);
    const endsInName = isWord(tokens.at(-2), 'as') && (last?.kind === 'word' || last?.kind === 'quoted');
    // In a closing `select 1 as one`, a table's name would be of no use, and a column's is.
    const namesColumn = isLast && !isWord(tokens.at(-4), 'as') && !tokens.some((token) => isWord(token, 'from'));
    const name = endsInName && !namesColumn ? last : undefined;
    const start = tokens[0]?.start ?? 0;
    const [text, place] = [this.file.text.slice(start, name ? tokens.at(-2)?.start : last?.end), this.placeAt(start)];
    this.reading.prepare(text, place);
    const sql = renderSql({ text, place, verbatim: true }, 'spark', this.reading);
    return { kind: 'select', place, sql, as: name && this.render(name.text, this.placeAt(name.start)) };
  }

  private command(tokens: readonly Token[]): Statement | undefined {
    const reader = new StatementReader(tokens, this.placeAt, (text, place) => this.render(text, place));
    const { text: written = '', start = 0 } = tokens[0] ?? {};
    const [verb, place] = [written.toLowerCase(), this.placeAt(start)];
    reader.form = FORMS.get(verb) ?? '';
    if (!reader.form || !reader.take(verb))
      throw syntaxError(
        place,
        `a statement cannot start with ${JSON.stringify(written.slice(0, 40))}.`,
        suggest(written, ['select', ...FORMS.keys()], 'It can start with'),
      );
    const statement = this.rest(verb, place, reader);
    reader.end();
    return statement;
  }

  private rest(verb: string, place: Place, reader: StatementReader): Statement | undefined {
    switch (verb) {
      case '!':
        return parseMacro(reader, place);
      case 'set':
        return this.set(reader, place);
      case 'include':
        this.include(reader);
        return undefined;
      case 'load': {
        const target = this.withoutTuning(reader.target('a format'), verb);
        const content = /^(json|csv)Str$/i.test(target.name.text)
          ? this.render(`\${${target.path.text}}`, target.path.place).text
          : undefined;
        return { kind: 'load', place, target, content, as: reader.trailingName(), zone: this.reading.settings.zone };
      }
      case 'register': {
        const target = reader.target('an operator');
        reader.expect('as');
        const as = reader.name("the function's name");
        return {
          kind: 'register',
          place,
          as,
          target: { ...target, options: [...target.options, ...reader.options()] },
        };
      }
      case 'save':
        return this.save(reader, place);
      default: {
        const table = reader.dottedName('a table');
        reader.take('as');
        const written = reader.target('an operator');
        const [target, as] = [this.withoutTuning(written, written.name.text), reader.trailingName()];
        if (verb === 'predict' || target.name.text !== 'TableRepartition')
          return { kind: verb === 'predict' ? 'predict' : 'train', place, table, target, as };
        const [odd] = target.options;
        if (odd) throw refused(odd.key.place, `TableRepartition does not take ${odd.key.text}.`, 'Leave it out.');
        const text = `select * from ${sparkTable(table.text)}`;
        return { kind: 'select', place, sql: mapped({ text, place: table.place, verbatim: false }), as };
      }
    }
  }

  private save(reader: StatementReader, place: Place): Statement {
    const mode = SAVE_MODES.find((candidate) => !reader.sees('as', 1) && reader.take(candidate)) ?? 'errorIfExists';
    const table = reader.dottedName('a table');
    reader.expect('as');
    const target = reader.target('a format');
    const partitionBy: Word[] = [];
    for (let isMore = reader.take('partitionBy'); isMore; isMore = reader.take(','))
      partitionBy.push(reader.name('a column'));
    return {
      kind: 'save',
      place,
      mode,
      table,
      partitionBy,
      zone: this.reading.settings.zone,
      keepsOtherPartitions: mode === 'overwrite' && partitionBy.length > 0 && this.overwritesDynamically(),
      target: this.withoutTuning({ ...target, options: [...target.options, ...reader.options()] }, 'save'),
    };
  }

  private withoutTuning(target: Target, owner: string): Target {
    return withoutTuning(target, owner, (place, text) => this.reading.note(place, text));
  }

  private overwritesDynamically(): boolean {
    const mode = [...this.reading.variables].findLast(([name]) => OVERWRITE_MODE.test(name))?.[1];
    if (!mode || /^(static|dynamic)$/i.test(mode.text)) return mode?.text.toLowerCase() === 'dynamic';
    throw syntaxError(mode.place, `"${mode.text}" is no partitionOverwriteMode.`, 'Write static or dynamic.');
  }

  private include(reader: StatementReader): void {
    const { name, path, options } = reader.target('project');
    if (!/^(project|local|hdfs|file)$/i.test(name.text) || options.length > 0)
      throw refused(name.place, 'only a file can be included, with no options.', `It is written: ${reader.form}`);
    reader.end();
    this.reading.includes.enter(path.text, path.place, (file) => new ScriptParser(this.reading, file).read());
  }

  /** A variable that SQL computes is a statement. */
  private set(reader: StatementReader, place: Place): Statement | undefined {
    const { reading } = this;
    const name = reader.dottedName('a name');
    reader.expect('=');
    const value = reader.value();
    const options = reader.options();
    const odd = options.find(({ key, value }) => !SET_OPTIONS.get(key.text)?.includes(value.text));
    if (odd) {
      const cause = `set does not take ${odd.key.text}="${odd.value.text}".`;
      throw refused(odd.key.place, cause, 'Its type is text, defaultParam, sql or conf. Shell commands never run.');
    }
    const type = options.findLast(({ key }) => key.text === 'type')?.value.text;
    const earlier = reading.variables.get(name.text);
    const isKept = reading.isFromFlag(name.text) || (earlier !== undefined && type === 'defaultParam');
    if (type === 'conf') reading.settings.set(name.text, ((isKept && earlier) || value).text, name.place);
    else if (/^spark\.sql\.(session\.timeZone|ansi\.enabled)$/i.test(name.text))
      throw refused(name.place, `${name.text} would change results, and has no effect here.`, 'Add where type="conf".');
    if (isKept) return undefined;
    const variable = type === 'sql' ? standInFor(reading.statements.length) : undefined;
    reading.define(name.text, variable === undefined ? value : { text: variable, place: value.place });
    if (variable === undefined) return undefined;
    const query = mapped({ ...value, text: value.text.replace(/;\s*$/, ''), verbatim: false });
    const sql = joinMapped(value.place, ['(', query, '\n) limit 1']);
    return { kind: 'select', place, sql, as: { text: `set ${name.text}`, place }, isStored: true, variable };
  }

  private render(text: string, place: Place): Word {
    this.reading.prepare(text, place);
    const isFromFlag = this.reading.variables.get(/^\$\{([^{}]*)\}/.exec(text)?.[1] ?? '')?.isFromFlag;
    return { text: renderText(text, place, { values: this.reading.values }), place, isFromFlag };
  }
}

/** All but SQL and the end of a path is checked before anything runs, and so before such a variable has its value. */
function refuseComputedWords(statement: Statement): void {
  const words = [statement.as, 'table' in statement ? statement.table : undefined];
  if ('target' in statement) {
    const { name, path, options } = statement.target;
    const isOfFiles = statement.kind === 'save' || statement.kind === 'load';
    words.push(name, ...options.flatMap(({ key, value }) => [key, value]));
    words.push(isOfFiles ? { ...path, text: path.text.split('/')[0] ?? '' } : path);
  }
  if (statement.kind === 'save') words.push(...statement.partitionBy);
  if (statement.kind === 'load') words.push({ text: statement.content ?? '', place: statement.place });
  const word = words.find((it) => it && standInsOf(it.text).length > 0);
  if (!word) return;
  const remedy = 'It can stand in a select, and in the path of a load or a save after the first slash.';
  throw refused(word.place, 'a variable of the type "sql" cannot stand here.', remedy);
}

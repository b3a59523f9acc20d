import type { Place } from '../../base/errors.js';
import { joinMapped, mapped, type MappedText, placeAt } from '../../base/text/mapped-text.js';
import { sparkText } from '../../base/text/sql-tokens.js';
import { NULL_PARTITION } from '../../plan/table-change.js';
import { parseStatement } from '../../spark-sql/syntax/parse-statement.js';
import { syntaxError } from './script-tokens.js';

/** Settings that bear on writing, which the translator never sees, with the values that are followed. */
const FOR_WRITING = new Map([
  ['spark.sql.sources.partitionoverwritemode', ['static', 'dynamic']],
  ['spark.sql.storeassignmentpolicy', ['ansi', 'legacy', 'strict']],
  ['spark.sql.legacy.createhivetablebydefault', ['true', 'false']],
  ['hive.exec.default.partition.name', [NULL_PARTITION.toLowerCase()]],
  ['hive.variable.substitute', ['true']],
  ['spark.sql.variable.substitute', ['true']],
]);

const setSql = (key: string, value: string): string => `set ${key}=${sparkText(value)};\n`;

/** What the `set` statements so far have said. A query gets them as SET statements before its text, as in a flow. */
export class SessionSettings {
  private readonly forWriting = new Map<string, string>();
  private readonly forQueries = new Map<string, { readonly value: string; readonly zone?: string }>();

  set(name: string, written: string, place: Place): void {
    const [key, value] = [name.toLowerCase(), written.replace(/^(['"])(.*)\1$/s, '$2')];
    const allowed = FOR_WRITING.get(key);
    if (allowed) {
      if (!allowed.includes(value.toLowerCase()))
        throw syntaxError(place, `${name} cannot be "${value}".`, `Set it to ${allowed.join(' or ')}.`);
      this.forWriting.set(key, value.toLowerCase());
      return;
    }
    this.forQueries.delete(key);
    if (!/^(spark|hive)\.[\w.]+$/.test(key)) return;
    // The translator judges it, and throws if it changes answers and is not followed.
    const setting = parseStatement(mapped({ text: `${setSql(key, value)}select 1`, place, verbatim: false }));
    if (Object.keys(setting).some((it) => it !== 'query')) this.forQueries.set(key, { value, zone: setting.zone });
  }

  /** With no name, all of them. */
  reset(name?: string): void {
    for (const settings of [this.forWriting, this.forQueries])
      if (name === undefined) settings.clear();
      else settings.delete(name.toLowerCase());
  }

  get overwriteMode(): 'static' | 'dynamic' | undefined {
    return this.forWriting.get('spark.sql.sources.partitionoverwritemode') as 'static' | 'dynamic' | undefined;
  }

  get isLenient(): boolean {
    return this.forWriting.get('spark.sql.storeassignmentpolicy') === 'legacy';
  }

  /** Whether `create table` with no format makes one of Spark's own. */
  get createsSparkTables(): boolean {
    return this.forWriting.get('spark.sql.legacy.createhivetablebydefault') === 'false';
  }

  get zone(): string | undefined {
    return [...this.forQueries.values()].findLast(({ zone }) => zone !== undefined)?.zone;
  }

  /** Those that only tune are left out, so that to change them makes no day stale. */
  get text(): string {
    return [...this.forQueries].map(([key, { value }]) => setSql(key, value)).join('');
  }

  before(sql: MappedText): MappedText {
    return this.text === '' ? sql : joinMapped(placeAt(sql, 0), [this.text, sql]);
  }
}

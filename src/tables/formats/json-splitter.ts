import { type KnownRows, LONGEST_PLAIN_ROW } from './known-rows.js';
import { lineOf, shown, unreadable } from './problems.js';

/** A number as it was written: `JSON.parse` would round long ids, and not tell 2.0 from 2. */
interface JsonNumber {
  readonly digits: string;
}
export type JsonObject = Map<string, JsonValue>;
export type JsonValue = null | boolean | string | JsonNumber | JsonValue[] | JsonObject;

export interface JsonRecord {
  readonly line: number;
  readonly fields: JsonObject;
}

const PLAIN_STRING = /"[^"\\\n]*"/y;
const STRING = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"/y;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|NaN|-?Infinity/y;
const WORD = /true|false|null/y;
const DEEPEST = 100;
const LONGEST_RECORD = 1 << 25;

class Stuck extends Error {}

/** Splits JSON lines or a JSON array, given piece by piece, into its objects. */
export class JsonSplitter {
  /** Whether it has had one record a line, and nothing that a strict parser refuses. */
  isPlain = true;
  hasEscapes = false;
  private lastLine = 0;
  private text = '';
  private at = 0;
  private line = 1;
  private place: 'outside' | 'opened' | 'afterItem' | 'afterComma' = 'outside';

  constructor(
    private readonly location: string,
    private readonly known?: KnownRows,
  ) {}

  split(piece: string, isLast: boolean): JsonRecord[] {
    this.text = this.text.slice(this.at) + piece;
    this.at = 0;
    const records: JsonRecord[] = [];
    while (this.peek() !== undefined) {
      if (this.known && this.place === 'outside' && this.line > this.lastLine) {
        const passed = this.known.pass(this.text, this.at);
        this.at = passed.at;
        this.line += passed.lines;
        if (passed.canWait && !isLast) break;
      }
      const { at, line } = this;
      try {
        if (this.takeArrayMark()) continue;
        if (this.place === 'afterItem') throw new Stuck();
        records.push({ line, fields: this.object(0) });
        this.noteRecord(this.text.slice(at, this.at), line);
        if (this.place !== 'outside') this.place = 'afterItem';
      } catch (error) {
        if (!(error instanceof Stuck)) throw error;
        // No token spans lines, so only one in the last line may be completed by the next piece.
        if (isLast || this.text.includes('\n', this.at) || this.text.length - at > LONGEST_RECORD) throw this.invalid();
        [this.at, this.line] = [at, line];
        break;
      }
    }
    if (isLast && this.place !== 'outside') throw this.invalid();
    return records;
  }

  private noteRecord(text: string, line: number): void {
    this.hasEscapes ||= text.includes('\\');
    this.isPlain &&= line > this.lastLine && text.length <= LONGEST_PLAIN_ROW && !/[^ -\uffff]/.test(text);
    this.lastLine = this.line;
  }

  private takeArrayMark(): boolean {
    if (this.place === 'outside' && this.take('[')) this.place = 'opened';
    else if (this.place === 'afterItem' && this.take(',')) this.place = 'afterComma';
    else if ((this.place === 'opened' || this.place === 'afterItem') && this.take(']')) this.place = 'outside';
    else return false;
    this.isPlain = false;
    return true;
  }

  private value(depth: number): JsonValue {
    const next = this.peek();
    if (depth > DEEPEST)
      throw unreadable(lineOf(this.location, this.line), `the JSON nests more than ${DEEPEST} deep.`, 'Flatten it.');
    if (next === '"') return this.string();
    if (next === '{') return this.object(depth + 1);
    if (this.take('[')) {
      const items: JsonValue[] = [];
      if (this.take(']')) return items;
      do items.push(this.value(depth + 1));
      while (this.take(','));
      this.expect(']');
      return items;
    }
    const digits = this.match(NUMBER);
    if (digits !== undefined) return { digits };
    const word = this.match(WORD);
    if (word === undefined) throw new Stuck();
    return word === 'null' ? null : word === 'true';
  }

  /** Its keys are as written. No two differ only in case. */
  private object(depth: number): JsonObject {
    const fields: JsonObject = new Map();
    const seen = new Set<string>();
    this.expect('{');
    if (this.take('}')) return fields;
    do {
      this.peek();
      const key = this.string();
      this.expect(':');
      if (seen.size === seen.add(key.toLowerCase()).size) {
        const cause = `an object has the key ${shown(key)} twice, and names ignore case.`;
        throw unreadable(lineOf(this.location, this.line), cause, 'Rename one.', 'COLUMN_CLASH');
      }
      fields.set(key, this.value(depth));
    } while (this.take(','));
    this.expect('}');
    return fields;
  }

  private string(): string {
    const plain = this.match(PLAIN_STRING);
    if (plain !== undefined) return plain.slice(1, -1);
    const start = this.at;
    try {
      const text = JSON.parse(this.match(STRING) ?? '') as string;
      if (!/\p{Surrogate}/u.test(text)) return text;
    } catch {
      // Reported below, from the string's start.
    }
    this.at = start;
    throw new Stuck();
  }

  private match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    if (!pattern.test(this.text)) return undefined;
    return this.text.slice(this.at, (this.at = pattern.lastIndex));
  }

  private peek(): string | undefined {
    for (; ; this.at++) {
      const next = this.text[this.at];
      if (next === '\n') this.line++;
      else if (next === '\ufeff') this.isPlain = false;
      else if (next !== ' ' && next !== '\t' && next !== '\r') return next;
    }
  }

  private take(mark: string): boolean {
    const isNext = this.peek() === mark;
    if (isNext) this.at++;
    return isNext;
  }

  private expect(mark: string): void {
    if (!this.take(mark)) throw new Stuck();
  }

  private invalid(): Error {
    const rest = this.text.slice(this.at, this.at + 40).split('\n')[0] ?? '';
    return unreadable(
      lineOf(this.location, this.line),
      this.at >= this.text.length ? 'the JSON is cut short.' : `the JSON cannot be read from ${shown(rest)}.`,
      'A JSON table is one object a line, or one array of objects. If the file is damaged, write it again.',
    );
  }
}

import { javaDouble } from '../../plan/value.js';

/** JSON with what `JSON.parse` loses: the digits of numbers, and keys that are repeated. */
export type Json =
  | { readonly kind: 'object'; readonly entries: readonly (readonly [string, Json])[] }
  | { readonly kind: 'array'; readonly items: readonly Json[] }
  /** A `word` is true, false or null, or NaN or an infinity. */
  | { readonly kind: 'string' | 'number' | 'word'; readonly text: string };

/** Spark's options of these names, with `allow` before each. */
export const LENIENCES = [
  'comments',
  'unquotedfieldnames',
  'singlequotes',
  'numericleadingzeros',
  'nonnumericnumbers',
  'backslashescapinganycharacter',
  'unquotedcontrolchars',
] as const;
type Lenience = (typeof LENIENCES)[number];

const MOST_DEPTH = 1000;
const ESCAPES = new Map(
  Object.entries({ b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', '"': '"', '\\': '\\', '/': '/' }),
);

class Malformed extends Error {}

/** The first value in a text, as Jackson reads it, or undefined. */
export function parseJson(text: string, allowed: readonly string[]): Json | undefined {
  const allows = (lenience: Lenience): boolean => allowed.includes(lenience);
  const blank = allows('comments') ? /(?:[ \t\r\n]+|\/\/.*|\/\*[^]*?\*\/)*/y : /[ \t\r\n]*/y;
  const number = allows('numericleadingzeros')
    ? /-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/y
    : /-?(?:0|[1-9]\d*)(?!\d)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
  const word = allows('nonnumericnumbers')
    ? /(?:true|false|null|NaN|[+-]?Infinity|[+-]INF)\b/y
    : /(?:true|false|null)\b/y;
  let at = 0;

  function match(pattern: RegExp): string | undefined {
    pattern.lastIndex = at;
    const found = pattern.exec(text)?.[0];
    at += found?.length ?? 0;
    return found;
  }
  function take(symbol: string): boolean {
    match(blank);
    if (text[at] !== symbol) return false;
    at++;
    return true;
  }
  function fail(): never {
    throw new Malformed();
  }
  function quoted(): string | undefined {
    const quote = take('"') ? '"' : allows('singlequotes') && take("'") ? "'" : undefined;
    if (!quote) return undefined;
    const start = at;
    for (; text[at] !== quote; at += text[at] === '\\' ? 2 : 1)
      if (at >= text.length || (text.charCodeAt(at) < 32 && !allows('unquotedcontrolchars'))) fail();
    return text.slice(start, at++).replace(/\\(u[\da-fA-F]{4}|.)/gs, (_, escape: string) => {
      if (escape.length > 1) return String.fromCharCode(parseInt(escape.slice(1), 16));
      const isAllowed = escape === "'" ? allows('singlequotes') : allows('backslashescapinganycharacter');
      return ESCAPES.get(escape) ?? (isAllowed && escape !== 'u' ? escape : fail());
    });
  }
  function listUpTo<Item>(closer: string, item: () => Item): Item[] {
    const items: Item[] = [];
    if (take(closer)) return items;
    do items.push(item());
    while (take(','));
    return take(closer) ? items : fail();
  }
  function entry(depth: number): [string, Json] {
    const key = quoted() ?? (allows('unquotedfieldnames') ? match(/[\p{L}\p{N}_$@#*+-]+/uy) : undefined) ?? fail();
    return take(':') ? [key, value(depth)] : fail();
  }
  function value(depth: number): Json {
    if (depth > MOST_DEPTH) fail();
    if (take('{')) return { kind: 'object', entries: listUpTo('}', () => entry(depth + 1)) };
    if (take('[')) return { kind: 'array', items: listUpTo(']', () => value(depth + 1)) };
    const string = quoted();
    if (string !== undefined) return { kind: 'string', text: string };
    const digits = match(number);
    if (digits !== undefined) return { kind: 'number', text: digits.replace(/^(-?)0+(?=\d)/, '$1') };
    return { kind: 'word', text: match(word) ?? fail() };
  }

  try {
    return value(0);
  } catch (error) {
    if (error instanceof Malformed) return undefined;
    throw error;
  }
}

/** Compact, as Jackson copies it. */
export function printJson(json: Json): string {
  switch (json.kind) {
    case 'object':
      return `{${json.entries.map(([key, value]) => `${JSON.stringify(key)}:${printJson(value)}`).join(',')}}`;
    case 'array':
      return `[${json.items.map(printJson).join(',')}]`;
    case 'string':
      return JSON.stringify(Buffer.from(json.text).toString());
    case 'number':
      return /[.e]/i.test(json.text) ? javaDouble(Number(json.text)).replace(/.*y$/, '"$&"') : json.text;
    case 'word':
      return /^[tfn]/.test(json.text) ? json.text : `"${json.text.replace('+', '').replace('INF', 'Infinity')}"`;
  }
}

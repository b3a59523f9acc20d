import type { MappedText } from '../../base/text/mapped-text.js';
import { endOfBlockComment } from '../../base/text/sql-tokens.js';
import { invalid, placed } from '../faults.js';
import { RESERVED_CHARACTER } from '../values/marks.js';

export interface Token {
  /** A `stray` is a character that starts no token. */
  readonly kind: 'word' | 'quoted' | 'string' | 'number' | 'symbol' | 'stray' | 'end';
  /** Without quotes and escapes. */
  readonly text: string;
  /** What the grammar compares: a word in lower case, or a symbol. */
  readonly key: string;
  readonly at: number;
  readonly end: number;
}

const BLANK = /\s+|--(?:\\\n|[^\r\n])*/y;
const NUMBER = /(?:\d+\.\d*|\.\d+|\d+)(?:e[+-]?\d+)?(?:bd|[lsydf])?(?![\p{L}\p{N}_])/iuy;
const WORD = /[\p{L}\p{N}\p{M}_]+/uy;
const SYMBOL = /<=>|<>|<=|>=|==|!=|!<|!>|\|\||\|>|->|=>|::|[-+*/%=<>!~&|^.,;:()[\]]/y;

const ESCAPES: Partial<Record<string, string>> = {
  0: '\0',
  b: '\b',
  n: '\n',
  r: '\r',
  t: '\t',
  Z: '\x1a',
  '%': '\\%',
  _: '\\_',
};

/** Comments, and hints with them, are left out. */
export function tokensOf(sql: MappedText): Token[] {
  const { text } = sql;
  const tokens: Token[] = [];
  for (let at = 0; at < text.length;) {
    const blank = matchAt(BLANK, text, at);
    if (blank) at += blank.length;
    else if (text.startsWith('/*', at)) at = placed(sql, at, () => endOfComment(text, at));
    else {
      const token = placed(sql, at, () => readToken(text, at, tokens.at(-1)));
      tokens.push(token);
      at = token.end;
    }
  }
  const end = tokens.at(-1)?.end ?? 0;
  return [...tokens, { kind: 'end', text: '', key: '', at: end, end }];
}

function matchAt(pattern: RegExp, text: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0];
}

function readToken(text: string, at: number, previous: Token | undefined): Token {
  const isRaw = /^r['"]/i.test(text.slice(at, at + 2));
  if (isRaw || `'"\``.includes(text.charAt(at))) return readQuoted(text, at, isRaw);
  const followsName = previous?.end === at && ['word', 'quoted'].includes(previous.kind) && text.charAt(at) === '.';
  const number =
    followsName && !/^(select|then|else|when|and|or)$/.test(previous.key) ? undefined : matchAt(NUMBER, text, at);
  const word = number ?? matchAt(WORD, text, at);
  const found = word ?? matchAt(SYMBOL, text, at);
  const kind = number ? 'number' : word ? 'word' : found ? 'symbol' : 'stray';
  const written = found ?? text.charAt(at);
  return { kind, text: written, key: number ? '' : written.toLowerCase(), at, end: at + written.length };
}

function readQuoted(text: string, at: number, isRaw: boolean): Token {
  const open = isRaw ? at + 1 : at;
  const quote = text.charAt(open);
  const hasEscapes = !isRaw && quote !== '`';
  let close = open + 1;
  while (text.charAt(close) !== quote || (!isRaw && text.charAt(close + 1) === quote)) {
    if (close >= text.length) return { kind: 'stray', text: quote, key: '', at, end: open + 1 };
    close += text.charAt(close) === quote || (hasEscapes && text.charAt(close) === '\\') ? 2 : 1;
  }
  const inner = text.slice(open + 1, close);
  const value = isRaw ? inner : hasEscapes ? unescape(inner, quote) : inner.replaceAll('``', '`');
  if (RESERVED_CHARACTER.test(value) || (quote === '`' && value.includes('\0')))
    throw invalid('this holds a code point that is not a character.', 'Remove it.');
  return { kind: quote === '`' ? 'quoted' : 'string', text: value, key: '', at, end: close + 1 };
}

function unescape(text: string, quote: string): string {
  return text.replace(
    /\\(u[\da-fA-F]{4}|U00(?:0[\da-fA-F]|10)[\da-fA-F]{4}|[01][0-7]{2}|.)|''|""/gs,
    (whole, escape?: string) => {
      if (escape === undefined) return whole.startsWith(quote) ? quote : whole;
      if (escape.length === 1) return ESCAPES[escape] ?? escape;
      return String.fromCodePoint(/^u/i.test(escape) ? parseInt(escape.slice(1), 16) : parseInt(escape, 8));
    },
  );
}

function endOfComment(text: string, at: number): number {
  const end = endOfBlockComment(text, at);
  if (end !== undefined) return end;
  throw invalid('this comment is never closed.', 'End it with */.');
}

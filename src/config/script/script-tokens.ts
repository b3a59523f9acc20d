import { FeatureflowError, type Place } from '../../base/errors.js';
import { endOfBlockComment } from '../../base/text/sql-tokens.js';

export interface Token {
  readonly kind: 'word' | 'string' | 'quoted' | 'symbol';
  /** Without its quotes. */
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

export function syntaxError(place: Place, cause: string, remedy: string): FeatureflowError {
  return new FeatureflowError({ code: 'SQL_SYNTAX', place, cause, remedy });
}

const WORD = /(?:[\p{L}\p{N}\p{M}_]+|\$\{[^{}\s]*\})+/uy;
const QUERY_START = /^(select|with|\()$/i;

export const startsQuery = (token: Token | undefined): boolean =>
  token !== undefined && token.kind !== 'string' && token.kind !== 'quoted' && QUERY_START.test(token.text);

/** The tokens of each statement. Comments and the semicolons between statements are left out. */
export function splitStatements(text: string, placeAt: (offset: number) => Place): Token[][] {
  const statements: Token[][] = [];
  let tokens: Token[] = [];
  const unclosed = (start: number, what: string): never => {
    throw syntaxError(placeAt(start), `this ${what} is never closed.`, `Close the ${what}.`);
  };
  const endOf = (mark: string, start: number, skipsEscapes: boolean): number => {
    for (let at = start + mark.length; at < text.length; at += skipsEscapes && text[at] === '\\' ? 2 : 1)
      if (text.startsWith(mark, at)) return at + mark.length;
    return unclosed(start, 'quote');
  };
  const tokenAt = (start: number, first: string): Token => {
    if (!'\'"`'.includes(first)) {
      WORD.lastIndex = start;
      const [word] = WORD.exec(text) ?? [];
      return { kind: word ? 'word' : 'symbol', text: word ?? first, start, end: start + (word ?? first).length };
    }
    // In SQL, three quotes in a row are an empty text and the start of another.
    const mark =
      first !== '`' && !startsQuery(tokens[0]) && text.startsWith(first.repeat(3), start) ? first.repeat(3) : first;
    const isRaw =
      mark.length === 3 || first === '`' || (tokens.at(-1)?.end === start && /^r$/i.test(tokens.at(-1)?.text ?? ''));
    const end = endOf(mark, start, !isRaw);
    const inner = text.slice(start + mark.length, end - mark.length);
    // Other escapes stay as they are written, for the SQL that the text may become part of.
    const content = isRaw
      ? inner
      : inner.replace(/\\(.)/gs, (escape, character) => (character === first ? first : escape));
    return { kind: first === '`' ? 'quoted' : 'string', text: content, start, end };
  };

  const visible = /\S/gu;
  for (let found = visible.exec(text); found; found = visible.exec(text)) {
    const { 0: first, index: start } = found;
    if (text.startsWith('--', start)) visible.lastIndex = text.indexOf('\n', start) + 1 || text.length;
    else if (text.startsWith('/*', start))
      visible.lastIndex = endOfBlockComment(text, start) ?? unclosed(start, 'comment');
    else if (first === ';') {
      if (tokens.length > 0) statements.push(tokens);
      tokens = [];
    } else {
      const token = tokenAt(start, first);
      tokens.push(token);
      visible.lastIndex = token.end;
    }
  }
  return tokens.length > 0 ? [...statements, tokens] : statements;
}

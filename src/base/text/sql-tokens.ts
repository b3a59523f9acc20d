export const DIALECTS = ['spark', 'duckdb'] as const;
export type Dialect = (typeof DIALECTS)[number];

export interface SqlToken {
  readonly kind: 'comment' | 'string' | 'quotedName' | 'word' | 'symbol';
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

type Rule = readonly [SqlToken['kind'], RegExp];

const LINE_COMMENT: Rule = ['comment', /--[^\n]*/y];
const WORD: Rule = ['word', /[\p{L}\p{N}\p{M}_]+/uy];

const RULES: Record<Dialect, readonly Rule[]> = {
  spark: [
    LINE_COMMENT,
    ['string', /[rR]'[^']*'|[rR]"[^"]*"|'(?:[^'\\]|\\.|'')*'|"(?:[^"\\]|\\.|"")*"/sy],
    ['quotedName', /`(?:[^`]|``)*`/y],
    WORD,
  ],
  duckdb: [
    LINE_COMMENT,
    ['string', /[eE]'(?:[^'\\]|\\.|'')*'|'(?:[^']|'')*'|(\$(?:[A-Za-z_]\w*)?\$).*?\1/sy],
    ['quotedName', /"(?:[^"]|"")*"/y],
    WORD,
  ],
};

/** Splits SQL far enough to tell code from comments and literals. White space is left out; a stray quote is a symbol. */
export function tokenize(sql: string, dialect: Dialect): SqlToken[] {
  const tokens: SqlToken[] = [];
  const visible = /\S/g;
  for (let found = visible.exec(sql); found; found = visible.exec(sql)) {
    const [kind, end] = scan(sql, found.index, dialect);
    tokens.push({ kind, text: sql.slice(found.index, end), start: found.index, end });
    visible.lastIndex = end;
  }
  return tokens;
}

export function codeTokens(sql: string, dialect: Dialect): SqlToken[] {
  return tokenize(sql, dialect).filter((token) => token.kind !== 'comment');
}

function scan(sql: string, start: number, dialect: Dialect): [SqlToken['kind'], number] {
  if (sql.startsWith('/*', start)) return ['comment', endOfBlockComment(sql, start) ?? sql.length];
  for (const [kind, pattern] of RULES[dialect]) {
    pattern.lastIndex = start;
    if (pattern.test(sql)) return [kind, pattern.lastIndex];
  }
  return ['symbol', start + 1];
}

/** Block comments nest in both dialects. Undefined if the one at `start` is never closed. */
export function endOfBlockComment(sql: string, start: number): number | undefined {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  let depth = 0;
  for (let mark = marks.exec(sql); mark; mark = marks.exec(sql)) {
    depth += mark[0] === '/*' ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return undefined;
}

/** A name in backticks, as Spark SQL reads it. */
export const sparkName = (name: string): string => `\`${name.replaceAll('`', '``')}\``;

/** A string literal, as Spark SQL reads it. */
export const sparkText = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;

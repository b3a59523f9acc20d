import { type MappedText, rewrite } from '../../base/text/mapped-text.js';
import { codeTokens } from '../../base/text/sql-tokens.js';
import type { Session } from '../../engine/session.js';
import { refuseOutsideReads } from './confine-query.js';
import { parseQuery, type QueryNode } from './syntax-tree.js';
import { refuseWrongFolds } from './wrong-folds.js';

interface ReadQuery {
  /** With no closing semicolon. */
  readonly sql: MappedText;
  readonly tree: QueryNode;
}

/** Checks all that can be checked of a user's query without its tables. */
export async function readDuckdbQuery(session: Session, written: MappedText): Promise<ReadQuery> {
  const sql = withoutClosingSemicolons(withPlainSpaces(written));
  const tree = await parseQuery(session, sql);
  refuseOutsideReads(sql, tree);
  refuseWrongFolds(sql, tree);
  return { sql, tree };
}

const WIDE_SPACE = /[\u00A0\u2000-\u200F\u202F\u205F\u2060\u3000\uFEFF]/g;

/** DuckDB does this itself before it parses, and then counts positions in its own copy. */
function withPlainSpaces(sql: MappedText): MappedText {
  let text = '';
  for (const { kind, start, end } of codeTokens(sql.text, 'duckdb'))
    if (kind === 'string' || kind === 'quotedName')
      text += sql.text.slice(text.length, start).replace(WIDE_SPACE, ' ') + sql.text.slice(start, end);
  // No character moves, so the places stay as they are.
  return { ...sql, text: text + sql.text.slice(text.length).replace(WIDE_SPACE, ' ') };
}

function withoutClosingSemicolons(sql: MappedText): MappedText {
  const tokens = codeTokens(sql.text, 'duckdb');
  const closing = tokens.slice(tokens.findLastIndex((token) => token.text !== ';') + 1);
  return rewrite(
    sql,
    closing.map(({ start, end }) => ({ start, end, text: '' })),
  );
}

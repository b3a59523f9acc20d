import { type Edit, mapped, type MappedText, rewrite } from '../../base/text/mapped-text.js';
import { endOfBlockComment } from '../../base/text/sql-tokens.js';
import type { SourceFile } from '../script/included-files.js';
import { placesIn } from '../script/script-reading.js';
import { syntaxError } from '../script/script-tokens.js';

/** These take plain text, in which `/*` is part of a path, and a lone quote is part of a name. */
const PLAIN_COMMAND = /(set|add|source|dfs)\s|!/iy;
const PLAIN_TOKEN = /(?<!\w)(?:'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*")|(?<=\s)(?:--.*|\/\*)|\S/g;
const SQL_TOKEN = /--.*|\/\*|\b[rR](?:'[^']*'|"[^"]*")|'(?:[^'\\]|\\[^])*'|"(?:[^"\\]|\\[^])*"|`[^`]*`|\S/g;

/** The statements of a job, without their comments and semicolons. */
export function splitJob({ file, text: saved }: SourceFile): MappedText[] {
  // Hive reads a file line by line, and a DOS editor may end it with Ctrl-Z.
  const text = saved.replace(/\r\n?/g, '\n').replace(/\x1a\s*$/, ''); // eslint-disable-line no-control-regex
  const placeAt = placesIn({ file, text });
  const statements: MappedText[] = [];
  let [start, end, pattern] = [-1, 0, SQL_TOKEN];
  let comments: Edit[] = [];
  const close = (): void => {
    const source = { text: text.slice(start, end), place: placeAt(start), verbatim: true };
    const inner = comments.filter((it) => it.start < source.text.length);
    if (start >= 0) statements.push(rewrite(mapped(source), inner));
    [start, pattern, comments] = [-1, SQL_TOKEN, []];
  };
  const unclosed = (at: number, what: string): never => {
    throw syntaxError(placeAt(at), `this ${what} is never closed.`, `Close the ${what}.`);
  };

  for (let at = 0; ;) {
    pattern.lastIndex = at;
    const { 0: token = '', index = -1 } = pattern.exec(text) ?? {};
    if (index < 0) break;
    at = token === '/*' ? (endOfBlockComment(text, index) ?? unclosed(index, 'comment')) : index + token.length;
    if (token === ';') close();
    else if (token === '/*' || token.startsWith('--')) {
      if (start >= 0) comments.push({ start: index - start, end: at - start, text: ' ' });
    } else {
      if (pattern === SQL_TOKEN && /^['"`]$/.test(token)) unclosed(index, 'quote');
      if (start < 0) {
        PLAIN_COMMAND.lastIndex = index;
        [start, pattern] = [index, PLAIN_COMMAND.test(text) ? PLAIN_TOKEN : SQL_TOKEN];
      }
      end = at;
    }
  }
  close();
  return statements;
}

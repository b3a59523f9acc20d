import { formatPlace } from '../../errors/problem.js';
import { type Edit, type MappedText, placeAt, rewrite } from '../../text/mapped-text.js';
import { codeTokens, type SqlToken } from '../../text/sql-tokens.js';
import { quoteName, quoteText } from '../quote.js';
import { descendantsOf, isExpression, type QueryNode } from './syntax-tree.js';

/** Functions that give Spark's values on DuckDB. Both spellings are listed where DuckDB's parser renames one. */
const SHARED_FUNCTIONS = new Set(
  `__whole_part abs avg ceil ceiling coalesce count count_star cume_dist day dayofmonth dense_rank exp first_value floor greatest hour
   lag last_value lcase lead least length lower max md5 min minute month ntile nullif percent_rank pow power quarter rank
   range replace round row_number second sign stddev stddev_pop stddev_samp sum ucase upper var_pop var_samp variance
   year`.split(/\s+/),
);

/** `^` is a power, and the others bind in another order. */
const DOUBTFUL_OPERATORS = ['^', '&', '|'];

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

const INTEGER_TYPE = /^(tinyint|smallint|int|integer|bigint|long|short)$/i;

/** Respells Spark's quoting for DuckDB, casts to integers, and `concat`, which must give NULL for a NULL argument. */
export function fromSparkSql(sql: MappedText): MappedText {
  const tokens = codeTokens(sql.text, 'spark');
  const edits: Edit[] = [];
  const calls: { name?: string; argumentsStart: number }[] = [];
  const insert = (at: number, text: string): void => void edits.push({ start: at, end: at, text });
  for (const [index, token] of tokens.entries()) {
    const replace = (text: string, start = token.start): void => void edits.push({ start, end: token.end, text });
    const [beforePrevious, previous] = [tokens[index - 2], tokens[index - 1]];
    if (token.kind === 'string') replace(quoteText(stringValue(token)));
    else if (token.kind === 'quotedName') replace(quoteName(token.text.slice(1, -1).replaceAll('``', '`')));
    else if (token.text === '(' || token.text === '[') {
      const name = token.text === '(' ? previous?.text.toLowerCase() : undefined;
      calls.push({ name, argumentsStart: token.end });
      if (name === 'concat') replace('((', previous?.start);
    } else if (token.text === ',' && calls.at(-1)?.name === 'concat') replace(') || (');
    else if (token.text === ')' || token.text === ']') {
      const call = calls.pop();
      if (call?.name === 'concat') replace('))');
      if (/^(try_)?cast$/.test(call?.name ?? '') && call && beforePrevious && INTEGER_TYPE.test(previous?.text ?? '')) {
        insert(call.argumentsStart, '__whole_part(');
        insert(beforePrevious.start, ') ');
      }
    }
  }
  return rewrite(sql, edits);
}

/** Warns of what runs with DuckDB's meaning although Spark's may differ. */
export function sparkDifferences(tree: QueryNode, sql: MappedText): string[] {
  const tokens = codeTokens(sql.text, 'duckdb');
  // DuckDB's parser turns some syntax into calls, which the user would not recognise.
  const written = new Set(tokens.map((token) => token.text.toLowerCase()));
  const doubtful = new Set<string>();
  for (const node of descendantsOf(tree).filter(isExpression)) {
    const name = node.function_name?.toLowerCase() ?? '';
    if (node.type === 'ARRAY_EXTRACT') doubtful.add('a [subscript]');
    else if (node.is_operator && DOUBTFUL_OPERATORS.includes(name)) doubtful.add(name);
    else if (!node.is_operator && written.has(name) && !SHARED_FUNCTIONS.has(name)) doubtful.add(`${name}()`);
  }
  for (const [index, { text }] of tokens.entries()) {
    const [before, after] = [tokens[index - 1]?.text.toLowerCase(), tokens[index + 1]?.text];
    if (text === ':' && after === ':') doubtful.add('a :: cast');
    else if (/^\d+([lsydf]|bd)$/i.test(text)) doubtful.add(`the literal ${text}`);
    else if (before === 'as' && /^(timestamp|decimal)$/i.test(text) && after === ')') doubtful.add(`a cast to ${text}`);
  }
  if (doubtful.size === 0) return [];
  return [
    `the SQL at ${formatPlace(placeAt(sql, 0))} uses ${[...doubtful].join(', ')} with DuckDB's meaning, which may not be ` +
      "Spark's. Check the values, then set dialect: duckdb.",
  ];
}

function stringValue({ text }: SqlToken): string {
  if (/^r/i.test(text)) return text.slice(2, -1);
  const quote = text.charAt(0);
  return text.slice(1, -1).replace(/\\(u[\da-fA-F]{4}|[01][0-7]{2}|.)|''|""/gs, (whole, escape?: string) => {
    if (escape === undefined) return whole.startsWith(quote) ? quote : whole;
    if (escape.length === 1) return ESCAPES[escape] ?? escape;
    return String.fromCharCode(escape.startsWith('u') ? parseInt(escape.slice(1), 16) : parseInt(escape, 8));
  });
}

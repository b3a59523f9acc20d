import { FeatureflowError, messageOf, type Problem } from '../base/errors.js';
import { diskProblem } from '../storage/faults.js';
import { withLocations } from './file-names.js';

/** A statement that DuckDB refused or could not finish. */
export class QueryError extends FeatureflowError {
  constructor(
    problem: Problem,
    /** Where in the statement, as an index into its text. */
    readonly offset?: number,
  ) {
    super(problem);
  }
}

/** Parquet data that cannot be decoded, in a file that DuckDB does not name. */
export class DamagedPageError extends QueryError {}

const DAMAGED_PAGE =
  /^(don't know what type|TProtocolException|parquet file is likely corrupt|variable-length int|payload value bigger|failed to decompress|input is invalid\/unsupported GZIP|out of buffer|invalid string encoding found in Parquet)/;

interface Report {
  readonly exception_type?: string;
  readonly exception_message?: string;
  readonly position?: string;
}

/** Reads the JSON that DuckDB throws under `errors_as_json`. */
export function toQueryError(error: unknown, sql: string): QueryError {
  const { exception_type: type = '', exception_message: message = messageOf(error), position } = reportIn(error);
  const [first = '', ...rest] = withLocations(message)
    .split('\n')
    .filter((line) => line.trim() !== '' && !/^LINE \d+:|^\s*\^$/.test(line));
  const cause = first.replace(/^[A-Z](?=[a-z ])/, (letter) => letter.toLowerCase()).replace(/[.!:]?\s*$/, '.');
  if (DAMAGED_PAGE.test(cause))
    return new DamagedPageError({
      code: 'TABLE_UNREADABLE',
      cause,
      remedy: 'A Parquet file is damaged. Write it again.',
    });
  const problem = classify(type, cause, rest.slice(0, 6).join('\n'));
  if (position === undefined || !['SQL_SYNTAX', 'SQL_FAILED'].includes(problem.code)) return new QueryError(problem);
  // The parser counts characters; everything after it counts bytes.
  return new QueryError(problem, (type === 'Parser' ? offsetOfCharacter : offsetOfByte)(sql, Number(position)));
}

export const offsetOfByte = (text: string, byte: number): number =>
  Buffer.from(text).subarray(0, byte).toString().length;
export const offsetOfCharacter = (text: string, index: number): number =>
  Array.from(text).slice(0, index).join('').length;

function reportIn(error: unknown): Report {
  const text = messageOf(error);
  try {
    return JSON.parse(text.slice(text.indexOf('{"'))) as Report;
  } catch {
    return {};
  }
}

const DAMAGED_FILE = /magic bytes|too small to be a Parquet|TProtocolException|Failed to read (Parquet )?file|footer/i;

function classify(type: string, cause: string, details: string): Problem {
  if (type === 'Out of Memory') {
    const remedy = /max_temp_directory_size/.test(details)
      ? 'The disk that queries spill to is full. Free some space in TMPDIR, or raise settings.memoryLimit.'
      : 'Raise settings.memoryLimit, or lower settings.threads.';
    return { code: 'OUT_OF_MEMORY', cause: `out of memory: ${cause}`, remedy };
  }
  if (cause.startsWith(UNREADABLE_VALUE)) {
    const remedy = 'Write the file again, or leave the column out.';
    return { code: 'TABLE_UNREADABLE', cause: cause.slice(UNREADABLE_VALUE.length), remedy };
  }
  if (DAMAGED_FILE.test(cause) && type !== 'Binder' && type !== 'Conversion') {
    return { code: 'TABLE_UNREADABLE', cause, remedy: 'The file is damaged, or is not Parquet. Write it again.' };
  }
  if (type === 'IO' || type === 'HTTP') return diskProblem(cause);
  if (type === 'Parser') return { code: 'SQL_SYNTAX', cause, remedy: details || 'Correct the SQL.' };
  return (
    beyondRange(cause) ?? {
      code: 'SQL_FAILED',
      cause,
      remedy: details || 'Correct the SQL, or the data that it reads.',
    }
  );
}

const TOO_MANY_DIGITS =
  /^overflow in \w+ of (DECIMAL\(38\)|INT128)|^overflow in HUGEINT|^casting value .* to type DECIMAL\(38,\d+\) failed/;
const TOO_FAR =
  /^(date|timestamp microseconds) out of range|^date and time not in timestamp range|^type INT32 with value \d+-\d\d-\d\d /;
const SECONDS_TO_MICROS = /^overflow in multiplication of INT64 \((-?\d+) \* 1000000\)/;
const YEARS = 'Timestamps reach about 290,000 years from today, and dates 5 million.';

/** DuckDB's words for these name its own types, and the working of a translation that the user has not seen. */
function beyondRange(cause: string): Problem | undefined {
  const failed = (what: string, remedy: string): Problem => ({ code: 'SQL_FAILED', cause: what, remedy });
  if (TOO_MANY_DIGITS.test(cause))
    return failed(
      'a number needs more than 38 digits, in a result or on the way to it.',
      'That is the limit of exact arithmetic. Cast the operands to decimals with fewer digits after the point, or to double.',
    );
  if (TOO_FAR.test(cause))
    return failed('a date or timestamp is out of range.', `${YEARS} Filter out such values, or make them NULL.`);
  const [, seconds] = SECONDS_TO_MICROS.exec(cause) ?? [];
  if (seconds === undefined) return undefined;
  return failed(
    `${seconds} times a million overflows a bigint, so as seconds it is too large for a timestamp.`,
    `${YEARS} If it counts a smaller unit, divide it first.`,
  );
}

/** Starts the text of an error that a scan raises about a value in a file. */
export const UNREADABLE_VALUE = 'unreadable value in ';

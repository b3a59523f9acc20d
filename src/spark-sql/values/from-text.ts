import { inRuntime, isAscii } from './runtime-call.js';
import { share } from './share.js';
import { type DecimalType, heldAs, type Type } from './types.js';
import { toInstant, toInstantInRegion } from './zones.js';

// Text as Spark casts it to other types: NULL unless it has the right shape. DuckDB reads more shapes than Spark does,
// so each cast has a quick way for the usual one and a regular expression for the rest.

/** Spark trims control characters with the spaces. */
const BLANKS = String.raw`[\x00-\x20\x7f]*`;
const NUMBER = String.raw`[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?`;

const whole = (pattern: string): string => `'(?s)^${BLANKS}${pattern}${BLANKS}$'`;

/** `''` as NULL, or as `otherwise`. DuckDB's `nullif` is a macro that repeats its argument. */
export const ifEmpty = (text: string, otherwise = 'NULL'): string =>
  share([text], (it) => `CASE WHEN ${it} = '' THEN ${otherwise} ELSE ${it} END`);

/** Runs `use` on the named groups of a pattern, which are all '' if it does not match. */
export function withGroups(
  text: string,
  pattern: string,
  names: readonly string[],
  use: (group: (name: string) => string) => string,
): string {
  const groups = `regexp_extract(${text}, ${pattern}, [${names.map((name) => `'${name}'`).join(', ')}])`;
  return share([groups], (found) => use((name) => `${found}['${name}']`));
}

export function textToInteger(text: string, type: Type, allowsFraction: boolean): string {
  const as = (sql: string): string => `TRY_CAST(${sql} AS ${heldAs(type)})`;
  const pattern = whole(allowsFraction ? String.raw`([+-]?)(?:(\d+)(?:\.\d*)?|\.\d*)` : String.raw`([+-]?)(\d+)`);
  return share(
    [text],
    (s) =>
      `CASE WHEN CAST(${as(s)} AS VARCHAR) = ${s} THEN ${as(s)} ` +
      `WHEN regexp_matches(${s}, ${pattern}) THEN ${as(`regexp_replace(${s}, ${pattern}, '\\10\\2')`)} END`,
  );
}

export function textToFloating(text: string, type: Type): string {
  const as = (sql: string): string => `TRY_CAST(${sql} AS ${heldAs(type)})`;
  return share(
    [text],
    (s) =>
      `CASE WHEN NOT (contains(${s}, '_') OR contains(${s}, '+-') OR contains(${s}, '-n')) THEN coalesce(${as(s)}, ${as(`regexp_extract(${s}, ${whole(`(${NUMBER})[dDfF]?`)}, 1)`)}) END`,
  );
}

export const textToDecimal = (text: string, type: DecimalType): string =>
  digitsToDecimal(`regexp_extract(${withAsciiDigits(text)}, ${whole(`(${NUMBER})`)}, 1)`, type);

/** Java reads the digits of any script in a decimal, though not in other numbers. */
const withAsciiDigits = (text: string): string =>
  share([text], (it) => `CASE WHEN ${isAscii(it)} THEN ${it} ELSE ${inRuntime('ascii_digits', it)} END`);

/** DuckDB rounds up a number such as 5e-10 whose digits all lie beyond the scale. */
export function digitsToDecimal(digits: string, type: DecimalType): string {
  return share(
    [digits],
    (s) =>
      `TRY_CAST(CASE WHEN contains(${s}, '-') AND abs(TRY_CAST(${s} AS DOUBLE)) < 1e-${type.scale + 1} THEN '0' ELSE ${s} END AS ${heldAs(type)})`,
  );
}

export function textToBoolean(text: string): string {
  return share(
    [`lower(regexp_extract(${text}, ${whole('(\\w+)')}, 1))`],
    (word) =>
      `CASE WHEN ${word} IN ('t', 'true', 'y', 'yes', '1') THEN true WHEN ${word} IN ('f', 'false', 'n', 'no', '0') THEN false END`,
  );
}

const dayOf = (group: (name: string) => string): string =>
  `ltrim(${group('y')}, '+') || '-' || ${ifEmpty(group('m'), "'1'")} || '-' || ${ifEmpty(group('d'), "'1'")}`;

export function textToDate(text: string): string {
  const pattern = whole(String.raw`([+-]?\d{4,7})(?:-(\d\d?)(?:-(\d\d?)(?:[ T].*)?)?)?`);
  return share(
    [text],
    (s) =>
      `TRY_CAST(CASE WHEN (${s} LIKE '____-__-__' OR ${s} LIKE '____-__-__ %') AND ${s} >= '0' THEN substr(${s}, 1, 10) ELSE ${withGroups(s, pattern, ['y', 'm', 'd'], dayOf)} END AS DATE)`,
  );
}

const TIME = String.raw`(\d\d?)(?::(\d\d?)(?::(\d\d?)(?:\.(\d*))?\s*([A-Za-z+-]\S*)?)?)?`;
const TIMESTAMP = whole(String.raw`([+-]?\d{4,6})(?:-(\d\d?)(?:-(\d\d?)(?:[ T]${TIME})?)?)?`);
export const TIME_ALONE = String.raw`^\s*T?(\d\d?:)`;
const OFFSET = String.raw`'^(?:Z|(?:UTC|GMT|UT)?(?:([+-])(\d\d?)(?::?(\d\d?))?)?)$'`;

/** DuckDB fails on a zone that it does not know. */
const isRegion = (name: string): string => `${inRuntime('is_region', name)} = 'true'`;

/** With no `zone`, the result is a wall-clock time, and a zone in the text is ignored. */
export function textToTimestamp(text: string, zone: string | undefined): string {
  const inZone = (wallClock: string): string => (zone === undefined ? wallClock : toInstant(wallClock, zone));
  const read = (group: (name: string) => string): string => {
    const time = ['h', 'n', 's'].map((name) => `lpad(${group(name)}, 2, '0')`).join(" || ':' || ");
    const wallClock = `CASE WHEN ${group('h')} <> '24' THEN TRY_CAST(${dayOf(group)} || ' ' || ${time} || '.' || rpad(${group('f')}, 6, '0') AS TIMESTAMP) END`;
    if (zone === undefined)
      return `CASE WHEN regexp_matches(${group('z')}, ${OFFSET}) OR ${isRegion(group('z'))} THEN ${wallClock} END`;
    return share(
      [wallClock],
      (it) => `CASE WHEN ${group('z')} = '' THEN ${inZone(it)} ELSE ${inNamedZone(it, group('z'))} END`,
    );
  };
  return share([text], (s) => {
    // A time alone is one of today.
    const dated = zone === undefined ? s : `regexp_replace(${s}, '${TIME_ALONE}', CAST(today() AS VARCHAR) || ' \\1')`;
    return (
      `CASE WHEN ${s} LIKE '____-__-__ __:__:__' AND ${s} NOT LIKE '% 24:%' THEN ${inZone(`TRY_CAST(${s} AS TIMESTAMP)`)} ` +
      `ELSE ${withGroups(dated, TIMESTAMP, ['y', 'm', 'd', 'h', 'n', 's', 'f', 'z'], read)} END`
    );
  });
}

/** The instant of a wall-clock time in a zone that the data names, by offset or by region. NULL if it names none. */
export function inNamedZone(wallClock: string, name: string): string {
  const micros = withGroups(
    name,
    OFFSET,
    ['sign', 'h', 'm'],
    (group) =>
      `if(${group('sign')} = '-', -60000000, 60000000) * (CAST('0' || ${group('h')} AS BIGINT) * 60 + CAST('0' || ${group('m')} AS BIGINT))`,
  );
  return `CASE WHEN regexp_matches(${name}, ${OFFSET}) THEN make_timestamptz(epoch_us(${wallClock}) - ${micros}) WHEN ${isRegion(name)} THEN ${toInstantInRegion(wallClock, name)} END`;
}

import { unsupported } from '../faults.js';
import { wrapped } from '../values/cast.js';
import { unscaled } from '../values/decimals.js';
import { reduce, share, transform } from '../values/share.js';
import { arrayOf, BIGINT, fieldsOf, INT, nameOf, structOf, type Type } from '../values/types.js';
import { fieldSql, type Value } from '../values/value.js';
import { type Definition, type Family, MANY, scalar } from './definition.js';
import { MURMUR3 } from './murmur3.js';
import { XXHASH64 } from './xxhash64.js';

/** A hash function. Words, seeds and results are UBIGINTs. */
export interface Mixer {
  int(word: string, seed: string): string;
  long(bits: string, seed: string): string;
  /** NULL leaves the seed as it is. */
  bytes(blob: string, seed: string): string;
}

const word = (integer: string): string => `CAST(CAST(${integer} AS BIGINT) & 4294967295 AS UBIGINT)`;
const long = (integer: string): string => `CAST(CAST(${integer} AS HUGEINT) & 18446744073709551615 AS UBIGINT)`;

/** Java has one NaN, and Spark one zero. */
const floatingBits = (x: string, nan: string, type: string): string =>
  `CAST(CASE WHEN isnan(${x}) THEN ${nan} WHEN ${x} = 0 THEN 0 ELSE CAST(CAST(${x} AS BIT) AS ${type}) END AS UBIGINT)`;

/** The fewest bytes that hold a HUGEINT with its sign, highest first. */
const signedBytes = (integer: string): string =>
  share(
    [integer],
    (it) =>
      `unhex(right(lpad(hex(${it}), 32, '0'), 2 * (length(ltrim(bin(if(${it} < 0, -1 - ${it}, ${it})), '0')) // 8 + 1)))`,
  );

/** Folds a value into `seed`, as Spark does for `hash` and `xxhash64`. A NULL leaves the seed as it is. */
function hashed(mixer: Mixer, value: string, type: Type, seed: string): string {
  if (type.kind === 'void') return seed;
  if (type.kind === 'string') return mixer.bytes(`encode(${value})`, seed);
  if (type.kind === 'binary') return mixer.bytes(value, seed);
  return share(
    [value, seed],
    (x, before) => `CASE WHEN ${x} IS NULL THEN ${before} ELSE ${hashPresent(mixer, x, type, before)} END`,
  );
}

function hashPresent(mixer: Mixer, x: string, type: Type, seed: string): string {
  switch (type.kind) {
    case 'boolean':
    case 'tinyint':
    case 'smallint':
    case 'int':
    case 'months':
      return mixer.int(word(x), seed);
    case 'date':
      return mixer.int(word(`${x} - DATE '1970-01-01'`), seed);
    case 'float':
      return mixer.int(floatingBits(x, '2143289344', 'UINTEGER'), seed);
    case 'bigint':
    case 'micros':
      return mixer.long(long(x), seed);
    case 'timestamp':
    case 'timestamp_ntz':
      return mixer.long(long(`epoch_us(${x})`), seed);
    case 'double':
      return mixer.long(floatingBits(x, '9221120237041090560', 'UBIGINT'), seed);
    case 'decimal':
      return type.precision <= 18
        ? mixer.long(long(unscaled({ sql: x, type })), seed)
        : mixer.bytes(signedBytes(unscaled({ sql: x, type })), seed);
    case 'array': {
      const items = transform(x, (item) => `{hash: ${seed}, item: ${item}}`);
      const step = (sofar: string, next: string): string =>
        `{hash: ${hashed(mixer, `${next}['item']`, type.element, `${sofar}['hash']`)}, item: ${next}['item']}`;
      return `${reduce(items, `{hash: ${seed}, item: ${x}[1]}`, step)}['hash']`;
    }
    case 'struct':
      return hashedInTurn(
        mixer,
        (fieldsOf(type) ?? []).map((field) => ({ sql: fieldSql(x, field.name), type: field.type })),
        seed,
      );
    default:
      throw unsupported(`hashing ${nameOf(type)}`);
  }
}

/** Each value nests the SQL about five levels deeper, and DuckDB allows 1,000. */
const MOST_NESTED = 128;

/** Many values become a list of structs with a field for each type. All fields but one are NULL, and change nothing. */
function hashedInTurn(mixer: Mixer, values: readonly Value[], seed: string): string {
  const types = new Map(values.map(({ type }) => [nameOf(type), type]));
  if (values.length <= MOST_NESTED || types.size > MOST_NESTED)
    return values.reduce((sofar, { sql, type }) => hashed(mixer, sql, type, sofar), seed);
  const items = values.map(({ sql, type }) => {
    const own = nameOf(type);
    return `{${[...types.keys()].map((name, index) => `t${index}: ${name === own ? sql : 'NULL'}`).join(', ')}}`;
  });
  const item = structOf(Object.fromEntries([...types.values()].map((type, index) => [`t${index}`, type])));
  return hashed(mixer, `[${items.join(', ')}]`, arrayOf(item), seed);
}

const SEED = 'CAST(42 AS UBIGINT)';

const JAVA_HASH_CODE: Mixer = {
  int: (bits) => bits,
  long: (bits) => share([bits], (it) => `xor(${it} & 4294967295, ${it} >> 32)`),
  bytes: (blob) => MURMUR3.bytes(blob, SEED),
};

/** What places a number, a time or text in one of Spark's own hash tables. */
export const tableHash = (value: string, type: Type): string =>
  MURMUR3.int(hashed(JAVA_HASH_CODE, value, type, SEED), 'CAST(0 AS UBIGINT)');

const hash = (mixer: Mixer, type: Type): Definition =>
  scalar(
    [1, MANY],
    (_, ...args) => {
      const bits = hashedInTurn(mixer, args, SEED);
      return { sql: wrapped(`CAST(${bits} AS ${type === INT ? 'BIGINT' : 'HUGEINT'})`, type), type };
    },
    { isDirect: true },
  );

export const HASHES: Family = { hash: hash(MURMUR3, INT), xxhash64: hash(XXHASH64, BIGINT) };

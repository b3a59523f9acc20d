import { quoteText } from '../../base/text/quote.js';
import { unsupported } from '../faults.js';
import { ONCE } from '../values/marks.js';
import { inRuntime } from '../values/runtime-call.js';
import { reduce, share, transform } from '../values/share.js';
import { BIGINT, BINARY, INT, isNumeric, STRING } from '../values/types.js';
import { raise, unlessNull, type Value } from '../values/value.js';
import { type CallSite, type Family, fixed, MANY, plain, result, scalar, textConstant } from './definition.js';

/** The bytes that hexadecimal text stands for, as a list of `type`. */
const bytesOf = (hex: string, type: string): string =>
  share([hex], (it) =>
    transform(`range(1, length(${it}), 2)`, (at) => `CAST('0x' || ${it}[${at}:${at} + 1] AS ${type})`),
  );

const CRC_TABLE = Array.from({ length: 256 }, (_, byte) =>
  Array.from({ length: 8 }).reduce<number>((crc) => (crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1) >>> 0, byte),
);

function crc32(bytes: string): string {
  const step = (crc: string, byte: string): string =>
    `xor([${CRC_TABLE.join(', ')}][(xor(${crc}, ${byte}) & 255) + 1], ${crc} >> 8)`;
  return `xor(${reduce(bytesOf(`hex(${bytes})`, 'BIGINT'), '4294967295', step)}, 4294967295)`;
}

/** Spark breaks lines as mail does. */
export const toBase64 = (bytes: string): string =>
  `rtrim(regexp_replace(base64(${bytes}), '(.{76})', '\\1' || chr(13) || chr(10), 'g'), chr(13) || chr(10))`;

export const fromBase64 = (text: string): string =>
  share(
    [`regexp_replace(${text}, '[^A-Za-z0-9+/]', '', 'g')`],
    (it) => `from_base64(${it} || repeat('=', -length(${it}) & 3))`,
  );

export const fromHex = (text: string): string =>
  `CASE WHEN regexp_full_match(${text}, '[0-9A-Fa-f]*') THEN unhex(${text}) END`;

const urlEncoded = (text: string): string =>
  `replace(replace(replace(url_encode(${text}), '%20', '+'), '%2A', '*'), '~', '%7E')`;

const CONTINUATION = '%[89ab][\\da-f]';
/** What DuckDB decodes as Java does: no stray `%`, and only the common ranges of UTF-8. */
const PLAIN_URL = `(?i)(?:[^%]|%[0-7][\\da-f]|%(?:c[2-9a-f]|d[\\da-f])${CONTINUATION}|%e[1-9a-cef](?:${CONTINUATION}){2})*`;

function urlDecoded(text: string, isTry: boolean): string {
  const exact = inRuntime('url_decode', text);
  const other = isTry ? exact : `coalesce(${exact}, ${unlessNull([text], raise('this has a stray %: ', text))})`;
  return `CASE WHEN regexp_full_match(${text}, ${quoteText(PLAIN_URL)}) THEN url_decode(replace(${text}, '+', ' ')) ELSE ${other} END`;
}

function reflect(site: CallSite, owner: Value, name: Value, ...args: Value[]): Value {
  const method = `${textConstant(site, owner, 'class')}.${textConstant(site, name, 'method')}`;
  const [text, charset, ...rest] = args.map((arg) => site.as(arg, STRING));
  if (method === 'java.util.UUID.randomUUID' && !text) {
    site.drawsAtRandom();
    return result(`${ONCE}CAST(uuid() AS VARCHAR)`, STRING);
  }
  if (text && rest.length === 0 && (!charset || /^utf-?8$/i.test(charset.constant ?? ''))) {
    const isTry = site.name === 'try_reflect';
    if (method === 'java.net.URLDecoder.decode')
      return result(
        share([text.sql], (it) => urlDecoded(it, isTry)),
        STRING,
      );
    if (method === 'java.net.URLEncoder.encode') return result(urlEncoded(text.sql), STRING);
  }
  throw unsupported(`calling the Java method ${method}`);
}

export const ENCODINGS: Family = {
  md5: plain([BINARY], STRING, (bytes) => `md5(${bytes})`),
  'sha1 sha': plain([BINARY], STRING, (bytes) => `sha1(${bytes})`),
  sha2: fixed([BINARY, INT], (_, bytes, bits) =>
    result(
      ['0', '256'].includes(bits.constant ?? '')
        ? `sha256(${bytes.sql})`
        : inRuntime('sha2', `hex(${bytes.sql})`, bits.sql),
      STRING,
    ),
  ),
  crc32: plain([BINARY], BIGINT, crc32),
  base64: plain([BINARY], STRING, toBase64),
  unbase64: plain([STRING], BINARY, fromBase64),
  hex: scalar(1, (site, value) =>
    result(`hex(${site.as(value, isNumeric(value.type) ? BIGINT : BINARY).sql})`, STRING),
  ),
  unhex: plain([STRING], BINARY, fromHex),
  url_encode: plain([STRING], STRING, urlEncoded),
  url_decode: plain([STRING], STRING, (text) => urlDecoded(text, false)),
  try_url_decode: plain([STRING], STRING, (text) => urlDecoded(text, true)),
  'reflect java_method try_reflect': scalar([2, MANY], reflect, {
    note: 'Only `java.net.URLDecoder.decode` and `java.net.URLEncoder.encode` in UTF-8, and `java.util.UUID.randomUUID`.',
  }),
};

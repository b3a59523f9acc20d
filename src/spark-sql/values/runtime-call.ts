import { quoteText } from '../../base/text/quote.js';
import type { BYTE_HASHES } from '../runtime/byte-hashes.js';
import type { RUNTIME_FUNCTIONS } from '../runtime/functions.js';
import { FAILED, RUNTIME_PREFIX } from '../runtime/names.js';
import { HERE, ONCE } from './marks.js';
import { share } from './share.js';

type Functions = typeof RUNTIME_FUNCTIONS;

/** A call of a function in JavaScript that cannot fail. Arguments are cast to text by DuckDB. */
export const inRuntime = <Name extends keyof Functions>(name: Name, ...args: Parameters<Functions[Name]>): string =>
  `${RUNTIME_PREFIX}${name}(${args.join(', ')})`;

/** The same for one whose failure fails the query. */
export const orFail = (call: string): string =>
  onFailure(call, (it) => `${ONCE}error(${quoteText(`at ${HERE}, `)} || ${it}[${FAILED.length + 1}:])`);

export const orNull = (call: string): string => onFailure(call, () => 'NULL');

const onFailure = (call: string, instead: (result: string) => string): string =>
  share([call], (it) => `CASE WHEN starts_with(${it}, chr(65534) || chr(65535)) THEN ${instead(it)} ELSE ${it} END`);

/** Folds a BLOB into a seed. That and the result are UBIGINTs. */
export const hashInRuntime = (name: keyof typeof BYTE_HASHES, blob: string, seed: string): string =>
  `${RUNTIME_PREFIX}${name}(${blob}, ${seed})`;

/** The strings of a JSON array. */
export const stringsIn = (json: string): string => `json_extract_string(${json}, '$[*]')`;

export const isAscii = (text: string): string => `strlen(${text}) = length(${text})`;

import path from 'node:path';
import { FeatureflowError, type Place } from '../base/errors.js';
import { type Placeholders, renderText } from '../plan/placeholders.js';
import type { LocationTemplate } from '../plan/plan.js';

// A location is an absolute local path, or scheme://authority/path. As in Hadoop, a path has no %-escapes.

const REMOTE = /^([a-z][a-z\d+.-]*):\/\/([^/]*)(.*)$/is;
const SCHEMES = new Map([
  ...['s3', 's3a', 's3n'].map((scheme) => [scheme, 's3'] as const),
  ...['hdfs', 'webhdfs', 'swebhdfs'].map((scheme) => [scheme, scheme] as const),
]);

export const isRemote = (location: string): boolean => REMOTE.test(location);

/** `path` is empty for the root, and otherwise starts with a slash. */
export function splitRemote(location: string): { scheme: string; authority: string; path: string } {
  const [, scheme = '', authority = '', rest = ''] = REMOTE.exec(location) ?? [];
  return { scheme, authority, path: rest };
}

interface LocationContext {
  readonly place?: Place;
  /** What an absolute path with no scheme is on. Default: the local disk. */
  readonly defaultFS?: string;
}

/** Makes a location absolute, in one spelling. */
export function resolveLocation(text: string, base: string, { place, defaultFS }: LocationContext = {}): string {
  const plain = text.replace(/^file:(\/\/(localhost)?(?=\/))?/i, '').replace(/^hdfs:\/(?!\/)/i, 'hdfs:///');
  if (plain.trim() === '' || plain.includes('\0')) {
    const cause = `${JSON.stringify(text)} is not a location.`;
    throw new FeatureflowError({ code: 'CONFIG_INVALID', place, cause, remedy: 'Name a file or folder.' });
  }
  if (isRemote(plain)) {
    const isOnDefault = plain.startsWith('hdfs:///') && defaultFS !== undefined && /hdfs:/.test(defaultFS);
    return normalized(isOnDefault ? defaultFS + splitRemote(plain).path : plain, place);
  }
  if (/^file:/i.test(text)) return path.resolve(isRemote(base) ? '/' : base, plain);
  if (text.startsWith('/'))
    return defaultFS === undefined ? path.resolve(text) : resolveLocation(defaultFS + text, base, { place });
  return isRemote(base) ? normalized(`${base}/${text}`, place) : path.resolve(base, text);
}

function normalized(location: string, place: Place | undefined): string {
  const { scheme: written, authority, path: rest } = splitRemote(location);
  const scheme = SCHEMES.get(written.toLowerCase());
  const refuse = (cause: string, remedy: string): FeatureflowError =>
    new FeatureflowError({ code: 'UNSUPPORTED', place, cause, remedy });
  if (scheme === undefined)
    throw refuse(`${written}:// locations are not supported.`, 'Use a local path, s3://, hdfs:// or webhdfs://.');
  // It is not repeated in the message. A secret key may hold a slash, so that it runs on into the path.
  if (authority.includes('@') || (scheme === 's3' && authority.includes(':') && rest.includes('@'))) {
    const remedy = 'Give them in the environment: AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or HADOOP_USER_NAME.';
    throw refuse(`this ${written}:// location has a user name or keys in it.`, remedy);
  }
  if (authority === '' && scheme !== 'hdfs')
    throw refuse(`${location} names no ${scheme === 's3' ? 'bucket' : 'host'}.`, `Write ${scheme}://name/path.`);
  return `${scheme}://${authority}${path.posix.resolve('/', rest).replace(/^\/$/, '')}`;
}

export function renderLocation(template: LocationTemplate, placeholders: Placeholders): string {
  return resolveLocation(renderText(template.text, template.place, placeholders), template.base, template);
}

/** A location as text that still means it under a `defaultFS`. */
export const withScheme = (location: string): string => (isRemote(location) ? location : `file://${location}`);

export const childOf = (folder: string, ...names: string[]): string =>
  [folder === '/' ? '' : folder, ...names].join('/');

export function parentOf(location: string): string {
  if (!isRemote(location)) return path.posix.dirname(location);
  return splitRemote(location).path === '' ? location : location.slice(0, location.lastIndexOf('/'));
}

export const nameOf = (location: string): string => path.posix.basename(location);

export function isWithin(location: string, folder: string): boolean {
  return location === folder || location.startsWith(childOf(folder, ''));
}

/** For messages: relative to `cwd` when it is below it. */
export function shortLocation(location: string, cwd: string): string {
  return location.startsWith(`${cwd}/`) ? location.slice(cwd.length + 1) : location;
}

/** A name as one folder that is not hidden. */
export const folderName = (name: string): string => name.replace(/\/|^\./g, '_');

import path from 'node:path';
import { FeatureflowError } from '../errors/featureflow-error.js';
import type { Place } from '../errors/problem.js';
import { type Placeholders, renderText } from '../plan/placeholders.js';
import type { LocationTemplate } from '../plan/plan.js';

/** Makes a location absolute. As in Hadoop, what follows `file:` is a path as it stands, with no %-escapes. */
export function resolveLocation(text: string, base: string, place?: Place): string {
  const local = text.replace(/^file:(\/\/(localhost)?(?=\/))?/i, '');
  const scheme = /^([a-z][a-z\d+.-]*):\/\//i.exec(local)?.[1];
  if (scheme !== undefined) {
    throw new FeatureflowError({
      code: 'UNSUPPORTED',
      place,
      cause: `${scheme}:// locations are not supported.`,
      remedy: 'Use a local path, or mount the store as a folder.',
    });
  }
  if (local.trim() === '' || local.includes('\0')) {
    throw new FeatureflowError({
      code: 'CONFIG_INVALID',
      place,
      cause: `${JSON.stringify(text)} is not a location.`,
      remedy: 'Name a file or folder.',
    });
  }
  return path.resolve(base, local);
}

export function renderLocation({ text, base, place }: LocationTemplate, placeholders: Placeholders): string {
  return resolveLocation(renderText(text, place, placeholders), base, place);
}

export const childOf = (folder: string, ...names: string[]): string => [folder.replace(/\/$/, ''), ...names].join('/');
export const parentOf = (location: string): string => path.posix.dirname(location);
export const nameOf = (location: string): string => path.posix.basename(location);

export function isWithin(location: string, folder: string): boolean {
  return location === folder || location.startsWith(childOf(folder, ''));
}

/** For messages: relative to `cwd` when it is below it. */
export function shortLocation(location: string, cwd: string): string {
  return location.startsWith(`${cwd}/`) ? location.slice(cwd.length + 1) : location;
}

import { FeatureflowError } from '../../errors/featureflow-error.js';
import type { ErrorCode } from '../../errors/problem.js';

export const lineOf = (location: string, line: number): string => `${location}, line ${line}`;

export const shown = (text: string): string => JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);

/** `where` is a file, or a line of one. The error's own place is left for the SQL that names the table. */
export function unreadable(
  where: string,
  cause: string,
  remedy: string,
  code: ErrorCode = 'TABLE_UNREADABLE',
): FeatureflowError {
  return new FeatureflowError({ code, cause: `${where}: ${cause}`, remedy });
}

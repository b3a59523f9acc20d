import { FeatureflowError, messageOf, type Place } from '../../base/errors.js';

const RETRYABLE_CODES = ['ECONNRESET', 'ECONNREFUSED', 'ETIMEDOUT', 'EPIPE', 'EAI_AGAIN', 'EBUSY', 'EIO'];

/** What a user's code threw, placed at the line of `files` that it came through. */
export function pluginError(
  code: 'PLUGIN_INVALID' | 'PLUGIN_FAILED',
  subject: string,
  error: unknown,
  files: readonly string[],
): FeatureflowError {
  if (error instanceof FeatureflowError) return error;
  const [headline = '', ...more] = messageOf(error).split('\n');
  const frames = String(propertyOf(error, 'stack'))
    .split('\n')
    .filter((line) => /^\s+at /.test(line));
  // The frames below the plug-in's last are ours.
  const own = frames.slice(0, frames.findLastIndex((frame) => files.some((file) => frame.includes(`${file}:`))) + 1);
  const details = [...(code === 'PLUGIN_FAILED' ? more.slice(0, 20) : []), ...own.map((frame) => `  ${frame.trim()}`)];
  return new FeatureflowError({
    code,
    place: placeIn(`${messageOf(error)}\n${String(propertyOf(error, 'stack'))}`, files),
    cause: [`${subject}: ${headline.trim().replace(/\.?$/, '.')}`, ...details].join('\n'),
    remedy: 'Correct the plug-in, or what it was given.',
    retryable: code === 'PLUGIN_FAILED' && isRetryable(error),
  });
}

/** The line of `files` that the current call came through. */
export const callerPlace = (files: readonly string[]): Place | undefined => placeIn(new Error().stack ?? '', files);

function isRetryable(error: unknown): boolean {
  const codes = [error, propertyOf(error, 'cause')].map((it) => propertyOf(it, 'code'));
  return propertyOf(error, 'retryable') === true || RETRYABLE_CODES.some((code) => codes.includes(code));
}

function propertyOf(value: unknown, key: string): unknown {
  return typeof value === 'object' && value !== null ? Reflect.get(value, key) : undefined;
}

function placeIn(stack: string, files: readonly string[]): Place | undefined {
  for (const frame of stack.split('\n')) {
    const file = files.find((candidate) => frame.includes(`${candidate}:`));
    const [, line, column] = /:(\d+):(\d+)\)?\s*$/.exec(frame) ?? [];
    if (file !== undefined && line !== undefined)
      return { file, line: Number(line), column: Math.max(1, Number(column)) };
  }
  return undefined;
}

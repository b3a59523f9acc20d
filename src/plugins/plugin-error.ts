import { FeatureflowError, messageOf } from '../errors/featureflow-error.js';
import type { Place } from '../errors/problem.js';

const PASSING_CODES = ['ECONNRESET', 'ECONNREFUSED', 'ETIMEDOUT', 'EPIPE', 'EAI_AGAIN', 'EBUSY', 'EIO'];

/** What a user's code threw, placed at the line of `files` that it came through. */
export function pluginError(
  code: 'PLUGIN_INVALID' | 'PLUGIN_FAILED',
  subject: string,
  error: unknown,
  files: readonly string[],
): FeatureflowError {
  if (error instanceof FeatureflowError) return error;
  const [headline = ''] = messageOf(error).split('\n');
  return new FeatureflowError({
    code,
    place: placeIn(`${messageOf(error)}\n${String(propertyOf(error, 'stack'))}`, files),
    cause: `${subject}: ${headline.trim().replace(/\.?$/, '.')}`,
    remedy: 'Correct the plug-in, or what it was given.',
    passing: code === 'PLUGIN_FAILED' && isPassing(error),
  });
}

function isPassing(error: unknown): boolean {
  const codes = [error, propertyOf(error, 'cause')].map((it) => propertyOf(it, 'code'));
  return propertyOf(error, 'retryable') === true || PASSING_CODES.some((code) => codes.includes(code));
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

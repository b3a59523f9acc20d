// A label, and every value computed from it, is from the future: a model that learns from it has seen the answer.
import { FeatureflowError, type Place } from '../base/errors.js';
import { listSome } from '../base/text/suggest.js';
import { type Column, sameName } from '../plan/data-type.js';
import { columnNames } from './params/fields.js';

export const allowFuture = columnNames
  .optional()
  .describe('Columns that may be features although they come from a window that looks ahead.');

/** For a learner that is about to be fitted. */
export function refuseFuture(features: readonly Column[], allowed: readonly string[] | undefined, place: Place): void {
  const names = features.flatMap(({ name, fromFuture }) =>
    fromFuture && !allowed?.some((it) => sameName(it, name)) ? `"${name}"` : [],
  );
  if (names.length === 0) return;
  const [subject, them] =
    names.length === 1 ? [`feature ${listSome(names)} is`, 'it'] : [`features ${listSome(names)} are`, 'them'];
  throw new FeatureflowError({
    code: 'CONFIG_INVALID',
    place,
    cause: `the ${subject} from the future: computed from a window that looks ahead of the sample.`,
    remedy: `Keep labels out of the features, and out of what those are computed from. If it is meant, list ${them} in allowFuture.`,
  });
}

import { z } from 'zod';
import { parseDuration } from '../base/config/units.js';
import { fromConfig } from '../operators/params/config-reader.js';
import { invalid, scalarOf } from '../operators/params/fields.js';
import { MS_PER_DAY } from '../plan/day.js';
import type { Plan } from '../plan/plan.js';

const MOST_DAYS = 36_600;

/** `output.retention`, in days. A bare number would be milliseconds, and have `gc` remove all but one day. */
export const retainedDays = fromConfig((value) => {
  const { text } = scalarOf(value, 'a number of days, as in 400d');
  const days = /[a-z]\s*$/i.test(text) ? (parseDuration(text) ?? NaN) / MS_PER_DAY : NaN;
  if (Number.isInteger(days) && days >= 0 && days <= MOST_DAYS) return days;
  throw invalid(`"${text}" is not a whole number of days, up to ${MOST_DAYS}.`, 'Write it as in 400d.');
});

/** `model.keep`. */
export const keptVersions = z.int().min(1);

export const retentionOf = (days?: number, versions?: number): Pick<Plan, 'retention'> =>
  days === undefined && versions === undefined ? {} : { retention: { days, versions } };

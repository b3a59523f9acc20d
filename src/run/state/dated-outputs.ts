import { FeatureflowError } from '../../base/errors.js';
import { escapeRegExp } from '../../base/text/quote.js';
import { type Day, isDay } from '../../plan/day.js';
import type { Plan } from '../../plan/plan.js';
import { hasOutputPerDay, outputTemplate, outputWith, WORK_FOLDERS } from '../../storage/destinations.js';
import { childOf } from '../../storage/location.js';
import type { Storage } from '../../storage/storage.js';

export function requireOutputPerDay(plan: Plan): void {
  if (hasOutputPerDay(plan)) return;
  const { text, place } = outputTemplate(plan);
  throw new FeatureflowError({
    code: 'CONFIG_INVALID',
    place,
    cause: `the output path "${text}" does not hold the whole date, so different days would write to one folder.`,
    remedy: 'Put ${YYYY}, ${MM} and ${DD} in it.',
  });
}

// Private-use characters, which stand for the fields while the path is made absolute.
const FIELDS = { YYYY: '\u{E000}', MM: '\u{E001}', DD: '\u{E002}' };
const FIELD = /[\u{E000}-\u{E002}]/gu;

function outputPattern(plan: Plan): string {
  const values = new Map(
    Object.entries(FIELDS).flatMap(([key, mark]) => [key, key.toLowerCase()].map((it) => [it, mark] as const)),
  );
  return outputWith(plan, { values });
}

/** The folder that holds the outputs of all days, if they have a date in their path. */
export function tableFolderOf(plan: Plan): string | undefined {
  const pattern = outputPattern(plan);
  const first = pattern.search(FIELD);
  return first < 0 ? undefined : pattern.slice(0, pattern.lastIndexOf('/', first)) || '/';
}

/** The outputs of a flow that exist or that some run has worked on, with the day where their path spells it. */
export async function findOutputs(storage: Storage, plan: Plan): Promise<{ output: string; day?: Day }[]> {
  const pattern = outputPattern(plan);
  const segments = pattern.split('/');
  const firstDated = segments.findIndex((segment) => segment.search(FIELD) >= 0);
  if (firstDated < 0) return [{ output: pattern }];

  let found = [segments.slice(0, firstDated).join('/') || '/'];
  for (const [index, segment] of segments.entries()) {
    if (index < firstDated) continue;
    const matcher = matcherFor(segment);
    const inFolder = async (folder: string): Promise<string[]> => {
      const places = index === segments.length - 1 ? [folder, childOf(folder, WORK_FOLDERS)] : [folder];
      const names = (await Promise.all(places.map((place) => storage.list(place)))).flat().map((entry) => entry.name);
      return [...new Set(names)].filter((name) => matcher.test(name)).map((name) => childOf(folder, name));
    };
    found = (await Promise.all(found.map(inFolder))).flat();
  }

  const marks: string[] = pattern.match(FIELD) ?? [];
  return found.map((output) => {
    const digits = matcherFor(pattern).exec(output)?.slice(1) ?? [];
    const day = Object.values(FIELDS)
      .map((mark) => digits[marks.indexOf(mark)])
      .join('-');
    return isDay(day) ? { output, day } : { output };
  });
}

function matcherFor(pattern: string): RegExp {
  const literal = escapeRegExp(pattern);
  return new RegExp(`^${literal.replace(FIELD, (mark) => (mark === FIELDS.YYYY ? '(\\d{4})' : '(\\d\\d)'))}$`);
}

import { FeatureflowError } from '../base/errors.js';
import { listSome } from '../base/text/suggest.js';

/** A calendar day, written `yyyy-MM-dd`. It has no zone, so arithmetic on it never meets daylight saving. */
export type Day = string;

export const FORMATTERS = ['yyyyMMdd', 'yyyy-MM-dd', 'yyyy/MM/dd', 'yyyy', 'MM', 'dd'] as const;
export type Formatter = (typeof FORMATTERS)[number];

export const MS_PER_DAY = 86_400_000;

/** Stands in for a run's day, to give placeholders values of the right shape. */
export const SOME_DAY = '2001-01-01';
/** Its year, month and day all differ from those of `SOME_DAY`, also when the same offset is added to both. */
export const OTHER_DAY = '2012-07-15';
/** `SOME_DAY`, and days that differ from it in only the year, the month and the day. */
export const DAYS_ONE_FIELD_APART = [SOME_DAY, '2002-01-01', '2001-02-01', '2001-01-02'];

const midnightOf = (day: Day): number => Date.parse(`${day}T00:00:00Z`);

export function isDay(text: string): boolean {
  return /^\d{4}-\d\d-\d\d$/.test(text) && !Number.isNaN(midnightOf(text)) && addDays(text, 0) === text;
}

export function parseDay(text: string): Day {
  const day = text.replace(/^(\d{4})([-/]?)(\d\d)\2(\d\d)$/, '$1-$3-$4');
  if (isDay(day)) return day;
  throw new FeatureflowError({
    code: 'BAD_DATE',
    cause: `"${text}" is not a date.`,
    remedy: 'Give a day that exists, as yyyy-MM-dd, yyyyMMdd or yyyy/MM/dd.',
  });
}

export function addDays(day: Day, days: number): Day {
  return new Date(midnightOf(day) + days * MS_PER_DAY).toISOString().slice(0, 10);
}

export function daysBetween(from: Day, to: Day): number {
  return (midnightOf(to) - midnightOf(from)) / MS_PER_DAY;
}

/** Both ends included; empty when `to` is before `from`. */
export function daysFromTo(from: Day, to: Day): Day[] {
  return Array.from({ length: daysBetween(from, to) + 1 }, (_, index) => addDays(from, index));
}

/** Each run of consecutive days, for days in order. */
export function rangesOf(days: readonly Day[]): [from: Day, to: Day][] {
  const ranges: [Day, Day][] = [];
  for (const day of days) {
    const last = ranges.at(-1);
    if (last && addDays(last[1], 1) === day) last[1] = day;
    else ranges.push([day, day]);
  }
  return ranges;
}

/** `2024-01-02, 2024-01-05 to 2024-01-09`, for days in order. */
export function describeDays(days: readonly Day[]): string {
  return listSome(rangesOf(days).map(([from, to]) => (from === to ? from : `${from} to ${to}`)));
}

export function formatDay(day: Day, formatter: Formatter): string {
  return formatter.replace('yyyy', day.slice(0, 4)).replace('MM', day.slice(5, 7)).replace('dd', day.slice(8));
}

/** The day that clocks in `timeZone` show at an instant. */
export function dayAt(epochMs: number, timeZone: string): Day {
  return new Date(epochMs).toLocaleDateString('sv-SE', { timeZone });
}

/** What clocks in `timeZone` show at an instant, as `2024-01-31 23:59:59`. */
export const clockTime = (epochMs: number, timeZone: string): string =>
  new Date(epochMs).toLocaleString('sv-SE', { timeZone });

/** Gives a function from an instant to how far clocks in `timeZone` are then ahead of UTC, both in milliseconds. */
export function offsetFinder(timeZone: string): (epochMs: number) => number {
  const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  return (epochMs) => {
    const [, sign = '+', hours = 0, minutes = 0, seconds = 0] =
      /GMT([-+\u2212])(\d\d):(\d\d)(?::(\d\d))?/.exec(format.format(epochMs)) ?? [];
    return (sign === '+' ? 1000 : -1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
  };
}

/** A zone's name for Temporal and Spark, which mind letter case and know fewer aliases than we accept. */
export function zoneId(timeZone: string): string {
  return new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone;
}

export function isTimeZone(name: string): boolean {
  // Intl takes a while to load its data, and most flows never leave the default.
  if (name === 'UTC') return true;
  try {
    dayAt(0, name);
    return !/^[+-]/.test(name);
  } catch {
    return false;
  }
}

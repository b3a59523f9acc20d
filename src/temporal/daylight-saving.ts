import { type CalendarSpecDescription, DAYS_OF_WEEK, MONTHS } from '@temporalio/client';
import { MS_PER_DAY, offsetFinder } from '../plan/day.js';

const MINUTE_MS = 60_000;

/** Warnings about the times in the year from `now` at which a schedule would fire, but which clocks skip or repeat. */
export function daylightSavingWarnings(
  calendars: readonly CalendarSpecDescription[],
  timeZone: string,
  now: number,
): string[] {
  const offsetAt = offsetFinder(timeZone);
  const warnings: string[] = [];
  for (let day = now - (now % MINUTE_MS); day < now + 366 * MS_PER_DAY; day += MS_PER_DAY) {
    const [before, after] = [offsetAt(day), offsetAt(day + MS_PER_DAY)];
    if (before === after) continue;
    let change = day;
    while (offsetAt(change) === before) change += MINUTE_MS;
    // Wall-clock times, held as if they were UTC.
    const affected = Array.from(
      { length: Math.abs(after - before) / MINUTE_MS },
      (_, minute) => new Date(change + Math.min(before, after) + minute * MINUTE_MS),
    );
    const time = affected
      .find((wallClock) => calendars.some((calendar) => firesAt(calendar, wallClock)))
      ?.toISOString();
    if (time === undefined) continue;
    const effect = after > before ? 'skips it, so there is no run then' : 'repeats it, so there are two runs then';
    warnings.push(
      `${time.slice(11, 16)} on ${time.slice(0, 10)} in ${timeZone}: daylight saving ${effect}. Choose another hour.`,
    );
  }
  return warnings;
}

function firesAt(calendar: CalendarSpecDescription, time: Date): boolean {
  const matches = <Unit>(
    ranges: readonly { start: Unit; end: Unit; step: number }[],
    value: number,
    toNumber: (unit: Unit) => number,
  ): boolean =>
    ranges.some(({ start, end, step }) => {
      const first = toNumber(start);
      return value >= first && value <= Math.max(first, toNumber(end)) && (value - first) % (step || 1) === 0;
    });
  return (
    matches(calendar.minute, time.getUTCMinutes(), Number) &&
    matches(calendar.hour, time.getUTCHours(), Number) &&
    matches(calendar.dayOfMonth, time.getUTCDate(), Number) &&
    matches(calendar.month, time.getUTCMonth(), (month) => MONTHS.indexOf(month)) &&
    matches(calendar.dayOfWeek, time.getUTCDay(), (day) => DAYS_OF_WEEK.indexOf(day))
  );
}

import { addDays, type Day, daysFromTo, parseDay } from '../../plan/day.js';
import { parseDayRange } from '../../plan/protocol.js';

export interface DayRange {
  readonly from?: string;
  readonly to?: string;
}

const DAYS_SHOWN = 14;

/** The days to show. `findKnown` gives those that some run has worked on. By default they end today, unless the last run is long ago. */
export async function recentDays(
  { from, to }: DayRange,
  today: Day,
  findKnown: () => Promise<readonly Day[]>,
): Promise<Day[]> {
  const startFor = (last: Day): Day => addDays(last, 1 - DAYS_SHOWN);
  if (to !== undefined) return parseDayRange(from ?? startFor(parseDay(to)), to);
  const known = (await findKnown()).toSorted();
  const newest = known.at(-1) ?? today;
  const last = newest < startFor(today) || newest > today ? newest : today;
  if (from !== undefined) return parseDayRange(from, parseDay(from) > last ? from : last);
  return daysFromTo(startFor(last), last).filter((day) => day >= (known[0] ?? today));
}

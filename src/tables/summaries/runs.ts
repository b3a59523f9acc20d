// Days are merged in runs of 2, 4, 8 and so on that start at a multiple of their length. A run therefore stays the same
// while a window slides over it, and any range of days is made of a few.
import { type Day, daysBetween } from '../../plan/day.js';
import { hashOf, type SourcePartition } from './rollup.js';

const LONGEST_RUN = 1024;

/** One partition, or those of a day or of a run of days. */
export interface Run {
  readonly id: string;
  readonly partitions: readonly SourcePartition[];
  readonly days: number;
  /** None for one partition. */
  readonly parts: readonly Run[];
}

const dayNumber = (day: Day): number => daysBetween('1970-01-01', day);

/** The fewest runs that hold `chosen`. None reaches over a day that has only others of `all`. */
export function runsOf(rollupId: string, chosen: readonly SourcePartition[], all: readonly SourcePartition[]): Run[] {
  const single = (partition: SourcePartition): Run => ({
    id: hashOf([rollupId, partition.id]),
    partitions: [partition],
    days: 1,
    parts: [],
  });
  const joined = (parts: readonly Run[], days: number): readonly Run[] =>
    parts.length < 2
      ? parts
      : [{ id: hashOf(parts.map(({ id }) => id)), partitions: parts.flatMap((it) => it.partitions), days, parts }];

  const byDay = new Map<number, Run[]>(all.flatMap(({ day }) => (day ? [[dayNumber(day), []]] : [])));
  for (const partition of chosen) if (partition.day) byDay.get(dayNumber(partition.day))?.push(single(partition));
  const runAt = (first: number, days: number): readonly Run[] =>
    joined(
      days === 1 ? (byDay.get(first) ?? []) : [first, first + days / 2].flatMap((it) => runAt(it, days / 2)),
      days,
    );

  const ranges: [number, number][] = [];
  let isOpen = false;
  for (const [day, own] of [...byDay].sort(([a], [b]) => a - b)) {
    const last = ranges.at(-1);
    if (own.length > 0 && isOpen && last) last[1] = day + 1;
    else if (own.length > 0) ranges.push([day, day + 1]);
    isOpen = own.length > 0;
  }
  const runs = chosen.filter(({ day }) => !day).map(single);
  for (const [start, end] of ranges) {
    for (let first = start; first < end;) {
      let days = 1;
      while (days < LONGEST_RUN && first % (2 * days) === 0 && first + 2 * days <= end) days *= 2;
      runs.push(...runAt(first, days));
      first += days;
    }
  }
  return runs;
}

export const withParts = (runs: readonly Run[]): Run[] => runs.flatMap((run) => [run, ...withParts(run.parts)]);

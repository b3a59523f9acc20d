import type { Day } from '../../../plan/day.js';
import { NULL_PARTITION } from '../../../plan/table-change.js';
import { unescapeFolderName } from '../../../tables/layout.js';
import { dayOfPartitionPath } from '../../../tables/partition-day.js';

/** A table that is read by day. */
export interface DatedTable {
  readonly location: string;
  /** In order, each once. */
  readonly days: readonly [Day, ...Day[]];
  /** For partitions by hour: the last one of the last day, if that day stops short. */
  readonly lastHour?: string;
}

/** What a step read of one table. `partitions` are the locations of folders such as `dt=20240131/city=a`. */
export interface TableRead {
  readonly location: string;
  /** What the partitions are below, if the location is a pattern. */
  readonly base?: string;
  readonly partitions?: readonly string[];
}

/** The tables whose partitions all have a day. */
export function datedTables(reads: readonly TableRead[]): DatedTable[] {
  return [...new Set(reads.map(({ location }) => location))].flatMap((location) => {
    const partitions = reads.flatMap(({ base = location, partitions = [], ...read }) =>
      read.location === location
        ? partitions.map((it) => (it.startsWith(`${base}/`) ? it.slice(base.length + 1) : ''))
        : [],
    );
    const named = partitions.filter((it) => !it.includes(NULL_PARTITION));
    const found = named.map(dayOfPartitionPath);
    const [first, ...others] = [...new Set(found.flatMap((day) => day ?? []))].sort();
    if (first === undefined || found.includes(undefined)) return [];
    const ofLastDay = named.filter((_, index) => found[index] === (others.at(-1) ?? first));
    // Where no day has a later hour, as in a shop that closes, the last day is whole.
    const [lastHour, usual] = [latestHour(ofLastDay), others.length > 0 ? latestHour(named) : '23'];
    return [{ location, days: [first, ...others], ...(lastHour !== usual && lastHour && { lastHour }) }];
  });
}

const HOUR = /(?:^|\/)(?:h|hh|hr|hour)=(\d\d?)(?:\/|$)|=(?:19|20)\d\d-?\d\d-?\d\d[-T ]?(\d\d)(?::00(?::00)?)?(?:\/|$)/i;

/** As two digits. Undefined unless each partition is named by an hour, as in `hour=9` or `dt=2024013109`. */
function latestHour(partitions: readonly string[]): string | undefined {
  const hours = partitions.map((it) => {
    const [, own, ofDay] = HOUR.exec(unescapeFolderName(it)) ?? [];
    return Number(own ?? ofDay);
  });
  const latest = hours.reduce((a, b) => Math.max(a, b));
  return latest < 24 ? String(latest).padStart(2, '0') : undefined;
}

import { type Day, isDay } from '../plan/day.js';
import { unescapeFolderName } from './layout.js';

/** The day that a partition's values spell. It may have an hour after it, or be spread over a year, a month and a day. */
export function dayOfPartition(levels: readonly (string | null)[]): Day | undefined {
  const values = levels.map((value) => value ?? '');
  const spread = values.map((_, at) =>
    values
      .slice(at, at + 3)
      .map((it) => it.padStart(2, '0'))
      .join('-'),
  );
  return [...values, ...spread]
    .map((value) => value.replace(/^((?:19|20)\d\d)([-/]?)(\d\d)\2(\d\d)(?:\d\d|[ T].*|-\d\d)?$/, '$1-$3-$4'))
    .find((day) => /^(19|20)/.test(day) && isDay(day));
}

/** The same for a path such as `dt=20240131/hour=05`. */
export const dayOfPartitionPath = (partition: string): Day | undefined =>
  dayOfPartition(partition.split('/').map((level) => unescapeFolderName(level.slice(level.indexOf('=') + 1))));

// A query may set a time zone of its own. As in Spark, that is also the zone of the times in CSV and JSON, whereas those
// in ORC and Hive's text stay in the run's zone, as they stay in the JVM's.
import { hasInstant } from '../../plan/data-type.js';
import { unsupported } from '../../spark-sql/faults.js';
import type { Load } from '../formats/table-format.js';
import type { TableScan } from '../scan-table.js';

export const refusedPartitionZone = (column: string, zone: string): Error =>
  unsupported(
    `the timestamp partition column "${column}" under the setting of the zone ${zone}`,
    'Its folders are in the zone of the run. Give the zone as settings.timezone too.',
  );

/** `scan` for a query in `zone`, which is not the run's. */
export function scanInZone(scan: TableScan, zone: string, isUsed: (column: string) => boolean): TableScan {
  const isTime = (column: Load['columns'][number]): boolean => isUsed(column.name) && hasInstant(column.type);
  const key = scan.snapshot === undefined ? scan.partitionColumns.find(isTime) : undefined;
  if (key) throw refusedPartitionZone(key.name, zone);
  const timed = scan.loads.filter(({ columns }) => columns.some(isTime));
  if (timed.some(({ format }) => format === 'csv' || format === 'json')) {
    const loads = scan.loads.map((load) => ({ ...load, options: { ...load.options, timeZone: zone } }));
    return { ...scan, loads, options: { ...scan.options, timeZone: zone } };
  }
  if (timed.length === 0 || scan.snapshot !== undefined) return scan;
  const warning = `the query sets the zone ${zone}, but the timestamps of ${scan.location} are read in the run's, as Spark reads them in its JVM's. If they are local times, give the zone as settings.timezone too.`;
  return { ...scan, warnings: [...scan.warnings, warning] };
}

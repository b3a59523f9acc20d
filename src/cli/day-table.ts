import { count } from '../base/text/quantities.js';
import { inColumns } from './columns.js';
import type { Style } from './terminal.js';

export interface DayRow {
  readonly date: string;
  readonly status: string;
  readonly rows: number | null;
  readonly message: string;
}

const STYLES: Partial<Record<string, Style>> = { built: 'green', failed: 'red', missing: 'dim', skipped: 'dim' };
const inWords = (status: string): string => status.replaceAll('-', ' ');

/** `3 built, 1 failed`. */
export function tally(all: readonly Pick<DayRow, 'status'>[]): string {
  const statuses = [...new Set(all.map((it) => it.status))];
  return statuses.map((status) => `${all.filter((it) => it.status === status).length} ${inWords(status)}`).join(', ');
}

export function dayTable(days: readonly DayRow[]): string[] {
  const rows = days.map(({ date, status, rows, message }) => [
    date,
    { text: inWords(status), style: STYLES[status] ?? 'yellow' },
    { text: rows === null ? '' : count(rows, 'row'), right: true },
    message,
  ]);
  return [...inColumns(rows), '', `${count(days.length, 'day')}: ${tally(days)}.`];
}

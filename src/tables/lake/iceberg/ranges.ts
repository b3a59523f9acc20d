// What a manifest's partition values and bounds say of the values of a column.
import { isInteger } from '../../../plan/data-type.js';
import { NULL_PARTITION } from '../../../plan/table-change.js';
import { escapeFolderName } from '../../layout.js';
import { afterPrefix, type Field, type Range } from '../snapshot.js';
import { partitionKey } from './avro.js';
import type { ListedManifest, ManifestEntry } from './manifests.js';
import type { SpecField } from './metadata.js';

const [HOUR_MS, DAY_MS] = [3_600_000, 86_400_000];
const [FIRST_MS, LAST_MS] = [Date.parse('0001-01-01T00:00Z'), Date.parse('9999-12-31T23:59:59.999Z')];

/** Where the nth period since 1970 starts, and how many characters of that time name it. */
const PERIODS = new Map<string, { start: (n: number) => number; length: number }>([
  ['year', { start: (n) => new Date(0).setUTCFullYear(1970 + n), length: 4 }],
  ['month', { start: (n) => new Date(0).setUTCMonth(n), length: 7 }],
  ['day', { start: (n) => n * DAY_MS, length: 10 }],
  ['hour', { start: (n) => n * HOUR_MS, length: 13 }],
]);

const isTime = ({ type }: Field): boolean => type.kind === 'timestamp' || type.kind === 'timestamp_ntz';
const isoText = (ms: number): string | undefined =>
  ms >= FIRST_MS && ms <= LAST_MS ? new Date(ms).toISOString() : undefined;

const thousandthsOf = (value: bigint): bigint => ((value % 1000n) + 1000n) % 1000n;

function timeText({ type }: Field, micros: bigint): string | undefined {
  const rest = thousandthsOf(micros);
  const text = isoText(Number((micros - rest) / 1000n));
  if (type.kind === 'date') return text?.slice(0, 10);
  return text?.replace('Z', `${String(rest).padStart(3, '0')}${type.kind === 'timestamp' ? 'Z' : ''}`);
}

/** With no exponent, since DuckDB counts the digits before one as whole digits. */
function decimalText(unscaled: bigint, scale: number): string {
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0');
  return `${unscaled < 0n ? '-' : ''}${scale > 0 ? `${digits.slice(0, -scale)}.${digits.slice(-scale)}` : digits}`;
}

export const unscaledOf = (bytes: Buffer): bigint =>
  BigInt.asIntN(bytes.length * 8, BigInt(`0x0${bytes.toString('hex')}`));

function bytesText({ type, isUuid }: Field, bytes: Buffer): string | undefined {
  if (type.kind === 'decimal') return decimalText(unscaledOf(bytes), type.scale);
  if (type.kind === 'binary') return bytes.toString('hex').replace(/../g, '\\x$&');
  return isUuid ? bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-') : undefined;
}

/** Undefined for what cannot be told, such as a time after the year 9999. It is then read from the file. */
function textOf(column: Field, value: unknown): string | undefined {
  const { type } = column;
  if (Buffer.isBuffer(value)) return bytesText(column, value);
  if (type.kind === 'string') return typeof value === 'string' ? value : undefined;
  if (typeof value === 'boolean') return String(value);
  if (typeof value !== 'number' && typeof value !== 'bigint') return undefined;
  if (type.kind === 'float' || type.kind === 'double') return Object.is(value, -0) ? '-0.0' : String(value);
  // A date that has since become a timestamp is still an int.
  if (type.kind === 'date' || type.kind.startsWith('timestamp')) {
    if (typeof value === 'number') return timeText(column, BigInt(value) * BigInt(DAY_MS * 1000));
    if (type.kind !== 'timestamp_ns') return timeText(column, value);
    const nanos = thousandthsOf(value);
    return timeText(column, (value - nanos) / 1000n)?.concat(String(nanos).padStart(3, '0'));
  }
  if (type.kind === 'time') return timeText(column, BigInt(value))?.slice('1970-01-01T'.length);
  return isInteger(type) ? String(value) : undefined;
}

const between = (min?: string, max?: string): Range | undefined =>
  min === undefined || max === undefined ? undefined : { min, max };

/** The values of `column` whose partition values lie from `low` to `high`. `isOne` if all rows have the same. */
function rangeIn(column: Field, transform: string, low: unknown, high: unknown, isOne: boolean): Range | undefined {
  if (transform === 'identity' || (transform === 'day' && column.type.kind === 'date')) {
    const [min, max] = [textOf(column, low), textOf(column, high)];
    return isOne && min !== undefined ? { only: min } : between(min, max);
  }
  const period = PERIODS.get(transform);
  // Early writers put a time before 1970 into the period after its own.
  if (period && typeof low === 'number' && typeof high === 'number' && Math.abs(low) + Math.abs(high) < 1e8) {
    const [from, to] = [period.start(low <= 0 ? low - 1 : low), period.start(high + 1)];
    if (Number.isNaN(from + to) || !(isTime(column) || column.type.kind === 'date')) return undefined;
    return between(timeText(column, BigInt(from) * 1000n), timeText(column, BigInt(to) * 1000n - 1n));
  }
  const [, width] = /^truncate\[(\d+)\]$/.exec(transform) ?? [];
  if (width && typeof low === 'string' && typeof high === 'string') return { min: low, max: afterPrefix(high) };
  const [min, max] = width && isInteger(column.type) ? [textOf(column, low), textOf(column, high)] : [];
  return between(min, max && String(BigInt(max) + BigInt(width ?? 1) - 1n));
}

/** From the form in which bounds are stored. Floats are passed over, since their bounds leave NaN out. */
function decodeBound(column: Field, bytes: Buffer | null | undefined, isPeriod = false): unknown {
  if (!bytes) return undefined;
  if (column.type.kind === 'string') return column.isUuid ? undefined : bytes.toString();
  if (!isPeriod && !isInteger(column.type) && !isTime(column) && column.type.kind !== 'date') return undefined;
  return bytes.length === 4 ? bytes.readInt32LE() : bytes.length === 8 ? bytes.readBigInt64LE() : undefined;
}

const fieldsOn = (spec: readonly SpecField[], { id }: Field): [number, SpecField][] =>
  [...spec.entries()].filter(([, it]) => it['source-id'] === id && it.transform !== 'void');

const best = (ranges: readonly (Range | undefined)[]): Range | undefined =>
  ranges.find((it) => it && 'only' in it) ?? ranges.find(Boolean);

export function rangeInManifest(spec: readonly SpecField[], { partitions }: ListedManifest, column: Field) {
  return best(
    fieldsOn(spec, column).map(([position, { transform }]) => {
      const { lower_bound: low, upper_bound: high, contains_null: hasNull } = partitions?.[position] ?? {};
      if (!low || !high) return undefined;
      const decode = (bytes: Buffer): unknown => decodeBound(column, bytes, PERIODS.has(transform));
      return rangeIn(column, transform, decode(low), decode(high), !hasNull && low.equals(high));
    }),
  );
}

export function rangeInFile(spec: readonly SpecField[], { data_file: file }: ManifestEntry, column: Field) {
  const ofPartition = fieldsOn(spec, column).map(([position, { transform }]) => {
    const value = file.partition[partitionKey(position)];
    return value === null && transform === 'identity' ? { only: null } : rangeIn(column, transform, value, value, true);
  });
  const [min, max] = [file.lower_bounds, file.upper_bounds].map((bounds) =>
    textOf(column, decodeBound(column, bounds?.find(({ key }) => key === column.id)?.value)),
  );
  return best([between(min, max), ...ofPartition]);
}

/** A file's partition as a path. */
export function partitionNameOf(spec: readonly SpecField[], entry: ManifestEntry, columns: readonly Field[]): string {
  const folders = spec.flatMap(({ name, transform, 'source-id': id }, position) => {
    if (transform === 'void') return [];
    const value = entry.data_file.partition[partitionKey(position)] as string | number | bigint | Buffer | null;
    const [period, column] = [PERIODS.get(transform), columns.find((it) => it.id === id)];
    const known = period
      ? isoText(period.start(Number(value)))
          ?.slice(0, period.length)
          .replace('T', '-')
      : column && transform === 'identity'
        ? textOf(column, value)
        : undefined;
    const text =
      value === null ? NULL_PARTITION : (known ?? (Buffer.isBuffer(value) ? value.toString('hex') : String(value)));
    return `${escapeFolderName(name)}=${escapeFolderName(text)}`;
  });
  return folders.join('/');
}

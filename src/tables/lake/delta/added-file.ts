import { z } from 'zod';
import { isInteger } from '../../../plan/data-type.js';
import { NULL_PARTITION } from '../../../plan/table-change.js';
import { childOf } from '../../../storage/location.js';
import { escapeFolderName, unescapeFolderName } from '../../layout.js';
import { damaged, locationIn, unsupported } from '../log-files.js';
import { afterPrefix, type DeletionVector, type Field, type LiveFile, type Range, type Ranged } from '../snapshot.js';
import type { AddedFile } from './actions.js';

const Z85 = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#';
const UUID_CHARACTERS = 20;
/** A partition's time with no zone is in its writer's. deltalake's is UTC and it pads to six digits, which Spark does not. */
const WITH_MICROS = /:\d\d\.\d{6}$/;

const bounds = z.record(z.string(), z.unknown());
const statistics = z.object({ minValues: bounds, maxValues: bounds });

const storedName = ({ storedNames: [name = ''] = [] }: Field): string => name;

/** A file that the log has added, of which no more is worked out than pruning needs. */
export class Added implements Ranged {
  constructor(
    private readonly root: string,
    private readonly partitionColumns: readonly Field[],
    private readonly add: AddedFile,
  ) {}

  rangeOf(column: Field): Range | undefined {
    if (!this.partitionColumns.includes(column)) return boundsIn(this.add.stats, column);
    const value = this.partitionValue(column);
    const isInUtc = column.type.kind === 'timestamp' && value !== null && WITH_MICROS.test(value);
    return { only: isInUtc ? `${value}Z` : value };
  }

  live(): LiveFile {
    const { root, add } = this;
    const folders = this.partitionColumns.map(
      (it) => `${it.name}=${escapeFolderName(this.partitionValue(it) ?? NULL_PARTITION)}`,
    );
    return {
      location: locationIn(root, unescapeFolderName(add.path)),
      partitionName: folders.join('/'),
      vector: add.deletionVector ? vectorOf(root, add.deletionVector) : undefined,
      rangeOf: (column) => this.rangeOf(column),
    };
  }

  private partitionValue(column: Field): string | null {
    const values = this.add.partitionValues ?? {};
    // Empty text stands for NULL, whatever the type.
    return (Object.hasOwn(values, storedName(column)) && values[storedName(column)]) || null;
  }
}

/** Writers cut text to a prefix and times to milliseconds. Doubles are of no use, since NaN is left out. */
function boundsIn(stats: AddedFile['stats'], column: Field): Range | undefined {
  const { minValues, maxValues } = parseStatistics(stats) ?? {};
  const [min, max] = [minValues?.[storedName(column)], maxValues?.[storedName(column)]];
  if (isInteger(column.type))
    return Number.isSafeInteger(min) && Number.isSafeInteger(max) ? { min: String(min), max: String(max) } : undefined;
  if (typeof min !== 'string' || typeof max !== 'string') return undefined;
  const { kind } = column.type;
  if (kind === 'string') {
    // Spark marks where it has cut with a character that it takes for the greatest.
    const [low, high] = [min, max].map((it) => /^[^\0\x7f\ud800-\uffff]*/.exec(it)?.[0] ?? '');
    return { min: low ?? '', max: afterPrefix(high ?? '') };
  }
  if (kind === 'date') return [min, max].every((it) => /^\d{4}-\d\d-\d\d$/.test(it)) ? { min, max } : undefined;
  if (kind !== 'timestamp' && kind !== 'timestamp_ntz') return undefined;
  const [low, high] = [min, max].map((it, later) => {
    const [, time, zone = 'Z'] = /^(\d{4}-\d\d-\d\dT[\d:.]+)(Z|[+-]\d\d:\d\d)?$/.exec(it.replace(' ', 'T')) ?? [];
    const ms = kind === 'timestamp' || zone === 'Z' ? Date.parse(`${time ?? ''}${zone}`) : NaN;
    // One that is short of a millisecond's end, so that the last instant of a day stays in that day.
    const text = Number.isNaN(ms) ? undefined : new Date(ms).toISOString().replace('Z', later ? '999' : '');
    return text && (kind === 'timestamp' ? `${text}Z` : text);
  });
  return low && high ? { min: low, max: high } : undefined;
}

function parseStatistics(text: AddedFile['stats']): z.output<typeof statistics> | undefined {
  try {
    return statistics.safeParse(JSON.parse(text ?? '{}')).data;
  } catch {
    // They only save work.
    return undefined;
  }
}

function vectorOf(root: string, written: NonNullable<AddedFile['deletionVector']>): DeletionVector {
  const { storageType, pathOrInlineDv: text, sizeInBytes, cardinality: rows } = written;
  const at = (location: string): DeletionVector => ({
    rows,
    stored: { location, offset: written.offset ?? 0, length: sizeInBytes + 8 },
  });
  if (storageType === 'i') return { rows, stored: { base64: fromZ85(root, text).toString('base64', 0, sizeInBytes) } };
  if (storageType === 'p') return at(locationIn(root, unescapeFolderName(text)));
  if (storageType !== 'u') throw unsupported(root, `deletion vectors of the kind "${storageType}"`);
  const hex = fromZ85(root, text.slice(-UUID_CHARACTERS)).toString('hex');
  const name = `deletion_vector_${hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')}.bin`;
  return at(locationIn(root, childOf(`./${text.slice(0, -UUID_CHARACTERS)}`, name)));
}

function fromZ85(root: string, text: string): Buffer {
  const bytes = Buffer.alloc(Math.ceil(text.length / 5) * 4);
  for (let at = 0; at < text.length; at += 5) {
    const digits = Array.from(text.slice(at, at + 5), (it) => Z85.indexOf(it));
    const value = digits.reduce((sum, digit) => sum * 85 + digit, 0);
    if (digits.length < 5 || digits.includes(-1) || value >= 2 ** 32)
      throw damaged(root, 'its log has a damaged deletion vector');
    bytes.writeUInt32BE(value, (at / 5) * 4);
  }
  return bytes;
}

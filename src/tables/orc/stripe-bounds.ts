import { isUtf8 } from 'node:buffer';
import { quoteText } from '../../base/text/quote.js';
import { QueryError } from '../../engine/query-error.js';
import type { Session } from '../../engine/session.js';
import { type Column, isInteger } from '../../plan/data-type.js';
import { castSql } from '../../plan/type-sql.js';
import { ByteStream } from './byte-stream.js';
import { namingFile } from './orc-fault.js';
import { type OrcFile, readRange, type StripePlace } from './orc-file.js';
import type { OrcColumn } from './orc-schema.js';
import { prolepticDay } from './proleptic-day.js';
import { ProtoMessage } from './proto-message.js';

const METADATA = { stripes: 1 };
const STRIPE = { columns: 1 };
const STATISTICS = { integers: 2, strings: 4, days: 7 };
const BOUNDS = { min: 1, max: 2 };

/** A column of the table that a condition bounds, with what the file has for it. */
interface BoundedColumn extends Column {
  readonly stored: OrcColumn | undefined;
}

/** The stripes for which `condition`, on the bounds `min0`, `max0` and so on, is not false. An unknown bound is NULL. */
export async function stripesMeeting(
  session: Session,
  orc: OrcFile,
  columns: readonly BoundedColumn[],
  condition: string,
): Promise<readonly StripePlace[]> {
  const { file, statistics, stripes, codec } = orc;
  if (!statistics || stripes.length === 0) return stripes;
  const described = await namingFile(file.location, async () => {
    const stored = await readRange(file, statistics.offset, statistics.length);
    return new ProtoMessage(new ByteStream(stored, codec).whole())
      .messages(METADATA.stripes)
      .map((stripe) => columns.map((column) => boundsSql(orc, column, stripe)));
  });
  if (described.length !== stripes.length) return stripes;
  const rows = described.map((bounds, index) => `(${[index, ...bounds.flat()].join(', ')})`);
  const names = ['stripe', ...columns.flatMap((_, key) => [`min${key}`, `max${key}`])];
  try {
    const kept = await session.rows<[number]>(
      `SELECT stripe FROM (VALUES ${rows.join(', ')}) bounds(${names.join(', ')}) WHERE (${condition}) IS NOT FALSE ORDER BY stripe`,
    );
    return kept.flatMap(([index]) => stripes[index] ?? []);
  } catch (error) {
    // The query itself will report the fault, if it is one.
    if (error instanceof QueryError) return stripes;
    throw error;
  }
}

function boundsSql(orc: OrcFile, { stored, type }: BoundedColumn, stripe: ProtoMessage): string[] {
  const statistics = stored && stripe.message(STRIPE.columns, stored.id);
  const bounds = [BOUNDS.min, BOUNDS.max].map((field) => statistics && boundSql(orc, stored, statistics, field));
  return bounds.map((bound) => castSql(bounds.includes(undefined) ? 'NULL' : (bound ?? ''), type));
}

/** Floats leave NaN out of their bounds, and writers have had faults in those of decimals and times. */
function boundSql(orc: OrcFile, { type }: OrcColumn, statistics: ProtoMessage, field: number): string | undefined {
  if (isInteger(type)) return statistics.message(STATISTICS.integers)?.signed(field)?.toString();
  if (type.kind === 'date') {
    const day = statistics.message(STATISTICS.days)?.signed(field);
    const isPlain = day !== undefined && !(orc.isHybridCalendar && prolepticDay(Number(day)) !== Number(day));
    return isPlain ? `DATE '1970-01-01' + (${day})` : undefined;
  }
  const bytes = type.kind === 'string' ? statistics.message(STATISTICS.strings)?.bytes(field) : undefined;
  return bytes && isUtf8(bytes) && !bytes.includes(0) ? quoteText(Buffer.from(bytes).toString()) : undefined;
}

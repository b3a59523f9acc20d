import { FeatureflowError } from '../../../base/errors.js';
import { count } from '../../../base/text/quantities.js';
import { type Json, jsonOf } from '../../../engine/plain-value.js';
import { addDays, offsetFinder } from '../../../plan/day.js';
import { valueIn } from '../../../plan/value.js';
import { keyText, type OnlineDay, type RowStore, Unavailable } from '../../../tables/online/online-day.js';
import { RowLayout } from '../../../tables/online/packed-rows.js';
import { rowReader } from '../value-reader.js';

export interface ServedFlow {
  readonly name: string;
  /** As its file names them, which is known also while it has no day. */
  readonly keys: readonly string[];
  readonly store: RowStore;
  readonly maxAgeMs?: number;
  readonly timezone: string;
}

/** One day of a flow, ready for requests. */
export class FlowDay {
  /** By name in lower case. */
  readonly places: ReadonlyMap<string, number>;
  private readonly layout: RowLayout;
  private readonly readKey: ReturnType<typeof rowReader>;
  private readonly freshAt: number;

  constructor(
    readonly flow: ServedFlow,
    readonly day: OnlineDay,
  ) {
    this.places = new Map(day.columns.map(({ name }, at) => [name.toLowerCase(), at]));
    this.layout = new RowLayout(day.columns);
    this.readKey = rowReader(day.columns.filter(({ name }) => day.keys.includes(name)));
    this.freshAt = Math.min(Date.parse(day.publishedAt), startOf(addDays(day.date, 1), flow.timezone));
  }

  /** Since the day ended, or since it was published if that was earlier. A backfill makes an old day no younger. */
  get ageMs(): number {
    return Date.now() - this.freshAt;
  }

  requireFresh(): this {
    if (this.ageMs <= (this.flow.maxAgeMs ?? Infinity)) return this;
    const age = count(Math.floor(this.ageMs / 3_600_000), 'hour');
    throw new Unavailable(
      `the newest day of "${this.flow.name}" is ${this.day.date}: ${age} old, which is past its maxAge.`,
      'Run the flow.',
    );
  }

  /** `given` has a row's fields by their names in lower case. */
  keyOf(given: ReadonlyMap<string, unknown>): string {
    const { keys } = this.day;
    const lacking = keys.find((key) => !given.has(key.toLowerCase()));
    if (lacking !== undefined)
      throw new FeatureflowError({
        code: 'COLUMN_NOT_FOUND',
        cause: `the key "${lacking}" is missing.`,
        remedy: `"${this.flow.name}" is looked up by ${keys.join(', ')}.`,
      });
    const row = this.readKey(Object.fromEntries(keys.map((key) => [key, given.get(key.toLowerCase())])));
    return keyText(keys.map((key) => jsonOf(valueIn(row, key))));
  }

  /** Gives a function from the index of a key to the `wanted` values of its row. Throws `DayChanged`. */
  async lookUp(
    keys: readonly string[],
    mostBytes: number,
  ): Promise<(index: number, wanted: readonly number[]) => Json[] | undefined> {
    if (keys.length * this.day.largestRow > mostBytes)
      throw new FeatureflowError({
        code: 'LIMIT_EXCEEDED',
        cause: `${keys.length} rows of "${this.flow.name}" may pass ${mostBytes} bytes.`,
        remedy: 'Send fewer, or raise --max-body.',
      });
    const rows = keys.length > 0 ? await this.flow.store.read(this.day, keys) : [];
    if (!rows) throw new DayChanged();
    return (index, wanted) => {
      const row = rows[index];
      return row && this.layout.unpack(row, wanted);
    };
  }
}

function startOf(day: string, timeZone: string): number {
  const utc = Date.parse(day);
  return utc - offsetFinder(timeZone)(utc);
}

class DayChanged extends Error {}

const prepared = new WeakMap<OnlineDay, FlowDay>();

export async function dayOf(flow: ServedFlow, isFresh = false): Promise<FlowDay> {
  const day = await flow.store.day(isFresh);
  const known = prepared.get(day) ?? new FlowDay(flow, day);
  prepared.set(day, known);
  return known;
}

/** What a request is answered from. */
export interface CurrentDays {
  readonly days: readonly FlowDay[];
  /** The flows that have no day to serve. They fail only the requests that may need them. */
  readonly unavailable: readonly { readonly flow: ServedFlow; readonly error: Unavailable }[];
}

/** The keys that a request's rows may have. */
export const keysOf = ({ days, unavailable }: CurrentDays): string[] => [
  ...days.flatMap(({ day }) => day.keys),
  ...unavailable.flatMap(({ flow }) => flow.keys),
];

async function currentDays(flows: readonly ServedFlow[]): Promise<CurrentDays> {
  const found = await Promise.all(
    flows.map((flow) =>
      dayOf(flow).catch((error: unknown) => {
        if (error instanceof Unavailable) return { flow, error };
        throw error;
      }),
    ),
  );
  return { days: found.filter((it) => it instanceof FlowDay), unavailable: found.filter((it) => 'error' in it) };
}

/** A request that meets a new day starts again, since that may have other columns and keys. */
export async function onOneDay<Result>(
  flows: readonly ServedFlow[],
  answer: (current: CurrentDays) => Promise<Result>,
): Promise<Result> {
  for (let tries = 0; tries < 3; tries++) {
    try {
      return await answer(await currentDays(flows));
    } catch (error) {
      if (!(error instanceof DayChanged)) throw error;
    }
  }
  throw new Unavailable('one day after another takes over.', 'Try again.');
}

export const datesOf = (days: readonly FlowDay[]): Record<string, string> =>
  Object.fromEntries(days.map(({ flow, day }) => [flow.name, day.date]));

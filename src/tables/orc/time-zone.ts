import { offsetFinder } from '../../plan/day.js';
import { OrcFault } from './orc-fault.js';

export const DAY_SECONDS = 86_400;
/** Just within what a Date can hold. */
const MAX_DAYS = 99_999_990;
const MAX_CACHED_DAYS = 100_000;
const FIXED_OFFSET = /^(?:Etc\/)?(?:GMT|UTC)$|^(?:GMT|UTC)?([+-])(\d\d?)(?::?(\d\d))?(?::(\d\d))?$/;

/** A day's offset is `before` until the instant `change`, and `after` from then on. */
interface DayOffsets {
  readonly before: number;
  readonly change: number;
  readonly after: number;
}

type OffsetAt = (instant: number) => number;

const zones = new Map<string, TimeZone>();

/** A zone's offsets from UTC. All times are seconds from 1970. Intl is slow, so it is asked about each day once. */
export class TimeZone {
  private readonly days = new Map<number, DayOffsets>();

  private constructor(private readonly rules: number | OffsetAt) {}

  static named(name: string): TimeZone {
    const zone = zones.get(name) ?? new TimeZone(parseOffset(name) ?? rulesOf(name));
    zones.set(name, zone);
    return zone;
  }

  offsetAt(instant: number): number {
    if (typeof this.rules === 'number') return this.rules;
    const day = Math.max(-MAX_DAYS, Math.min(MAX_DAYS, Math.floor(instant / DAY_SECONDS)));
    const { before, change, after } = this.days.get(day) ?? this.learnDay(this.rules, day);
    return instant < change ? before : after;
  }

  /** A time that the clocks skip or repeat takes the offset from before they changed, as in Spark. */
  instantOf(wallClock: number): number {
    const earlier = this.offsetAt(wallClock - DAY_SECONDS);
    if (this.offsetAt(wallClock - earlier) === earlier) return wallClock - earlier;
    const later = this.offsetAt(wallClock + DAY_SECONDS);
    return wallClock - (this.offsetAt(wallClock - later) === later ? later : earlier);
  }

  private learnDay(lookUp: OffsetAt, day: number): DayOffsets {
    let unchanged = day * DAY_SECONDS;
    let change = unchanged + DAY_SECONDS;
    const before = lookUp(unchanged);
    const after = lookUp(change);
    while (before !== after && change - unchanged > 1) {
      const middle = Math.floor((unchanged + change) / 2);
      if (lookUp(middle) === before) unchanged = middle;
      else change = middle;
    }
    if (this.days.size === MAX_CACHED_DAYS) this.days.clear();
    const offsets = { before, change, after };
    this.days.set(day, offsets);
    return offsets;
  }
}

function parseOffset(text: string): number | undefined {
  const match = FIXED_OFFSET.exec(text);
  if (!match) return undefined;
  const [, sign, hours = 0, minutes = 0, seconds = 0] = match;
  return (sign === '-' ? -1 : 1) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

function rulesOf(timeZone: string): OffsetAt {
  try {
    const offsetAt = offsetFinder(timeZone);
    return (instant) => offsetAt(instant * 1000) / 1000;
  } catch {
    throw new OrcFault(
      `its timestamps need the time zone ${JSON.stringify(timeZone)}, which is not known`,
      'Write it with a zone of the IANA database, such as UTC or Asia/Shanghai.',
    );
  }
}

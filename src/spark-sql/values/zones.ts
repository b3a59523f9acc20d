import { quoteText } from '../../base/text/quote.js';
import { zoneId } from '../../plan/day.js';
import { unsupported } from '../faults.js';
import { share } from './share.js';

// Zones are always spelled out, so that a query means the same in any session. A fixed offset is plain arithmetic,
// which is ten times as fast as DuckDB's calendar.

/** Java's abbreviations. */
const SHORT_NAMES = new Map(
  Object.entries({
    ACT: 'Australia/Darwin',
    AET: 'Australia/Sydney',
    AGT: 'America/Argentina/Buenos_Aires',
    ART: 'Africa/Cairo',
    AST: 'America/Anchorage',
    BET: 'America/Sao_Paulo',
    BST: 'Asia/Dhaka',
    CAT: 'Africa/Harare',
    CNT: 'America/St_Johns',
    CST: 'America/Chicago',
    CTT: 'Asia/Shanghai',
    EAT: 'Africa/Addis_Ababa',
    ECT: 'Europe/Paris',
    IET: 'America/Indiana/Indianapolis',
    IST: 'Asia/Kolkata',
    JST: 'Asia/Tokyo',
    MIT: 'Pacific/Apia',
    NET: 'Asia/Yerevan',
    NST: 'Pacific/Auckland',
    PLT: 'Asia/Karachi',
    PNT: 'America/Phoenix',
    PRT: 'America/Puerto_Rico',
    PST: 'America/Los_Angeles',
    SST: 'Pacific/Guadalcanal',
    VST: 'Asia/Ho_Chi_Minh',
    EST: '-05:00',
    MST: '-07:00',
    HST: '-10:00',
  }),
);

/** The zones that Java knows by a name with no slash, apart from offsets. */
const ONE_WORD_ZONES = [
  ...SHORT_NAMES.keys(),
  ...'CET EET MET WET CST6CDT EST5EDT MST7MDT PST8PDT GB GB-Eire GMT0 NZ NZ-CHAT PRC ROK UCT W-SU'.split(' '),
  ...'Cuba Egypt Eire Greenwich Hongkong Iceland Iran Israel Jamaica Japan Kwajalein Libya'.split(' '),
  ...'Navajo Poland Portugal Singapore Turkey Universal Zulu'.split(' '),
];

function offsetSeconds(zone: string): number | undefined {
  if (/^((Etc\/)?(UTC|GMT)|UT|Z)$/.test(zone)) return 0;
  const [, sign, hours, minutes = '0'] = /^(?:UTC|GMT|UT)?([+-])(\d\d?)(?::?(\d\d))?$/.exec(zone) ?? [];
  if (!sign || Number(hours) > 18 || Number(minutes) > 59) return undefined;
  return (sign === '-' ? -60 : 60) * (Number(hours) * 60 + Number(minutes));
}

export function checkedZone(written: string): string {
  const zone = SHORT_NAMES.get(written) ?? written;
  if (offsetSeconds(zone) !== undefined || isRegion(zone)) return zone;
  throw unsupported(`the time zone "${written}"`, 'Name it as Asia/Shanghai or +08:00.');
}

export function isRegion(timeZone: string): boolean {
  if (!/^[A-Z]\w+\//.test(timeZone)) return ONE_WORD_ZONES.includes(timeZone);
  try {
    return Boolean(new Intl.DateTimeFormat('en', { timeZone }));
  } catch {
    return false;
  }
}

export const hasFixedOffset = (zone: string): boolean => offsetSeconds(zone) !== undefined;

/** The one name that DuckDB and Intl have for a zone. Only offsets of whole hours have any. */
export function regionOf(zone: string): string | undefined {
  const offset = offsetSeconds(zone);
  if (offset === undefined) return zoneId(zone);
  const hours = offset / 3600;
  if (!Number.isInteger(hours) || hours < -12 || hours > 14) return undefined;
  return hours === 0 ? 'UTC' : `Etc/GMT${hours > 0 ? '-' : '+'}${Math.abs(hours)}`;
}

/** Whether a zone has had more than one offset since 2000. */
export function changesClocks(timeZone: string): boolean {
  if (hasFixedOffset(timeZone)) return false;
  const clock = new Intl.DateTimeFormat('en', { timeZone, timeStyle: 'short' });
  return new Set(Array.from({ length: 160 }, (_, quarter) => clock.format(Date.UTC(2000, 3 * quarter)))).size > 1;
}

const shifted = (micros: string, seconds: number): string => (seconds === 0 ? micros : `${micros} + ${seconds * 1e6}`);

/** What the clocks of `zone` show at an instant. */
export function toWallClock(instant: string, zone: string): string {
  const offset = offsetSeconds(zone);
  return offset === undefined
    ? `timezone(${quoteText(zone)}, ${instant})`
    : `make_timestamp(${shifted(`epoch_us(${instant})`, offset)})`;
}

export function toInstant(wallClock: string, zone: string): string {
  const offset = offsetSeconds(zone);
  return offset === undefined
    ? toInstantInRegion(wallClock, quoteText(zone))
    : `make_timestamptz(${shifted(`epoch_us(${wallClock})`, -offset)})`;
}

/** Of a time that the clocks show twice, Java takes the first and DuckDB the second. `region` is an expression. */
export function toInstantInRegion(wallClock: string, region: string): string {
  return share([wallClock, region], (time, name) =>
    share(
      [
        `timezone(${name}, ${time})`,
        `make_timestamptz(epoch_us(timezone(${name}, ${time} - INTERVAL 1 DAY)) + 86400000000)`,
      ],
      (second, first) =>
        `CASE WHEN ${first} < ${second} AND timezone(${name}, ${first}) = ${time} THEN ${first} ELSE ${second} END`,
    ),
  );
}

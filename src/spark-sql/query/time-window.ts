import { invalid, mismatch, nth, placed } from '../faults.js';
import { TIME_WINDOWS } from '../functions/function-table.js';
import { lastInstant } from '../functions/timestamps.js';
import { parseDuration } from '../syntax/parse-literal.js';
import type { Call, Expression, Select } from '../syntax/tree.js';
import { ownExpressions, replacing } from '../syntax/walk.js';
import { cast, coerce } from '../values/cast.js';
import { calendarParts } from '../values/intervals.js';
import { transform } from '../values/share.js';
import { MICROS, nameOf, TIMESTAMP } from '../values/types.js';
import { struct, type Value } from '../values/value.js';
import { asKey } from './aggregate.js';
import { translateExpression } from './expression.js';
import { identityOf } from './grouping.js';
import type { Field, Scope } from './scope.js';

/** One row could be in more windows, but hardly on purpose. */
const MOST_OVERLAPS = 100_000;

interface TimeWindow {
  readonly field: Field;
  /** `node` with the window's column in place of each call. */
  readonly resolved: <Node>(node: Node) => Node;
  /** A FROM clause in which each row stands once for each of its windows. `keys` are the others of GROUP BY. */
  readonly around: (from: string, keys: readonly Expression[]) => string;
}

const isTimeWindow = (it: Expression): it is Call => it.kind === 'call' && TIME_WINDOWS.includes(it.name);

/** `window()` and `session_window()` add a column of that name to a query's rows, after its WHERE. */
export function findTimeWindow({ items, groupBy, having, orderBy }: Select, scope: Scope): TimeWindow | undefined {
  const { translation } = scope;
  const [call, ...others] = ownExpressions([items, groupBy, having, orderBy]).filter(isTimeWindow);
  if (!call) return undefined;
  return placed(translation.sql, call.at, () => {
    if (others.some((other) => identityOf(other, scope) !== identityOf(call, scope)))
      throw invalid('a query can have only one window() or session_window().');
    const [first, ...rest] = call.args.map((arg) => translateExpression(arg, scope));
    if (!first || rest.length === 0 || rest.length > (call.name === 'window' ? 3 : 1))
      throw invalid(`${call.name}() takes a time and ${call.name === 'window' ? '1 to 3 durations' : 'a gap'}.`);
    // A window stands for its last microsecond.
    const given = first.type.kind === 'struct' ? lastInstant(first) : first;
    const { sql, type } = given.type.kind === 'timestamp_ntz' ? given : coerce(given, TIMESTAMP, translation.zone);
    const time = (micros: string): Value => ({
      sql: `make_timestamp${type.kind === 'timestamp' ? 'tz' : ''}(${micros})`,
      type,
    });
    const span = (start: string, end: string): Value =>
      struct([
        ['start', time(start)],
        ['end', time(end)],
      ]);
    const value = translation.newColumn(call.name, span('', ''));
    const parts = { at: `epoch_us(${sql})`, span, column: value.sql };
    return {
      field: { name: call.name, value },
      resolved: (node) =>
        replacing(node, (it) => (isTimeWindow(it) ? { kind: 'column', at: it.at, name: it.name, value } : undefined)),
      around: call.name === 'window' ? sliding(parts, rest) : sessions(parts, nth(rest, 0), scope),
    };
  });
}

function microsOf({ constant, type }: Value): bigint {
  if (typeof constant !== 'string') throw invalid('the durations of window() must be literals.');
  if (type.kind === 'string') return parseDuration(constant);
  if (['micros', 'int', 'bigint'].includes(type.kind)) return BigInt(constant);
  throw mismatch(`a duration cannot be ${nameOf(type)}.`, "Write one as '10 minutes'.");
}

interface Parts {
  /** The row's time, in microseconds. */
  readonly at: string;
  readonly span: (start: string, end: string) => Value;
  readonly column: string;
}

function sliding({ at, span, column }: Parts, durations: readonly Value[]): TimeWindow['around'] {
  const [length = 0n, slide = length, offset = 0n] = durations.map(microsOf);
  if (slide <= 0n || slide > length || offset >= slide || -offset >= slide)
    throw invalid('the slide of window() must be above 0 and at most its length, and its start less than the slide.');
  const overlaps = (length + slide - 1n) / slide;
  if (overlaps > MOST_OVERLAPS) throw invalid(`more than ${MOST_OVERLAPS} windows overlap.`, 'Lengthen the slide.');
  const latest = `${at} - ((${at} - (${offset})) % ${slide} + ${slide}) % ${slide}`;
  const window = (start: string): string => span(start, `${start} + ${length}`).sql;
  const made =
    overlaps === 1n ? window(latest) : `unnest(${transform(`range(${latest}, ${at} - ${length}, -${slide})`, window)})`;
  return (from) => `(\nSELECT *, ${made} AS ${column}\nFROM (SELECT * FROM ${from})\nWHERE ${at} IS NOT NULL)`;
}

/** A row opens a session unless an earlier one of its group reaches it. */
function sessions({ at, span, column }: Parts, gap: Value, scope: Scope): TimeWindow['around'] {
  const { translation } = scope;
  const [start, end] = [translation.newName('start'), translation.newName('end')];
  const [opens, session] = [translation.newName('opens'), translation.newName('session')];
  const reach = gapSql(gap, translation.zone);
  return (from, keys) => {
    const groups = ['0', ...keys.map((key) => asKey(translateExpression(key, scope), scope).sql)].join(', ');
    const [inOrder, own] = [`PARTITION BY ${groups} ORDER BY ${start}`, `PARTITION BY ${groups}, ${session}`];
    const layers = [
      `${at} AS ${start}, ${at} + ${reach} AS ${end}`,
      `coalesce(${start} > max(${end}) OVER (${inOrder} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), true) AS ${opens}`,
      `count(*) FILTER (WHERE ${opens}) OVER (${inOrder}) AS ${session}`,
      `${span(`min(${start}) OVER (${own})`, `max(${end}) OVER (${own})`).sql} AS ${column}`,
    ];
    return layers.reduce(
      (inner, items, index) => `(\nSELECT *, ${items}\nFROM ${inner}${index === 1 ? `\nWHERE ${end} > ${start}` : ''})`,
      from,
    );
  };
}

function gapSql(gap: Value, zone: string): string {
  if (gap.type.kind === 'string' && typeof gap.constant === 'string') return `(${parseDuration(gap.constant)})`;
  if (gap.type.kind === 'micros') return gap.sql;
  const [, days, micros] = calendarParts(cast(gap, { kind: 'interval' }, zone).sql);
  return `(${days} * ${MICROS.day} + ${micros})`;
}

// SQL that stops short of knownUntil, as with `where paid_at < '2024-01-01'`, would turn labels into zeros. Its filters on
// the event's time are tried on made-up times, so the verdict rests on the SQL alone: few events are no fault.
import { FeatureflowError, type Place } from '../../../base/errors.js';
import { quoteName } from '../../../base/text/quote.js';
import type { Session } from '../../../engine/session.js';
import { type DataType, isNumber } from '../../../plan/data-type.js';
import { typeSql } from '../../../plan/type-sql.js';
import type { BoundQuery } from '../../../tables/sql/bound-query.js';
import { isExpression, isQueryNode, parseQuery } from '../../../tables/sql/syntax-tree.js';
import { traceColumns } from '../../../tables/sql/trace-columns.js';
import { withoutCtes } from '../../../tables/summaries/recognize/ctes.js';
import { describeTypes, flattenQuery } from '../../../tables/summaries/recognize/flatten.js';
import { withoutToday } from '../../../tables/summaries/recognize/row-wise.js';
import {
  column,
  identityOf,
  type Node,
  nodesIn,
  normalized,
  Printer,
  rebuilt,
  type Select,
  withChildren,
} from '../../../tables/summaries/recognize/trees.js';
import { EVENTS, NotSummarized } from '../../../tables/summaries/rollup.js';
import type { WindowJoin } from '../bind-assembler.js';
import { Clock } from '../clock.js';

/** A filter that only picks among the days, such as weekdays or February 29, passes again within the days after. */
const [DAYS_BEFORE, DAYS_AFTER] = [3650, 1500];
const MOMENT = '__moment';
const TRIED = '__tried';

/** The ways in which a value of a type may stand for a moment. */
function spellingsOf(type: DataType): string[] {
  const spelt = (pattern: string, moment = MOMENT): string => `strftime(${moment}, '${pattern}')`;
  if (isNumber(type)) return [`epoch(${MOMENT})`, `epoch_ms(${MOMENT})`, `epoch_us(${MOMENT})`, spelt('%Y%m%d')];
  if (type.kind !== 'string') return [MOMENT];
  const inUtc = spelt('%Y-%m-%d', `timezone('UTC', ${MOMENT})`);
  return [spelt('%Y-%m-%d'), inUtc, spelt('%Y-%m-%d %H:%M:%S'), spelt('%Y%m%d')];
}

/** The session must be the one that bound the query. SQL that is not understood passes. */
export async function refuseCutOff(
  session: Session,
  query: BoundQuery,
  join: WindowJoin & { readonly knownUntil: string },
  timezone: string,
  place: Place,
): Promise<void> {
  if (!(await unlessUnclear(() => isCutOff(session, query, join, timezone)))) return;
  throw new FeatureflowError({
    code: 'CONFIG_INVALID',
    place,
    cause: `knownUntil is ${join.knownUntil}, and a filter in the step's SQL ends "${join.eventTime.name}" before that.`,
    remedy:
      'Keep every event before knownUntil, or make it earlier. Events that are missing would pass for labels of 0.',
  });
}

async function isCutOff(
  session: Session,
  query: BoundQuery,
  { eventTime, knownUntil }: WindowJoin & { readonly knownUntil: string },
  timezone: string,
): Promise<boolean> {
  const index = query.columns.findIndex(({ name }) => name === eventTime.name);
  const [source] = (await traceColumns(session, query))[index]?.sources ?? [];
  const printer = new Printer(session);
  const tree = normalized(await parseQuery(session, query.sql)) as Select;
  const { view, fields, filters } = await flattenQuery(
    {
      session,
      printer,
      isPartitioned: (table) => table === source?.table,
      columnsOf: (table) => describeTypes(session, `FROM ${quoteName(table)}`),
    },
    withoutCtes(withAllRows(withoutToday(tree)), new Map()),
  );
  const time = fields.length === query.columns.length ? fields[index]?.value : undefined;
  if (!time) return false;
  const clock = new Clock([{ kind: 'timestamp' }], timezone);
  const until = clock.constantSql(knownUntil);
  const moments = `SELECT day, make_timestamptz(${until} - 1000000) + to_days(day::INT) AS ${MOMENT}
    FROM range(-${DAYS_BEFORE}, ${DAYS_AFTER}) t(day)`;

  // A filter may be on the time itself, or on the column that it is made from.
  for (const subject of new Set([time, ...columnsIn(time).slice(0, 1)])) {
    const [own, ...conditions] = [time, ...filters].map((it) => withTried(it, subject));
    const tests: string[] = [];
    for (const condition of conditions) if (condition) tests.push(`(${await printer.expression(condition)})`);
    if (!own || tests.length === 0) continue;
    const [{ type } = eventTime] = await session.describe(
      `SELECT ${await printer.expression(subject)} FROM ${quoteName(view)} AS ${EVENTS}`,
    );
    const instant = clock.ticksSql(`(${await printer.expression(own)})`, eventTime.type);
    const verdicts: (boolean | undefined)[] = [];
    for (const spelling of spellingsOf(type)) {
      const [[isMeant, lastDay] = []] =
        (await unlessUnclear(() =>
          session.rows<[boolean | null, bigint | null]>(
            `SELECT bool_or(day = 0 AND ${until} - ${instant} BETWEEN 1 AND 2 * 86400e6), max(day) FILTER (${tests.join(' AND ')})
             FROM (SELECT day, TRY_CAST(${spelling} AS ${typeSql(type)}) AS ${TRIED} FROM (${moments}))`,
          ),
        )) ?? [];
      if (isMeant && typeof lastDay === 'bigint') verdicts.push(lastDay < 0n);
    }
    if (verdicts.length > 0 && verdicts.every(Boolean)) return true;
  }
  return false;
}

/** DISTINCT, LIMIT and QUALIFY bring back no event that a filter has removed. */
const withAllRows = <Tree>(tree: Tree): Tree =>
  rebuilt(tree, (it) =>
    isQueryNode(it) ? withChildren({ ...it, modifiers: [], qualify: null }, withAllRows) : undefined,
  );

/** The names of lambdas' parameters have no table. */
const columnsIn = (expression: Node): Node[] => nodesIn(expression).filter((it) => it.column_names?.length === 2);

/** An expression with the tried value in place of `subject`. Undefined unless it reads that and nothing else. */
function withTried(expression: Node, subject: Node): Node | undefined {
  const identity = identityOf(subject);
  const tried = rebuilt(expression, (it) =>
    isExpression(it) && it.class === subject.class && identityOf(it) === identity ? column(TRIED) : undefined,
  );
  return columnsIn(expression).length > 0 && columnsIn(tried).length === 0 ? tried : undefined;
}

function unlessUnclear<Result>(action: () => Promise<Result>): Promise<Result | undefined> {
  return action().catch((error: unknown) => {
    if (error instanceof NotSummarized || error instanceof FeatureflowError) return undefined;
    throw error;
  });
}

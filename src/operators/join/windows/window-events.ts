import { quoteName } from '../../../base/text/quote.js';
import type { Session } from '../../../engine/session.js';
import { isFloating } from '../../../plan/data-type.js';
import { castSql } from '../../../plan/type-sql.js';
import type { WindowJoin } from '../bind-assembler.js';
import type { Timeline } from '../timeline.js';
import { bandSql } from './exact-sum.js';
import { eventFigures, type EventValues, type FigureName } from './figures.js';
import { needsValues, parseOp } from './ops.js';

export type Aggregation = WindowJoin['aggregations'][number];

/** What windows are computed from. A row of summaries stands for many events, which no end of a window divides. */
export interface WindowEvents {
  /** A query for the keys of the timeline, `tick`, and `columns`. */
  readonly sql: string;
  readonly columns: readonly string[];
  readonly isSummarized: boolean;
  /** `figures` are those that will be asked for. */
  valuesOf(aggregation: Aggregation, figures: readonly FigureName[]): Promise<EventValues>;
}

/** NULL where the value is missing or the event does not count. Adding zero turns -0 into 0, which would tie with it. */
export function valueSql(
  { column: { name, type }, condition }: Aggregation,
  sqlOf: (column: string) => string,
): string {
  const value = sqlOf(name);
  const present = isFloating(type) ? `CASE WHEN ${value} < ${castSql("'NaN'", type)} THEN ${value} + 0 END` : value;
  return condition === undefined ? present : `CASE WHEN ${sqlOf(condition)} THEN ${present} END`;
}

export async function bandsIn(
  session: Session,
  events: string,
  band: string,
  figures: readonly FigureName[],
): Promise<number[]> {
  if (!figures.includes('units')) return [];
  return (
    await session.rows<[number]>(`SELECT DISTINCT ${band} FROM (${events}) WHERE ${band} IS NOT NULL ORDER BY 1`)
  ).flat();
}

/** The events of the step's own table. */
export function storedEvents(session: Session, timeline: Timeline, { aggregations }: WindowJoin): WindowEvents {
  const wholeSqlOf = (aggregation: Aggregation): string => valueSql(aggregation, (name) => `e.${quoteName(name)}`);
  const withValues = new Set(aggregations.filter(({ ops }) => ops.map(parseOp).some(needsValues)).map(wholeSqlOf));
  // Events are sorted and copied, so one byte stands for a value of which only the presence counts.
  const sqlOf = (aggregation: Aggregation): string => {
    const value = wholeSqlOf(aggregation);
    return withValues.has(value) ? value : `CASE WHEN ${value} IS NOT NULL THEN true END`;
  };
  const distinct = [...new Set(aggregations.map(sqlOf))];
  const sql = timeline.eventsSql(distinct.map((value, n) => `${value} AS value${n}`));
  return {
    sql,
    columns: distinct.map((_, n) => `value${n}`),
    isSummarized: false,
    async valuesOf(aggregation, names) {
      const value = `value${distinct.indexOf(sqlOf(aggregation))}`;
      const [figures, band] = [eventFigures(value, 'tick'), bandSql(`${value}::DOUBLE`)];
      const bands = await bandsIn(session, sql, band, names);
      const { type } = aggregation.column;
      return { type, value, valueRows: sql, figureRows: sql, figure: (name) => figures[name], band, bands };
    },
  };
}

// What windows keep of a partition. A row has no times: those of its events lie in the days of its partitions. Events
// outside their partition's day have rows of their own, whose key is the first quarter of an hour of the day they are in.
import { type Column, isInteger, typeName } from '../../../plan/data-type.js';
import { type Day, addDays } from '../../../plan/day.js';
import { typeSql } from '../../../plan/type-sql.js';
import type { BoundRows } from '../../../tables/summaries/recognize/recognize.js';
import {
  derivedValue,
  isStorable,
  type Measure,
  measureOf,
  NotSummarized,
  type RowValue,
  uniqueByName,
  WHOLE_SUM,
} from '../../../tables/summaries/rollup.js';
import type { Summarized } from '../../../tables/summaries/summarizer.js';
import type { WindowJoin } from '../bind-assembler.js';
import { Clock } from '../clock.js';
import { bandSql } from './exact-sum.js';
import { eventFigures, type FigureName, figuresFor, isMergeable } from './figures.js';
import { needsValues, parseOp } from './ops.js';
import { type Aggregation, valueSql } from './window-events.js';

export const QUARTERS_PER_DAY = 96;
/** For events with no time, which are in no window but are counted. */
export const NO_DAY = Number.MIN_SAFE_INTEGER;
const EPOCH = '1970-01-01';

export const ticksPerQuarter = (clock: Clock): number => 900 * clock.ticksPerSecond;

/** Rounded down, also before 1970. */
export function quarterSql(ticks: string, clock: Clock): string {
  const length = ticksPerQuarter(clock);
  return `(${ticks} // ${length} - (${ticks} % ${length} < 0)::INT)::BIGINT`;
}

export const quarterStartSql = (quarter: string, clock: Clock): string =>
  `${quarter}${clock.ticksPerSecond > 1e6 ? '::HUGEINT' : ''} * ${ticksPerQuarter(clock)}`;

export const firstQuarterSql = (day: string, clock: Clock): string =>
  quarterSql(clock.ticksSql(day, { kind: 'date' }), clock);

/** The columns of the events that summaries of these windows need. It throws if there can be none. */
export function summarizedColumns({ match, eventTime, aggregations }: WindowJoin): Column[] {
  if (match.uniqueKeys.length > 0) throw new NotSummarized('uniqueCheck needs every event');
  const stored = match.keys.map(({ feature }) => feature);
  for (const { column, ops } of aggregations) {
    const kinds = ops.map(parseOp);
    const other = kinds.find(({ kind }) => !isMergeable(kind, column.type));
    if (other) throw new NotSummarized(`${other.name} needs every event`);
    if (kinds.some(needsValues)) stored.push(column);
  }
  const unfit = stored.find(({ type }) => !isStorable(typeSql(type)));
  if (unfit) throw new NotSummarized(`they cannot hold a value of the type ${typeName(unfit.type)}`);
  const conditions = aggregations.flatMap(({ condition: name }): Column[] =>
    name ? [{ name, type: { kind: 'boolean' } }] : [],
  );
  return [...stored, eventTime, ...aggregations.map(({ column }) => column), ...conditions];
}

export class WindowRollups {
  /** One for the figures of all aggregations, if they need any, and one for each column whose distinct values are counted. */
  readonly all: Summarized[];
  readonly keys: RowValue[];
  readonly tick: RowValue;
  /** The name of the key that is NULL for events in their partition's day. */
  readonly otherDay: string;
  private readonly clock: Clock;

  constructor(
    private readonly rows: BoundRows,
    { match, sampleTime, eventTime, aggregations }: WindowJoin,
    timezone: string,
  ) {
    const clock = (this.clock = new Clock([sampleTime.type, eventTime.type], timezone));
    const time = this.columnOf(eventTime.name);
    const read = derivedValue(clock.ticksSql(time.name, eventTime.type), time);
    // The events are then read without summaries, which says what is wrong.
    const isBad =
      eventTime.type.kind === 'string'
        ? `${time.name} IS NOT NULL AND ${read.name} IS NULL`
        : `NOT isfinite(${time.name})`;
    this.tick = derivedValue(`CASE WHEN ${isBad} THEN error('not a time') ELSE ${read.name} END`, time, read);
    this.keys = match.keys.map(({ feature }) => this.columnOf(feature.name));
    this.otherDay = this.otherDayOf(EPOCH).name;

    const rollupOf = (keys: readonly RowValue[], measures: readonly Measure[]): Summarized => ({
      source: rows.source,
      keys: uniqueByName([...this.keys, ...keys]),
      measures: uniqueByName(measures),
      dayKey: { name: this.otherDay, of: (day) => this.otherDayOf(day) },
    });
    const measures = aggregations.flatMap((it) => this.figuresOf(it).map((name) => this.measureOf(it, name)));
    const bands = aggregations.filter((it) => this.figuresOf(it).includes('units')).map((it) => this.bandOf(it));
    const counted = uniqueByName(
      aggregations.filter(({ ops }) => ops.includes('countDistinct')).map((it) => this.valueOf(it)),
    );
    this.all = [
      ...(measures.length > 0 ? [rollupOf(bands, measures)] : []),
      ...counted.map((value) => ({ ...rollupOf([value], []), setOf: value.name })),
    ];
  }

  valueOf(aggregation: Aggregation): RowValue {
    const used = [aggregation.column.name, aggregation.condition ?? []].flat().map((name) => this.columnOf(name));
    return derivedValue(`(${valueSql(aggregation, (name) => this.columnOf(name).name)})`, ...used);
  }

  bandOf(aggregation: Aggregation): RowValue {
    const value = this.valueOf(aggregation);
    return derivedValue(bandSql(`${value.name}::DOUBLE`), value);
  }

  /** None if it only counts distinct values. */
  figuresOf({ ops, column }: Aggregation): FigureName[] {
    return ops.flatMap((op): FigureName[] => {
      const own = figuresFor(parseOp(op).kind, column.type);
      return own ? ['count', ...own] : [];
    });
  }

  measureOf(aggregation: Aggregation, name: FigureName): Measure {
    const value = this.valueOf(aggregation);
    const tick = this.clock.ticksPerSecond > 1e6 ? `${this.tick.name}::${WHOLE_SUM}` : this.tick.name;
    const band = name === 'units' ? this.bandOf(aggregation) : undefined;
    const { fn, of } = eventFigures(value.name, tick, band?.name)[name];
    const isWhole = fn === 'sum' && (name !== 'sum' || isInteger(aggregation.column.type));
    const type = fn === 'count' ? 'BIGINT' : isWhole ? WHOLE_SUM : undefined;
    return measureOf(`${fn}(${of})`, fn === 'count' ? 'sum' : fn, [band ?? value, this.tick], type);
  }

  /** Other days are counted in 24 hours from the partition's. One that is not named by a day has only other days. */
  private otherDayOf(day: Day | undefined): RowValue {
    const { clock, tick } = this;
    const [start = '', end = ''] = (day ? [day, addDays(day, 1)] : [EPOCH, EPOCH]).map((it) =>
      firstQuarterSql(`(DATE '${it}')`, clock),
    );
    const isOther = `${tick.name} < ${quarterStartSql(start, clock)} OR ${tick.name} >= ${quarterStartSql(end, clock)}`;
    const days = `floor((${quarterSql(tick.name, clock)} - ${start}) / ${QUARTERS_PER_DAY})::BIGINT`;
    return derivedValue(
      `CASE WHEN ${isOther} THEN ${start} + ${days} * ${QUARTERS_PER_DAY} WHEN ${tick.name} IS NULL THEN ${NO_DAY} END`,
      tick,
    );
  }

  private columnOf(name: string): RowValue {
    const [, value] = this.rows.values.find(([column]) => column === name) ?? [];
    if (!value) throw new Error(`The column ${name} of the events was not bound.`);
    return value;
  }
}

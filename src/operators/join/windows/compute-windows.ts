import { quoteName } from '../../../base/text/quote.js';
import type { Session } from '../../../engine/session.js';
import { castSql, typeSql } from '../../../plan/type-sql.js';
import type { WindowJoin } from '../bind-assembler.js';
import type { TimedInput, Timeline } from '../timeline.js';
import { defineExactTotal } from './exact-total.js';
import { defineVariance } from './exact-variance.js';
import { type Combining, type EventValues, type Figure, figuresFor, isMergeable, resultSql } from './figures.js';
import { type Op, type OpKind, parseOp } from './ops.js';
import { Partials } from './partials.js';
import { Rings } from './rings.js';
import { forEachBatch } from './stretches.js';
import { Sweep } from './sweep/sweep.js';
import { isSwept } from './sweep/swept-ops.js';
import type { WindowEvents } from './window-events.js';

/** One column of the result. */
interface Wanted {
  readonly op: Op;
  readonly window: number;
  readonly values: EventValues;
}

interface Work extends Pick<TimedInput, 'session' | 'batchEvents'> {
  readonly join: WindowJoin;
  readonly timeline: Timeline;
  readonly events: WindowEvents;
}

/** Makes the table `table`, with the aggregates of each distinct sample that has a value in some window. */
export async function computeWindows(work: Work, table: string): Promise<void> {
  const { session, join, timeline } = work;
  const { ownColumns, points, edges } = timeline;
  const empty = join.match.added.map(({ name, type }) => `NULL::${typeSql(type)} AS ${quoteName(name)}`);
  await session.run(
    `CREATE TEMP TABLE ${table} AS SELECT ${[...ownColumns, ...empty].join(', ')} FROM ${points} p LIMIT 0`,
  );
  const insert = (results: readonly string[], from: string): Promise<void> => {
    const added = join.match.added.map(({ type }, n) => castSql(results[n] ?? '', type));
    return session.run(`INSERT INTO ${table} SELECT ${[...ownColumns, ...added].join(', ')} FROM ${from}`);
  };

  const areMergeable = join.aggregations.every(({ ops, column }) =>
    ops.every((op) => isMergeable(parseOp(op).kind, column.type)),
  );
  const times = areMergeable
    ? await session.rows<bigint[]>(`SELECT DISTINCT tick, ${edges.join(', ')} FROM ${points} LIMIT 2`)
    : [];
  if (times[0] && times.length === 1) await atOneTime(work, times[0], insert);
  else await byStretches(work, insert);
  await session.run(`DROP TABLE ${points}`);
}

type Insert = (results: readonly string[], from: string) => Promise<void>;

async function wantedOf({ join, events }: Work, isByFigures: (op: Op) => boolean): Promise<Wanted[]> {
  const wanted: Wanted[] = [];
  for (const aggregation of join.aggregations) {
    const { column, windows = [...join.windows.keys()] } = aggregation;
    const ops = aggregation.ops.map(parseOp);
    const values = await events.valuesOf(
      aggregation,
      ops.filter(isByFigures).flatMap(({ kind }) => figuresFor(kind, column.type) ?? []),
    );
    wanted.push(...ops.flatMap((op) => windows.map((window) => ({ op, window, values }))));
  }
  return wanted;
}

/** Defines those that the figures need. */
async function functionsFor(
  session: Session,
  wanted: readonly Wanted[],
): Promise<Pick<Combining, 'varianceSql' | 'exactTotal'>> {
  const hasVariance = wanted.some(({ op }) => op.kind === 'variance' || op.kind === 'stddev');
  return {
    varianceSql: hasVariance ? await defineVariance(session) : undefined,
    exactTotal: wanted.some(({ values }) => values.bands.length > 1) ? await defineExactTotal(session) : undefined,
  };
}

/** Where all samples have the same time, nothing is sorted. */
async function atOneTime(work: Work, [tick = 0n, ...edges]: readonly bigint[], insert: Insert): Promise<void> {
  const { session, timeline, events } = work;
  const { points, sameKeysSql, clock } = timeline;
  const wanted = await wantedOf(work, () => true);
  const functions = await functionsFor(session, wanted);
  // Summaries have few rows for each key, so it is no gain to leave out those of other keys first.
  const ofSamples = events.isSummarized ? '' : `SEMI JOIN ${points} p ON ${sameKeysSql('e', 'p')}`;
  const rings = new Rings(
    timeline,
    tick,
    edges,
    work.join.knownUntil !== undefined,
    (rows) => `(${rows}) e ${ofSamples}`,
  );
  const combiningOf = ({ values, window }: Wanted): Combining => ({
    combine: (figure) => rings.combine(values.figureRows, figure, window),
    tick: `(${tick})`,
    ticksPerSecond: clock.ticksPerSecond,
    ...functions,
  });
  const resultOf = (kind: OpKind, it: Wanted): string =>
    it.op.kind === 'countDistinct'
      ? rings.countDistinct(it.values, it.window)
      : resultSql(kind, it.values, combiningOf(it));
  const results = wanted.map((it) => resultOf(it.op.kind, it));
  const hasValue = `greatest(${[...new Set(wanted.map((it) => resultOf('count', it)))].join(', ')}) > 0`;
  await insert(results, `(${rings.combinedSql()}) p WHERE ${hasValue}`);
}

async function byStretches(work: Work, insert: Insert): Promise<void> {
  const { session, join, timeline, events, batchEvents } = work;
  const isAhead = join.knownUntil !== undefined;
  // A sweep is the quicker way to a variance, but it needs each event.
  const isByFigures = ({ kind }: Op): boolean => !isSwept(kind) || (events.isSummarized && kind !== 'countDistinct');
  const wanted = await wantedOf(work, isByFigures);
  const functions = await functionsFor(
    session,
    wanted.filter(({ op }) => isByFigures(op)),
  );
  const [partials, sweep] = [
    new Partials(join.windows.length, isAhead),
    new Sweep(session, join.windows.length, isAhead),
  ];
  const combiningOf = (window: number): Combining => ({
    combine: (figure) => partials.combine(figure, window),
    tick: 'tick',
    ticksPerSecond: timeline.clock.ticksPerSecond,
    ...functions,
  });
  const combined: string[] = [];
  const results = wanted.map(({ op, values, window }, n) => {
    if (isSwept(op.kind) && !isByFigures(op)) return sweep.resultSql(op.kind, op.n, values.value, window);
    combined.push(`${resultSql(op.kind, values, combiningOf(window))} AS result${n}`);
    return `result${n}`;
  });
  // Only the longest of an aggregation's windows is searched, and once for all that have the same windows.
  const counts = new Map<string, { figures: Figure[]; windows: number[] }>();
  for (const values of new Set(wanted.map((it) => it.values))) {
    const windows = [...new Set(wanted.flatMap((it) => (it.values === values ? it.window : [])))].sort();
    const { figures = [] } = counts.get(windows.join()) ?? {};
    counts.set(windows.join(), { figures: [...figures, values.figure('count')], windows });
  }
  const hasValue = [...counts.values()].map(({ figures, windows }) => partials.hasValue(figures, windows)).join(' OR ');
  const matched = session.uniqueName();
  await forEachBatch(session, timeline, { events: events.sql, values: events.columns, batchEvents }, async (batch) => {
    const withValues = partials.combinedSql(batch, combined, hasValue);
    const rows = await sweep.extend(
      batch,
      `CREATE TEMP TABLE ${matched} AS SELECT * FROM (${withValues})
        JOIN (SELECT stretch, COLUMNS('^own') FROM (${batch.points})) USING (stretch)`,
      `SELECT * FROM ${matched}`,
    );
    await insert(results, `(${rows}) p`);
    await session.run(`DROP TABLE ${matched}`);
  });
  await sweep.close();
}

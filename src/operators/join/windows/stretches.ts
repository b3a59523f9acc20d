// The ends of all windows cut each key's time into stretches, so that a window is a run of whole stretches. Stretches
// are numbered by key and then by time. Events are sorted once, among the cuts, and each is in the stretch of the last
// cut before it. No event meets a sample.
import type { Session } from '../../../engine/session.js';
import type { Timeline } from '../timeline.js';

/** About this many events, or a quarter as many stretches, are worked on at a time. A key is never divided. */
const BATCH_EVENTS = 2 ** 19;
const EVENTS_PER_STRETCH = 4;

/** The stretches from `first` up to `end`, which it leaves out: those of some whole keys. */
export interface Batch {
  readonly first: number;
  readonly end: number;
  /**
   * A table of their events: `stretch`, `tick`, the values, `position` from 0 in the order of the first two, and whether
   * each `is_tied` in both with the one before.
   */
  readonly events: string;
  readonly eventCount: number;
  /** Replaces that table with the next batch's, for a user who has read it and has other work than DuckDB's to do. */
  readonly placeNext: () => Promise<unknown>;
  /** A query for their distinct samples: `own<n>`, `tick`, the `stretch` that starts then, and `length<n>` in stretches. */
  readonly points: string;
}

/** `events` is a query of the timeline, with the columns `values`. Calls `use` for each batch, and at least once. */
export async function forEachBatch(
  session: Session,
  timeline: Timeline,
  { events, values, batchEvents = BATCH_EVENTS }: { events: string; values: readonly string[]; batchEvents?: number },
  use: (batch: Batch) => Promise<void>,
): Promise<void> {
  const { keys, edges, sameKeysSql } = timeline;
  const keyList = keys.join(', ');
  const name = (): string => session.uniqueName();
  const [cuts, reach, points, sorted, placed] = [name(), name(), name(), name(), name()];
  const stretchAt = (edge: number): string => `max(CASE WHEN edge = ${edge} THEN stretch END)`;
  const own = stretchAt(edges.length);
  const lengths = edges.map((_, n) => `abs(${own} - ${stretchAt(n)}) AS length${n}`);
  const inReach = `SELECT r.first, e.tick, ${values.join(', ')} FROM (${events}) e JOIN ${reach} r ON ${sameKeysSql('e', 'r')}
    WHERE e.tick BETWEEN r.earliest AND r.latest`;
  const distinctCuts = `SELECT DISTINCT r.first, c.cut AS tick, c.stretch AS opens
    FROM ${cuts} c JOIN ${reach} r ON ${sameKeysSql('c', 'r')}`;
  const cutCount = (edges.length + 1) * (await session.count(`SELECT count(*) FROM ${timeline.points}`));
  const numbered = `(dense_rank() OVER (ORDER BY ${keyList}, cut))::${cutCount < 2 ** 30 ? 'INTEGER' : 'BIGINT'}`;
  await session.run(`CREATE TEMP TABLE ${cuts} AS SELECT *, ${numbered} AS stretch FROM (
      SELECT ${keyList}, rowid AS point, unnest(range(${edges.length + 1})) AS edge, unnest([${edges.join(', ')}, tick]) AS cut
      FROM ${timeline.points});
    CREATE TEMP TABLE ${points} AS SELECT * EXCLUDE (${[...keys, ...edges].join(', ')}, point) FROM ${timeline.points} p
      JOIN (SELECT point, ${own} AS stretch, ${lengths.join(', ')} FROM ${cuts} GROUP BY point) ON p.rowid = point ORDER BY stretch;
    CREATE TEMP TABLE ${reach} AS
      SELECT ${keyList}, min(cut) AS earliest, max(cut) AS latest, min(stretch) AS first FROM ${cuts} GROUP BY ALL`);
  await session.run(`CREATE TEMP TABLE ${sorted} AS
    FROM (${inReach} UNION ALL BY NAME ${distinctCuts}) ORDER BY first, tick, opens IS NULL`);

  const end = 1 + (await session.count(`SELECT coalesce(max(stretch), 0) FROM ${cuts}`));
  const wanted = `SELECT first AS stretch FROM ${sorted} WHERE rowid % ${batchEvents} = 0
    UNION ALL FROM range(1, ${end}, ${Math.ceil(batchEvents / EVENTS_PER_STRETCH)})`;
  const starts = await session.rows<[number | bigint]>(
    `SELECT DISTINCT r.first FROM (${wanted}) w ASOF JOIN ${reach} r ON w.stretch >= r.first WHERE r.first > 1 ORDER BY 1`,
  );
  await session.run(`DROP TABLE ${cuts}; DROP TABLE ${reach}`);

  const ranges = [...starts.map(Number), end].map((next, n, all) => [all[n - 1] ?? 1, next] as const);
  const placings: Promise<number>[] = [];
  const place = async (n: number): Promise<number> => {
    const [first, next] = ranges[n] ?? [];
    if (first === undefined) return 0;
    const rows = placedSql(`${sorted} WHERE first >= ${first} AND first < ${next}`, first, values);
    return (placings[n] ??= session.count(`CREATE OR REPLACE TEMP TABLE ${placed} AS ${rows}`));
  };
  for (const [n, [first, next]] of ranges.entries()) {
    const own = `SELECT * FROM ${points} WHERE stretch >= ${first} AND stretch < ${next}`;
    await use({
      first,
      end: next,
      events: placed,
      eventCount: await place(n),
      placeNext: () => place(n + 1),
      points: own,
    });
  }
  await session.run(`DROP TABLE ${sorted}; DROP TABLE ${placed}; DROP TABLE ${points}`);
}

/** Windows with no ORDER BY take the rows as they are stored, with no further sort. SQL does not promise that order, so it is checked. */
function placedSql(sorted: string, first: number, values: readonly string[]): string {
  const rows = `SELECT *, last_value(opens IGNORE NULLS) OVER (ROWS UNBOUNDED PRECEDING) AS stretch,
      row_number() OVER () AS place, lag(first) OVER () AS first_before, lag(tick) OVER () AS tick_before,
      lag(opens) OVER () IS NULL AND tick = tick_before AS is_tied
    FROM ${sorted}`;
  const isOutOfOrder = `first < first_before
    OR first = first_before AND (tick < tick_before OR tick = tick_before AND opens IS NOT NULL)`;
  return `SELECT stretch, tick, ${values.join(', ')}, place - (stretch - ${first}) - 2 AS position, is_tied FROM (${rows})
    WHERE CASE WHEN ${isOutOfOrder} THEN error('DuckDB did not keep the events in order.') ELSE opens IS NULL END`;
}

import type { Session } from '../../../engine/session.js';
import { addDays, type Day } from '../../../plan/day.js';
import { namesOf, readSummariesSql } from '../../../tables/summaries/rollup-sql.js';
import { NotSummarized, ROW_COUNT, type SourcePartition } from '../../../tables/summaries/rollup.js';
import { type Block, columnsOf, type Summarized, type Summarizer } from '../../../tables/summaries/summarizer.js';
import type { WindowJoin } from '../bind-assembler.js';
import type { Clock } from '../clock.js';
import { comparableSql } from '../key-comparison.js';
import type { Timeline } from '../timeline.js';
import { eventFigures } from './figures.js';
import { bandsIn, type WindowEvents } from './window-events.js';
import {
  firstQuarterSql,
  NO_DAY,
  QUARTERS_PER_DAY,
  quarterSql,
  quarterStartSql,
  ticksPerQuarter,
  type WindowRollups,
} from './window-rollups.js';

/** Where more of the partitions than this have an end of a window in their day, the rest are not worth summaries. */
const MOST_DIVIDED = 3 / 4;
const BLOCKS_PER_QUERY = 100;
const BLOCK = '__block';

/** A query for some columns of blocks that have summaries, and for the index of each row's block. */
const blocksSql = (blocks: readonly Block[], columns: readonly string[]): string =>
  readSummariesSql(
    blocks.flatMap(({ file }) => file ?? []),
    [...columns, `file_index::INT AS ${BLOCK}`],
  );

/** The ends of all samples' windows, counted in halves: 2n is the start of the quarter n, and 2n + 1 is within it. */
class Cuts {
  private constructor(private readonly halves: readonly number[]) {}

  static async of(session: Session, { points, edges, clock }: Timeline): Promise<Cuts> {
    const cuts = `SELECT unnest([tick, ${edges.join(', ')}]) AS cut FROM (SELECT DISTINCT tick, ${edges.join(', ')} FROM ${points})`;
    const half = `2 * ${quarterSql('cut', clock)} + (cut % ${ticksPerQuarter(clock)} <> 0)::INT`;
    return new Cuts(
      (await session.rows<[bigint]>(`SELECT DISTINCT ${half} FROM (${cuts}) ORDER BY 1`)).flat().map(Number),
    );
  }

  /** How many there are up to the start of a quarter. */
  upTo(quarter: number): number {
    let [low, high] = [0, this.halves.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.halves[middle] ?? 0) <= 2 * quarter) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** Whether one lies inside these quarters. */
  divides(first: number, last: number): boolean {
    return (this.halves[this.upTo(first)] ?? Infinity) <= 2 * last + 1;
  }
}

interface KeptBlock extends Block {
  readonly hasOtherDays: boolean;
}

interface Reading {
  readonly session: Session;
  readonly summarizer: Summarizer;
  readonly rollups: WindowRollups;
  readonly cuts: Cuts;
}

/** Summaries wherever no end of a window divides a row of theirs, and events elsewhere. `rows` counts all the events. */
export async function summarizedEvents(
  { session, summarizer, rollups }: Omit<Reading, 'cuts'>,
  timeline: Timeline,
  { match }: WindowJoin,
): Promise<{ events: WindowEvents; rows: number }> {
  const reading = { session, summarizer, rollups, cuts: await Cuts.of(session, timeline) };
  const { whole, divided, startOf } = await sortPartitions(reading, timeline, rollups.all[0]?.source.partitions ?? []);
  const keys = match.keys.map(
    ({ feature, sample }, n) =>
      `${comparableSql(rollups.keys[n]?.name ?? '', feature.type, sample.type)} AS ${timeline.keys[n] ?? ''}`,
  );
  const areKeysAsStored = keys.every((key, n) => key.startsWith(`${rollups.keys[n]?.name ?? ''} AS `));
  const complete = [...timeline.keys, 'tick'].map((name) => `${name} IS NOT NULL`).join(' AND ');
  const unionOf = (queries: readonly string[]): string =>
    `SELECT * FROM (${queries.join(' UNION ALL BY NAME ')}) WHERE ${complete}`;
  // By the column whose distinct values they have.
  const queries = new Map<string | undefined, string[]>();
  const distinctQueries = new Map<string, string>();
  const [columns, ours] = [new Set<string>(), namesOf(rollups.keys)];
  let rows = 0;
  for (const rollup of rollups.all) {
    const own = namesOf([...rollup.keys, ...rollup.measures]).filter((name) => !ours.includes(name));
    for (const name of own) columns.add(name);
    const selected: string[] = [];
    queries.set(rollup.setOf, selected);
    const select = (tick: string, from: string): string => {
      selected.push(`SELECT ${[...keys, `${tick} AS tick`, ...own].join(', ')} FROM ${from}`);
      return selected.at(-1) ?? '';
    };
    const selectBlocks = (blocks: readonly KeptBlock[]): string =>
      select(tickSql(blocks, startOf, rollups.otherDay, timeline.clock), `(${blocksSql(blocks, columnsOf(rollup))})`);
    const count = async (from: string): Promise<void> => {
      // Every rollup has the same events.
      if (rollup === rollups.all[0])
        rows += await session.count(`SELECT coalesce(sum(${ROW_COUNT.name}), 0) FROM ${from}`);
    };

    const { kept, unsummarized } = await undivided(reading, rollup, (await summarizer.cover(rollup, whole)).flat());
    if (kept.length > 0) await count(`(${blocksSql(kept, [ROW_COUNT.name])})`);
    const distinct = areKeysAsStored ? longestSet(rollup, kept) : undefined;
    if (distinct && rollup.setOf) distinctQueries.set(rollup.setOf, selectBlocks([distinct]));
    const others = kept.filter((block) => block !== distinct);
    if (others.length > 0) selectBlocks(others);
    if (divided.length + unsummarized.length === 0) continue;
    const table = await summarizer.group(rollup, [...divided, ...unsummarized], [...rollup.keys, rollups.tick]);
    await count(table);
    select(rollups.tick.name, table);
  }

  const sql = unionOf([...queries.values()].flat());
  const valuesOf: WindowEvents['valuesOf'] = async (aggregation, names) => {
    const [value, band] = [rollups.valueOf(aggregation).name, rollups.bandOf(aggregation).name];
    const ofEvents = eventFigures(value, 'tick');
    const hasFigures = rollups.figuresOf(aggregation).length > 0;
    const figureRows = unionOf(queries.get(hasFigures ? undefined : value) ?? []);
    const [ofValue = [], distinct] = [queries.get(value), distinctQueries.get(value)];
    const others = ofValue.filter((query) => query !== distinct);
    return {
      type: aggregation.column.type,
      value,
      valueRows: unionOf(ofValue),
      ...(distinct && { splitValueRows: { distinct: unionOf([distinct]), others: unionOf(others) } }),
      figureRows,
      figure(name) {
        const { name: of, merge } = rollups.measureOf(aggregation, name);
        return hasFigures ? { ...ofEvents[name], of, ...(merge === 'sum' && { fn: merge }) } : ofEvents[name];
      },
      band,
      bands: await bandsIn(session, figureRows, band, names),
    };
  };
  return { events: { sql, columns: [...columns], isSummarized: true, valuesOf }, rows };
}

/** No cut lies among the days of a block, so the start of any of them stands for all. */
function tickSql(blocks: readonly KeptBlock[], startOf: (day?: Day) => number, otherDay: string, clock: Clock): string {
  const starts = blocks.map(({ run }) => `${startOf(run.partitions[0]?.day)}::BIGINT`);
  const usual = quarterStartSql(`[${starts.join(', ')}][${BLOCK} + 1]`, clock);
  // DuckDB then works it out once for a chunk of rows.
  if (!blocks.some(({ hasOtherDays }) => hasOtherDays)) return usual;
  return `CASE WHEN ${otherDay} IS NULL THEN ${usual} WHEN ${otherDay} <> ${NO_DAY} THEN ${quarterStartSql(otherDay, clock)} END`;
}

/** Of several blocks of distinct values, the longest that has each of a key's values in one row. */
function longestSet({ setOf }: Summarized, blocks: readonly KeptBlock[]): KeptBlock | undefined {
  if (!setOf || blocks.length < 2) return undefined;
  return blocks
    .filter(({ hasOtherDays }) => !hasOtherDays)
    .sort((a, b) => b.run.partitions.length - a.run.partitions.length)[0];
}

/** Groups the partitions whose days lie between the same two cuts. `startOf` gives the first quarter of a day. */
async function sortPartitions(
  { session, cuts }: Reading,
  { clock }: Timeline,
  partitions: readonly SourcePartition[],
): Promise<{ whole: SourcePartition[][]; divided: SourcePartition[]; startOf: (day?: Day) => number }> {
  const days = [...new Set(partitions.flatMap(({ day }) => (day ? [day, addDays(day, 1)] : [])))];
  const found = await session.rows<[Day, bigint]>(
    `SELECT day, ${firstQuarterSql('(day::DATE)', clock)} FROM (SELECT unnest([${days.map((day) => `'${day}'`).join(', ')}]::VARCHAR[]) AS day)`,
  );
  const starts = new Map(found.map(([day, quarter]) => [day, Number(quarter)]));
  const startOf = (day?: Day): number => starts.get(day ?? '') ?? 0;
  const [whole, divided] = [new Map<number, SourcePartition[]>(), [] as SourcePartition[]];
  for (const partition of partitions) {
    const { day } = partition;
    const group = day ? cuts.upTo(startOf(day)) : -1;
    if (day && cuts.divides(startOf(day), startOf(addDays(day, 1)) - 1)) divided.push(partition);
    else whole.set(group, [...(whole.get(group) ?? []), partition]);
  }
  if (divided.length > MOST_DIVIDED * partitions.length)
    throw new NotSummarized('most days have the end of some window in them');
  return { whole: [...whole.values()], divided, startOf };
}

/** Takes blocks apart until no cut divides a row of theirs. */
async function undivided(
  { session, summarizer, rollups: { otherDay }, cuts }: Reading,
  rollup: Summarized,
  blocks: readonly Block[],
): Promise<{ kept: KeptBlock[]; unsummarized: SourcePartition[] }> {
  const [open, kept, unsummarized] = [[...blocks], [] as KeptBlock[], [] as SourcePartition[]];
  const isDivided = (start: number): boolean => start !== NO_DAY && cuts.divides(start, start + QUARTERS_PER_DAY - 1);
  while (open.length > 0) {
    const some = open.splice(0, BLOCKS_PER_QUERY);
    unsummarized.push(...some.flatMap(({ run, file }) => (file ? [] : run.partitions)));
    const stored = some.filter(({ file }) => file);
    if (stored.length === 0) continue;
    const days = await session.rows<[number, bigint]>(
      `SELECT DISTINCT ${BLOCK}, ${otherDay} FROM (${blocksSql(stored, [otherDay])}) WHERE ${otherDay} IS NOT NULL`,
    );
    for (const [index, block] of stored.entries()) {
      if (days.some(([of, start]) => of === index && isDivided(Number(start))))
        open.push(...(await summarizer.divide(rollup, block)));
      else kept.push({ ...block, hasOtherDays: days.some(([of]) => of === index) });
    }
  }
  return { kept, unsummarized };
}

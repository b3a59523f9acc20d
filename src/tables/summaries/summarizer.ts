import { randomUUID } from 'node:crypto';
import { quoteText } from '../../base/text/quote.js';
import type { SessionSettings } from '../../engine/session.js';
import type { Day } from '../../plan/day.js';
import { withScratchFolder } from '../../storage/local-store.js';
import { childOf } from '../../storage/location.js';
import type { BoundQuery } from '../sql/bound-query.js';
import type { EngineContext } from '../table.js';
import { type InLane, Lane, withLanes } from './lanes.js';
import { mergeRowsSql, namesOf, readSummariesSql, summarizeSql } from './rollup-sql.js';
import {
  hashOf,
  type Measure,
  NotSummarized,
  type Rollup,
  ROW_COUNT,
  type RowSource,
  type RowValue,
  type SourcePartition,
  uniqueByName,
} from './rollup.js';
import { type Run, runsOf, withParts } from './runs.js';
import { SummaryStore } from './summary-store.js';

/** Merging fewer costs more than reading their summaries side by side. */
const FEWEST_MERGED = 4;
/** A longer run is made from runs of this many days, so that it is cheap to take apart when a window's end reaches it. */
const STEPPING_DAYS = 16;
const FEW_VALUES = 256;

/** A rollup of a source. A partition's summary may have one more key, whose SQL depends on its day. */
export interface Summarized extends Rollup {
  readonly source: RowSource;
  readonly dayKey?: { readonly name: string; readonly of: (day: Day | undefined) => RowValue };
}

/** Some partitions, and a local copy of their summary. With none, their rows have to be read. */
export interface Block {
  readonly run: Run;
  readonly file?: string;
}

interface Written {
  readonly file: string;
  readonly rows: number;
}

export interface SummaryCounts {
  readonly read: number;
  readonly reused: number;
}

export const idOf = ({ source, keys, dayKey }: Summarized): string =>
  hashOf([source.id, namesOf(keys).sort(), dayKey?.name]);
const measuresOf = ({ measures }: Summarized): Measure[] => uniqueByName([ROW_COUNT, ...measures]);
const keyNamesOf = ({ keys, dayKey }: Summarized): string[] => [...namesOf(keys), ...(dayKey ? [dayKey.name] : [])];
export const columnsOf = (rollup: Summarized): string[] => [...keyNamesOf(rollup), ...namesOf(measuresOf(rollup))];

/** Finds, makes and merges the summaries of one bound query. */
export class Summarizer {
  private readonly obtained = new Map<string, Block[]>();
  private readonly used = new Set<string>();
  private readonly read = new Set<string>();

  private constructor(
    /** That of the caller's session. Summaries are made in the others. */
    private readonly main: Lane,
    private readonly inLane: InLane,
    private readonly store: SummaryStore,
    private readonly scratch: string,
  ) {}

  /** The files and tables that `use` is given last until it ends. `fault` is why a summary could not be stored. */
  static with<Result>(
    context: EngineContext,
    settings: SessionSettings,
    query: BoundQuery,
    folder: string,
    use: (summarizer: Summarizer) => Promise<Result>,
  ): Promise<{ result: Result; counts: SummaryCounts; fault?: string }> {
    return withScratchFolder(async (scratch) => {
      const [store, main] = [new SummaryStore(context, folder), new Lane(context.session, query)];
      await store.refresh();
      return withLanes(settings, context.session.signal, query, async (inLane) => {
        const summarizer = new Summarizer(main, inLane, store, scratch);
        const result = await use(summarizer).finally(async () => {
          await store.close();
          await main.dropTables();
        });
        const { used, read } = summarizer;
        return { result, counts: { read: read.size, reused: used.size - read.size }, fault: store.fault };
      });
    });
  }

  newTable(name?: string): string {
    return this.main.newTable(name);
  }

  /** Blocks that hold each of `groups` of partitions, and never mix two. */
  async cover(rollup: Summarized, groups: readonly (readonly SourcePartition[])[]): Promise<Block[][]> {
    const runs = groups.map((group) => runsOf(idOf(rollup), group, rollup.source.partitions));
    const all = withParts(runs.flat());
    this.store.noteUse(all.map(({ id }) => id));
    for (const { id } of groups.flat()) this.used.add(id);

    // Where a run did not shrink enough, no shorter one will.
    const failed = all.filter((run) => run.parts.length > 0 && this.store.isTooLarge(run.id));
    const shortest = rollup.isByPartition ? Infinity : Math.max(0, ...failed.map(({ days }) => days + 1));
    const covers = await this.obtainAll(rollup, runs.flat(), ({ days }) => days >= shortest);

    const unsummarized = [...covers.values()].flat().flatMap(({ run, file }) => (file ? [] : run.partitions));
    if (unsummarized.length > groups.flat().length / 2)
      throw new NotSummarized('they would have more than half as many rows as the partitions');
    return runs.map((own) => own.flatMap((run) => covers.get(run) ?? []));
  }

  /** Smaller blocks with the same partitions. One partition has only its rows. */
  async divide(rollup: Summarized, { run }: Block): Promise<Block[]> {
    return run.parts.length === 0 ? [{ run }] : this.obtainParts(rollup, run, () => false);
  }

  /** A query for the summaries' rows of some blocks. */
  async rowsSql(rollup: Summarized, blocks: readonly Block[], lane = this.main): Promise<string> {
    const files = blocks.flatMap(({ file }) => file ?? []);
    const queries = files.length > 0 ? [readSummariesSql(files, columnsOf(rollup))] : [];
    const unsummarized = blocks.flatMap(({ run, file }) => (file ? [] : run.partitions));
    const days = rollup.dayKey
      ? [...new Set(unsummarized.map(({ day }) => day))]
      : unsummarized.length > 0
        ? [undefined]
        : [];
    for (const day of days) {
      const partitions = unsummarized.filter((it) => !rollup.dayKey || it.day === day);
      queries.push(
        `SELECT ${columnsOf(rollup).join(', ')} FROM ${await this.group(rollup, partitions, keysOn(rollup, day), lane)}`,
      );
    }
    return queries.join(' UNION ALL ');
  }

  /** A table with the measures of the partitions' own rows, by `keys`. */
  async group(
    rollup: Summarized,
    partitions: readonly SourcePartition[],
    keys: readonly RowValue[],
    lane = this.main,
  ): Promise<string> {
    const table = lane.newTable();
    await this.readRows(lane, rollup, partitions, (from) =>
      lane.session.run(`CREATE TEMP TABLE ${table} AS ${summarizeSql(from, keys, measuresOf(rollup))}`),
    );
    return table;
  }

  private readRows<Result>(
    lane: Lane,
    { source }: Summarized,
    partitions: readonly SourcePartition[],
    use: (from: string) => Promise<Result>,
  ): Promise<Result> {
    for (const { id } of partitions) for (const set of [this.used, this.read]) set.add(id);
    return lane.read(source, partitions, use);
  }

  private async fetch(rollup: Summarized, run: Run): Promise<Block[] | undefined> {
    const key = keyOf(rollup, run);
    const file = this.obtained.has(key) ? undefined : await this.store.fetch(run.id, columnsOf(rollup), this.scratch);
    if (file) this.obtained.set(key, [{ run, file }]);
    return this.obtained.get(key);
  }

  private async obtain(rollup: Summarized, run: Run, mayMerge: (run: Run) => boolean): Promise<Block[]> {
    const known = await this.fetch(rollup, run);
    if (known) return known;
    const isTooLarge = this.store.isTooLarge(run.id);
    if (run.parts.length === 0) {
      if (isTooLarge) return [{ run }];
      const keys = keysOn(rollup, run.partitions[0]?.day);
      return this.make(rollup, run, (lane) =>
        this.readRows(lane, rollup, run.partitions, (from) =>
          this.write(lane, rollup, summarizeSql(from, keys, measuresOf(rollup))),
        ),
      );
    }
    const isWorthIt = run.partitions.length >= FEWEST_MERGED || run.parts.some(({ id }) => this.store.isTooLarge(id));
    if (isTooLarge || !isWorthIt || !mayMerge(run)) return this.obtainParts(rollup, run, mayMerge);
    const isStep = (part: Run): boolean => mayMerge(part) && (part.days === STEPPING_DAYS || part.days === 1);
    const parts = await this.obtainParts(rollup, run, isStep);
    return this.make(rollup, run, async (lane) =>
      this.write(
        lane,
        rollup,
        mergeRowsSql(await this.rowsSql(rollup, parts, lane), keyNamesOf(rollup), measuresOf(rollup)),
      ),
    );
  }

  private async obtainParts(rollup: Summarized, run: Run, mayMerge: (run: Run) => boolean): Promise<Block[]> {
    const blocks = await this.obtainAll(rollup, run.parts, mayMerge);
    return run.parts.flatMap((part) => blocks.get(part) ?? []);
  }

  private async obtainAll(
    rollup: Summarized,
    runs: readonly Run[],
    mayMerge: (run: Run) => boolean,
  ): Promise<Map<Run, Block[]>> {
    const tasks = shuffled(runs).map(async (run) => [run, await this.obtain(rollup, run, mayMerge)] as const);
    // A failure of one must not close the sessions under the others.
    await Promise.allSettled(tasks);
    return new Map(await Promise.all(tasks));
  }

  private make(rollup: Summarized, run: Run, write: (lane: Lane) => Promise<Written>): Promise<Block[]> {
    return this.inLane((lane) =>
      this.store.afterOthers(
        run.id,
        columnsOf(rollup),
        async () => (await this.fetch(rollup, run)) ?? this.keep(lane, rollup, run, await write(lane)),
      ),
    );
  }

  private async write({ session }: Lane, { setOf }: Summarized, query: string): Promise<Written> {
    const file = childOf(this.scratch, randomUUID());
    // Keys and measures seldom repeat, and to try them for a dictionary takes time.
    const options = `FORMAT parquet${setOf ? '' : `, DICTIONARY_SIZE_LIMIT ${FEW_VALUES}`}`;
    return { file, rows: await session.count(`COPY (${query}) TO ${quoteText(file)} (${options})`) };
  }

  /** One that is too large to keep still serves this run. */
  private async keep({ session }: Lane, rollup: Summarized, run: Run, { file, rows }: Written): Promise<Block[]> {
    const { name } = ROW_COUNT;
    const events = await session.count(`SELECT coalesce(sum(${name}), 0) FROM (${readSummariesSql([file], [name])})`);
    const groupKeys = keyNamesOf(rollup).filter((key) => key !== rollup.setOf);
    const hasFewGroups = async (): Promise<boolean> => {
      const from = `FROM (${readSummariesSql([file], groupKeys)})`;
      // The estimate is quick, and is seldom off by a third.
      const estimate = await session.count(`SELECT approx_count_distinct(hash(${groupKeys.join(', ')})) ${from}`);
      return (
        estimate <= events / 4 ||
        (await session.count(`SELECT count(*) FROM (SELECT DISTINCT * ${from})`)) <= events / 2
      );
    };
    if (rows <= events / 2 || (rollup.setOf && (await hasFewGroups())))
      this.store.keep(run.id, columnsOf(rollup), file);
    else this.store.noteTooLarge(run.id);
    this.obtained.set(keyOf(rollup, run), [{ run, file }]);
    return [{ run, file }];
  }
}

const keyOf = (rollup: Summarized, { id }: Run): string => [id, ...columnsOf(rollup)].join();

const keysOn = ({ keys, dayKey }: Summarized, day: Day | undefined): readonly RowValue[] =>
  dayKey ? [...keys, { ...dayKey.of(day), name: dayKey.name }] : keys;

/** Runs that start side by side then make different summaries, and share them. */
function shuffled<Item>(items: readonly Item[]): Item[] {
  return items
    .map((item) => ({ item, rank: Math.random() }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ item }) => item);
}

import { quoteName } from '../../../base/text/quote.js';
import { quoteFiles } from '../../../engine/file-names.js';
import type { Session } from '../../../engine/session.js';
import { type Column, findNamed } from '../../../plan/data-type.js';
import { charSql } from '../../../spark-sql/values/char-padding.js';
import { asInputFile, type InputFile } from '../../../storage/input-files.js';
import type { Partition } from '../../layout.js';
import { dayOfPartition } from '../../partition-day.js';
import { partitionValuesSql } from '../../partition-values.js';
import { revisionsOf } from '../../revisions.js';
import type { TableScan } from '../../scan-table.js';
import type { QueryBinding } from '../../sql/bind-query.js';
import { isNarrowable, loadsOf, narrowSql, plainLoad } from '../narrow-view.js';
import {
  EVENTS,
  hashOf,
  type LookUp,
  NotSummarized,
  type RowSource,
  type RowValue,
  type ViewPiece,
} from '../rollup.js';
import { describeTypes, type Flat, type FlatJoin, type FlattenContext } from './flatten.js';
import { readsOnly, type Truth } from './partition-conditions.js';
import { allOf, type Node, nodesIn, Printer } from './trees.js';

/** Raise it when a summary of the same name would have other contents. */
const FORMAT = 1;
const MOST_PARTITIONS = 10_000;
const DAY_IN_TEXT = /\d{4}[-/]?\d\d[-/]?\d\d/g;

type Types = readonly (readonly [name: string, type: string])[];

/** The rows below a grouping, or the events of windows, while they are being bound. */
export interface OpenSource {
  readonly source: RowSource;
  readonly partitionColumns: readonly Column[];
  valueOf(expression: Node, wrap?: (sql: string) => string): Promise<RowValue>;
  typesOf(expressions: readonly Node[]): Promise<string[]>;
  /** For each partition of the source, the value of each condition. */
  evaluate(conditions: readonly Node[]): Promise<Truth[][]>;
}

/** The stored tables of a query that has just been bound, in the session that bound it. */
export class Sources implements FlattenContext {
  readonly printer: Printer;
  private readonly described = new Map<string, { pieces: ViewPiece[]; columns: Types }>();

  /** `days` are those that the run's placeholders stand for, as `yyyyMMdd`. */
  constructor(
    readonly session: Session,
    private readonly binding: Pick<QueryBinding, 'query' | 'scans' | 'constructs'>,
    private readonly days: readonly string[],
  ) {
    this.printer = new Printer(session);
  }

  readonly isPartitioned = (table: string): boolean | undefined => {
    const scan = this.binding.scans[this.binding.query.views.findIndex(({ name }) => name === table)];
    return scan && scan.partitionColumns.length > 0;
  };

  readonly columnsOf = async (view: string): Promise<Types> => (await this.describe(view)).columns;

  async open({ view, joins, filters }: Flat): Promise<OpenSource> {
    const { session, printer } = this;
    const { scan } = this.viewOf(view);
    const { partitionColumns } = scan;
    const { pieces, columns } = await this.describe(view);
    const typesIn = (tree: object): unknown[] => {
      const names = nodesIn(tree).flatMap(({ column_names: [table, name] = [] }) => (table === EVENTS ? name : []));
      return columns.filter(([name]) => names.includes(name)).sort();
    };
    const print = async (expression: Node): Promise<string> =>
      this.requireLasting(await printer.expression(expression));

    const files = filesByPartition(scan);
    const [ofPartitions, ofRows] = [true, false].map((is) =>
      filters.filter((it) => readsOnly(it, partitionColumns) === is),
    );
    const passes = await this.evaluate(scan, [...files.keys()], ofPartitions ?? []);
    const chosen = [...files.keys()].filter((_, index) => passes[index]?.every(Boolean));
    const partitions = chosen.map((partition) => {
      const own = files.get(partition) ?? [];
      const id = hashOf([partitionColumns, partition.values, own]);
      return { id, day: dayOfPartition(partition.values), files: own.map(({ file }) => file) };
    });
    if (new Set(partitions.map(({ day, id }) => day ?? id)).size < 2)
      throw new NotSummarized('it reads no more than one day');
    if (partitions.length > MOST_PARTITIONS)
      throw new NotSummarized(`it reads more than ${MOST_PARTITIONS} partitions`);

    const condition = allOf(ofRows ?? []);
    const filter = condition && (await print(condition));
    const lookUps: LookUp[] = [];
    for (const join of joins) lookUps.push(this.lookUpOf(join, join.condition ? await print(join.condition) : 'true'));
    const [engine] = await session.rows("SELECT version(), current_setting('TimeZone')");
    const id = hashOf([
      [FORMAT, engine, this.binding.query.dialect, revisionsOf(this.binding.constructs)],
      [scan.options, scan.constructs, scan.declared, paddingOf(scan), this.readersOf(view)],
      [filter, typesIn([condition, joins.map((it) => it.condition)]), lookUps.map((it) => this.identify(it))],
    ]);

    const empty = (own: Types, alias: string): string =>
      `(SELECT ${own.map(([name, type]) => `CAST(NULL AS ${type}) AS ${quoteName(name)}`).join(', ')}) AS ${alias}`;
    const standIn = [empty(columns, EVENTS), ...joins.map((join) => empty(join.columns, join.alias))].join(', ');
    return {
      source: { id, view, pieces, lookUps, filter, partitions },
      partitionColumns,
      valueOf: async (expression, wrap = (sql) => sql) => {
        const sql = wrap(await print(expression));
        return { name: `v_${hashOf([sql, typesIn(expression)], 20)}`, sql };
      },
      typesOf: async (expressions) => {
        const items = await this.printAll(expressions);
        return (await describeTypes(session, `SELECT ${items.join(', ')} FROM ${standIn} GROUP BY ALL`)).map(
          ([, type]) => type,
        );
      },
      evaluate: (conditions) => this.evaluate(scan, chosen, conditions),
    };
  }

  private async printAll(expressions: readonly Node[]): Promise<string[]> {
    const all: string[] = [];
    for (const expression of expressions) all.push(await this.printer.expression(expression));
    return all;
  }

  private async evaluate(
    { partitionColumns, notes }: TableScan,
    partitions: readonly Partition[],
    conditions: readonly Node[],
  ): Promise<Truth[][]> {
    if (conditions.length === 0 || partitions.length === 0) return partitions.map(() => []);
    const values = partitionColumns.map(
      (it, level) => `unnest(${partitionValuesSql(it, level, partitions)}) AS ${quoteName(it.name)}`,
    );
    // As the query's view of the table has them.
    const padded = this.binding.query.dialect === 'spark' ? notes.filter((it) => it.charLength !== undefined) : [];
    const seen = partitionColumns.map(
      ({ name }) => `${charSql(quoteName(name), findNamed(padded, name)?.charLength)} AS ${quoteName(name)}`,
    );
    const rows = `SELECT unnest(range(${partitions.length})) AS __position, ${values.join(', ')}`;
    const truths = (await this.printAll(conditions)).map((sql) => `CAST(${sql} AS BOOLEAN)`);
    return this.session.rows<Truth[]>(`SELECT ${truths.join(', ')}
      FROM (SELECT __position, ${seen.join(', ')} FROM (${rows})) AS ${EVENTS} ORDER BY __position`);
  }

  /** A summary with the run's date in it would never be used again. */
  private requireLasting(sql: string): string {
    if (!sql.match(DAY_IN_TEXT)?.some((day) => this.days.includes(day.replace(/\D/g, '')))) return sql;
    throw new NotSummarized(
      "it uses the run's date other than to test partition columns in the SQL's WHERE or aggregates",
    );
  }

  private viewOf(name: string): { sql: string; scan: TableScan } {
    const index = this.binding.query.views.findIndex((view) => view.name === name);
    const [view, scan] = [this.binding.query.views[index], this.binding.scans[index]];
    if (!view || !scan) throw new Error(`The query has no view ${name}.`);
    return { sql: view.sql, scan };
  }

  private async describe(view: string): Promise<{ pieces: ViewPiece[]; columns: Types }> {
    const known = this.described.get(view);
    if (known) return known;
    const { sql, scan } = this.viewOf(view);
    const unfit = new NotSummarized('its table cannot be read a partition at a time');
    const isWhole = scan.pieces.reduce((sum, { files }) => sum + files.length, 0) === scan.files.length;
    if (!isWhole || (sql !== scan.sql && !sql.endsWith(` FROM (${scan.sql})`))) throw unfit;
    const pieces: ViewPiece[] = [];
    for (const { from, load, ...piece } of scan.pieces) {
      const files = piece.files.map(({ location }) => location);
      const isKnown = load
        ? from === load.view && isNarrowable(load)
        : from.startsWith(`read_parquet(${quoteFiles(files)}, union_by_name = true`);
      if (!isKnown || sql.split(from).length !== 2) throw unfit;
      pieces.push({ from, files, columns: load ? undefined : await describeTypes(this.session, `FROM ${from}`) });
    }
    const described = { pieces, columns: await describeTypes(this.session, narrowSql(sql, pieces, new Set())) };
    this.described.set(view, described);
    return described;
  }

  /** What a reader has learnt of all the files together, apart from the types of their columns. */
  private readersOf(view: string): unknown[] {
    const loads = this.viewOf(view).scan.pieces.flatMap(({ load }) => (load && load.format !== 'parquet' ? load : []));
    const aside = { view: '', files: [], columns: [], needed: [] };
    return [...new Set(loads.map((load) => hashOf({ ...plainLoad(load), ...aside })))].sort();
  }

  private lookUpOf({ alias, sql, views, type }: FlatJoin, condition: string): LookUp {
    const files = views.flatMap((view) => this.viewOf(view).scan.files.map(asInputFile));
    return { alias, sql: this.requireLasting(sql), views, files, join: `${type} JOIN`, on: `ON ${condition}` };
  }

  /** Without the names of views and loads, which differ between steps and runs. */
  private identify(lookUp: LookUp): string {
    const views = lookUp.views.map((name) => this.viewOf(name));
    const loads = views.flatMap(({ sql }) => loadsOf(sql, this.binding.query.loads));
    const names = [...lookUp.views, ...loads.map(({ view }) => view)];
    const text = JSON.stringify([lookUp, loads.map(plainLoad), views.map(({ sql, scan }) => [sql, scan.options])]);
    return text.replace(/\b__\w+/g, (word) => (names.includes(word) ? `#${names.indexOf(word)}` : word));
  }
}

/** Each file with a hash of what is done to its values: they may be mended, filled with a default, or deleted. */
function filesByPartition({ pieces }: TableScan): Map<Partition, { file: InputFile; reading: string }[]> {
  const found = new Map<Partition, { file: InputFile; reading: string }[]>();
  for (const { files, columns, valueOf } of pieces) {
    const reading = hashOf(
      columns.flatMap((name) => (valueOf(name) === quoteName(name) ? [] : [[name, valueOf(name)]])).sort(),
    );
    for (const file of files) {
      if (!found.has(file.partition)) found.set(file.partition, []);
      found.get(file.partition)?.push({ file: asInputFile(file), reading: reading + (file.logged?.rows ?? '') });
    }
  }
  return found;
}

const paddingOf = ({ notes }: TableScan): unknown[] =>
  notes.flatMap(({ name, charLength }) => (charLength === undefined ? [] : [[name, charLength]]));

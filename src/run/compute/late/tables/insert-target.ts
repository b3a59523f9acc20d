import path from 'node:path';
import { FeatureflowError } from '../../../../base/errors.js';
import type { StepOf } from '../../../../plan/step.js';
import type { InsertInto, TableShape } from '../../../../plan/table-change.js';
import { TABLE_DEFINITION, visibleOf } from '../../../../storage/data-files.js';
import { childOf } from '../../../../storage/location.js';
import { definitionFile, readDefinition, type TableDefinition } from '../../../../tables/declared/definition.js';
import {
  binaryFormatOf,
  folderAt,
  hasValues,
  partitionKey,
  someDataFile,
  valueOfFolder,
} from '../../../../tables/declared/partitions.js';
import type { Partition } from '../../../../tables/layout.js';
import { lakeAt } from '../../../../tables/listing/commit-logs.js';
import { openTable } from '../../../../tables/table.js';
import type { Arrangement } from '../../../state/saves.js';
import type { LateContext } from '../compute-late.js';
import { lookUp, refusal, requireRemovable, shapeOf, unchangeable } from './look-up.js';
import { partitionsIn, valuesOf, type Wanted } from './partition-spec.js';

/** What marks a table whose log, and not its folder, says which files count. */
const COMMIT_LOG = /^(_delta_log|\.hoodie|_spark_metadata|metadata|_orc_acid_version)$/;

/** The table that an insert goes to. It decides which of its files go, and whether Parquet may join those that stay. */
export class InsertTarget {
  readonly location: string;
  private readonly isOverwrite: boolean;

  private constructor(
    private readonly context: LateContext,
    private readonly step: StepOf<'save'>,
    private readonly write: InsertInto,
    private readonly definition: TableDefinition | undefined,
    readonly shape: TableShape,
    private readonly wanted: Wanted,
  ) {
    this.location = definition?.location ?? step.target;
    this.isOverwrite = step.mode === 'overwrite';
  }

  static async open(context: LateContext, step: StepOf<'save'>, write: InsertInto): Promise<InsertTarget> {
    const { name, partition } = write;
    const found = await lookUp(context, step.target, name);
    if (found.kind === 'none' || found.kind === 'foreign') throw unchangeable(found, name);
    const definition = found.kind === 'declared' ? found.definition : undefined;
    const shape = definition ?? (await shapeOf(context, await openTable(context.storage, step.target, {})));
    const wanted = await valuesOf(context, { ...shape, name }, partition, true);
    return new InsertTarget(context, step, write, definition, shape, wanted);
  }

  get format(): string | undefined {
    return this.definition?.format;
  }

  /** Whether nothing that the table had stays. */
  get isWhole(): boolean {
    return this.isOverwrite && !this.isDynamic && this.wanted.every((value) => value === undefined);
  }

  /** Hive replaces only the partitions that get rows. Spark's own tables lose all that PARTITION fits, unless told not to. */
  private get isDynamic(): boolean {
    const provider = this.definition?.provider;
    const chosen = this.definition?.overwriteMode ?? this.write.overwriteMode;
    const mode = provider === 'hive' ? 'dynamic' : (chosen ?? (provider ? 'static' : 'dynamic'));
    return mode === 'dynamic' && this.wanted.includes(undefined);
  }

  async hasRows(): Promise<boolean> {
    const { storage } = this.context;
    const { partitions } = await partitionsIn(storage, this.location, this.shape.partitionColumns);
    const own = partitions.filter(({ values }) => this.fits(values)).map(({ entry }) => entry);
    return (
      this.definition?.partitions?.some(({ values }) => this.fits(values)) === true ||
      (await someDataFile(storage, own)) !== undefined
    );
  }

  /** Before anything is computed. */
  async check(): Promise<void> {
    if (this.isOverwrite) await requireRemovable(this.context, this.location);
    await this.arrange(undefined);
  }

  /** `added` are the new files, by their paths in the table. Under the table's lease, what it finds stays true. */
  async arrange(added: readonly string[] | undefined): Promise<Arrangement> {
    const { context, location, shape, write } = this;
    const { storage, key } = context;
    const now = await readDefinition(storage, this.step.target);
    if ((typeof now === 'object' ? now.id : now) !== this.definition?.id || (!now && !(await storage.stat(location))))
      throw refusal(`${write.name} was dropped or created while its rows were being computed.`, 'Run again.');

    const columns = shape.partitionColumns;
    const valuesIn = (file: string): Partition['values'] => path.posix.dirname(file).split('/').map(valueOfFolder);
    const written = new Set(added?.map((file) => partitionKey(columns, valuesIn(file))));
    const isWritten = (values: Partition['values']): boolean => written.has(partitionKey(columns, values));
    const isReplaced = (values: Partition['values']): boolean =>
      this.isOverwrite && (this.isDynamic ? isWritten(values) : this.fits(values));
    const elsewhere = (typeof now === 'object' ? now.partitions : undefined) ?? [];
    const touched = elsewhere.find(({ values }) => isWritten(values) || isReplaced(values));
    if (touched) {
      const cause = `a partition of ${write.name} that this would change was added at ${touched.location}.`;
      throw refusal(cause, "A job writes only in its table's own folders. Drop that partition first.");
    }
    await this.requirePlainFolder();
    const { partitions, strays } = await partitionsIn(storage, location, columns);
    const stray = now ? undefined : await someDataFile(storage, strays);
    if (stray)
      throw refusal(`${stray.location} is in no key=value folder of ${write.name}.`, 'Write to another table.');

    // Until the rows are known, any partition that fits may be one that goes.
    const mayGo = (values: Partition['values']): boolean =>
      added ? isReplaced(values) : this.isOverwrite && this.fits(values);
    const staying = partitions.filter(({ values }) => !mayGo(values)).map(({ entry }) => entry);
    const others = elsewhere.map((it) => folderAt(it.location));
    for (const entries of [staying, staying.toReversed(), others])
      await this.requireParquet(await someDataFile(storage, entries));

    // A table that was made transactional shows it only in the partitions that have changed since.
    const changed = partitions.filter(({ values }) => isWritten(values) || isReplaced(values));
    const [what] = (await Promise.all(changed.map(({ entry }) => lakeAt(storage, entry.location)))).filter(Boolean);
    if (what) throw unchangeable({ kind: 'foreign', what: `${what} table` }, write.name);

    const replaced = partitions.filter(({ values }) => isReplaced(values)).map((it) => it.path);
    // An overwrite of the whole folder keeps the definition in it. A table that is left with no file needs one.
    const kept = replaced.includes('.') ? await storage.read(childOf(location, TABLE_DEFINITION)) : undefined;
    if (kept) return { replaced, manifest: { name: TABLE_DEFINITION, text: new TextDecoder().decode(kept) } };
    const isLeftEmpty = !now && added?.length === 0 && staying.length === 0;
    return { replaced, manifest: isLeftEmpty ? definitionFile({ id: key, ...shape, isManaged: false }) : undefined };
  }

  private fits(values: Partition['values']): boolean {
    return hasValues(this.shape.partitionColumns, values, this.wanted);
  }

  private async requirePlainFolder(): Promise<void> {
    const { context, location, write } = this;
    if ((await context.storage.stat(location))?.kind === 'file')
      throw refusal(`the location of ${write.name}, ${location}, is a file.`, 'Write to another table.');
    const entries = await context.storage.list(location);
    const log = entries.find(({ name }) => COMMIT_LOG.test(name));
    if (log)
      throw refusal(`${write.name} has a log, ${log.location}, which a job cannot add to.`, 'Write to another table.');
    const folder = this.shape.partitionColumns.length === 0 && visibleOf(entries).find(({ kind }) => kind === 'folder');
    if (folder) {
      const cause = `${write.name} has no partition column, and its location holds the folder ${folder.location}.`;
      throw refusal(cause, 'Declare its partitions, or give it a folder of its own.');
    }
  }

  private async requireParquet(file: Partition['entry'] | undefined): Promise<void> {
    const format = file && ((await binaryFormatOf(this.context.storage, file)) ?? 'text');
    if (!file || format === 'parquet') return;
    throw new FeatureflowError({
      code: 'TABLE_LAYOUT',
      cause: `${this.write.name} holds ${format === 'orc' ? 'ORC' : 'text'} files, such as ${file.location}, and a job writes Parquet.`,
      remedy: 'Copy it into a new table with create table ... as select, and add to that.',
    });
  }
}

import { within } from '../../base/errors.js';
import { registeredFunctions } from '../../models/registered-functions.js';
import { readSaved } from '../../models/saved-step.js';
import type { TableRead } from '../../operators/join/windows/partition-days.js';
import type { TableSource } from '../../operators/operator.js';
import type { RunValues } from '../../operators/step-context.js';
import { type Column, findNamed, marked } from '../../plan/data-type.js';
import type { Plan } from '../../plan/plan.js';
import { labelOf, SEED, type Step, stepById, type StepOf } from '../../plan/step.js';
import { nullColumnSql } from '../../plan/type-sql.js';
import type { QueryFunction } from '../../spark-sql/query-function.js';
import { VECTOR_FUNCTIONS } from '../../spark-sql/vector-functions.js';
import type { Catalog } from '../../tables/catalog.js';
import { bindTable } from '../../tables/sql/bind-query.js';
import { type BoundQuery, createView } from '../../tables/sql/bound-query.js';
import { renderViews } from '../../tables/sql/inline-views.js';
import { type EngineContext, openTable, type Table } from '../../tables/table.js';
import type { Runtime } from '../runtime.js';
import type { StoredResult } from '../state/checkpoints.js';
import { bindSource, type SourceBinding } from './bind-source.js';
import { asFuture, markedTableColumns } from './marked-columns.js';
import { Lineage, type TableOrigin, tablesOf } from './lineage.js';
import { openLoad } from './open-load.js';
import { catalogOf } from './plan-catalog.js';
import { Provenance } from './provenance.js';
import { computedFromOutputs } from './query-columns.js';

/**
 * Finds the tables that steps read, with their files and columns. A table that a step's SQL names is either files, so
 * that the query can skip partitions and columns of them, or a table of the session under its step's id.
 */
export class Binder {
  readonly warnings = new Set<string>();
  readonly provenance: Provenance;
  readonly catalog: Catalog;
  /** By step id. */
  readonly inSession = new Map<string, Lineage>();
  /** For each step whose table has been bound, what it reads itself and through views. */
  readonly tableReads = new Map<string, readonly TableRead[]>();
  private readonly files = new Map<string, Table>();

  constructor(
    readonly context: Runtime & EngineContext,
    readonly plan: Plan,
    readonly run: RunValues,
    private readonly stored: ReadonlyMap<string, StoredResult> = new Map(),
  ) {
    this.catalog = catalogOf(context.storage, plan, run);
    this.provenance = new Provenance(context.storage, stored, (step, message) => this.warn(step, message));
  }

  /** Gives the session a table with no rows, which later SQL is bound against. */
  declare(name: string, columns: readonly Column[]): Promise<void> {
    return this.context.session.run(`CREATE TEMP VIEW ${name} AS SELECT ${columns.map(nullColumnSql).join(', ')}`);
  }

  /** Binds a table that the step reads. */
  async read(step: Step, source: TableSource, inputs = step.inputs): Promise<SourceBinding & { origin: TableOrigin }> {
    const files: { name: string; table: Table }[] = [];
    const sessionViews = new Map<string, string>();
    for (const { name, step: id } of inputs) {
      // Spark is sent the samples from the session, under this very name.
      const isSamples = step.kind === 'join' && name === SEED;
      const table = isSamples ? undefined : await this.filesOf(id);
      if (table) files.push({ name, table });
      else sessionViews.set(name, id);
      if (isSamples && id !== SEED)
        await this.open(id).then(() => this.context.session.run(`CREATE TEMP VIEW ${SEED} AS FROM ${id}`));
    }
    const {
      plan,
      run: { date },
    } = this;
    const names = { catalog: this.catalog.with(files), sessionTables: [...sessionViews.keys()], sessionViews };
    const views = renderViews(plan.views, this.run.values).filter(({ name }) => !findNamed(inputs, name));
    const binding = await bindSource({ ...this.context, ...names, plan, date, views }, step, source);
    const through = binding.sessionTables.flatMap((name) =>
      tablesOf(this.inSession.get(sessionViews.get(name) ?? '')?.columns ?? []),
    );
    const ids = binding.sessionTables.map((name) => sessionViews.get(name) ?? name);
    const throughViews = ids.flatMap((id) => (id === SEED ? [] : (this.tableReads.get(id) ?? [])));
    // Only serving a model asks which columns are computed.
    const computed = plan.model && (await computedFromOutputs(this.context.session, binding));
    this.tableReads.set(step.id, [
      ...binding.reads,
      ...throughViews,
      ...binding.reads.flatMap((it) => this.readsBehind(it)),
    ]);
    const table = { ...binding.table, columns: await this.markedColumns({ ...binding, sessionTables: ids }) };
    const tables = [...new Set([...this.provenance.record(step, binding), ...through])];
    return { ...binding, table, origin: { tables, computed } };
  }

  /** What a script's stored load or select has read. Nothing if it had other stored tables, whose partitions are not known. */
  private readsBehind({ location: folder }: TableRead): TableRead[] {
    const { steps } = this.plan;
    const isFromOutside = ({ kind, inputs }: Step): boolean =>
      (kind === 'load' || kind === 'query') &&
      inputs.map(({ step }) => stepById(steps, step)).every((it) => it.binding.kind === 'view' && isFromOutside(it));
    const [id, result] = [...this.stored].find(([, it]) => it.folder === folder) ?? [];
    if (id === undefined || !isFromOutside(stepById(steps, id))) return [];
    return (result?.checkpoint.late?.provenance?.inputs ?? []).map(({ location, partitions }) => ({
      location,
      partitions: partitions.map((it) => `${location}/${it}`),
    }));
  }

  private markedColumns(binding: Parameters<typeof markedTableColumns>[1]): Promise<readonly Column[]> {
    return markedTableColumns(this.context, binding, {
      ofSessionTable: (id) => this.inSession.get(id.toLowerCase())?.histories() ?? [],
      ofStored: (location) => {
        const result = [...this.stored.values()].find(({ folder }) => folder === location);
        if (result) return result.checkpoint.late?.lineage ?? [];
        const handed = this.plan.tables.find(({ path }) => path.base === location)?.futureColumns;
        return handed && asFuture(handed);
      },
    });
  }

  /** Makes sure that the session has the whole table of a view, or of a step that has ended. */
  async open(id: string): Promise<Lineage> {
    const table = this.inSession.has(id) ? undefined : await this.filesOf(id);
    if (table) {
      const step = stepById(this.plan.steps, id);
      await within({ place: step.place }, async () => {
        const { query, scans: reads, ...binding } = await bindTable(this.context, table);
        const columns = await this.markedColumns({
          table: { kind: 'query', shown: '', ...query },
          reads,
          sessionTables: [],
        });
        await this.addView(
          step,
          { ...query, columns },
          { tables: this.provenance.record(step, { ...binding, reads }) },
        );
      });
    }
    const lineage = this.inSession.get(id);
    if (!lineage) throw new Error(`No step makes the table ${id}.`);
    return lineage;
  }

  warn(step: Step, message: string): void {
    // A view has no line of its own in a result.
    const reader = step.binding.kind === 'view' ? '' : `${labelOf(step)}: `;
    this.warnings.add(reader + message);
  }

  /** Undefined for a table that is not files. The session then has it. */
  private async filesOf(id: string): Promise<Table | undefined> {
    if (this.files.has(id) || this.inSession.has(id)) return this.files.get(id);
    const step = stepById(this.plan.steps, id);
    const table = await within({ place: step.place }, () => this.define(step));
    if (table) this.files.set(id, table);
    return table;
  }

  private async define(step: Step): Promise<Table | undefined> {
    const { storage, session } = this.context;
    const { folder } = this.stored.get(step.id) ?? {};
    if (folder !== undefined) return openTable(storage, folder, { format: 'parquet' });
    if (step.kind === 'query') {
      const functions = await this.functionsOf(step);
      const { table, origin } = await this.read(step, { kind: 'sql', sql: step.sql, dialect: 'spark', functions });
      if (table.kind === 'query') await this.addView(step, table, origin);
    } else if (step.kind === 'load') {
      const loaded = await openLoad(this.context, this, step);
      if (!('sql' in loaded)) return loaded;
      await session.run(`CREATE TEMP VIEW ${step.id} AS ${loaded.sql}`);
      this.inSession.set(step.id, Lineage.start(step, await session.describe(loaded.sql), loaded));
    }
    return undefined;
  }

  private async functionsOf({ functions, place }: StepOf<'query'>): Promise<QueryFunction[]> {
    const computing = { ...this.context, timezone: this.plan.settings.timezone };
    const all: QueryFunction[] = [];
    for (const { name, step } of functions) {
      const path = this.stored.get(step)?.checkpoint.late?.modelFolder ?? '';
      const saved = await readSaved(computing.storage, { path, choice: {} });
      all.push(...(await registeredFunctions(computing, { text: name, place }, saved.step)));
    }
    return [...VECTOR_FUNCTIONS, ...all];
  }

  private async addView(step: Step, query: BoundQuery, origin: TableOrigin): Promise<void> {
    const { session } = this.context;
    await createView(session, step.id, query);
    const known = this.stored.get(step.id)?.checkpoint.late?.lineage;
    const columns = (await session.describe(`FROM ${step.id}`)).map((it, n) =>
      marked(it, query.columns.slice(n, n + 1)),
    );
    this.inSession.set(step.id, Lineage.start(step, columns, origin, known));
  }
}

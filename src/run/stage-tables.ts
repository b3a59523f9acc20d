import { withTypedQuery } from '../engine/sql/bound-query.js';
import { readPartsSql } from '../engine/tables/parquet.js';
import { FeatureflowError } from '../errors/featureflow-error.js';
import { checkFeatures } from '../operators/join/check-features.js';
import { leftJoinSql, matchCountsSql, matchingRowsSql } from '../operators/join/join-sql.js';
import { findOperator } from '../operators/registry.js';
import { placeFinder } from '../operators/step-context.js';
import type { Recipe } from '../plan/stages.js';
import { type BoundPlan, type BoundStep, stepById } from './bound-plan.js';
import type { Measurements } from './checkpoints.js';
import { loadTable, type StageContext } from './load-table.js';
import { multiplicationWarning } from './step-report.js';

type StepOf<Role> = Extract<BoundStep, { role: Role }>;

/** A feature table with more than this many rows for each sample is worth a copy that has only the matching ones. */
const CUT_DOWN_RATIO = 2;

export function emptySeed(): FeatureflowError {
  return new FeatureflowError({
    code: 'EMPTY_TABLE',
    cause: 'it has no rows.',
    remedy: 'Check its filters, and the data of that day.',
  });
}

/** The tables of one stage's session. An assembler's table is its feature table; any other step's is the whole table. */
export class StageTables {
  readonly warnings: string[] = [];
  private readonly queries = new Map<string, string>();
  private readonly measured = new Map<string, Measurements>();

  constructor(
    private readonly context: StageContext,
    private readonly bound: BoundPlan,
  ) {}

  queryOf(id: string): string {
    const query = this.queries.get(id);
    if (query === undefined) throw new Error(`The table of ${id} is read before it is made.`);
    return query;
  }

  async addStored(id: string, files: readonly string[], measurements: Measurements): Promise<void> {
    await this.context.session.run(`CREATE TEMP VIEW ${id} AS ${readPartsSql(files)}`);
    this.add(id, `SELECT * FROM ${id}`, measurements);
  }

  /** Leaves a source to be evaluated by the one query that reads it, which is what then counts its rows. */
  async addUnevaluated({ id, table }: StepOf<'source'>): Promise<Measurements> {
    if (table.kind !== 'query') throw new Error('Rows from a UDF are always loaded.');
    const { session } = this.context;
    await withTypedQuery(session, table, `CREATE TEMP VIEW ${id} AS`, (sql) => session.run(sql));
    return this.add(id, `SELECT * FROM ${id}`, { rows: 0 });
  }

  /** `isStored` says that its table is about to be written. */
  async compute(step: BoundStep, isStored: boolean): Promise<Measurements> {
    if (step.role === 'assembler') return this.assemble(step, isStored);
    if (step.role === 'transform') return this.transform(step);
    const rows = await loadTable(this.context, step.id, step.table, step.id);
    if (rows === 0) throw emptySeed();
    return this.add(step.id, `SELECT * FROM ${step.id}`, { rows });
  }

  /** The query for a recipe that has all steps since its base, with a warning for each join that multiplies rows. */
  async wholeTable({ base, joins }: Recipe): Promise<{ query: string; rows: number }> {
    let rows = this.measured.get(base)?.rows ?? 0;
    for (const [index, id] of joins.entries()) {
      if (!this.measured.get(id)?.match?.multiplies) continue;
      const before = rows;
      rows = await this.context.session.count(
        `SELECT count(*) FROM (${this.joined({ base, joins: joins.slice(0, index + 1) })})`,
      );
      this.warnings.push(multiplicationWarning(stepById(this.bound.steps, id), before, rows));
    }
    return { query: this.joined({ base, joins }), rows };
  }

  private async assemble({ id, table, join, input }: StepOf<'assembler'>, isStored: boolean): Promise<Measurements> {
    const { session } = this.context;
    const rows = await loadTable(this.context, id, table, id);
    await checkFeatures(session, join, id, rows);

    const samples = this.joined(input);
    let features = `SELECT * FROM ${id}`;
    const isLarge = rows > CUT_DOWN_RATIO * (this.measured.get(input.base)?.rows ?? 0);
    if (isLarge) {
      await session.run(
        `CREATE TEMP TABLE ${id}_matching AS ${matchingRowsSql(join, samples, features)}; DROP TABLE ${id}`,
      );
      features = `SELECT * FROM ${id}_matching`;
    }
    const [sampleRows = 0, matched = 0, mostMatches = 0] = await session.counts(
      matchCountsSql(join, samples, features),
    );
    if (isStored && !isLarge) features = matchingRowsSql(join, samples, features);
    return this.add(id, features, { rows, match: { samples: sampleRows, matched, multiplies: mostMatches > 1 } });
  }

  private async transform({ id, input, inputColumns }: StepOf<'transform'>): Promise<Measurements> {
    const step = stepById(this.context.record.plan.steps, id);
    const operator = findOperator(step.operator);
    if (operator.role !== 'transform') throw new Error(`${operator.name} was bound as a transform.`);
    // Its warnings were given when the plan was bound.
    const transform = operator.prepare(step.params, inputColumns, {
      placeOf: placeFinder(step),
      warn: () => undefined,
    });
    const { query, rows } = await this.wholeTable(input);
    return this.add(id, transform.sql(query), { rows });
  }

  private joined({ base, joins }: Recipe): string {
    return joins.reduce((samples, id) => {
      const step = stepById(this.bound.steps, id);
      if (step.role !== 'assembler') throw new Error(`${id} is joined, but is no assembler.`);
      return leftJoinSql(step.join, samples, this.queryOf(id));
    }, this.queryOf(base));
  }

  private add(id: string, query: string, measurements: Measurements): Measurements {
    this.queries.set(id, query);
    this.measured.set(id, measurements);
    return measurements;
  }
}

import { FeatureflowError } from '../../../base/errors.js';
import { count } from '../../../base/text/quantities.js';
import { quoteName } from '../../../base/text/quote.js';
import { InputTable } from '../../../engine/input-table.js';
import type { DividedQuery } from '../../../engine/passes.js';
import { toJson } from '../../../engine/plain-value.js';
import type { ComputeContext } from '../../../operators/transform.js';
import type { Column } from '../../../plan/data-type.js';
import { fingerprint } from '../../../plan/fingerprint.js';
import { labelOf, type Step, stepById, type StepOf } from '../../../plan/step.js';
import { castSql } from '../../../plan/type-sql.js';
import { Binder } from '../../bind/binder.js';
import type { BoundStep } from '../../bind/bound-plan.js';
import { adoptChild } from '../../lifecycle/child-run.js';
import type { StageContext } from '../../runtime.js';
import type { Checkpoint, LateResult, Measurements, StoredResult } from '../../state/checkpoints.js';
import type { Write } from '../../state/manifest.js';
import { runValues } from '../../state/run-record.js';
import type { Preview, StepEffect } from '../../state/stage-records.js';
import { applyOperator } from './apply-operator.js';
import { callAssembly } from './call-assembly.js';
import { withComputedVariables } from './computed-variables.js';
import { save, settleOwnSaves } from './save.js';
import { changeTable } from './tables/change-table.js';
import { settleTables } from './tables/look-up.js';
import { writeTable } from './tables/write-table.js';
import { fitAndApply, register, train } from './train.js';

/** A result has the message of each of up to 1,000 steps, and Temporal's payloads are limited to 2 MB. */
const ALL_MESSAGES = 400_000;
const MOST_SHOWN_ROWS = 10_000;

export interface LateContext extends StageContext, ComputeContext {
  readonly binder: Binder;
  readonly needs: ReadonlyMap<string, StoredResult>;
  readonly planned: BoundStep;
  readonly attemptFolder: string;
  /** The same for every attempt at this step, in a run and in those that resume it. */
  readonly key: string;
}

/** What a step has done. Its table is `table`, or else the `files` of a child's output. */
export interface Done extends Partial<LateResult> {
  readonly table?: DividedQuery;
  readonly files?: Checkpoint['files'];
  /** Default: the number of rows. */
  readonly message?: string | ((rows: number) => string);
  readonly measurements?: Partial<Measurements>;
  readonly effects?: readonly StepEffect[];
  /** What it has written, where the plan could not foresee that. */
  readonly writes?: readonly Write[];
}

export interface LateOutcome extends Pick<Done, 'table' | 'files' | 'effects'> {
  readonly result: LateResult;
  readonly warnings: readonly string[];
  /** `rows` were written. */
  measure(rows: number): Measurements;
}

/** Binds a step, now that those before it have ended, and computes it. */
export async function computeLate(
  given: StageContext,
  planned: BoundStep,
  needs: ReadonlyMap<string, StoredResult>,
  attemptFolder: string,
): Promise<LateOutcome> {
  const stage = await withComputedVariables(given, needs);
  const { plan, date, dependencies, origin } = stage.record;
  const binder = new Binder(stage, plan, { ...runValues(date, dependencies), cwd: stage.run.cwd }, needs);
  const key = fingerprint([origin, planned.fingerprint]).slice(0, 32);
  const context = { ...stage, timezone: plan.settings.timezone, binder, needs, planned, attemptFolder, key };
  const done = await compute(context, stepById(plan.steps, planned.id));
  const { table, files, message, measurements, effects, writes = [], ...result } = done;
  const { inputs, watched } = binder.provenance;
  const label = `${labelOf(planned)}: `;
  return {
    table,
    files,
    effects,
    result: { hasTable: table !== undefined, provenance: { inputs, watched, writes }, ...result },
    warnings: [...binder.warnings].map((warning) => (warning.startsWith(label) ? warning : label + warning)),
    measure(rows) {
      const note = typeof message === 'function' ? message(rows) : message || (table ? count(rows, 'row') : '');
      return { rows, ...measurements, note: note.slice(0, Math.min(20_000, ALL_MESSAGES / stage.bound.steps.length)) };
    },
  };
}

async function compute(context: LateContext, step: Step): Promise<Done> {
  await settleTables(context, step);
  switch (step.kind) {
    case 'load':
    case 'query': {
      await settleOwnSaves(context);
      const lineage = (await context.binder.open(step.id)).histories();
      if (step.kind === 'query' && step.assertion !== undefined) return assert(context, step.id, step.assertion);
      return { table: { query: `SELECT * FROM ${step.id}` }, lineage };
    }
    case 'source':
    case 'join':
    case 'rewrite':
      return applyOperator(context, step);
    case 'transform':
      return fitAndApply(context, step);
    case 'predict': {
      const { step: saved } = await context.binder.provenance.readModel(step, step.model);
      return applyOperator(context, { ...saved, ...step, kind: 'transform', paramPlaces: {}, model: undefined }, saved);
    }
    case 'train':
    case 'saveGroups':
      return train(context, step);
    case 'register':
      return register(context, step);
    case 'save':
      return step.table ? writeTable(context, step, step.table) : save(context, step);
    case 'define':
      return changeTable(context, step);
    case 'show':
      return show(context, step);
    case 'code':
      return callAssembly(context, step);
    case 'child':
      return adoptChild(context, step);
  }
}

async function assert({ session }: LateContext, id: string, message: string): Promise<Done> {
  const rows = await session.count(`SELECT count(*) FROM ${id}`);
  if (rows === 0) return { message: 'holds' };
  throw new FeatureflowError({
    code: 'AUDIT_FAILED',
    cause: `${count(rows, 'row')} failed: ${message}`,
    remedy: 'Correct the data or the condition, and run again.',
  });
}

export async function openInput(context: LateContext, id: string): Promise<{ table: InputTable; columns: Column[] }> {
  const columns = (await context.binder.open(id)).plainColumns();
  const isQuery = !context.needs.has(id) && stepById(context.record.plan.steps, id).kind === 'query';
  return { table: new InputTable(context.session, `SELECT * FROM ${id}`, !isQuery), columns };
}

async function show(context: LateContext, step: StepOf<'show'>): Promise<Done> {
  const { session, binder } = context;
  const { table, columns } = await openInput(context, step.input);
  const query = step.keepsTable ? await table.rereadable() : undefined;
  const typed = columns.map(({ name, type }) => castSql(quoteName(name), type));
  const { chunks, rowCount } = await session.result(
    `SELECT ${typed.join(', ')} FROM (${table.sql}) LIMIT ${MOST_SHOWN_ROWS + 1}`,
  );
  const rows = [...chunks]
    .flat()
    .slice(0, MOST_SHOWN_ROWS)
    .map((row) => columns.map(({ type }, index) => toJson(row[index] ?? null, type)));
  const preview: Preview = { columns, rows, isCut: rowCount > MOST_SHOWN_ROWS };
  if (query !== undefined) return { table: { query }, preview, lineage: (await binder.open(step.input)).histories() };
  if (preview.isCut)
    binder.warn(step, `only its first ${count(MOST_SHOWN_ROWS, 'row')} are kept. Use save, or --output.`);
  return { preview, message: count(rows.length, 'row') };
}

import { fitOfColumn, keptFitsOf, type Predecessors } from '../../models/fit-new.js';
import { prepareTransform } from '../../models/run-transform.js';
import type { FittedStep } from '../../models/stored-model.js';
import { operatorOf } from '../../operators/find-step-operator.js';
import { type AssemblerParams, bindAssembler, joinParameters } from '../../operators/join/bind-assembler.js';
import type { Operator, TableSource } from '../../operators/operator.js';
import { placeFinder, sourceOf } from '../../operators/step-context.js';
import { findNamed } from '../../plan/data-type.js';
import { INPUT, isStoredView, type NamedInput, type OperatorStep, type StepOf } from '../../plan/step.js';
import type { UsedModel } from '../../plan/stored.js';
import type { SourceBinding } from './bind-source.js';
import { bindSummaries, ofUngroupedView } from './bind-summaries.js';
import type { Binder } from './binder.js';
import { inputViewOf, type StepWork } from './bound-plan.js';
import { Lineage } from './lineage.js';
import { traceQueryColumns } from './query-columns.js';
import { demandOn, narrowedTo } from './view-demand.js';

/** What fixes the result of a step, beside the steps that it reads. */
export interface BoundWork extends Partial<SourceBinding> {
  readonly work: Exclude<StepWork, { role: 'late' }>;
  readonly operator: Operator;
  /** Those of the step's own that `parameters` and `code` do not cover. */
  readonly ownParameters?: unknown;
}

/** What a step is given of models. */
interface StepModels {
  /** What the model has saved for the step. */
  readonly saved?: FittedStep;
  /** The id of the fit that the step applies or makes. */
  readonly fit?: string;
  /** For a step that scores with another flow's model: the version that it used when this day was built. */
  readonly kept?: UsedModel;
  readonly predecessors?: Predecessors;
}

/** Works out a step's columns and what it has to compute, and adds its table to the binder's. */
export async function bindStep(binder: Binder, step: OperatorStep, models: StepModels): Promise<BoundWork> {
  const operator = await operatorOf(step);
  binder.provenance.watchOperator(step, step);
  if (step.kind === 'transform') return bindTransform(binder, step, operator, models);
  const source = await sourceOf(binder.context.storage, binder.plan, step, binder.run);
  return {
    ...(await (step.kind === 'source' ? bindStart(binder, step, source) : bindOnInput(binder, step, source))),
    operator,
  };
}

async function bindTransform(
  binder: Binder,
  step: StepOf<'transform'>,
  operator: Operator,
  { saved, fit, kept, predecessors }: StepModels,
): Promise<BoundWork> {
  const { context, plan, run, provenance } = binder;
  const { storage, session } = context;
  const before = await binder.open(step.input);
  const inputColumns = before.plainColumns();
  const transform = await prepareTransform(step, inputColumns, {
    timezone: plan.settings.timezone,
    values: run.values,
    fittedInput: saved?.input,
    warn: (message) => binder.warn(step, message),
    storage,
    model: kept,
  });
  const { code, dropsRows, model, placeholders = [] } = transform;
  const grown = provenance.grown.map((it) => it.location);
  const { reads = [], grows = [] } = (await transform.inspect?.(storage, grown)) ?? {};
  provenance.recordGrowth(grows);
  provenance.record(step, { reads, constructs: code?.constructs });
  const keptFits = predecessors ? await keptFitsOf(step, transform, predecessors) : saved?.keptFits;
  const fitOf = fit === undefined ? undefined : (column: string): string => fitOfColumn(keptFits, column) ?? fit;
  binder.inSession.set(step.id, before.transform(step, transform, transform.fit && fitOf));
  const state = operator.role === 'transform' ? operator.state : undefined;
  const volatile = await transform.isVolatile?.(saved?.state, session);
  const isByDate = plan.dependencies.some(({ key, kind }) => kind !== 'static' && code?.keys.includes(key));
  const needsRun = (transform.extend && !transform.rowFunction && (isByDate || volatile)) ?? undefined;
  const work = {
    role: 'transform',
    input: before.recipe,
    inputColumns,
    computedInputs: before.computedNames(),
    state,
    dropsRows,
    needsRun,
    model,
  } as const;
  const identity = code
    ? { code: [code.dialect, code.texts], constructs: code.constructs }
    : {
        ownParameters:
          placeholders.length > 0 ? [step.params, placeholders.map((key) => run.values.get(key))] : step.params,
      };
  return { work, operator, ...identity, reads, volatile };
}

/** A seed or a stored view, which has no table before it. */
async function bindStart(
  binder: Binder,
  step: StepOf<'source'>,
  source: TableSource,
): Promise<Omit<BoundWork, 'operator'>> {
  const { context, catalog, plan, run } = binder;
  const isView = isStoredView(step) && source.kind === 'sql';
  const demand = isView ? await demandOn({ ...context, catalog }, plan, run, step) : undefined;
  const { origin, ...binding } = await binder.read(step, isView ? { ...source, demand } : source);
  binder.inSession.set(step.id, Lineage.start(step, binding.table.columns, origin));
  // An audit reads its checkpoint, which an output that counts as up to date may no longer have.
  const volatile = binding.volatile || (isView && step.checkpoint.isRequired === true);
  const summaries =
    (await bindSummaries(context.session, plan.settings, run, binding)) ??
    (isView ? ofUngroupedView(binding) : undefined);
  return { ...binding, volatile, work: { role: 'source', table: binding.table, summaries } };
}

/** A step whose own table is joined to the table so far, or takes its place. */
async function bindOnInput(
  binder: Binder,
  step: StepOf<'join' | 'rewrite'>,
  source: TableSource,
): Promise<Omit<BoundWork, 'operator'>> {
  const {
    context: { session },
    plan: { settings, views = [] },
    run,
    inSession,
  } = binder;
  const before = await binder.open(step.input);
  const offered = await offerInput(binder, step, source, before);
  const { origin, ...binding } = await binder.read(step, source, [...step.inputs, ...offered]);
  const { table } = binding;
  if (step.kind === 'rewrite') {
    const columns = await traceQueryColumns(
      session,
      binding,
      (id) => inSession.get(id),
      (it) => binder.provenance.originsOf(it),
    );
    inSession.set(step.id, before.rewrite(step, columns, origin));
    const passed = columns.flatMap(({ name, passed: it }) =>
      it && before.columns.includes(it) ? [[name, it.name] as const] : [],
    );
    const summaries = await bindSummaries(session, settings, run, binding);
    // `whole` is set even if the SQL does not read `input`, so that every earlier step has a reader.
    return { ...binding, work: { role: 'source', table, whole: before.recipe, passed, summaries } };
  }
  const whole = offered.length > 0 && binding.sessionTables.includes(INPUT) ? before.recipe : undefined;
  const params = step.params as AssemblerParams;
  const [placeOf, { timezone }] = [placeFinder(step), settings];
  let reads = binder.tableReads.get(step.id) ?? [];
  if (params.aggregations && source.kind === 'sql' && binding.sessionTables.some((it) => findNamed(views, it)))
    reads = await narrowedTo({ ...binder.context, catalog: binder.catalog }, binder.plan, run, source, reads);
  const { join, timed } = bindAssembler(params, before.columns, table.columns, placeOf, { ...run, timezone }, reads);
  if (timed?.kind === 'windows' && timed.knownUntil !== undefined && table.kind === 'query') {
    const { refuseCutOff } = await import('../../operators/join/windows/cut-off.js');
    await refuseCutOff(session, table, { ...timed, knownUntil: timed.knownUntil }, timezone, placeOf('knownUntil'));
  }
  const { after, input } = before.join(step, join, origin);
  inSession.set(step.id, after);
  const summaries = await bindSummaries(session, settings, run, binding, timed);
  const work = { role: 'assembler', input, whole, table, join, timed, summaries } as const;
  return { ...binding, ownParameters: joinParameters(params, timed), work };
}

/** Lets a step's SQL read the table so far as `input`, unless another table has that name. */
async function offerInput(
  binder: Binder,
  step: StepOf<'join' | 'rewrite'>,
  source: TableSource,
  before: Lineage,
): Promise<NamedInput[]> {
  if (source.kind !== 'sql' || !/\binput\b/i.test(source.sql.text)) return [];
  const [isRewrite, named] = [step.kind === 'rewrite', findNamed(step.inputs, INPUT)];
  if (named) {
    if (isRewrite && named.step !== step.input)
      binder.warn(step, `"${INPUT}" is the script's table of that name, not the table so far.`);
    return [];
  }
  const isFree = isRewrite && findNamed(binder.plan.tables, INPUT)?.isOfTree;
  const other = isFree ? undefined : await binder.catalog.findIfThere(INPUT);
  if (other) {
    if (isRewrite) binder.warn(step, `"${INPUT}" is the table ${other.location}, not the table so far.`);
    return [];
  }
  const view = inputViewOf(step);
  await binder.declare(view, before.columns);
  binder.inSession.set(view, before);
  return [{ name: INPUT, step: view }];
}

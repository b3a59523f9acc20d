import { collect, FeatureflowError, formatProblem, isRetryable } from '../../../base/errors.js';
import { count } from '../../../base/text/quantities.js';
import type { InputTable } from '../../../engine/input-table.js';
import { modelOf, ModelStore } from '../../../models/model-store.js';
import { fitState, prepareSaved, prepareTransform } from '../../../models/run-transform.js';
import type { Group, Training } from '../../../models/stored-model.js';
import type { ComputeContext, Metric, State, Transform } from '../../../operators/transform.js';
import { learnedIn } from '../../../plan/evaluation.js';
import { inputsOf, type ModelTarget, type ParameterGroup, type StepOf } from '../../../plan/step.js';
import { confirmViews } from '../../../tables/sql/bound-query.js';
import { textTable } from '../../bind/open-load.js';
import { stateFolderOf, type TrainedGroup } from '../../state/checkpoints.js';
import { traceSlots } from '../compute-transform.js';
import { applyOperator, fittedBy } from './apply-operator.js';
import { type Done, type LateContext, openInput } from './compute-late.js';

/** An operator that prepares data gives the data. With a model, what it has learned is saved too. */
export async function fitAndApply(context: LateContext, step: StepOf<'transform'>): Promise<Done> {
  const { model } = step;
  const models = model && new ModelStore(context.storage, model.path);
  const earlier = model && (await models?.findTraining(context.key, model.keepVersion));
  const startTime = new Date().toISOString();
  const { fitted, ...done } = await applyOperator(
    context,
    step,
    earlier && (await models?.readGroup(earlier))?.steps[0],
  );
  if (model && !earlier)
    await saveGroups(context, model, step.operator, [{ step: fitted, group: trainedGroup(model, startTime, []) }]);
  return done;
}

export async function train(context: LateContext, step: StepOf<'train' | 'saveGroups'>): Promise<Done> {
  const { storage, session, binder, needs, key } = context;
  const { model } = step;
  const fit = async (): Promise<TrainedGroup[]> =>
    step.kind === 'train'
      ? [await fitGroup(context, step)]
      : step.inputs.flatMap((it) => needs.get(it.step)?.checkpoint.late?.trained ?? []);
  if (!model) {
    const [trained] = await fit();
    return { trained, message: trained && summaryOf(trained.group) };
  }

  // What it reads is noted also when an earlier attempt has saved the model.
  if (step.kind === 'train') for (const id of inputsOf(step)) await binder.open(id);
  const models = new ModelStore(storage, model.path);
  const operator = step.kind === 'train' ? step.group.operator : step.operator;
  const training =
    (await models.findTraining(key, model.keepVersion)) ?? (await saveGroups(context, model, operator, await fit()));
  const { version, groups } = training;
  for (const { algIndex, status, message } of groups)
    if (status === 'fail') binder.warn(step, `group ${algIndex} failed: ${message}`);
  const summary =
    groups.length === 1 && groups[0]
      ? summaryOf(groups[0])
      : `${groups.filter(({ status }) => status === 'success').length} of ${count(groups.length, 'group')} trained`;
  const best = (await collect([], () => models.readGroup(training)))?.group?.metrics ?? [];
  const names = ['name', 'value'];
  return {
    table: { query: await textTable(session, names, reportOf(models, training)) },
    lineage: names.map((column) => ({ column, step: step.name, changedBy: [], tables: [] })),
    measurements: {
      metrics: best.length > 0 ? Object.fromEntries(best.map(({ name, value }) => [name, value])) : undefined,
    },
    message: `${version === undefined ? 'saved' : `version ${version}`}, ${summary}`,
  };
}

/** The function is a copy, so that it stays what it was whatever is trained later. */
export async function register(
  { storage, binder, attemptFolder, key }: LateContext,
  step: StepOf<'register'>,
): Promise<Done> {
  const { step: saved, version } = await binder.provenance.readModel(step, step.model);
  const modelFolder = stateFolderOf(attemptFolder, step.id);
  await new ModelStore(storage, modelFolder).save(modelOf(key, saved));
  return { modelFolder, message: `version ${version}` };
}

async function fitGroup(context: LateContext, step: StepOf<'train'>): Promise<TrainedGroup> {
  const { binder, timezone } = context;
  const { group } = step;
  const input = await openInput(context, step.input);
  const test = step.test === undefined ? undefined : await openInput(context, step.test);
  const warn = (message: string): void => binder.warn(step, message);
  const startTime = new Date().toISOString();
  binder.provenance.watchOperator(step, group);
  try {
    const transform = await prepareTransform(group, input.columns, { timezone, warn });
    const computing: ComputeContext = {
      ...context,
      slotsOf: (column) => traceSlots(context, [], step.input, column, context),
    };
    const state = await fitState(computing, transform, input.table, stateFolderOf(context.attemptFolder, step.id));
    const fitted = fittedBy(group, input.columns, timezone, state ?? { values: undefined });
    const scorer = test && (await prepareSaved(fitted, test.columns, group.place, warn));
    const heldOut = Object.entries(learnedIn(state?.values)?.evaluation?.metrics ?? {}).map(([name, value]) => ({
      name,
      value,
    }));
    const metrics = scorer ? await evaluate(context, scorer, test.table, fitted.state) : heldOut;
    return { step: fitted, group: trainedGroup(group, startTime, metrics) };
  } catch (error) {
    // What the machine or the data's source lacks is not the fault of these parameters.
    const isOwnFault =
      error instanceof FeatureflowError &&
      !error.problems.some(isRetryable) &&
      !/^(SQL_FAILED|TABLE_|STORAGE|OUT_OF|OUTPUT_HELD)/.test(error.code);
    if (!isOwnFault) throw error;
    const message = error.problems
      .map((problem) => formatProblem(problem, context.run.cwd).replace(/\n\s*/g, ' '))
      .join(' ');
    return { group: { ...trainedGroup(group, startTime, []), status: 'fail', message } };
  }
}

async function evaluate(
  context: ComputeContext,
  transform: Transform,
  test: InputTable,
  state: State,
): Promise<Metric[]> {
  if (!transform.evaluate)
    throw new FeatureflowError({
      code: 'UNSUPPORTED',
      cause: 'the operator has no metrics.',
      remedy: 'Leave out evaluateTable.',
    });
  const metrics = await transform.evaluate((await transform.apply(test, state, context)).sql, state, context);
  return metrics.filter(({ value }) => Number.isFinite(value));
}

async function saveGroups(
  { storage, session, run, key }: LateContext,
  model: ModelTarget,
  operator: string,
  groups: readonly TrainedGroup[],
): Promise<Training> {
  await confirmViews(session);
  if (groups.every(({ step }) => !step)) {
    const reasons = groups.map(({ group }) => `group ${group.algIndex}: ${group.message}`);
    const cause = ['no group could be trained, so no version was made.', ...reasons].join('\n');
    throw new FeatureflowError({ code: 'TRAINING_FAILED', cause });
  }
  return new ModelStore(storage, model.path, run).saveTraining(
    { id: key, alg: operator, keepVersion: model.keepVersion, selectBy: model.selectBy },
    groups,
  );
}

function trainedGroup(
  { algIndex, written }: Pick<ParameterGroup, 'algIndex' | 'written'>,
  startTime: string,
  metrics: readonly Metric[],
): Group {
  const endTime = new Date().toISOString();
  return { algIndex, status: 'success', message: '', metrics, startTime, endTime, trainParams: written };
}

function summaryOf({ status, metrics: [first] }: Group): string {
  return status === 'fail' ? 'could not be trained' : first ? `${first.name} ${first.value.toFixed(4)}` : 'trained';
}

function reportOf(models: ModelStore, { version, alg, groups }: Training): string[][] {
  return groups.flatMap(({ algIndex, metrics, status, message, startTime, endTime, trainParams }) =>
    Object.entries({
      modelPath: status === 'success' ? models.groupStore(version, algIndex).path : '',
      algIndex: String(algIndex),
      alg,
      metrics: JSON.stringify(Object.fromEntries(metrics.map(({ name, value }) => [name, value]))),
      status,
      message,
      startTime,
      endTime,
      trainParams: JSON.stringify(trainParams),
    }),
  );
}

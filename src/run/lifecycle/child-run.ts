import { FeatureflowError } from '../../base/errors.js';
import { count } from '../../base/text/quantities.js';
import { listSome } from '../../base/text/suggest.js';
import { seedStep } from '../../config/steps.js';
import { fittedSteps } from '../../models/choose-model.js';
import type { RunIdentity, RunRef, StartedRun } from '../../plan/activity-protocol.js';
import { findNamed } from '../../plan/data-type.js';
import { fingerprint } from '../../plan/fingerprint.js';
import type { LocationTemplate, NamedTable, Plan } from '../../plan/plan.js';
import type { MissingRates } from '../../plan/protocol.js';
import { INPUT, lacksSeed, type NamedInput, SEED, type Step, stepById, type StepOf } from '../../plan/step.js';
import { inWorkFolder, outputFor, workFolderOf } from '../../storage/destinations.js';
import { inProduction } from '../../storage/environment.js';
import { openStorage } from '../../storage/open-storage.js';
import type { Storage } from '../../storage/storage.js';
import { futureNames } from '../bind/marked-columns.js';
import type { Done, LateContext } from '../compute/late/compute-late.js';
import { Checkpoints, type StoredResult } from '../state/checkpoints.js';
import { readPublished } from '../state/manifest.js';
import { findRecord, readBoundPlan, readRecord, type RunRecord } from '../state/run-record.js';
import { CHILD_MODEL } from './lost-model.js';
import { beginRun } from './start-run.js';

// An assembly that is a flow, a script or an operator is a run of its own, with its own checkpoints, model and lease.

const at = (base: string, { place }: Step): LocationTemplate => ({ text: '.', base, place });

/** The inputs that SQL can name. The only one, or else the chosen one, is also `input`. */
export function nameableInputs(step: Step, needs: ReadonlyMap<string, StoredResult>): NamedInput[] {
  const inputs = step.inputs.filter((it) => needs.get(it.step)?.files.length);
  const isAlone = step.inputs.filter((it) => needs.get(it.step)?.checkpoint.late?.hasTable).length === 1;
  const chosen = step.kind === 'child' ? step.mainInput : undefined;
  const main = chosen === undefined ? (isAlone ? inputs[0] : undefined) : findNamed(inputs, chosen);
  return main && !findNamed(inputs, INPUT) ? [...inputs, { ...main, name: INPUT }] : inputs;
}

function withOutput(step: StepOf<'child'>, parent: RunRef): Plan {
  const { plan } = step;
  if (plan.output && !plan.isOutputImplicit) return plan;
  return { ...plan, output: at(inWorkFolder(parent.workFolder, 'lasting', step.id), step), isOutputImplicit: false };
}

export async function startPart(
  storage: Storage,
  parent: RunRef,
  stepId: string,
  identity: RunIdentity,
): Promise<StartedRun> {
  const [record, bound] = await Promise.all([readRecord(storage, parent), readBoundPlan(storage, parent)]);
  const step = stepById(record.plan.steps, stepId);
  if (step.kind !== 'child') throw new Error(`The step ${stepId} is no child run.`);
  const before = stepById(bound.steps, stepId).needs.map((id) => stepById(bound.steps, id));
  const needs = await new Checkpoints(storage, parent.workFolder, record.date).resultsOf(before);
  const tables = nameableInputs(step, needs).map(({ name, step: id }): NamedTable => ({
    name,
    path: at(needs.get(id)?.folder ?? '', step),
    options: { format: 'parquet' },
    ...(name === INPUT && { isOfTree: true }),
    ...marksOf(needs.get(id)),
  }));
  const own = withOutput(step, parent);
  const plan: Plan = {
    ...own,
    notifies: false,
    tables: [...tables, ...own.tables],
    steps: lacksSeed(own) ? [seedOf(step, tables), ...own.steps] : own.steps,
  };
  const output = outputFor(plan, record.date);
  const isOurs = output.startsWith(parent.workFolder);
  return beginRun(
    { plan, date: record.date, output },
    { cwd: parent.cwd, overwrite: record.overwrite || isOurs, fit: record.fit },
    { ...identity, isScheduled: record.isScheduled },
    // It resumes only on the same inputs, whose paths alone do not tell.
    {
      run: parent,
      origin: fingerprint([record.origin, [...needs.values()].map(({ checkpoint }) => checkpoint.id)]),
      dependencies: step.sharesDependencies ? record.dependencies : undefined,
    },
  );
}

function marksOf(result: StoredResult | undefined): Pick<NamedTable, 'futureColumns'> {
  const futureColumns = futureNames(result?.checkpoint.late?.lineage);
  return futureColumns.length > 0 ? { futureColumns } : {};
}

function seedOf(step: StepOf<'child'>, tables: readonly NamedTable[]): Step {
  const { path } = findNamed(tables, INPUT) ?? {};
  const checkpoint = step.plan.steps[0]?.checkpoint ?? { ...step.checkpoint, enable: false };
  if (path) return seedStep({ path, format: 'parquet' }, step.place, checkpoint);
  const [cause, remedy] =
    tables.length > 0
      ? [
          `it takes one table, and is given ${listSome(tables.map(({ name }) => name))}.`,
          'Pick one with input = "<name>".',
        ]
      : ['it takes a table, and no step that it follows gave one.', 'Have the step before it return a table.'];
  throw new FeatureflowError({ code: 'TABLE_NOT_FOUND', place: step.place, cause, remedy });
}

/** The step's table is the output of its run, where it stands. */
export async function adoptChild(
  { run, record, binder, needs, planned }: LateContext,
  step: StepOf<'child'>,
): Promise<Done> {
  const plan = withOutput(step, run);
  const storage = openStorage(plan.settings);
  const folder = await storage.canonical(outputFor(plan, record.date));
  const published = await readPublished(storage, folder);
  if (!published) {
    const cause = `its output ${folder} went missing during the run.`;
    throw new FeatureflowError({ code: 'STORED_FORMAT', cause, remedy: 'Resume the run.' });
  }
  const own = await findRecord(storage, await workFolderOf(storage, folder));
  for (const warning of own?.result?.warnings ?? published.warnings) binder.warnings.add(warning);

  const { rows, parts, model, dictionaries, inputs, writes = [] } = published;
  const watched = [...(published.watched ?? own?.watched ?? [])];
  if (model && fittedSteps(plan).length > 0)
    watched.push({
      step: CHILD_MODEL,
      subject: { kind: 'model', location: model.path, choice: { modelVersion: plan.model?.version } },
      state: model.id,
    });
  const fromOutside = <Item extends { step: string }>(
    items: readonly Item[],
    locationOf: (item: Item) => string,
  ): Item[] =>
    items
      .filter((it) => !binder.provenance.originsOf(locationOf(it)))
      .map((it) => ({ ...it, step: `${step.name}: ${it.step}` }));
  const seeded = lacksSeed(plan) ? needs.get(findNamed(nameableInputs(step, needs), INPUT)?.step ?? '') : undefined;
  const given = new Map(seeded?.checkpoint.late?.lineage?.map((it) => [it.column, it]));
  return {
    files: parts,
    measurements: { rows: rows ?? 0, missing: missingIn(own) },
    message: rows === null ? '' : count(rows, 'row'),
    effects: [{ step: planned.fingerprint, dictionaries }],
    hasTable: parts.length > 0,
    folder,
    runId: published.runId,
    dependencies: step.sharesDependencies ? {} : withPrefix(step, published.dependencies),
    lineage: published.lineage?.map((it) => {
      const earlier = it.step === SEED ? given.get(it.column) : undefined;
      if (earlier && it.changedBy.length === 0) return earlier;
      const tables = [...new Set(it.tables.flatMap((location) => binder.provenance.originsOf(location) ?? location))];
      return earlier
        ? { ...earlier, changedBy: [...earlier.changedBy, step.name], tables, fromFuture: it.fromFuture }
        : { ...it, step: step.name, changedBy: [], tables };
    }),
    provenance: (published.watched ?? own?.watched) && {
      inputs: fromOutside(inputs, ({ location }) => location),
      watched: fromOutside(watched, ({ subject }) => ('location' in subject ? subject.location : '')),
      writes: [...writes, { location: inProduction(folder), isWhole: true }],
    },
  };
}

/** What its fillers found, in the run that made its output. The first to fill a column saw all that it lacked. */
function missingIn(record: RunRecord | undefined): MissingRates | undefined {
  const maker = record?.result?.status === 'up-to-date' ? record.builder : record;
  const all = maker?.result?.steps.flatMap(({ missing }) => missing ?? []) ?? [];
  if (all.length === 0) return undefined;
  const columns = Object.fromEntries(all.toReversed().flatMap((it) => Object.entries(it.columns)));
  return { columns, isEstimate: all.some(({ isEstimate }) => isEstimate) };
}

/** A child's dependencies, as its parent's result names them. */
export function withPrefix<Value>(
  { name }: Step,
  dependencies: Readonly<Record<string, Value>>,
): Record<string, Value> {
  return Object.fromEntries(Object.entries(dependencies).map(([key, it]) => [`${name}.${key}`, it]));
}

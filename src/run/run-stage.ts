import { randomUUID } from 'node:crypto';
import { withSession } from '../engine/session.js';
import { writeParquet } from '../engine/tables/parquet.js';
import { FeatureflowError } from '../errors/featureflow-error.js';
import { within } from '../errors/within.js';
import { renewLease } from '../output/lease.js';
import { STAGING } from '../output/work-folder.js';
import type { StepProgress } from '../plan/run-contract.js';
import { OUTPUT_STAGE, type Stage } from '../plan/stages.js';
import { childOf } from '../storage/location.js';
import { type BoundPlan, type BoundStep, stepById } from './bound-plan.js';
import { Checkpoints, type Measurements } from './checkpoints.js';
import type { StageContext } from './load-table.js';
import { readBoundPlan, readRecord, type RunRef } from './run-record.js';
import type { Runtime } from './runtime.js';
import { emptySeed, StageTables } from './stage-tables.js';
import { inStep } from './step-failure.js';
import { describeStep, matchWarnings } from './step-report.js';

export type StepUpdate = Omit<StepProgress, 'name'>;

export interface StagedResult {
  /** Relative to the work folder. */
  readonly folder: string;
  readonly rows: number;
}

export interface StageOutcome {
  readonly warnings: readonly string[];
  /** From the last stage. */
  readonly staged?: StagedResult;
}

/** Computes one stage and stores its table. `report` hears of each step as it starts and ends. */
export async function runStage(
  runtime: Runtime,
  run: RunRef,
  stageId: string,
  report: (update: StepUpdate) => void,
): Promise<StageOutcome> {
  const [record, bound] = await Promise.all([readRecord(runtime.storage, run), readBoundPlan(runtime.storage, run)]);
  return withSession(record.plan.settings, runtime.signal, (session) =>
    new StageRun({ ...runtime, session, run, record }, bound, stepById(bound.stages, stageId), report).run(),
  );
}

class StageRun {
  private readonly tables: StageTables;
  private readonly checkpoints: Checkpoints;
  private readonly steps: readonly BoundStep[];
  private readonly finished = new Map<BoundStep, { measurements: Measurements; ms: number }>();
  /** A seed that no join reads goes straight into the stored table, without a copy in between. */
  private readonly streamedSeed?: BoundStep;

  constructor(
    private readonly context: StageContext,
    private readonly bound: BoundPlan,
    private readonly stage: Stage,
    private readonly report: (update: StepUpdate) => void,
  ) {
    this.tables = new StageTables(context, bound);
    this.checkpoints = new Checkpoints(context.storage, context.run.workFolder, context.record.date);
    this.steps = stage.steps.map((id) => stepById(bound.steps, id));
    const isStreamed = this.steps.every((step) => step.role !== 'assembler');
    this.streamedSeed = this.steps.find((step) => isStreamed && step.role === 'source' && step.table.kind === 'query');
  }

  async run(): Promise<StageOutcome> {
    const builtFrom = await this.openNeeds();
    for (const step of this.steps) await inStep(step, () => this.compute(step));
    const started = performance.now();
    const outcome = this.stage.id === OUTPUT_STAGE ? await this.stageResult() : await this.storeCheckpoint(builtFrom);
    const last = this.steps.at(-1);
    // Writing is when transforms are really evaluated, so its time goes to the last of them.
    const writer = last?.role === 'assembler' && last.id !== this.stage.id ? undefined : last;
    for (const [step, { measurements, ms }] of this.finished) {
      const writing = step === writer ? performance.now() - started : 0;
      this.report({
        id: step.id,
        status: 'ran',
        ms: Math.round(ms + writing),
        message: describeStep(step, measurements),
      });
    }
    return outcome;
  }

  private async openNeeds(): Promise<string[]> {
    const ids: string[] = [];
    for (const step of this.stage.needs.map((id) => stepById(this.bound.steps, id))) {
      await inStep(step, async () => {
        const checkpoint = await this.checkpoints.find(step);
        if (!checkpoint) {
          const remedy = 'Resume the run. All workers must see the same files under the same paths.';
          throw new FeatureflowError({
            code: 'STORED_FORMAT',
            cause: 'its checkpoint went missing during the run.',
            remedy,
          });
        }
        await this.tables.addStored(step.id, this.checkpoints.filesOf(step, checkpoint), checkpoint.measurements);
        ids.push(checkpoint.id);
      });
    }
    return ids;
  }

  private async compute(step: BoundStep): Promise<void> {
    const started = performance.now();
    this.report({ id: step.id, status: 'running', ms: 0, message: '' });
    const isStreamed = step === this.streamedSeed && step.role === 'source';
    const measurements = await (isStreamed
      ? this.tables.addUnevaluated(step)
      : this.tables.compute(step, step.id === this.stage.id));
    const ms = Math.round(performance.now() - started);
    this.finished.set(step, { measurements, ms });
    if (isStreamed || step.role === 'transform' || step.id === this.stage.id) return;
    this.report({ id: step.id, status: 'ran', ms, message: describeStep(step, measurements) });
  }

  private async stageResult(): Promise<StageOutcome> {
    const folder = childOf(STAGING, randomUUID());
    const location = childOf(this.context.run.workFolder, folder);
    const { rows } = await within({ step: 'writing the result' }, async () => {
      const { query } = await this.tables.wholeTable(this.bound.result);
      return this.write(query, this.bound.columns.length, location);
    });
    return { warnings: this.warnings(), staged: { folder, rows } };
  }

  private storeCheckpoint(builtFrom: readonly string[]): Promise<StageOutcome> {
    const step = stepById(this.steps, this.stage.id);
    return inStep(step, async () => {
      const { id, folder } = this.checkpoints.newAttempt(step);
      const columns = step.role === 'transform' ? step.inputColumns : step.table.columns;
      const { rows, parts } = await this.write(this.tables.queryOf(step.id), columns.length, folder);
      const files = parts.map(({ name, size }) => ({ name, bytes: size }));
      const measurements = this.finished.get(step)?.measurements ?? { rows };
      const warnings = this.warnings();
      await renewLease(this.context.storage, this.context.run);
      await this.checkpoints.commit(step, {
        id,
        step: step.name,
        parts: step.parts,
        builtFrom,
        files,
        measurements,
        warnings,
      });
      return { warnings };
    });
  }

  private write(query: string, columnCount: number, folder: string): ReturnType<typeof writeParquet> {
    const write = (): ReturnType<typeof writeParquet> => writeParquet(this.context, query, columnCount, folder);
    if (!this.streamedSeed) return write();
    return inStep(this.streamedSeed, async () => {
      const written = await write();
      if (written.rows === 0) throw emptySeed();
      for (const [step, { ms }] of this.finished) this.finished.set(step, { ms, measurements: { rows: written.rows } });
      return written;
    });
  }

  private warnings(): string[] {
    return [
      ...[...this.finished].flatMap(([step, { measurements }]) => matchWarnings(step, measurements)),
      ...this.tables.warnings,
    ];
  }
}

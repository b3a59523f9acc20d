import { abridgeWarnings } from '../base/text/abridge-warnings.js';
import type { FailureDetails, StartedRun, StepName, StepUpdate } from '../plan/activity-protocol.js';
import type { RunError, RunResult, RunStatus, StepProgress, StepResult } from '../plan/protocol.js';
import { detailsOf, toRunError } from './failures.js';

export type SavedState = Pick<RunStatus, 'dependencies' | 'steps'> & Pick<RunResult, 'warnings'>;

/** What a run knows about itself: the source of both its `status` query and its result. */
export class RunState {
  phase: RunStatus['phase'] = 'starting';
  dependencies: RunStatus['dependencies'] = {};
  waitingFor: RunStatus['waitingFor'] = [];
  model: RunResult['model'] = null;
  private started?: StartedRun;
  private steps = new Map<string, StepProgress>();
  private warningSet = new Set<string>();

  constructor(private readonly runId: string) {}

  get warnings(): string[] {
    return abridgeWarnings([...this.warningSet]);
  }

  begin(started: StartedRun): void {
    this.started = started;
    this.setSteps(started.steps);
    this.warn(started.warnings);
  }

  /** They are all pending. */
  setSteps(steps: readonly StepName[]): void {
    this.steps = new Map(steps.map(({ id, name }) => [id, { id, name, status: 'pending', ms: 0, message: '' }]));
  }

  /** Sets every step to pending, with only these warnings. */
  startOver(warnings: readonly string[]): void {
    this.warningSet = new Set(warnings);
    this.setSteps([...this.steps.values()]);
  }

  save(): SavedState {
    return { dependencies: this.dependencies, steps: [...this.steps.values()], warnings: this.warnings };
  }

  restore({ dependencies, steps, warnings }: SavedState): void {
    this.dependencies = dependencies;
    this.steps = new Map(steps.map((step) => [step.id, step]));
    this.warningSet = new Set(warnings);
  }

  warn(warnings: readonly string[]): void {
    for (const warning of warnings) this.warningSet.add(warning);
  }

  addDependencies(more: RunStatus['dependencies'] = {}): void {
    this.dependencies = { ...this.dependencies, ...more };
  }

  update(updates: readonly StepUpdate[]): void {
    for (const update of updates) {
      const step = this.steps.get(update.id);
      if (step) this.steps.set(step.id, { ...step, ...update });
    }
  }

  /** Notes how far a failed activity got. `suspect` takes the blame if the failure names no step. */
  noteFailure(error: unknown, suspect?: string): void {
    const { steps = [], failedStep = suspect } = (detailsOf(error) ?? {}) as Partial<FailureDetails>;
    const { code, message } = toRunError(error);
    this.update(steps);
    if (failedStep === undefined || code === 'CANCELLED') return;
    const ms = Date.now() - Date.parse(this.steps.get(failedStep)?.startedAt ?? '');
    this.update([
      { id: failedStep, status: 'failed', ms: ms > 0 ? ms : 0, message: message.split('\n')[0]?.slice(0, 500) ?? '' },
    ]);
  }

  status(): RunStatus {
    const { phase, waitingFor, dependencies } = this;
    return { phase, ...this.identity(), dependencies, waitingFor, steps: [...this.steps.values()] };
  }

  result(status: RunResult['status'], rows: number | null, error: RunError | null): RunResult {
    const all = [...this.steps.values()].map(
      ({ name, status, startedAt, ms, message, rows, matchRate, unseen, missing, summaries, metrics }): StepResult => ({
        name,
        status: status === 'pending' || status === 'running' ? 'skipped' : status,
        startedAt: status === 'ran' || status === 'failed' ? startedAt : undefined,
        ms,
        message,
        rows,
        matchRate,
        unseen,
        missing,
        summaries,
        metrics,
      }),
    );
    // A load job has no seed, and in a flow views may come before it.
    const seed = all[[...this.steps.keys()].indexOf('seed')] ?? null;
    const steps = all.filter((step) => step !== seed);
    const { runId, dependencies, model, warnings } = this;
    return { runId, status, ...this.identity(), rows, dependencies, model, seed, steps, warnings, error };
  }

  private identity(): Pick<RunResult, 'flow' | 'date' | 'output'> {
    const { flow = null, date = null, run } = this.started ?? {};
    return { flow, date, output: run?.output ?? null };
  }
}

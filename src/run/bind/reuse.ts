import { FeatureflowError } from '../../base/errors.js';
import { suggest } from '../../base/text/suggest.js';
import { checksumOf } from '../../ml/dictionary/layout.js';
import type { DictionaryVersion } from '../../operators/transform.js';
import { describeChanges } from '../../plan/fingerprint.js';
import type { Plan } from '../../plan/plan.js';
import { OUTPUT_STAGE, type Stage } from '../../plan/stages.js';
import { listedSteps, stepById } from '../../plan/step.js';
import type { Checkpoint, Checkpoints } from '../state/checkpoints.js';
import type { InputSummary, Manifest } from '../state/manifest.js';
import type { Intentions } from '../state/run-record.js';
import type { BoundPlan, BoundStep } from './bound-plan.js';
import { whereChanged } from './changed-files.js';
import { hasSameFingerprint, isAsPublished } from './unwatched.js';

interface Reuse {
  /** The checkpoints that stand, by stage. */
  readonly reused: ReadonlyMap<string, Checkpoint>;
  /** For every step that will be computed, why. */
  readonly reasons: ReadonlyMap<string, string>;
}

const UNKNOWN_INPUTS = 'it reads the clock, random numbers or inputs that it does not declare';

export function requireStep(plan: Plan, name: string | undefined): void {
  const names = listedSteps(plan).map((step) => step.name);
  if (name === undefined || names.includes(name)) return;
  throw new FeatureflowError({
    code: 'USAGE',
    cause: `the flow has no step "${name}".`,
    remedy: suggest(name, names, 'Its steps are'),
  });
}

export function isUpToDate(
  bound: BoundPlan,
  published: Manifest | undefined,
  { resume, fromStep, finishes }: Intentions,
): boolean {
  if (!published || !hasSameFingerprint(bound, published) || fromStep !== undefined) return false;
  if (finishes !== undefined && finishes !== published.runId) return false;
  if (bound.isFitting || !hasSameState(bound, published)) return false;
  return resume || !bound.steps.some((step) => step.volatile);
}

/** Whether the model and the dictionaries that an output was built with still stand. */
export function hasSameState(bound: BoundPlan, published: Manifest): boolean {
  return (
    (bound.modelId === undefined || bound.modelId === published.model?.id) &&
    areStillThere(bound, published.dictionaries)
  );
}

function areStillThere({ dictionaries }: BoundPlan, used: readonly DictionaryVersion[]): boolean {
  return used.every(({ location, version, checksum }) =>
    dictionaries.every((now) => now.location !== location || checksumOf(now.segments.slice(0, version)) === checksum),
  );
}

/** `published`, the output that is there now, serves to say what changed once the checkpoints have been cleared. */
export async function decideReuse(
  bound: BoundPlan,
  checkpoints: Checkpoints,
  intentions: Intentions,
  published?: Manifest,
): Promise<Reuse> {
  const reused = new Map<string, Checkpoint>();
  const reasons = new Map<string, string>();

  const whyNot = async (stage: Stage, last: BoundStep): Promise<string | undefined> => {
    const forced = stage.steps.map((id) => forcedBy(stepById(bound.steps, id), intentions)).find(Boolean);
    if (forced !== undefined) return forcedBy(last, intentions) ?? 'a step it depends on is computed again';
    if (!last.checkpoint.enable && last.role !== 'source') return 'its checkpoint is off';
    const checkpoint = await checkpoints.find(last);
    if (!checkpoint)
      return changesSince((await checkpoints.findByName(last)) ?? published, last) ?? 'it has no checkpoint';
    const isFitted = stage.steps
      .map((id) => stepById(bound.steps, id))
      .some((it) => it.role === 'transform' && it.state === 'fitted');
    if (isFitted && checkpoint.modelId !== bound.modelId) return 'the version of the model changed';
    if (
      !areStillThere(
        bound,
        checkpoint.effects.flatMap((effect) => effect.dictionaries ?? []),
      )
    )
      return 'its dictionary was removed or replaced';
    const needed = stage.needs.map((need) => reused.get(need)?.id);
    if (!needed.every((id) => id !== undefined && checkpoint.builtFrom.includes(id)))
      return 'a step it depends on is computed again';
    reused.set(stage.id, checkpoint);
    return undefined;
  };

  for (const stage of bound.stages) {
    const reason = stage.id === OUTPUT_STAGE ? '' : await whyNot(stage, stepById(bound.steps, stage.id));
    if (reason === undefined) continue;
    for (const step of stage.steps.map((id) => stepById(bound.steps, id))) {
      const fused = step.checkpoint.enable ? 'it is computed with the steps after it' : 'its checkpoint is off';
      reasons.set(
        step.id,
        step.id === stage.id ? reason : (forcedBy(step, intentions) ?? changesSince(published, step) ?? fused),
      );
    }
  }
  return { reused, reasons };
}

/** Why an output with another fingerprint or model than `bound` is out of date. */
export function explainStaleness(bound: BoundPlan, published: Manifest): string {
  if (hasSameFingerprint(bound, published))
    return 'it was built with another version of the model, or a dictionary that is gone';
  const first = bound.steps.find(
    (step) =>
      !published.steps.some((it) => it.fingerprint === step.fingerprint) && !isAsPublished(bound, step, published),
  );
  if (first) {
    const readIn = ({ inputs }: Pick<Manifest, 'inputs'>): InputSummary[] =>
      inputs.filter((it) => it.step === first.name);
    const changes = changesSince(published, first, whereChanged(readIn(published), readIn(bound)));
    return `${first.name}: ${changes ?? 'it is new or has changed'}`;
  }
  return bound.steps.length === published.steps.length
    ? 'its dependencies or the order of its steps changed'
    : 'a step was removed';
}

function forcedBy(step: BoundStep, { resume, fromStep }: Intentions): string | undefined {
  if (step.name === fromStep) return 'it was named with --from-step';
  if (step.checkpoint.overwrite) return 'checkpoint.overwrite is on';
  return step.volatile && !resume ? UNKNOWN_INPUTS : undefined;
}

function changesSince(earlier: Checkpoint | Manifest | undefined, step: BoundStep, where = ''): string | undefined {
  const before = earlier && 'steps' in earlier ? earlier.steps.find((it) => it.name === step.name) : earlier;
  const changes = before ? describeChanges(before.parts, step.parts, where) : '';
  return changes === '' ? undefined : changes;
}

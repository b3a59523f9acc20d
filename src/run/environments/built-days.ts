import type { Member } from '../../config/project/load-project.js';
import { planOn } from '../../config/script/front-end.js';
import type { RunValues } from '../../operators/step-context.js';
import type { Plan } from '../../plan/plan.js';
import { type Destination, destinationsOf, outputFor } from '../../storage/destinations.js';
import { openStorage } from '../../storage/open-storage.js';
import { collect } from '../../base/errors.js';
import { type Manifest, readPublished } from '../state/manifest.js';
import { publishedDays } from '../state/published-days.js';

/** An output that an environment has published. `plan` has the steps of its day. */
export interface OwnOutput {
  readonly output: string;
  readonly manifest: Manifest;
  readonly plan: Plan;
}

/** A day that a member has built in an environment. */
export interface OwnDay extends OwnOutput {
  readonly member: Member;
  /** The plans of its assemblies, and those of their outputs that last. */
  readonly parts: readonly Plan[];
  readonly partOutputs: readonly OwnOutput[];
  /** What it and they write. */
  readonly destinations: readonly Destination[];
}

/** In the order in which they are to be published: a later save goes over an earlier one, whatever its date. */
export async function ownDaysOf(member: Member): Promise<OwnDay[]> {
  const days: OwnDay[] = [];
  for await (const found of publishedDays(openStorage(member.plan.settings), member.plan))
    if (found.manifest.flow === member.plan.name) days.push(await describe(member, found));
  const orderOf = ({ manifest, destinations }: OwnDay): string =>
    destinations.some(({ kind }) => kind === 'save') ? manifest.publishedAt : manifest.date;
  return days.sort((a, b) => (orderOf(a) < orderOf(b) ? -1 : 1));
}

function valuesOf({ date, dependencies }: Manifest, prefix = ''): RunValues {
  const own = Object.entries(dependencies).filter(([key]) => key.startsWith(prefix));
  return { date, values: new Map(own.map(([key, { value }]) => [key.slice(prefix.length), value])) };
}

async function describe(member: Member, { output, manifest }: Omit<OwnOutput, 'plan'>): Promise<OwnDay> {
  // A script that was edited may name values that the day does not have. The day is then stale.
  const onDay = async (plan: Plan, prefix?: string): Promise<Plan> =>
    (await collect([], () => planOn(openStorage(plan.settings), plan, valuesOf(manifest, prefix)))) ?? plan;
  const plan = await onDay(member.plan);
  const [parts, partOutputs] = [[] as Plan[], [] as OwnOutput[]];
  for (const step of plan.steps) {
    if (step.kind !== 'child') continue;
    const whole = await onDay(step.plan, step.sharesDependencies ? '' : `${step.name}.`);
    const part = whole.isOutputImplicit ? { ...whole, output: undefined } : whole;
    parts.push(part);
    const place = part.output && outputFor(part, manifest.date);
    const published = place && (await readPublished(openStorage(part.settings), place));
    if (published && published.flow === part.name && published.date === manifest.date)
      partOutputs.push({ output: place, manifest: published, plan: part });
  }
  const destinations = [plan, ...parts].flatMap((it) => destinationsOf(it, manifest.date));
  return { member, output, manifest, plan, parts, partOutputs, destinations };
}

import type { Day } from '../../plan/day.js';
import type { Plan } from '../../plan/plan.js';
import type { Storage } from '../../storage/storage.js';
import { findOutputs } from './dated-outputs.js';
import { type Manifest, readPublished } from './manifest.js';

export interface PublishedDay {
  readonly output: string;
  readonly manifest: Manifest;
}

/** The whole outputs at a plan's output path, read one by one: that of `first`, and then from the newest on. */
export async function* publishedDays(storage: Storage, plan: Plan, first?: Day): AsyncGenerator<PublishedDay> {
  const outputs = plan.output ? await findOutputs(storage, plan) : [];
  outputs.sort((a, b) => Number(b.day === first) - Number(a.day === first) || (b.day ?? '').localeCompare(a.day ?? ''));
  for (const { output } of outputs) {
    const manifest = await readPublished(storage, output);
    if (manifest) yield { output, manifest };
  }
}

/** The newest day that this very flow has published at its output path. */
export async function newestDay(storage: Storage, plan: Plan): Promise<PublishedDay | undefined> {
  for await (const day of publishedDays(storage, plan)) if (day.manifest.flow === plan.name) return day;
  return undefined;
}

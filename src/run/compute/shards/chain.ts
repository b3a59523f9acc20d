import { OUTPUT_STAGE, type Stage } from '../../../plan/stages.js';
import { stepById } from '../../../plan/step.js';
import type { BoundPlan, BoundStep } from '../../bind/bound-plan.js';

type Link = Extract<BoundStep, { role: 'assembler' | 'transform' }>;

/** What a sharded stage does to each row of the stored table `base`, in order. Its assemblers' tables are stored too. */
export interface Chain {
  readonly base: string;
  readonly links: readonly Link[];
}

export function chainOf({ steps, result }: BoundPlan, stage: Stage): Chain {
  const transforms = stage.steps.map((id) => stepById(steps, id)).filter((step) => step.role === 'transform');
  const ids = [
    ...transforms.flatMap(({ id, input }) => [...input.joins, id]),
    ...(stage.id === OUTPUT_STAGE ? result.joins : []),
  ];
  return {
    base: transforms[0]?.input.base ?? result.base,
    links: ids
      .map((id) => stepById(steps, id))
      .filter((step) => step.role === 'assembler' || step.role === 'transform'),
  };
}

/** A step that fits, or that numbers keys, must see all rows before any shard can apply it. */
export const needsAllRows = (link: Link | undefined): boolean => link?.role === 'transform' && link.state !== undefined;

/** The links from `at` on that shards can do without hearing from one another. */
export function legFrom({ links }: Chain, at: number): readonly Link[] {
  const end = links.findIndex((link, index) => index > at && needsAllRows(link));
  return links.slice(at, end < 0 ? undefined : end);
}

import { reachedFrom, readersOf } from '../../config/project/graph.js';
import type { Day } from '../../plan/day.js';
import type { MemberStatus } from './project-status.js';

interface FlowDays {
  readonly flow: string;
  readonly days: Day[];
}

/** One cause, and all that follows from it. */
export interface Trouble extends FlowDays {
  readonly kind: 'failed' | 'stale' | 'older';
  readonly reason: string;
  /** Downstream: the days that a failure left missing, or that are stale because these are. */
  readonly effects: FlowDays[];
}

const KINDS = ['failed', 'stale', 'older'] as const;

/** Failures first, and then the newest. */
export function findTroubles(flows: readonly MemberStatus[]): Trouble[] {
  const troubles = new Map<string, Trouble>();
  const note = (kind: Trouble['kind'], flow: string, date: Day, reason: string): Trouble => {
    // A message often spells its own day, and is otherwise the same for many.
    const key = JSON.stringify([kind, flow, kind === 'failed' ? reason.replace(/\d+/g, '') : reason]);
    const known = troubles.get(key) ?? { kind, flow, reason, days: [], effects: [] };
    if (!known.days.includes(date)) known.days.push(date);
    return troubles.set(key, { ...known, reason }).get(key) ?? known;
  };
  const addEffect = ({ effects }: Trouble, flow: string, date: Day): void => {
    const effect = effects.find((it) => it.flow === flow);
    if (!effect) effects.push({ flow, days: [date] });
    else if (!effect.days.includes(date)) effect.days.push(date);
  };
  const readers = readersOf(new Map(flows.map(({ member }) => [member.name, member.needs])));

  for (const { member, days } of flows) {
    const downstream = reachedFrom(readers, readers.get(member.name) ?? []);
    for (const { date, state, failure, cause, fallBack } of days) {
      if (failure !== undefined) {
        const trouble = note('failed', member.name, date, failure);
        for (const other of flows.filter((it) => downstream.has(it.member.name)))
          if (other.days.some((it) => it.date === date && it.state === 'missing'))
            addEffect(trouble, other.member.name, date);
      }
      if (cause) {
        const trouble = note('stale', cause.flow, cause.date, cause.reason);
        if (cause.flow !== member.name || cause.date !== date) addEffect(trouble, member.name, date);
      }
      if (state === 'built-on-older-data') note('older', member.name, date, fallBack ?? '');
    }
  }
  const all = [...troubles.values()];
  for (const { days } of all) days.sort();
  const newest = ({ days }: Trouble): Day => days.at(-1) ?? '';
  return all.sort((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) || newest(b).localeCompare(newest(a)));
}

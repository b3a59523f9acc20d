import { fittedSteps } from '../../models/choose-model.js';
import { STAND_IN } from '../../plan/computed-variables.js';
import { type Day, OTHER_DAY, SOME_DAY } from '../../plan/day.js';
import { withDay } from '../../plan/placeholders.js';
import type { Plan } from '../../plan/plan.js';
import { auditSql } from '../../quality/audits/audit-sql.js';
import { type Destination, destinationsOf, outputFor } from '../../storage/destinations.js';
import { renderLocation } from '../../storage/location.js';
import type { Storage } from '../../storage/storage.js';
import { expandBraces } from '../../tables/listing/path-pattern.js';
import {
  isStandIn,
  locate,
  type Located,
  type Reading,
  readsOfQuery,
  readsOfStep,
  standInFor,
} from '../named-reads.js';
import { someValueOf } from '../check-plan.js';
import { planOn } from '../script/front-end.js';
import { type LocationPattern, patternOf } from './location-pattern.js';

type Writing = Pick<Destination, 'kind' | 'isWhole'>;

export type Read = Reading & { readonly pattern: LocationPattern };
type Write = Writing & { readonly pattern: LocationPattern };

/** What a plan reads and writes on any day. */
export interface Footprint {
  readonly reads: readonly Read[];
  readonly writes: readonly Write[];
  /** The stand-ins of its sinks, each with the output that it shows. */
  readonly sinks: readonly { readonly standIn: string; readonly pattern: LocationPattern }[];
  /** Whether it runs users' code or Spark, which may read more. */
  readonly isOpaque: boolean;
}

/** It reads no data, so it serves before anything is built. */
export async function footprintOf(storage: Storage, plan: Plan): Promise<Footprint> {
  const [first, second] = [await footprintOn(storage, plan, SOME_DAY), await footprintOn(storage, plan, OTHER_DAY)];
  const withPatterns = <Item>(
    items: readonly Located<Item>[],
    others: readonly Located<Item>[],
  ): Promise<(Item & { pattern: LocationPattern })[]> =>
    Promise.all(
      items.map(async (item, index) => {
        const locations = [item.location, others[index]?.location ?? item.location].map((it) =>
          it.replace(STAND_IN, '*'),
        );
        const [one = '', other = ''] = await Promise.all(
          locations.map(async (it) => (isStandIn(it) ? it : storage.canonical(it))),
        );
        return { ...item, pattern: patternOf(one, other) };
      }),
    );
  return {
    reads: await withPatterns<Reading>(first.reads, second.reads),
    writes: await withPatterns<Writing>(first.writes, second.writes),
    sinks: await withPatterns(first.sinks, second.sinks),
    isOpaque: isOpaque(plan),
  };
}

export function isOpaque({ steps }: Plan): boolean {
  return steps.some((step) => {
    if (step.kind === 'child') return isOpaque(step.plan);
    if (!('params' in step)) return step.kind === 'code';
    return (
      step.plugin !== undefined ||
      step.operator === 'UDF_Assembler' ||
      (step.params as { engine?: string }).engine === 'spark'
    );
  });
}

async function footprintOn(
  storage: Storage,
  loaded: Plan,
  date: Day,
): Promise<{ reads: Located<Reading>[]; writes: Located<Writing>[]; sinks: Located<{ standIn: string }>[] }> {
  const run = { date, values: new Map(loaded.dependencies.map((it) => [it.key, someValueOf(it, date)])) };
  const plan = await planOn(storage, loaded, run);
  const reads = plan.dependencies.flatMap((it): Located<Reading>[] =>
    'pathTemplate' in it
      ? [{ kind: 'dependency', place: it.pathTemplate.place, location: renderLocation(it.pathTemplate, withDay(date)) }]
      : [],
  );
  for (const it of plan.dependencies) {
    if (!('table' in it)) continue;
    for (const location of await locate({ storage, plan, run }, it.table))
      reads.push({ kind: 'dependency', place: it.place, location });
  }
  const sinks = (plan.sinks ?? []).map((it) => ({ standIn: standInFor(it.table), location: outputFor(plan, date) }));
  const hasModel = plan.model?.isExplicit === true || fittedSteps(plan).length > 0;
  const writes: Located<Writing>[] = destinationsOf(plan, date).filter(
    ({ kind }) =>
      kind !== 'checkpoints' && (kind !== 'output' || !plan.isOutputImplicit) && (kind !== 'model' || hasModel),
  );
  for (const audit of plan.audits ?? [])
    if (audit.type === 'sql')
      reads.push(...(await readsOfQuery({ storage, plan, run }, auditSql(audit, plan, run.values), [])));
  for (const step of plan.steps) {
    const child = step.kind === 'child' ? await footprintOn(storage, step.plan, date) : undefined;
    reads.push(...(child?.reads ?? (await readsOfStep({ storage, plan, run }, step))));
    writes.push(...(child?.writes ?? []));
    sinks.push(...(child?.sinks ?? []));
  }
  return {
    reads: reads.flatMap((it) => expandBraces(it.location).map((location) => ({ ...it, location }))),
    writes,
    sinks,
  };
}

/** Reading a table that is the sink of one of `all` is reading that one's output. */
export function throughSinks<Reader extends Footprint>(reader: Reader, all: readonly Footprint[]): Reader {
  const sinks = all.flatMap((it) => it.sinks);
  const reads = reader.reads.flatMap((read) => {
    const [name = ''] = read.pattern;
    if (!isStandIn(name)) return read;
    return sinks.flatMap(({ standIn, pattern }) => (standIn === name ? { ...read, pattern } : []));
  });
  return { ...reader, reads };
}

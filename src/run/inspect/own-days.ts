import { collect } from '../../base/errors.js';
import { escapeRegExp } from '../../base/text/quote.js';
import { isStandIn, locate } from '../../config/named-reads.js';
import { planOn } from '../../config/script/front-end.js';
import { withSession } from '../../engine/session.js';
import type { RunValues } from '../../operators/step-context.js';
import type { OwnDays } from '../../plan/backfill-protocol.js';
import { addDays, type Day, formatDay } from '../../plan/day.js';
import { withDay } from '../../plan/placeholders.js';
import type { Dependency, Plan } from '../../plan/plan.js';
import { destinationsOf } from '../../storage/destinations.js';
import { renderLocation } from '../../storage/location.js';
import type { EngineContext } from '../../tables/table.js';
import { locationsNamedBy } from '../bind/named-locations.js';
import type { Runtime } from '../runtime.js';

/** A location, and the place in the run of the step that reads or writes it. */
interface Use {
  readonly location: string;
  readonly at: number;
}

/** They differ in every field, so the digits in which their locations differ are the date's. */
const UNLIKE_DAYS = ['2001-02-03', '2012-11-25'];

/** Whether the run of `date` reads what the plan writes on other days. */
export async function findOwnDays(runtime: Runtime, plan: Plan, date: Day): Promise<OwnDays | undefined> {
  const { storage } = runtime;
  const { reads, writes } = await withSession(plan.settings, runtime.signal, (session) =>
    usesOn(runtime, plan, date, { ...runtime, session }),
  );
  const others = await Promise.all(UNLIKE_DAYS.map(async (day) => (await usesOn(runtime, plan, day)).writes));
  // Tables are found whatever their case, and links may lead to the same files by another way.
  const foldersOf = async ({ location }: Use): Promise<string[]> =>
    ((await collect([], () => storage.canonical(location))) ?? location).toLowerCase().split('/');
  const read = await Promise.all(reads.map(async (it) => ({ ...it, folders: await foldersOf(it) })));

  let found: OwnDays | undefined;
  for (const write of writes) {
    const own = await foldersOf(write);
    const twins = others.flatMap((each) => each.filter(({ at }) => at === write.at));
    const anyDay = onAnyDay(own, await Promise.all(twins.map(foldersOf)));
    const isDated = twins.some(({ location }) => location !== write.location);
    for (const { folders, at } of read) {
      if (isDated && own.every((name, depth) => name === folders[depth])) continue;
      if (!folders.every((name, depth) => /[*?{[]/.test(name) || (anyDay[depth]?.test(name) ?? true))) continue;
      if (at <= write.at) return 'certain';
      found = 'possible';
    }
  }
  return found;
}

/** For each folder of a path, a pattern that takes any digits where `others` have different ones. */
function onAnyDay(folders: readonly string[], others: readonly (readonly string[])[]): RegExp[] {
  return folders.map((name, depth) => {
    const pieces = name.split(/(\d+)/).map((piece, index) => {
      const varies = index % 2 === 1 && others.some((other) => other[depth]?.split(/(\d+)/)[index] !== piece);
      return varies ? '\\d+' : escapeRegExp(piece);
    });
    return new RegExp(`^${pieces.join('')}$`);
  });
}

/** What cannot be made out is left to the day's run to report. Without `engine`, only the writes are wanted. */
async function usesOn(
  { storage }: Runtime,
  root: Plan,
  date: Day,
  engine?: Runtime & EngineContext,
): Promise<{ reads: Use[]; writes: Use[] }> {
  const [reads, writes]: [Use[], Use[]] = [[], []];
  let at = 0;
  const add = (uses: Use[], locations: readonly string[] = []): void =>
    void uses.push(...locations.map((location) => ({ location, at })));
  const written = (plan: Plan): string[] =>
    destinationsOf(plan, date).flatMap(({ kind, location }) =>
      ['output', 'save', 'training'].includes(kind) ? location : [],
    );

  const visit = async (given: Plan, inherited?: RunValues): Promise<void> => {
    const run = inherited ?? { date, values: new Map(given.dependencies.map((it) => [it.key, valueOn(it, date)])) };
    const plan = (await collect([], () => planOn(storage, given, run))) ?? given;
    for (const it of plan.dependencies) {
      if ('pathTemplate' in it) add(reads, [valueOn({ ...it, kind: 'hdfs' }, date)]);
      if ('table' in it)
        add(
          reads,
          (await locate({ storage, plan, run }, it.table)).filter((at) => !isStandIn(at)),
        );
    }
    for (const step of plan.steps) {
      at++;
      if (step.kind === 'child') await visit(step.plan, step.sharesDependencies ? run : undefined);
      else if (engine) add(reads, await collect([], () => locationsNamedBy(engine, plan, step, run)));
      add(writes, written({ ...plan, output: undefined, steps: [step] }));
      if (step.kind !== 'define' || (step.table.kind !== 'drop' && step.table.kind !== 'truncate')) continue;
      // Days side by side would take the table from under one another.
      add(writes, [step.target]);
      reads.push({ location: step.target, at: at + 1 });
    }
    at++;
    add(writes, written({ ...plan, steps: [] }));
  };
  await visit(root);
  return { reads, writes };
}

/** If nothing falls back. */
function valueOn(dependency: Dependency, date: Day): string {
  if (dependency.kind === 'static') return dependency.value;
  const day = addDays(date, dependency.offsetDays);
  return dependency.kind === 'hdfs'
    ? renderLocation(dependency.pathTemplate, withDay(day))
    : formatDay(day, dependency.formatter);
}

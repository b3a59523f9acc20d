import { collect, FeatureflowError, formatProblem, type Problem } from '../../base/errors.js';
import { SOME_DAY } from '../../plan/day.js';
import type { Plan } from '../../plan/plan.js';
import type { FlowOptions, RunInput } from '../../plan/run-options.js';
import { hasOutputPerDay, outputFor } from '../../storage/destinations.js';
import { nameOf, parentOf, resolveLocation, shortLocation } from '../../storage/location.js';
import { openStorage } from '../../storage/open-storage.js';
import { isOneOff } from '../job/job-file.js';
import { loadFlow } from '../load-flow.js';
import { findLaunched, folderOf, TREE_CONF } from '../read-config.js';
import { findMembers, type Found } from './find-members.js';
import { type Footprint, footprintOf, throughSinks } from './footprint.js';
import { linkNodes } from './graph.js';
import { isDated } from './location-pattern.js';
import { select } from './select.js';

export interface Member extends Found, Footprint {
  /** The plan's name, or where several have that, its path. */
  readonly name: string;
  /** Relative to the project. For a tree, its folder. */
  readonly file: string;
  /** Whether each day has results of its own. If not, it runs once for any number of days. */
  readonly isDaily: boolean;
  /** The members that must run before it. */
  readonly needs: readonly string[];
}

export interface Project {
  readonly name: string;
  readonly folder: string;
  /** That of most members. It says which day it is. */
  readonly timezone: string;
  /** Each comes after those that it needs. */
  readonly all: readonly Member[];
  /** Those of `--select`, which need only one another. */
  readonly selected: readonly Member[];
  /** The names that `--select` spells out. */
  readonly named: ReadonlySet<string>;
  readonly warnings: readonly string[];
}

const FOR_ONE_FLOW = {
  output: '--output',
  seedSql: '--seed-sql',
  model: '--model',
  modelVersion: '--model-version',
  fromStep: '--from-step',
} satisfies Partial<Record<keyof RunInput, string>>;

/** Reads all files of a project and links them. It reads no data. */
export async function loadProject(given: string, options: FlowOptions): Promise<Project> {
  const [, flag] =
    Object.entries(options).flatMap(([key, value]: [string, unknown]) =>
      value === undefined ? [] : Object.entries(FOR_ONE_FLOW).filter(([name]) => name === key),
    )[0] ?? [];
  if (flag !== undefined) {
    const cause = `${flag} is for one flow, and ${given} is a project.`;
    throw new FeatureflowError({ code: 'USAGE', cause, remedy: "Name the flow's file." });
  }
  const { cwd = process.cwd() } = options;
  const folder = resolveLocation(given, cwd);
  const { found, warnings } = await findMembers((await findLaunched(given, options)).storage, folder, {
    ...options,
    cwd,
  });

  const nodes: Member[] = [];
  for (const { plan, set } of found) {
    const member = await memberOf({ plan, set }, folder);
    if (isOneOff(plan))
      warnings.push(`${shortLocation(plan.file, cwd)} drops or creates tables and fills none, so it is left out.`);
    else if (member.writes.length > 0 || hasCode(plan)) nodes.push(member);
    else warnings.push(`${shortLocation(plan.file, cwd)} publishes and saves nothing, so it is left out.`);
  }
  if (nodes.length === 0) {
    throw new FeatureflowError({
      code: 'FILE_NOT_FOUND',
      cause: `${folder} has no ${TREE_CONF}, and no flow, script or tree in it publishes or saves anything.`,
      remedy: [...warnings, 'Name a flow file, or the folder that holds your flows.'].join('\n'),
    });
  }
  refuseSharedOutputs(nodes);
  refuseSharedStoreKeys(nodes);
  const byName = new Map(withUniqueNames(nodes).map((it) => [it.name, throughSinks(it, nodes)]));
  const all = [...linkNodes([...byName.values()])].flatMap(([name, needs]) => {
    const node = byName.get(name);
    return node ? [{ ...node, needs }] : [];
  });
  const { members: selected, named } = select(all, options.select);
  const ofPlans = selected.flatMap(({ name, plan }) => plan.warnings.map((warning) => `${name}: ${warning}`));
  const timezone = commonest(all.map(({ plan }) => plan.settings.timezone));
  return { name: nameOf(folder), folder, timezone, all, selected, named, warnings: [...warnings, ...ofPlans] };
}

/** One file as the selected member, with the others of its folder as far as they can be read. */
export async function loadAround(
  given: string,
  options: FlowOptions,
): Promise<Pick<Project, 'all' | 'selected' | 'warnings'>> {
  const plan = await loadFlow(given, options);
  const folder = plan.file.endsWith(`/${TREE_CONF}`) ? parentOf(folderOf(plan.file)) : parentOf(plan.file);
  const member = await memberOf({ plan, set: options.set }, folder);
  const problems: Problem[] = [];
  const { warehouse, env, cwd } = options;
  const others = (await collect(problems, () => loadProject(folder, { warehouse, env, cwd })))?.all ?? [];
  const warnings = problems
    .filter(({ code }) => code !== 'FILE_NOT_FOUND')
    .slice(0, 1)
    .map(
      (it) =>
        `what the other flows in its folder need is not known: ${formatProblem({ ...it, remedy: undefined }, cwd)}`,
    );
  return { all: [member, ...others], selected: [member], warnings };
}

async function memberOf({ plan, set }: Found, folder: string): Promise<Member> {
  const footprint = await footprintOf(openStorage(plan.settings), plan);
  const file = shortLocation(plan.file, folder).replace(`/${TREE_CONF}`, '');
  return { ...footprint, plan, set, file, name: plan.name, isDaily: isDaily(plan, footprint), needs: [] };
}

/** An assembly may write anything. */
const hasCode = ({ steps }: Plan): boolean => steps.some(({ kind }) => kind === 'code');

function isDaily(plan: Plan, { writes }: Footprint): boolean {
  if (!plan.isOutputImplicit) return hasOutputPerDay(plan);
  return (
    hasCode(plan) || writes.some(({ kind, isWhole, pattern }) => isDated(pattern) || (kind === 'save' && !isWhole))
  );
}

function withUniqueNames<Node extends Pick<Member, 'name' | 'file'>>(nodes: readonly Node[]): Node[] {
  const renamed = (all: readonly Node[], nameFor: (file: string) => string): Node[] =>
    all.map((it) =>
      all.some((other) => other !== it && other.name === it.name) ? { ...it, name: nameFor(it.file) } : it,
    );
  const byPath = renamed(nodes, (file) => file.replace(/(\/flow)?\.(conf|hocon|mlsql|byzer|sql|hql)$/i, ''));
  return renamed(byPath, (file) => file);
}

function refuseSharedOutputs(nodes: readonly Pick<Member, 'plan' | 'file'>[]): void {
  const writers = new Map<string, string>();
  for (const { plan, file } of nodes) {
    const output = outputFor(plan, SOME_DAY);
    const other = writers.get(output);
    writers.set(output, file);
    if (other === undefined) continue;
    throw new FeatureflowError({
      code: 'CONFIG_INVALID',
      place: plan.output?.place,
      cause: `${other} and ${file} have the same output, ${plan.output?.text ?? ''}.`,
      remedy: 'Give each its own, or move one out of the project. A name that starts with _ leaves a file out.',
    });
  }
}

/** A store knows a flow by its name alone, so each would be served the other's rows. */
function refuseSharedStoreKeys(nodes: readonly Pick<Member, 'plan' | 'file'>[]): void {
  for (const { plan, file } of nodes) {
    const { name, online } = plan;
    if (online?.store === undefined) continue;
    const first = nodes.find((it) => it.plan.name === name && it.plan.online?.store === online.store);
    if (!first || first.file === file) continue;
    throw new FeatureflowError({
      code: 'CONFIG_INVALID',
      place: online.place,
      cause: `${first.file} and ${file} are both called "${name}", and would replace each other in the online store.`,
      remedy: 'Give each a name of its own.',
    });
  }
}

function commonest(values: readonly string[]): string {
  const countOf = (value: string): number => values.filter((it) => it === value).length;
  return [...new Set(values)].sort((a, b) => countOf(b) - countOf(a))[0] ?? 'UTC';
}

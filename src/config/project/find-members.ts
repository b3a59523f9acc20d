import { fieldOf } from '../../base/config/value.js';
import { collect, FeatureflowError, type Problem, throwIfAny } from '../../base/errors.js';
import { SOME_DAY } from '../../plan/day.js';
import type { Plan } from '../../plan/plan.js';
import type { FlowOptions } from '../../plan/run-options.js';
import { lacksSeed } from '../../plan/step.js';
import { isHidden, SUCCESS } from '../../storage/data-files.js';
import { outputFor } from '../../storage/destinations.js';
import { childOf, shortLocation } from '../../storage/location.js';
import { readText } from '../../storage/open-storage.js';
import type { Storage } from '../../storage/storage.js';
import type { LoadedConfig } from '../hocon/load-config.js';
import { overriddenKey } from '../hocon/parse-override.js';
import { isJob, looksLikeJob } from '../job/job-file.js';
import { keysOf, loadFlow } from '../load-flow.js';
import { isScript, readConfig, TREE_CONF } from '../read-config.js';

const MOST_MEMBERS = 1000;
const MOST_FOLDERS = 20_000;

export interface Found {
  readonly plan: Plan;
  /** Those of the command's `--set` that the file has a use for. */
  readonly set?: readonly string[];
}

interface Candidate extends Partial<Found> {
  readonly file: string;
  readonly included: readonly string[];
  readonly problems: readonly Problem[];
}

/** The files in a folder that can run by themselves, in path order. A file that is broken might be one, and is an error. */
export async function findMembers(
  storage: Storage,
  folder: string,
  options: FlowOptions & { cwd: string },
): Promise<{ found: Found[]; warnings: string[] }> {
  const candidates: Candidate[] = [];
  for (const file of await filesIn(storage, folder)) candidates.push(await examine(storage, file, options));

  // A tree's assemblies, and the scripts and SQL that any file includes.
  const assemblies = new Set(
    candidates.flatMap(({ file, plan }) =>
      (plan?.sourceFiles ?? []).filter((it) => it !== file && (file.endsWith(`/${TREE_CONF}`) || isScript(it))),
    ),
  );
  const [found, warnings, problems]: [Found[], string[], Problem[]] = [[], [], []];
  for (const { file, plan, set, problems: own } of candidates.filter((it) => !assemblies.has(it.file))) {
    const includers = candidates.filter(({ included }) => included.includes(file));
    const lack = plan && (lacksSeed(plan) ? 'seed' : plan.output ? undefined : 'output');
    if (plan && !lack) {
      if (!includers.some((it) => it.plan && haveOneOutput(it.plan, plan))) found.push({ plan, set });
    } else if (includers.length === 0) {
      problems.push(...own);
      if (lack) warnings.push(`${shortLocation(file, options.cwd)} has no ${lack}, so it is left out.`);
    }
  }
  // A fault in a shared file is found with each file that includes it.
  throwIfAny([...new Map(problems.map((it) => [JSON.stringify(it), it])).values()]);
  requireUsed(options.set ?? [], found);
  return { found, warnings };
}

const haveOneOutput = (a: Plan, b: Plan): boolean =>
  a.output !== undefined && outputFor(a, SOME_DAY) === outputFor(b, SOME_DAY);

async function examine(storage: Storage, file: string, options: FlowOptions): Promise<Candidate> {
  const problems: Problem[] = [];
  const config = await collect(problems, () => readConfig(storage, file, options.set));
  const candidate = { file, included: config?.files.filter((it) => it !== file) ?? [], problems };
  const isOurs = isScript(file) || file.endsWith(`/${TREE_CONF}`) || (config && looksLikeOurs(config));
  if (!config || !isOurs) return candidate;
  const set = options.set?.filter((override) => takes(file, config, overriddenKey(override)));
  const { warehouse, cwd, env } = options;
  return { ...candidate, set, plan: await collect(problems, () => loadFlow(file, { warehouse, cwd, env, set })) };
}

function looksLikeOurs({ root, overriddenKeys }: LoadedConfig): boolean {
  const type = fieldOf(root, 'type');
  return (
    ['seed', 'steps', 'distinctColumns'].some((key) => fieldOf(root, key) && !overriddenKeys.has(key)) ||
    (type?.kind === 'string' && ['flow', 'dictionary-load', 'system', 'application', 'module'].includes(type.text))
  );
}

/** Scripts and trees take any key as a variable. */
function takes(file: string, { root, referencedKeys }: LoadedConfig, key: string): boolean {
  const type = fieldOf(root, 'type');
  const kind = type?.kind === 'string' ? type.text : 'flow';
  if (isScript(file) || (kind !== 'flow' && kind !== 'dictionary-load')) return true;
  return referencedKeys.has(key) || keysOf(kind).includes(key);
}

function requireUsed(overrides: readonly string[], found: readonly Found[]): void {
  const unused = overrides.find((override) => !found.some(({ set }) => set?.includes(override)));
  if (unused === undefined || found.length === 0) return;
  throw new FeatureflowError({
    code: 'USAGE',
    cause: `no file of the project has a use for --set ${overriddenKey(unused)}.`,
    remedy: 'Correct the key, or leave it out.',
  });
}

const FLOW_FILE = /(?<!\.test)\.(conf|hocon|mlsql|byzer|sql|hql)$/i;
/** A warehouse may lie in the project, and have millions of files. */
const DATA_FOLDER = /^node_modules$|\.db$|=/;

export async function filesIn(storage: Storage, root: string): Promise<string[]> {
  const [files, seen] = [[] as string[], new Set<string>()];
  const visit = async (folder: string): Promise<void> => {
    const real = await storage.canonical(folder);
    if (seen.has(real)) return;
    if (seen.add(real).size > MOST_FOLDERS) throw tooMany(root, `${MOST_FOLDERS} folders`);
    const entries = await storage.list(folder);
    const tree = childOf(folder, TREE_CONF);
    if (entries.some(({ name }) => name === 'conf') && (await storage.stat(tree))) return void files.push(tree);
    if (entries.some(({ name }) => name === SUCCESS) && folder !== root) return;
    for (const { name, kind, location } of entries.filter((it) => !isHidden(it.name))) {
      if (kind === 'file' && FLOW_FILE.test(name)) {
        if (!isJob(name) || (await mayWriteTables(storage, location))) files.push(location);
      } else if (kind === 'folder' && !DATA_FOLDER.test(name)) await visit(location);
    }
    if (files.length > MOST_MEMBERS) throw tooMany(root, `${MOST_MEMBERS} flow files`);
  };
  await visit(root);
  return files;
}

/** Most SQL files are queries, in any dialect, and a large one is a dump. */
async function mayWriteTables(storage: Storage, file: string): Promise<boolean> {
  const text = await readText(storage, file).catch(async (error: unknown) => {
    if (!(error instanceof FeatureflowError) || !['LIMIT_EXCEEDED', 'BAD_ENCODING'].includes(error.code)) throw error;
    return error.code === 'BAD_ENCODING' ? new TextDecoder().decode(await storage.read(file)) : '';
  });
  return looksLikeJob(text ?? '');
}

function tooMany(folder: string, what: string): FeatureflowError {
  return new FeatureflowError({
    code: 'LIMIT_EXCEEDED',
    cause: `${folder} has more than ${what}, the most for a project.`,
    remedy: 'Name a folder that holds only flows. Folders whose names start with _ or . are skipped.',
  });
}

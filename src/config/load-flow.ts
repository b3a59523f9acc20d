import { type ConfigObject, type ConfigValue, fieldOf } from '../base/config/value.js';
import { collect, type Place, type Problem, throwIfAny } from '../base/errors.js';
import type { ReadContext } from '../operators/params/config-reader.js';
import { decode } from '../operators/params/decode.js';
import { invalid, rawConfig } from '../operators/params/fields.js';
import { findRepeatedName } from '../plan/data-type.js';
import type { Plan, PlanKind } from '../plan/plan.js';
import { childOf, folderName, parentOf } from '../storage/location.js';
import { openStorage, readText } from '../storage/open-storage.js';
import { notifyKeys } from './alert-settings.js';
import { decodeAudits } from './audits.js';
import { decodeCatalogs } from './catalogs.js';
import { checkPlan } from './check-plan.js';
import { decodeDependencies } from './dependencies.js';
import { readDescription } from './description.js';
import { withLocationFlags } from './flags.js';
import { flowFrontEnd } from './flow/front-end.js';
import type { FileOptions, FrontEnd } from './front-end.js';
import { overlay } from './hocon/overlay.js';
import { loadJobFrontEnd } from './load-job/front-end.js';
import { isMovedBySet } from './moved-output.js';
import { uniqueKeysAudit } from './online.js';
import {
  commonKeys,
  defaultName,
  findLaunched,
  isScript,
  missingIncludeWarnings,
  NEWER_KEYS,
  readConfig,
  withoutVariables,
} from './read-config.js';
import { scriptFrontEnd } from './script/front-end.js';
import { checkpointPolicy, engineSettings, settingsSchema } from './settings.js';
import { decodeSinks } from './sinks.js';
import { storeSettingsOf } from './store-settings.js';
import { treeFrontEnd } from './tree/front-end.js';
import { arrangeViews } from './views/arrange-views.js';
import { decodeViews } from './views/decode-views.js';

const FRONT_ENDS: Record<PlanKind, FrontEnd> = {
  flow: flowFrontEnd,
  'dictionary-load': loadJobFrontEnd,
  script: scriptFrontEnd,
  system: treeFrontEnd(false),
  application: treeFrontEnd(false),
  module: treeFrontEnd(true),
};

export const keysOf = (kind: PlanKind): string[] =>
  Object.keys({ ...commonKeys.shape, ...FRONT_ENDS[kind].keys.shape });

/** Reads a flow, load job, tree or script and the files it names, and throws all that is wrong with them. It reads no data. */
export async function loadFlow(given: string, options: FileOptions = {}): Promise<Plan> {
  const cwd = options.cwd ?? process.cwd();
  const { file, storage: home } = await findLaunched(given, options);
  const reserved = isScript(file)
    ? []
    : [...keysOf('flow'), ...keysOf('dictionary-load')].filter((key) => !NEWER_KEYS.includes(key));
  const variables = (options.variables ?? []).filter(({ key }) => !reserved.includes(key));
  const read = await readConfig(home, file, [...(options.set ?? []), ...variables.map(({ override }) => override)]);
  const { inherited } = options;
  const config = inherited ? { ...read, root: overlay({ ...read.root, fields: inherited }, read.root.fields) } : read;
  const stores = await storeSettingsOf(config.root, cwd);
  const storage = openStorage(stores);
  const sourceFiles = new Set(config.files);
  const context: ReadContext = {
    cwd,
    defaultFS: stores.defaultFS,
    async readText(sqlFile) {
      const text = await readText(storage, sqlFile);
      if (text !== undefined) sourceFiles.add(sqlFile);
      return text;
    },
  };

  const kind = isScript(file) ? 'script' : await kindOf(config.root, context, options);
  const frontEnd = FRONT_ENDS[kind];
  const isVariable = (key: string): boolean =>
    config.referencedKeys.has(key) ||
    variables.some((it) => it.key === key) ||
    (frontEnd.takesAnySet === true && config.overriddenKeys.has(key) && fieldOf(config.root, key)?.kind !== 'object');
  const ownKeys = Object.keys(frontEnd.keys.shape);
  const known = keysOf(kind).filter((key) => !(NEWER_KEYS.includes(key) && isVariable(key)));
  // In a script, --set name=x means the variable: only a block can be a setting. Audits came later to trees.
  const isKnown = (key: string, value: ConfigValue): boolean =>
    known.includes(key) && !('text' in value && (kind === 'script' || (frontEnd.takesAnySet && key === 'audits')));
  const spareSets = config.root.fields.filter(
    ({ key, value }) =>
      !isKnown(key, value) &&
      (frontEnd.takesAnySet ? config.overriddenKeys.has(key) : variables.some((it) => it.key === key)),
  );
  // Each part is decoded on its own, so that a fault in one does not hide those in another.
  const problems: Problem[] = [];
  const { description, used } = await readDescription(config, ownKeys, context, problems);
  const { fields, ...whole } = withDottedTableNames(withoutVariables(config, known));
  const taken = [...spareSets, ...used];
  const root = { ...whole, fields: fields.filter(({ key }) => !taken.some((it) => it.key === key)) };
  const section = (key: string): ConfigValue => {
    const value = fieldOf(root, key);
    return value && value.kind !== 'null' ? value : emptyAt(root.place);
  };

  const topLevel = commonKeys.extend(
    Object.fromEntries(ownKeys.map((key) => [key, rawConfig.optional()])) as object,
  ) as typeof commonKeys;
  const top = (await collect(problems, () => decode(topLevel, root, '', context)))?.value;
  const decodedSettings = await collect(problems, () =>
    decode(settingsSchema, section('settings'), 'settings', context),
  );
  const settings = decodedSettings?.value ?? settingsSchema.parse({});
  const catalogs = await collect(problems, () => decodeCatalogs(section('catalogs'), section('settings'), context));
  const dependencies = await collect(problems, () => decodeDependencies(section('dependencies'), settings, context));

  const audits = await decodeAudits(fieldOf(root, 'audits'), context, problems);
  const views = await collect(problems, () => decodeViews(section('views'), settings, context));
  const name = top?.name ?? defaultName(file);
  const tables = Object.entries(top?.tables ?? {}).map(([table, { path, staleOnChange = true, ...readWith }]) => ({
    table,
    path,
    staleOnChange,
    readWith,
  }));
  const unwatchedTables = tables.flatMap(({ table, staleOnChange }) => (staleOnChange ? [] : table));
  const written: Plan = {
    kind,
    name,
    file,
    ...(description && { description }),
    sourceFiles: [],
    settings: { ...engineSettings(settings), ...catalogs },
    plugins: [],
    tables: tables.flatMap(({ table, path, readWith }) => (path ? { name: table, path, options: readWith } : [])),
    ...(unwatchedTables.length > 0 && { unwatchedTables }),
    ...(views?.length && { views }),
    dependencies: dependencies ?? [],
    steps: [],
    ...(audits.length > 0 && { audits }),
    model: { path: childOf(parentOf(file), 'model', folderName(name)), isExplicit: false },
    notifies: root.fields.some(({ key }) => key in notifyKeys.shape),
    warnings: [],
  };
  const common = withLocationFlags(written, { ...options, output: undefined }, cwd);
  const own = { ...root, fields: root.fields.filter(({ key }) => ownKeys.includes(key)) };
  const blocks = root.fields.filter(({ key }) =>
    ['settings', 'catalogs', 'tables', 'views', 'dependencies'].includes(key),
  );
  const source = { config: own, blocks, spareSets, settings, common, options, context, storage, loadPart: loadFlow };
  const built = (await collect(problems, () => frontEnd.build(source, problems))) ?? { steps: [] };
  const described = {
    ...common,
    ...built,
    sourceFiles: [...new Set([...sourceFiles, ...(built.sourceFiles ?? [])])],
    tables: [...common.tables, ...(built.tables ?? [])],
    ...('online' in built && built.online && { audits: [...audits, uniqueKeysAudit(built.online)] }),
  };
  const listed = fieldOf(section('output'), 'sinks');
  const sinks =
    listed && listed.kind !== 'null' && catalogs && (problems.length === 0 || described.output)
      ? await collect(problems, () => decodeSinks(listed, described, context))
      : undefined;
  const overridden = { ...described, ...(sinks?.length && { sinks }) };
  const isOutputMoved = await isMovedBySet(overridden, { home, config, options, context, loadFlow });
  const plan = withLocationFlags({ ...overridden, ...(isOutputMoved && { isOutputMoved }) }, options, cwd);

  const [repeatedTable] = findRepeatedName(plan.tables.map((table) => table.name)) ?? [];
  if (repeatedTable !== undefined) {
    const { place } = section('tables');
    problems.push(
      ...invalid(`the table "${repeatedTable}" is listed twice.`, 'Table names ignore case: keep one.', place).problems,
    );
  }
  if (top && decodedSettings && catalogs && dependencies) problems.push(...(await checkPlan(storage, plan, cwd)));
  throwIfAny(inFileOrder(problems, file));
  const warnings = [missingIncludeWarnings(config, cwd), plan.warnings, ignoredChecker(settings.checker)];
  return { ...(await arrangeViews(storage, plan, checkpointPolicy(settings), cwd)), warnings: warnings.flat() };
}

async function kindOf(root: ConfigObject, context: ReadContext, { variables }: FileOptions): Promise<PlanKind> {
  const type = fieldOf(root, 'type');
  const kind = type ? (await decode(commonKeys.shape.type, type, 'type', context)).value : 'flow';
  if (variables === undefined || kind === 'flow' || kind === 'dictionary-load') return kind;
  throw invalid(
    `an assembly cannot be a ${kind}.`,
    'List it under the parts of a system or an application.',
    type?.place,
  );
}

const emptyAt = (place: Place): ConfigObject => ({ kind: 'object', fields: [], place });

/** HOCON reads an unquoted `ops.prices { ... }` as `ops { prices { ... } }`. */
function withDottedTableNames(root: ConfigObject): ConfigObject {
  const flatten = (tables: ConfigObject): ConfigObject => ({
    ...tables,
    fields: tables.fields.flatMap((field) => {
      const inner = field.value.kind === 'object' ? field.value.fields : [];
      const isDatabase =
        inner.length > 0 && inner.every(({ value }) => fieldOf(value, 'path') ?? fieldOf(value, 'staleOnChange'));
      return isDatabase ? inner.map((table) => ({ ...table, key: `${field.key}.${table.key}` })) : [field];
    }),
  });
  const fields = root.fields.map((it) =>
    it.key === 'tables' && it.value.kind === 'object' ? { ...it, value: flatten(it.value) } : it,
  );
  return { ...root, fields };
}

function ignoredChecker(checker: ConfigValue | undefined): string[] {
  const method = fieldOf(checker, 'method');
  if (method?.kind !== 'string' || method.text === '_SUCCESS') return [];
  return ['settings.checker has no effect: give each dependency its own checker.'];
}

function inFileOrder(problems: readonly Problem[], flowFile: string): Problem[] {
  const rank = ({ place }: Problem): number => (place?.file === flowFile ? place.line : Number.MAX_SAFE_INTEGER);
  return problems.toSorted((a, b) => rank(a) - rank(b));
}

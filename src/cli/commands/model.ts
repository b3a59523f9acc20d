import { badUsage, collect, type Problem } from '../../base/errors.js';
import { listSome } from '../../base/text/suggest.js';
import { findModels, type FoundModel } from '../../config/project/find-models.js';
import { statesFor } from '../../models/choose-model.js';
import { summarizeVersions, type VersionSummary } from '../../models/describe-versions.js';
import { typeName } from '../../plan/data-type.js';
import { formatMetric, learnedIn } from '../../plan/evaluation.js';
import type { FlowOptions } from '../../plan/run-options.js';
import { shortLocation } from '../../storage/location.js';
import { inColumns } from '../columns.js';
import { harmless, print, printJson, warningLines } from '../terminal.js';

interface ModelFlags extends Pick<FlowOptions, 'set' | 'select' | 'env'> {
  readonly json?: boolean;
}

const SHOWN_FEATURES = 10;

const nameOf = ({ store }: FoundModel): string => shortLocation(store.path, process.cwd());
const modelsIn = (file: string, { set, select, env }: ModelFlags): Promise<FoundModel[]> =>
  findModels(file, { set, select, env, cwd: process.cwd() });
const metricsText = ({ metrics }: Pick<VersionSummary, 'metrics'>): string =>
  Object.entries(metrics)
    .map(([name, value]) => `${name} ${formatMetric(value)}`)
    .join(', ');

export async function list(file: string, flags: ModelFlags): Promise<number> {
  const all = [];
  for (const model of await modelsIn(file, flags)) {
    const pinned = model.flow?.model?.version;
    const versions = await summarizeVersions(model.store, pinned);
    const chosenBy =
      pinned !== undefined ? 'model.version' : (await model.store.chosen()) === undefined ? null : 'model use';
    const current = versions.find((it) => it.current)?.version ?? null;
    all.push({ path: model.store.path, current, chosenBy, versions });
    if (flags.json) continue;
    const rows = versions.map((it) => [
      `${it.current ? '*' : ' '} ${it.version ?? '-'}`,
      it.createdAt.slice(0, 16).replace('T', ' '),
      `${it.kind}${it.date === null || it.kind === 'revised' ? '' : ` on ${it.date}`}`,
      metricsText(it),
    ]);
    const state =
      versions.length === 0
        ? 'no version yet'
        : chosenBy
          ? `${chosenBy} has chosen the current version`
          : 'the newest version is the current one';
    const table = rows.length > 0 ? inColumns([['  VERSION', 'SAVED (UTC)', 'HOW', 'METRICS'], ...rows]) : [];
    print(...(all.length > 1 ? [''] : []), harmless(`${nameOf(model)}: ${state}`), ...table);
  }
  if (flags.json) printJson(all.length === 1 ? all[0] : { models: all });
  return 0;
}

export async function show(first: string | undefined, second: string | undefined, flags: ModelFlags): Promise<number> {
  const [asked, file] = second === undefined ? [undefined, first] : [first, second];
  if (file === undefined) throw badUsage('no model is named.', 'Write it as in: featureflow model show 3 flow.conf');
  const model = await onlyModelIn(file, flags);
  const { store, flow } = model;
  const versions = await summarizeVersions(store, flow?.model?.version);
  const number =
    asked === undefined ? flow?.model?.version : (versionOf(asked) ?? versions.at(-1)?.version ?? undefined);
  const [saved, training] = [await store.read({ modelVersion: number }), await store.training(number)];
  const summary = versions.find((it) => it.version === (saved.isUnnumbered ? null : saved.version));
  const steps = saved.steps.map(({ name, operator, params, state }) => {
    const { evaluation, importances } = learnedIn(state.values) ?? {};
    return { name, opType: operator, params, metrics: evaluation?.metrics, importances };
  });
  const inputs = (saved.rowSteps?.input ?? saved.steps[0]?.input ?? []).map(({ name, type }) => ({
    name,
    type: typeName(type),
  }));
  const groups = training?.groups.map(({ algIndex, status, message, trainParams, metrics }) => ({
    algIndex,
    status,
    message,
    trainParams,
    metrics: Object.fromEntries(metrics.map(({ name, value }) => [name, value])),
  }));
  if (flags.json) {
    printJson({ path: store.path, ...summary, flow: saved.plan?.name ?? null, inputs, steps, groups });
    return 0;
  }
  const lines = [
    `${nameOf(model)}${saved.isUnnumbered ? '' : `, version ${saved.version}`}${summary?.current ? ' (current)' : ''}`,
    `Saved ${summary?.createdAt ?? saved.createdAt}${saved.plan ? ` by the flow ${saved.plan.name}` : ''}${saved.date ? `, fitted on ${saved.date}` : ''}`,
    `Takes ${inputs.map(({ name, type }) => `${name} ${type}`).join(', ') || 'no row'}`,
    ...steps.flatMap(({ name, opType, params, metrics, importances = [] }) => [
      '',
      `${name}${name === opType ? '' : ` (${opType})`}  ${JSON.stringify(params)}`,
      ...(metrics ? [`  ${metricsText({ metrics })}`] : []),
      ...importances.slice(0, SHOWN_FEATURES).map((it) => `  ${(it.share * 100).toFixed(1).padStart(5)}%  ${it.name}`),
    ]),
    ...(groups ? [''] : []),
    ...(groups ?? []).map(
      (it) => `group ${it.algIndex}  ${JSON.stringify(it.trainParams)}  ${metricsText(it) || it.message}`,
    ),
  ];
  print(...lines.map(harmless));
  return 0;
}

export async function use(asked: string, file: string, flags: ModelFlags): Promise<number> {
  const version = versionOf(asked);
  const model = await onlyModelIn(file, flags);
  const { store, flow } = model;
  await store.use(version);
  const current = await store.read();
  const problems: Problem[] = [];
  if (flow) await collect(problems, () => statesFor(flow, current));
  const pinned = flow?.model?.version;
  const warnings = [
    ...(pinned === undefined ? [] : [`model.version keeps the runs of ${file} at version ${pinned}.`]),
    ...problems
      .slice(0, 1)
      .map(({ step, cause }) => `it does not fit the ${step ?? 'steps'} as ${file} now has it: ${cause}`),
  ];
  if (flags.json) printJson({ path: store.path, current: current.isUnnumbered ? null : current.version, warnings });
  else {
    const which = version === undefined ? `The newest version, now ${current.version},` : `Version ${version}`;
    print(
      ...warningLines(warnings),
      harmless(`${which} is the current one of ${nameOf(model)}. Runs and serve follow it.`),
      'Days that another fit has encoded are stale: backfill --stale builds them again.',
    );
  }
  return 0;
}

/** Undefined for the newest. */
function versionOf(text: string): number | undefined {
  if (text === 'newest') return undefined;
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw badUsage(`"${text}" is not a version.`, 'Give its number, or newest, before the file.');
}

async function onlyModelIn(file: string, flags: ModelFlags): Promise<FoundModel> {
  const all = await modelsIn(file, flags);
  if (all[0] && all.length === 1) return all[0];
  throw badUsage(
    `${file} has ${all.length} models.`,
    `Name one flow, or one of these folders: ${listSome(all.map(nameOf))}.`,
  );
}

import { FeatureflowError } from '../../base/errors.js';
import { count } from '../../base/text/quantities.js';
import { loadSelection } from '../../config/project/load-selection.js';
import { describeDays } from '../../plan/day.js';
import { withEnvironment } from '../../plan/plan.js';
import type { RunError } from '../../plan/protocol.js';
import { definitionHash } from '../../run/bind/definition-hash.js';
import type { Examined } from '../../run/environments/examined.js';
import {
  planPromotion,
  promote as publishAll,
  type Promoted,
  type Refusal,
  refusalsOf,
} from '../../run/environments/promote.js';
import { type Build, buildsOf } from '../../run/environments/rebuild.js';
import { shortLocation } from '../../storage/location.js';
import { inColumns } from '../columns.js';
import { type FlowFlags, flowOptions } from '../flow-flags.js';
import { exitCodeOf, printError } from '../report-error.js';
import { harmless, print, printJson, shellWord, warningLines } from '../terminal.js';

export async function promote(file: string, flags: FlowFlags & { readonly build?: boolean }): Promise<number> {
  const options = flowOptions(flags);
  if (options.env === undefined || options.modelVersion !== undefined) {
    const cause = options.env === undefined ? 'promote needs --env.' : 'promote takes no --model-version.';
    throw new FeatureflowError({ code: 'USAGE', cause, remedy: 'See: featureflow promote --help' });
  }
  const selection = await loadSelection(file, options);
  const examined = await planPromotion(selection, options);
  const refused = refusalsOf(examined);
  const isRefused = refused.some(({ remedy }) => !flags.build || remedy !== undefined);
  const promoted = isRefused ? { days: [], models: [], dictionaries: [] } : await publishAll(examined, options);
  let error = isRefused ? refusal(refused, flags.build === true) : null;
  const warnings = [...selection.warnings, ...staleWarnings(examined)];
  for (const build of isRefused ? [] : examined.members.flatMap((it) => buildsOf(it, options))) {
    const ended = await follow(build, flags);
    warnings.push(...(ended.warnings ?? []).map((it) => `${build.member.name}: ${it}`));
    if ((error = ended.error)) break;
    const days = build.days.filter(
      (date) => !promoted.days.some((it) => it.flow === build.member.name && it.date === date),
    );
    promoted.days.push(...days.map((date) => ({ flow: build.member.name, date, status: 'built' as const })));
  }

  if (error) printError(error);
  if (flags.json)
    printJson({ status: error ? 'failed' : 'succeeded', env: options.env, ...promoted, refused, warnings, error });
  else if (!isRefused) {
    const again = ['featureflow', 'gc', file, '--env', options.env, '--yes'].map(shellWord).join(' ');
    print(
      ...describe(promoted),
      '',
      ...warningLines(warnings),
      ...(error ? [] : [harmless(`The environment is kept. To remove it: ${again}`)]),
    );
  }
  return exitCodeOf(error);
}

async function follow(
  { type, workflowId, input, member }: Build,
  { debug }: FlowFlags,
): Promise<{ error: RunError | null; warnings?: readonly string[] }> {
  const { followWorkflow } = await import('../follow-workflow.js');
  const line = harmless(`Building ${member.name} in production`);
  const ended = await followWorkflow({
    type,
    workflowId,
    input,
    definition: await definitionHash(withEnvironment(member.plan, undefined)),
    flags: { debug },
    frameOf: () => Promise.resolve({ lines: [line], events: [line] }),
  });
  return ended?.result as { error: RunError | null; warnings?: readonly string[] };
}

/** Otherwise an edit that was not built in the environment would seem to be in production. */
function staleWarnings({ members }: Examined): string[] {
  return members.flatMap(({ member, days }) => {
    const stale = days.filter(({ staleSince }) => staleSince);
    const [dates, reason] = [stale.map(({ manifest }) => manifest.date).sort(), stale[0]?.staleSince];
    return reason ? `${member.name} ${describeDays(dates)}: promoted earlier, and now stale: ${reason}.` : [];
  });
}

/** Days with one reason share a line. */
function refusal(refused: readonly Refusal[], builds: boolean): RunError {
  const shown = refused.filter(({ remedy }) => !builds || remedy !== undefined);
  const keyOf = ({ flow, model, reason }: Refusal): string => JSON.stringify([flow, model, reason]);
  const lines = [...new Map(shown.map((it) => [keyOf(it), it])).values()].map((it) => {
    const days = describeDays(shown.flatMap((other) => (keyOf(other) === keyOf(it) ? (other.date ?? []) : [])).sort());
    return `${it.flow} ${it.model === undefined ? days : shortLocation(it.model, process.cwd())}: ${it.reason}.`;
  });
  const remedies = shown.map(
    ({ remedy }) =>
      remedy ??
      'Build them again in the environment, after any stale day that they read, or add --build to build them in production.',
  );
  return {
    code: 'PROMOTION_REFUSED',
    message: [
      'nothing was published, since these are not what production would now build:',
      ...lines,
      ...new Set(remedies),
    ].join('\n  '),
  };
}

function describe({ days, models, dictionaries }: Promoted): string[] {
  const short = (location: string): string => shortLocation(location, process.cwd());
  const groups = new Map(days.map((it) => [JSON.stringify([it.flow, it.status]), it]));
  return inColumns([
    ...dictionaries.map(({ location, keys }) => [short(location), 'promoted', count(keys, 'key')]),
    ...models.map(({ path, version }) => [short(path), 'promoted', version === null ? '' : `as version ${version}`]),
    ...[...groups.values()].map(({ flow, status }) => {
      const dates = days.flatMap((it) => (it.flow === flow && it.status === status ? it.date : [])).sort();
      return [flow, status.replaceAll('-', ' '), `${count(dates.length, 'day')}: ${describeDays(dates)}`];
    }),
  ]);
}

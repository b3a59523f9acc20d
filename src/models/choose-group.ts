import { FeatureflowError } from '../base/errors.js';
import { suggest } from '../base/text/suggest.js';
import { isLessBetter } from '../plan/evaluation.js';
import type { GroupChoice } from '../plan/step.js';
import type { Group, Training } from './stored-model.js';

export const modelNotFound = (cause: string, remedy: string): FeatureflowError =>
  new FeatureflowError({ code: 'MODEL_NOT_FOUND', cause, remedy });

/** The group of `algIndex`, or else the best one, and the version that it was saved as. `path` is for messages. */
export function chooseGroup(
  path: string,
  { groups, selectBy }: Training,
  choice: GroupChoice,
): { group: Group; saved: number } {
  const trained = groups.filter(({ status }) => status === 'success');
  const names = [...new Set(trained.flatMap(({ metrics }) => metrics.map(({ name }) => name)))];
  const { algIndex, autoSelectByMetric: metric = selectBy ?? (names.includes('rmse') ? 'rmse' : 'f1') } = choice;
  if ((choice.autoSelectByMetric ?? selectBy) !== undefined && algIndex === undefined && !names.includes(metric)) {
    const remedy = `${suggest(metric, names, 'It has')} Metrics come from evaluateTable or evaluateWhere.`;
    throw modelNotFound(`the model ${path} has no metric "${metric}".`, remedy);
  }
  const sign = isLessBetter(metric) ? -1 : 1;
  const scoreOf = ({ metrics }: Group): number =>
    sign * (metrics.find(({ name }) => name === metric)?.value ?? -sign * Infinity);
  const [best] = trained.toSorted((a, b) => scoreOf(b) - scoreOf(a) || 0);
  const group = algIndex === undefined ? best : groups.find((it) => it.algIndex === algIndex);
  if (group?.saved !== undefined) return { group, saved: group.saved };
  const cause = group
    ? `group ${group.algIndex} of ${path} failed: ${group.message}`
    : `the model ${path} has no group ${String(algIndex)}.`;
  throw modelNotFound(cause, `These were trained: ${trained.map((it) => it.algIndex).join(', ')}.`);
}

import { collect } from '../../base/errors.js';
import { mapped } from '../../base/text/mapped-text.js';
import { type NamingContext, readsOfStep } from '../../config/named-reads.js';
import { callUdf } from '../../operators/plugins/call-udf.js';
import type { RunValues } from '../../operators/step-context.js';
import type { Plan } from '../../plan/plan.js';
import type { Step } from '../../plan/step.js';
import { parentOf, resolveLocation } from '../../storage/location.js';
import type { Runtime } from '../runtime.js';
import { catalogOf } from './plan-catalog.js';

/** The locations that a step may read on one day, with those that only its UDF or the metastore can name. */
export async function locationsNamedBy(
  { storage, signal }: Runtime,
  plan: Plan,
  step: Step,
  run: RunValues,
): Promise<string[]> {
  const { settings, file } = plan;
  const askUdf: NamingContext['askUdf'] = async ({ udf, params }, { place }) => {
    const result = await callUdf(udf, params, { date: run.date, signal });
    if ('sql' in result)
      return {
        kind: 'sql',
        sql: mapped({ text: result.sql, place, verbatim: false }),
        dialect: result.dialect ?? settings.dialect,
      };
    const paths = 'path' in result ? [result.path] : (result.inputs ?? []);
    return { kind: 'paths', locations: paths.map((path) => resolveLocation(path, parentOf(file), settings)) };
  };
  const askMetastore: NamingContext['askMetastore'] = async ({ database, name }) =>
    (settings.spark ?? settings.catalogs) &&
    (await collect([], () => catalogOf(storage, plan, run).find(database, name)))?.location;
  const reads = await readsOfStep({ storage, plan, run, askUdf, askMetastore }, step);
  return reads.flatMap(({ kind, location }) => (kind === 'possible' ? [] : location));
}

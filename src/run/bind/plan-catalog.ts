import type { RunValues } from '../../operators/step-context.js';
import { withDay } from '../../plan/placeholders.js';
import type { Plan } from '../../plan/plan.js';
import { parentOf, renderLocation } from '../../storage/location.js';
import type { Storage } from '../../storage/storage.js';
import { Catalog } from '../../tables/catalog.js';

/** The tables that a plan's SQL can name on one day. */
export function catalogOf(storage: Storage, plan: Plan, { date, values }: RunValues): Catalog {
  const tables = plan.tables.map(({ name, path, options }) => ({
    name,
    options,
    location: renderLocation(path, withDay(date, { values })),
  }));
  return new Catalog(storage, {
    ...plan.settings,
    tables,
    base: parentOf(plan.file),
    infersTypes: plan.script !== undefined,
  });
}

import type { z } from 'zod';
import type { Problem } from '../errors/problem.js';
import type { ConfigObject } from '../hocon/value.js';
import type { Plan } from '../plan/plan.js';
import type { FlowOptions } from '../plan/run-contract.js';
import type { ReadContext } from '../schema/config-reader.js';
import type { FlowSettings } from './settings.js';

/** One kind of file. Its name, settings, tables and dependencies are read as in every other. */
export interface FrontEnd {
  /** Its own top-level keys. */
  readonly keys: z.ZodObject;
  /** Adds to `problems` what is wrong, and gives as much of the plan as it can, so that the rest is checked too. */
  build(source: FrontEndSource, problems: Problem[]): Promise<Pick<Plan, 'steps'> & Partial<Plan>>;
}

export interface FrontEndSource {
  /** Only the fields in `keys`. */
  readonly config: ConfigObject;
  readonly settings: FlowSettings;
  readonly options: FlowOptions;
  readonly context: ReadContext;
}

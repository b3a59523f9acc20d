export { z } from 'zod';
export type { BackfillDay, BackfillInput, BackfillResult } from './plan/backfill-contract.js';
export type { RunInput, RunResult, RunStatus } from './plan/run-contract.js';
export { defineUdf, type Udf, type UdfContext, type UdfResult } from './plugins/udf.js';

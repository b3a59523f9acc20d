export { backfill } from './backfill.js';
export { runFlow } from './run-flow.js';

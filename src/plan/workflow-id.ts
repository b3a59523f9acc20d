import type { Day } from './day.js';
import { fingerprint } from './fingerprint.js';

/** The hash keeps apart flows that share a name (most files are called flow.conf) but write to different places. */
export function runWorkflowId(flow: string, date: Day, output: string): string {
  return `${flow}-${date}-${fingerprint(output).slice(0, 8)}`;
}

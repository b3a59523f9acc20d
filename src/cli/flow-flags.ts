import type { FlowOptions } from '../plan/run-contract.js';

export interface FlowFlags extends Omit<FlowOptions, 'cwd'> {
  readonly json?: boolean;
  readonly debug?: boolean;
}

export function flowOptions({ output, seedSql, warehouse, set }: FlowFlags): FlowOptions & { cwd: string } {
  return { output, seedSql, warehouse, set, cwd: process.cwd() };
}

/** The same options, as they would be typed. */
export function flowArguments({ output, seedSql, warehouse, set = [] }: FlowFlags): string[] {
  const flags = [
    ['--output', output],
    ['--seed-sql', seedSql],
    ['--warehouse', warehouse],
    ...set.map((it) => ['--set', it]),
  ];
  return flags.flatMap(([flag = '', value]) => (value === undefined ? [] : [flag, value]));
}

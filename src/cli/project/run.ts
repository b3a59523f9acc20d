import { count, formatDuration } from '../../base/text/quantities.js';
import { describeDays } from '../../plan/day.js';
import { fingerprint } from '../../plan/fingerprint.js';
import type { MemberResult, ProjectRequest, ProjectResult } from '../../plan/project-protocol.js';
import { runWorkflowId } from '../../plan/protocol.js';
import { PROJECT_BACKFILL_OPTIONS, PROJECT_RUN_OPTIONS, type RunInput } from '../../plan/run-options.js';
import { definitionHash } from '../../run/bind/definition-hash.js';
import { listMembers, openProject } from '../../run/project/list-members.js';
import { type Cell, inColumns } from '../columns.js';
import { tally } from '../day-table.js';
import { type FlowFlags, optionsIn } from '../flow-flags.js';
import { followWorkflow } from '../follow-workflow.js';
import type { Frame } from '../progress.js';
import { exitCodeOf, printError } from '../report-error.js';
import { harmless, print, printJson, type Style, warningLines } from '../terminal.js';

const STYLES: Partial<Record<MemberResult['status'], Style>> = { succeeded: 'green', failed: 'red', blocked: 'yellow' };

export function run(file: string, flags: FlowFlags & RunInput): Promise<number> {
  return follow({ kind: 'run', input: { ...optionsIn(PROJECT_RUN_OPTIONS, flags), file } }, flags);
}

export const resume: typeof run = (file, flags) => run(file, { ...flags, resume: true });

export function backfill(file: string, flags: FlowFlags): Promise<number> {
  return follow({ kind: 'backfill', input: { ...optionsIn(PROJECT_BACKFILL_OPTIONS, flags), file } }, flags);
}

async function follow(request: ProjectRequest, flags: FlowFlags): Promise<number> {
  const { kind, input } = request;
  // The workflow reads the project again; reading it here reports a bad file before any workflow is started.
  const project = await openProject(request, Math.round(performance.timeOrigin));
  const { date } = await listMembers(project, request, Date.now());
  const name = kind === 'run' ? project.name : `${project.name}-backfill-${input.from ?? 'stale'}`;
  const ended = await followWorkflow({
    type: kind === 'run' ? 'runProject' : 'backfillProject',
    workflowId: runWorkflowId(
      name,
      date,
      [project.folder, ...project.selected.map((it) => it.name), ...(input.env ? [`--env ${input.env}`] : [])].join(),
    ),
    input: { ...input, file: project.folder, ...(kind === 'run' && { date }) },
    definition: fingerprint(await Promise.all(project.selected.map(({ plan }) => definitionHash(plan)))),
    flags,
    frameOf: async (handle) => frameOf(await handle.query<ProjectResult>('status')),
  });
  if (!ended) return 0;

  const told = ended.result as ProjectResult;
  const result = { ...told, warnings: [...ended.warnings, ...told.warnings] };
  if (result.error) printError(result.error, flags.debug ? ended.failure : undefined);
  if (flags.json) printJson(result);
  else if (result.flows.length > 0) print(...summary(result, kind === 'backfill'));
  return exitCodeOf(result.error);
}

function frameOf({ project, flows }: ProjectResult): Frame {
  const running = flows.filter(({ status }) => status === 'running');
  return {
    lines: [
      `${project ?? ''}  ${formatDuration(performance.now())}  ${tally(flows)}`,
      ...running.map(({ name }) => `  ${name}`),
    ].map(harmless),
    events: flows.flatMap(({ name, status }) => (status === 'pending' ? [] : `${name}: ${status}`)),
  };
}

function summary({ project, date, flows, warnings }: ProjectResult, isBackfill: boolean): string[] {
  const rows = flows.map(({ name, status, message, counts, days: [day] }): Cell[] => {
    const tallied = Object.entries(counts).flatMap(([what, amount]) => (amount > 0 ? `${amount} ${what}` : []));
    const size = isBackfill ? tallied.join(', ') : typeof day?.rows === 'number' ? count(day.rows, 'row') : '';
    const isToldBelow = status === 'failed' || (isBackfill && day !== undefined && status === 'blocked');
    return [name, { text: status.replaceAll('-', ' '), style: STYLES[status] }, size, isToldBelow ? '' : message];
  });
  const faults = flows.flatMap((flow) => faultsOf(flow, isBackfill)).map(harmless);
  const ofFlows = flows.flatMap(({ name, warnings: own }) => own.map((it) => `${name}: ${it}`));
  return [
    ...inColumns(rows),
    '',
    ...(faults.length > 0 ? [...faults, ''] : []),
    ...warningLines([...new Set([...warnings, ...ofFlows])]),
    harmless(`${project ?? ''}${isBackfill ? '' : ` ${date ?? ''}`}, ${count(flows.length, 'flow')}: ${tally(flows)}.`),
  ];
}

function faultsOf({ name, status, message, days }: MemberResult, isBackfill: boolean): string[] {
  const troubled = isBackfill ? days.filter((it) => it.stale ?? ['failed', 'blocked'].includes(it.status)) : [];
  if (troubled.length === 0) return status === 'failed' ? [`${name}: ${message}`] : [];
  return [...new Set(troubled.map((it) => it.message))].map((reason) => {
    const alike = troubled.filter((it) => it.message === reason);
    return `${name} ${describeDays(alike.map((it) => it.date))}  ${alike[0]?.stale ? 'stale' : (alike[0]?.status ?? '')}: ${reason}`;
  });
}

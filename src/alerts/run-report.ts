import os from 'node:os';
import { count } from '../base/text/quantities.js';
import { clockTime } from '../plan/day.js';
import type { RunResult, StepResult } from '../plan/protocol.js';
import { userName } from '../storage/user.js';

/** How a run went, for people. */
export interface RunReport {
  /** As in `System[s1]`. */
  readonly component: string;
  readonly timezone: string;
  /** Epoch milliseconds. */
  readonly startedAt: number;
  readonly finishedAt: number;
  readonly result: RunResult;
}

const CUT = '\n[cut]';

/** A name must not be able to start a header, or pass for another step's line. */
export const oneLine = (text: string): string => text.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ');

export const userAtHost = (): string => `${userName()}@${os.hostname()}`;

export function subjectOf({ component, result }: RunReport, prefix = 'featureflow'): string {
  const hasFailed = result.status === 'failed';
  const fellBack = Object.values(result.dependencies).reduce((most, it) => Math.max(most, it.degradedDays), 0);
  // All that is new to lego's subject is a tag, so that filters on its start or its end still match.
  const tags = [
    prefix,
    ...(hasFailed ? ['WARN!!'] : []),
    userAtHost(),
    ...(result.date === null ? [] : [result.date]),
    ...(fellBack > 0 ? [`fell back ${count(fellBack, 'day')}`] : []),
    ...(result.error?.code === 'CANCELLED' ? ['cancelled'] : []),
  ];
  return oneLine(`[${tags.join('][')}] ${component} execute ${hasFailed ? 'failed' : 'succeed'}`);
}

/** The run's times, then each step. Where that does not fit, what went wrong is kept and the rest gives way. */
export function bodyOf(report: RunReport, fits: (text: string) => boolean = () => true): string {
  const { component, timezone, startedAt, finishedAt, result } = report;
  const head = `${oneLine(component)} start at ${clockTime(startedAt, timezone)}, finished at ${clockTime(finishedAt, timezone)}, total elapsed time = ${finishedAt - startedAt}ms.`;
  const steps = [...(result.seed ? [result.seed] : []), ...result.steps];
  const tail = [
    ...(result.error ? [`Error: ${result.error.message}`] : []),
    ...result.warnings.map((warning) => `Warning: ${warning}`),
    ...(result.date === null
      ? []
      : [`Date: ${result.date}${result.rows === null ? '' : `; ${result.rows} rows in ${result.output ?? ''}`}`]),
  ];
  const whole = [head, ...steps.map((step) => stepLines(step, timezone)), ...tail].join('\n');
  if (fits(whole)) return whole;

  const failed = steps.filter(({ status }) => status === 'failed');
  const others = `${steps.length - failed.length} steps that did not fail are left out.`;
  const short = [head, others, ...failed.map((step) => stepLines(step, timezone)), ...tail].join('\n');
  return fits(short) ? short : cutToFit(short, fits);
}

function stepLines({ name, status, startedAt, ms, message }: StepResult, timezone: string): string {
  if (status === 'skipped') return `${oneLine(name)}: not executed.`;
  const start = Date.parse(startedAt ?? '');
  const times = Number.isNaN(start)
    ? ''
    : ` started at ${clockTime(start, timezone)}; finished at ${clockTime(start + ms, timezone)}, elapsed time = ${ms}ms.`;
  const outcome = {
    ran: 'execute succeed.',
    reused: 'execute succeed. reused from an earlier run.',
    failed: 'execute failed!!!!!',
  }[status];
  return `${oneLine(name)}: ${outcome}${times}\n${message || 'None'}`;
}

function cutToFit(text: string, fits: (text: string) => boolean): string {
  const characters = Array.from(text);
  const cutAt = (length: number): string => characters.slice(0, length).join('') + CUT;
  let [fitting, tooLong] = [0, characters.length];
  while (tooLong - fitting > 1) {
    const middle = (fitting + tooLong) >> 1;
    if (fits(cutAt(middle))) fitting = middle;
    else tooLong = middle;
  }
  return cutAt(fitting);
}

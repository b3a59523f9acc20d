import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../base/errors.js';
import type { Channel, EVENTS } from '../config/alert-settings.js';
import { clockTime } from '../plan/day.js';
import type { RunResult } from '../plan/protocol.js';
import { childOf } from '../storage/location.js';
import type { Storage } from '../storage/storage.js';
import { Refusal } from './refusal.js';
import { bodyOf, type RunReport, subjectOf } from './run-report.js';
import { send } from './send.js';

const PAUSES_MS = [500, 2000];
const LONGEST_PAUSE_MS = 60_000;

export function isWanted(channel: Channel, { status, dependencies }: RunResult): boolean {
  const isDegraded = Object.values(dependencies).some(({ degradedDays }) => degradedDays > 0);
  const events: (typeof EVENTS)[number][] =
    status === 'failed' ? ['failure'] : isDegraded ? ['success', 'degraded'] : ['success'];
  return !('on' in channel) || channel.on.some((event) => events.includes(event));
}

/** Gives a warning if the channel would not take it. */
export async function deliver(name: string, channel: Channel, report: RunReport): Promise<string[]> {
  for (let tries = 0; ; tries++) {
    try {
      await send(channel, report);
      return [];
    } catch (error) {
      const refusal = error instanceof Refusal ? error : new Refusal('it failed unexpectedly', false);
      const pause = PAUSES_MS[tries];
      if (!refusal.isRetryable || pause === undefined) return [`no message was sent to ${name}: ${refusal.message}.`];
      await sleep(Math.min(LONGEST_PAUSE_MS, refusal.retryAfterMs ?? pause));
    }
  }
}

/** Gives a warning if it cannot be written. */
export async function writeLog(storage: Storage, folder: string, report: RunReport): Promise<string[]> {
  const { startedAt, timezone, result } = report;
  const time = clockTime(startedAt, timezone).replace(/[-:]/g, '').replace(' ', '-');
  // The end of a run's id is its random part. It keeps apart runs that start in the same second.
  const name = `${time}-${result.runId?.slice(-8) ?? String(process.pid)}.log`;
  return storage.write(childOf(folder, name), `${subjectOf(report)}\n${bodyOf(report)}\n`).then(
    () => [],
    (error: unknown) => [`the log was not written: ${messageOf(error).split('\n')[0] ?? ''}`],
  );
}

import path from 'node:path';
import {
  DefaultLogger,
  type LogLevel,
  makeTelemetryFilterString,
  NativeConnection,
  Runtime,
  Worker,
} from '@temporalio/worker';
import { type ActivityOptions, createActivities } from '../activities/create-activities.js';
import { unreachable } from './connection.js';
import { TASK_QUEUE } from './names.js';
import type { ServerSettings } from './server-settings.js';

export const WORKFLOW_BUNDLE = path.join(__dirname, '..', 'workflow-bundle.js');

export interface WorkerOptions extends ActivityOptions {
  /** Activities at once. Each may hold a thread of Node's pool for as long as a query runs. Default 4. */
  readonly concurrency?: number;
  /** The least level of Temporal's own log that is written to stderr. Default: none of it. */
  readonly logLevel?: LogLevel;
}

/** A process has one of these. Signals are left to the caller. */
export async function createWorker(
  server: ServerSettings,
  { root, concurrency = 4, logLevel }: WorkerOptions,
): Promise<Worker> {
  Runtime.install({
    logger: logLevel ? new DefaultLogger(logLevel, writeLog) : new DefaultLogger('ERROR', () => undefined),
    telemetryOptions: { logging: { forward: {}, filter: makeTelemetryFilterString({ core: 'WARN', other: 'ERROR' }) } },
    shutdownSignals: [],
  });
  // A plug-in that leaves a promise unhandled must not take down the worker, and with it every other run.
  process.on('unhandledRejection', (error) =>
    writeLog({ level: 'WARN', message: 'A promise was rejected and not handled', meta: { error } }),
  );
  const connection = await NativeConnection.connect(server.connectionOptions).catch((error: unknown) => {
    throw unreachable(server.connectionOptions.address, error);
  });
  return Worker.create({
    connection,
    namespace: server.namespace,
    taskQueue: TASK_QUEUE,
    workflowBundle: { codePath: WORKFLOW_BUNDLE },
    activities: createActivities({ root }),
    maxConcurrentActivityTaskExecutions: concurrency,
    // A cancellation arrives with the answer to a heartbeat.
    maxHeartbeatThrottleInterval: '400 milliseconds',
    maxCachedWorkflows: 200,
    stickyQueueScheduleToStartTimeout: '3 seconds',
  });
}

function writeLog({
  level,
  message,
  meta,
}: {
  level: LogLevel;
  message: string;
  meta?: Record<string, unknown>;
}): void {
  const { workflowId, error } = meta ?? {};
  const cause = error instanceof Error ? `: ${level === 'WARN' ? error.message : (error.stack ?? '')}` : '';
  process.stderr.write(
    `${new Date().toISOString()} ${level} ${typeof workflowId === 'string' ? `${workflowId} ` : ''}${message}${cause}\n`,
  );
}

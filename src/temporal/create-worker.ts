import path from 'node:path';
import { setFlagsFromString } from 'node:v8';
import {
  DefaultLogger,
  type LogLevel,
  makeTelemetryFilterString,
  NativeConnection,
  Runtime,
  Worker,
} from '@temporalio/worker';
import { type ActivityOptions, createActivities } from '../activities/create-activities.js';
import { reach, TASK_QUEUE, workerProxy } from './connection.js';
import type { ServerSettings } from './server-settings.js';
import { type LogFormat, logLine } from './worker-log.js';

const WORKFLOW_BUNDLE = path.join(__dirname, '..', 'workflow-bundle.js');

/** In milliseconds. Temporal's own buckets end at ten seconds. */
const STEP_BUCKETS = {
  featureflow_step_duration: [100, 1000, 10_000, 60_000, 300_000, 900_000, 3_600_000, 14_400_000],
};

/**
 * The copies of DuckDB's vectors that JavaScript reads count towards V8's next full collection. With a small heap, that
 * would come after every few of them, and take longer than the work.
 */
const FEWER_COLLECTIONS = '--heap-growing-percent=200';

interface WorkerOptions extends ActivityOptions {
  /** Activities at once. Each may hold a thread of Node's pool for as long as a query runs. Default 4. */
  readonly concurrency?: number;
  /** The least level that is logged to stderr. Default: nothing is. */
  readonly logLevel?: LogLevel;
  readonly logFormat?: LogFormat;
  readonly taskQueue?: string;
  /** The `host:port` at which Prometheus can read metrics. */
  readonly metrics?: string;
}

/** A process has one of these. Signals are left to the caller. */
export async function createWorker(
  server: ServerSettings,
  { root, isAlone, concurrency = 4, logLevel, logFormat = 'text', taskQueue = TASK_QUEUE, metrics }: WorkerOptions,
): Promise<Worker> {
  const writeLog = (entry: Parameters<typeof logLine>[0]): void =>
    void process.stderr.write(`${logLine(entry, logFormat)}\n`);
  Runtime.install({
    logger: logLevel ? new DefaultLogger(logLevel, writeLog) : new DefaultLogger('ERROR', () => undefined),
    telemetryOptions: {
      logging: { forward: {}, filter: makeTelemetryFilterString({ core: 'WARN', other: 'ERROR' }) },
      metrics:
        metrics === undefined
          ? undefined
          : { prometheus: { bindAddress: metrics, histogramBucketOverrides: STEP_BUCKETS } },
    },
    shutdownSignals: [],
  });
  // A plug-in that leaves a promise unhandled must not take down the worker, and with it every other run.
  process.on('unhandledRejection', (error) =>
    writeLog({ level: 'WARN', message: 'A promise was rejected and not handled', meta: { error } }),
  );
  const proxy = workerProxy(server.connectionOptions.address);
  const connection = await reach(server, () => NativeConnection.connect({ ...server.connectionOptions, proxy }));
  const worker = await Worker.create({
    connection,
    namespace: server.namespace,
    taskQueue,
    workflowBundle: { codePath: WORKFLOW_BUNDLE },
    activities: createActivities({ root, isAlone }),
    maxConcurrentActivityTaskExecutions: concurrency,
    // A cancellation arrives with the answer to a heartbeat, but Temporal Cloud charges for each.
    maxHeartbeatThrottleInterval: isAlone ? '400 milliseconds' : '4 seconds',
    maxCachedWorkflows: 200,
    stickyQueueScheduleToStartTimeout: '3 seconds',
  });
  // Only now, since Node compiles its own modules anew once a flag has changed.
  setFlagsFromString(FEWER_COLLECTIONS);
  return worker;
}

import fs from 'node:fs';
import path from 'node:path';
import { FeatureflowError } from '../errors/featureflow-error.js';
import { createWorker } from '../temporal/create-worker.js';
import type { ServerSettings } from '../temporal/server-settings.js';
import { say } from './terminal.js';

export interface WorkerFlags {
  readonly root?: string;
  readonly concurrency?: number;
  readonly debug?: boolean;
}

const SHUTDOWN_MS = 10_000;

/** Works until Ctrl-C or SIGTERM. Steps that are running then are stopped, and Temporal gives them to the next worker. */
export async function serveWorker(server: ServerSettings, flags: WorkerFlags, onReady: () => void): Promise<void> {
  const root = flags.root === undefined ? undefined : path.resolve(flags.root);
  if (root !== undefined && !fs.statSync(root, { throwIfNoEntry: false })?.isDirectory()) {
    throw new FeatureflowError({
      code: 'USAGE',
      cause: `the root ${root} is not a folder.`,
      remedy: 'Name the folder that holds your flows.',
    });
  }
  const worker = await createWorker(server, {
    root,
    concurrency: flags.concurrency,
    logLevel: flags.debug ? 'DEBUG' : 'WARN',
  });
  const givenUp = new Promise<void>((resolve) => {
    const stop = (): void => {
      if (worker.getState() !== 'RUNNING') return;
      say('Stopping.');
      worker.shutdown();
      // A worker whose server is gone would wait for it for ever.
      setTimeout(resolve, SHUTDOWN_MS);
    };
    process.on('SIGINT', stop).on('SIGTERM', stop);
  });
  const running = worker.run();
  onReady();
  await Promise.race([running, givenUp]);
}

import { once } from 'node:events';
import type { Client } from '@temporalio/client';
import { FeatureflowError } from '../base/errors.js';
import { configuredServer, lastingServer, localServer, type ServerSettings } from './server-settings.js';
import { startDevServer } from './server/dev-server.js';
import { binaryAtHand, findTemporalBinary } from './server/find-binary.js';

interface OpenClient {
  readonly client: Client;
  /** Whether server and worker are this process's own, and end with it. */
  readonly isEmbedded: boolean;
  /** Rejects if the embedded server or worker dies. */
  readonly broken: Promise<never>;
  close(): Promise<void>;
}

interface OpenClientOptions {
  /** Names what needs a server that outlives the command, if anything does. */
  readonly lastingFor?: string;
  readonly debug?: boolean;
  readonly say: (line: string) => void;
}

let startedEarly: Promise<OpenClient> | undefined;

/** The workflows' thread is slow to start, so whatever else must be loaded is best loaded meanwhile. */
const untilThreadStarts = (starting: Promise<unknown>): Promise<unknown> =>
  Promise.race([once(process, 'worker'), starting]);

/** Sets off the private server and worker, if they will be needed. They end with the process. */
export async function startEarly(debug: boolean | undefined): Promise<void> {
  try {
    const binary = configuredServer() ? undefined : await binaryAtHand();
    if (binary !== undefined) await untilThreadStarts((startedEarly = embed(binary, debug)));
  } catch {
    // openClient meets the same fault, and by then one in the flow file has had its turn.
  }
}

/** Connects to the configured server; with none, starts a private one and a worker in this process. */
export async function openClient({ lastingFor, debug, say }: OpenClientOptions): Promise<OpenClient> {
  const server = lastingFor === undefined ? configuredServer() : lastingServer(lastingFor);
  if (server) return connectTo(server);
  return startedEarly ?? embed(await findTemporalBinary({ say }), debug);
}

async function embed(binary: string, debug: boolean | undefined): Promise<OpenClient> {
  const [devServer, { createWorker }] = await Promise.all([startDevServer({ binary }), import('./create-worker.js')]);
  const settings = localServer(devServer.address, devServer.mayBeSlow);
  const creating = createWorker(settings, { isAlone: true, logLevel: debug ? 'INFO' : undefined });
  await untilThreadStarts(creating);
  // Most flows will need the translator.
  const [worker, { client }] = await Promise.all([
    creating,
    connectTo(settings),
    import('../tables/sql/bind-spark-query.js'),
  ]);
  const broken = Promise.race([devServer.crashed, worker.run().then(() => 'The worker stopped.')]).then((log) => {
    const cause = `the private Temporal server ended unexpectedly.\n${log}`;
    throw new FeatureflowError({ code: 'SERVER_UNAVAILABLE', cause, remedy: 'Resume the run.' });
  });
  // The worker is not shut down politely: the process is about to end, and an in-memory server keeps nothing.
  return { client, isEmbedded: true, broken, close: () => devServer.stop() };
}

async function connectTo(server: ServerSettings): Promise<OpenClient> {
  const client = await (await import('./connection.js')).connectClient(server);
  return { client, isEmbedded: false, broken: new Promise(() => undefined), close: () => client.connection.close() };
}

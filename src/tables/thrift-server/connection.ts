import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { FeatureflowError, messageOf } from '../../base/errors.js';
import type { SparkServer } from '../../plan/plan.js';
import { isUntrusted, serverNameOf } from '../../storage/network/open-request.js';
import { withoutSecrets } from '../../storage/retry.js';
import { userName } from '../../storage/user.js';

/** Values of TOperationState and TProtocolVersion in Hive's interface. */
const [FINISHED, CANCELED, CLOSED, ERROR, TIMED_OUT] = [2, 3, 4, 5, 8];
const PROTOCOL_V10 = 9;

/** Kyuubi may start an engine before it opens a session. */
const ANSWER_MS = 300_000;
const CONNECT_MS = 15_000;
const LONGEST_POLL_MS = 500;
const FETCHED_ROWS = 10_000;

/** A statement that Spark refused or could not finish. */
export class SparkError extends FeatureflowError {
  constructor(readonly said: string) {
    const [first = ''] = said
      .replace(/^.*?Error (running query|operating \w+): /s, '')
      .replace(/^(\[\w+\] )?[\w.]+(Exception|Error): /, '')
      .trim()
      .split('\n');
    super({
      code: 'SQL_FAILED',
      cause: `Spark says: ${first.slice(0, 1000)}`,
      remedy: 'Correct the SQL, or the data that it reads.',
    });
  }
}

/** Runs a statement to its end, and gives its rows as text. */
export type Ask = (sql: string) => Promise<string[][]>;

/** Runs `use` in a session of a Spark Thrift Server or Kyuubi. Aborting `signal` cancels the running statement. */
export async function withSpark<Result>(
  server: SparkServer,
  signal: AbortSignal | undefined,
  use: (ask: Ask) => Promise<Result>,
): Promise<Result> {
  const { auth, connections, HiveClient, HiveUtils, thrift } = await import('hive-driver');
  const { host, port, user: username = userName(), tls } = server;
  const { FEATUREFLOW_SPARK_PASSWORD: password } = process.env;
  const types = thrift.TCLIService_types as ConstructorParameters<typeof HiveUtils>[0];
  const client = new HiveClient(thrift.TCLIService as object, types).on('error', () => undefined);
  // The driver would wait for ever for an answer on a connection that has ended.
  const lost = once(client, 'close').then(() => Promise.reject(new Error('the connection ended')));
  lost.catch(() => undefined);
  const answered = async <Answer>(asking: Promise<Answer>, ms = ANSWER_MS): Promise<Answer> => {
    const waiting = new AbortController();
    const silence = sleep(ms, undefined, waiting).then(() => Promise.reject(new Error(`no answer in ${ms / 1000} s`)));
    try {
      return await Promise.race([asking, lost, silence]);
    } catch (error) {
      const said = withoutSecrets(messageOf(error), [password]);
      if ((error as { name?: string }).name === 'Status Error') throw new SparkError(said);
      const cause = `cannot use the Spark server ${host}:${port}: ${said.split('\n')[0] || 'no connection'}.`;
      const remedy = isUntrusted(error)
        ? "Name the server's certificate authority in NODE_EXTRA_CA_CERTS, and the host as its certificate does."
        : /Unsupported mechanism/i.test(said)
          ? 'It asks for Kerberos, which is not supported for a Spark server. Use one that takes a password, such as Kyuubi with LDAP.'
          : 'Check that it is up, settings.spark, and FEATUREFLOW_SPARK_PASSWORD.';
      throw new FeatureflowError({
        code: 'SERVER_UNAVAILABLE',
        cause,
        remedy,
        retryable: !said.startsWith('Authentication') && !isUntrusted(error),
      });
    } finally {
      waiting.abort();
    }
  };

  try {
    const login = new auth.PlainTcpAuthentication({ username, password });
    // By default the driver accepts any certificate.
    const options = { ssl: tls, rejectUnauthorized: true, servername: serverNameOf(host) };
    await answered(client.connect({ host, port, options }, new connections.TcpConnection(), login), CONNECT_MS);
    const session = await answered(client.openSession({ client_protocol: PROTOCOL_V10, username }));
    const ask: Ask = async (sql) => {
      signal?.throwIfAborted();
      const operation = await answered(session.executeStatement(sql, { runAsync: true }));
      for (let pause = 5; ; pause = Math.min(LONGEST_POLL_MS, pause * 1.5)) {
        const { operationState = 0, errorMessage } = await answered(operation.status(false));
        if (operationState === FINISHED) break;
        if ([CANCELED, CLOSED, ERROR, TIMED_OUT].includes(operationState))
          throw new SparkError(errorMessage ?? 'the statement was cancelled on the server');
        await sleep(pause, undefined, { signal }).catch(async () => {
          await answered(operation.cancel(), CONNECT_MS).catch(() => undefined);
          signal?.throwIfAborted();
        });
      }
      operation.setMaxRows(FETCHED_ROWS);
      const utils = new HiveUtils(types);
      await answered(utils.fetchAll(operation));
      const rows = (utils.getResult(operation).getValue() ?? []) as Record<string, string | null>[];
      await answered(operation.close());
      return rows.map((row) => Object.values(row).map((value) => value ?? ''));
    };
    return await use(ask).finally(() => answered(session.close(), CONNECT_MS).catch(() => undefined));
  } finally {
    client.close();
  }
}

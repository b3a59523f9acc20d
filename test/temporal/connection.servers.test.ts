import tls from 'node:tls';
import { configuredServer } from '../../src/temporal/server-settings.js';
import { cli, eventually, ROOT, startCli } from '../support/cli.js';
import { forwardProxy, join, NO_PROXIES, selfSigned } from '../support/network.js';
import { afterTest, listen } from './server/support.js';

test("a command and a worker reach a server through HTTPS_PROXY, with the Temporal CLI's TLS variables", async () => {
  const [ours, theirs] = [selfSigned('DNS:client.test'), selfSigned('DNS:temporal.test')];
  const front = tls.createServer({ ...theirs, ca: ours.cert, requestCert: true, ALPNProtocols: ['h2'] }, (socket) =>
    join(socket, Number(process.env.TEST_TEMPORAL_ADDRESS.split(':')[1])),
  );
  const env = {
    ...NO_PROXIES,
    HTTPS_PROXY: (await forwardProxy()).url,
    TEMPORAL_ADDRESS: `temporal.test:${await listen(front)}`,
    TEMPORAL_TLS_CERT: ours.certFile,
    TEMPORAL_TLS_KEY_DATA: ours.key,
    TEMPORAL_TLS_CA: theirs.certFile,
  };
  expect(await cli(['schedule', 'list', '--json'], ROOT, env)).toMatchObject({ code: 0, stderr: '' });

  const { child, output } = startCli(['worker', '--task-queue', 'behind-a-proxy'], ROOT, env);
  afterTest(() => child.kill('SIGKILL'));
  await eventually(() => output.stdout || child.exitCode !== null);
  expect(output).toMatchObject({ stdout: expect.stringContaining('Working for temporal.test') });
});

test('those variables override the newer ones, and leave the rest', () => {
  Object.assign(process.env, {
    TEMPORAL_ADDRESS: '127.0.0.1:1',
    TEMPORAL_TLS_CA_DATA: 'older',
    TEMPORAL_TLS_SERVER_CA_CERT_PATH: '/newer',
    TEMPORAL_TLS_SERVER_NAME: 'name',
  });
  const { serverRootCACertificate, serverNameOverride } = configuredServer().connectionOptions.tls;
  expect([Buffer.from(serverRootCACertificate).toString(), serverNameOverride]).toEqual(['older', 'name']);
  process.env.TEMPORAL_TLS_CA = '/a-file';
  expect(configuredServer).toThrow('TEMPORAL_TLS_CA and TEMPORAL_TLS_CA_DATA are both set');
});

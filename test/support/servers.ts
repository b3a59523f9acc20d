import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { guessFreePort, isPortFree } from '../../src/temporal/server/ports.js';
import { spawnTethered } from '../../src/temporal/server/spawn-tethered.js';
import { eventually, requireServers, start } from './cli.js';

requireServers();

export const S3_KEYS = { AWS_ACCESS_KEY_ID: 'TESTKEYID0123456', AWS_SECRET_ACCESS_KEY: 'test-secret-key-0123456789' };

export const SMALL_JVM = ['-Xmx512m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-XX:-UsePerfData'];

const scratch = (name) => fs.mkdtempSync(path.join(process.env.TEST_SCRATCH, `${name}-`));

/** A port from which all of `offsets` are free, and below those that the kernel hands out. */
export async function freePorts(offsets) {
  for (;;) {
    const port = guessFreePort();
    const ports = offsets.map((offset) => port + offset);
    if (Math.max(...ports) < 32_000 && (await Promise.all(ports.map(isPortFree))).every(Boolean)) return port;
  }
}

/** SeaweedFS, which makes a bucket when it is first written to. */
export async function startS3() {
  // Each part also listens on its port plus 10,000.
  const port = await freePorts([0, 1, 2, 3].flatMap((offset) => [offset, offset + 10_000]));
  const flags = {
    dir: scratch('s3'),
    ip: '127.0.0.1',
    'ip.bind': '127.0.0.1',
    'master.telemetry': false,
    'master.peers': 'none',
    'master.volumeSizeLimitMB': 256,
    'volume.max': 1000,
    'master.port': port,
    'volume.port': port + 1,
    'filer.port': port + 2,
    's3.port': port + 3,
    's3.port.iceberg': 0,
    // Only later versions have this, and an unknown flag is an error.
    ...(spawnSync(process.env.TEST_WEED, ['server', '-h']).stderr.includes('s3.port.lance') && { 's3.port.lance': 0 }),
  };
  const command = [
    process.env.TEST_WEED,
    'server',
    '-s3',
    ...Object.entries(flags).map(([key, it]) => `-${key}=${it}`),
  ];
  const server = spawnTethered(command, { env: { ...process.env, ...S3_KEYS }, graceMs: 0 });
  const endpoint = `http://127.0.0.1:${port + 3}`;
  await eventually(() => fetch(endpoint).catch(() => undefined));
  return { endpoint, env: { ...S3_KEYS, AWS_ENDPOINT_URL: endpoint }, stop: () => server.stop() };
}

/** Of its two NameNodes, the second is the active one. */
export async function startHdfs() {
  const port = await freePorts([0, 1, 2, 3]);
  const folder = scratch('hdfs');
  const source = path.join(__dirname, 'hdfs/Cluster.java');
  const args = [...SMALL_JVM, '-cp', `${process.env.TEST_HADOOP_JARS}/*`, source, folder, String(port)];
  const { child, output, ended } = start('java', args, folder);
  const command = async (line, answer) => {
    const before = output.stdout.length;
    child.stdin.write(`${line}\n`);
    await eventually(() => output.stdout.includes(answer, before) || child.exitCode !== null);
    if (child.exitCode !== null) throw new Error(output.stderr);
  };
  const activate = (index) => command(index, `ACTIVE ${index}`);
  await activate(1);
  return {
    nameNodes: [0, 1].map((index) => `http://127.0.0.1:${port + index}`),
    /** For Hadoop's own client, while the second NameNode is the active one. */
    uri: `hdfs://127.0.0.1:${port + 3}`,
    activate,
    /** Turns the standby into an observer, which lags a minute behind. */
    observe: () => command('observe', 'OBSERVING'),
    stop: () => child.stdin.end() && ended,
  };
}

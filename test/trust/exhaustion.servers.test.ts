import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { Project } from '../support/project.js';
import { useOwnWorker } from './own-worker.js';

// The worker gets small disks of its own, in a mount namespace. That takes Linux, but no special rights.
const NAMESPACE = ['--user', '--map-root-user', '--mount'];
const canMount =
  spawnSync('unshare', [...NAMESPACE, 'mount', '-t', 'tmpfs', 'tmpfs', process.env.TEST_SCRATCH]).status === 0;

(canMount ? describe : describe.skip)('a run that lacks room', () => {
  const project = new Project().write('flow.conf', 'settings.dialect: duckdb, steps: []');
  const mounts = 'mkdir disk tmp && mount -t tmpfs -o size=1m tmpfs disk && mount -t tmpfs -o size=1m tmpfs tmp';
  const worker = useOwnWorker({
    cwd: project.dir,
    launcher: ['unshare', ...NAMESPACE, 'sh', '-c', `${mounts} && exec "$@"`, 'sh'],
    env: { TMPDIR: project.path('tmp') },
  });
  const seen = (name) => `/proc/${worker.pid()}/root${project.path(name)}`;
  const mount = (...args) =>
    execFileSync('nsenter', ['-t', worker.pid(), '--user', '--mount', '--preserve-credentials', 'mount', ...args]);
  const contentOf = (folder) =>
    Object.fromEntries(
      fs.readdirSync(seen(folder)).map((name) => [name, fs.readFileSync(seen(path.join(folder, name)), 'hex')]),
    );
  const run = (output, seedSql, set = []) => worker.run({ file: 'flow.conf', output, seedSql, set });

  /** Publishes, fails to publish again, and then publishes once `mend` has been done. */
  async function expectHarmlessFailure(output, fail, message, mend = () => undefined) {
    expect(await run(output, 'select 1 as a')).toMatchObject({ status: 'succeeded' });
    const earlier = contentOf(output);
    const { error } = await fail();
    expect(error?.message).toMatch(message);
    expect(contentOf(output)).toEqual(earlier);
    mend();
    expect(await run(output, 'from range(3)')).toMatchObject({ error: null, rows: 3 });
  }

  test('a disk that the result fills', () =>
    expectHarmlessFailure(
      'disk/a',
      () => run('disk/a', 'select hash(range)::varchar as a from range(500000)'),
      /No space left on device.*Free some space/s,
    ));

  test('a disk that is full already', () =>
    expectHarmlessFailure(
      'disk/b',
      () => {
        expect(() => fs.writeFileSync(seen('disk/filler'), Buffer.alloc(2 << 20))).toThrow('ENOSPC');
        return run('disk/b', 'select 2 as a');
      },
      /no space left on device.*Free some space/s,
      () => fs.rmSync(seen('disk/filler')),
    ));

  test('an output that is read-only, beside a work folder that is not', () =>
    expectHarmlessFailure(
      'disk/c',
      () => {
        mount('-o', 'bind,ro', project.path('disk/c'), project.path('disk/c'));
        return run('disk/c', 'select 2 as a');
      },
      /disk\/c.*read-only file system.*can be written/s,
      () => mount('-o', 'remount,bind,rw', project.path('disk/c')),
    ));

  test('a memory limit that a query cannot keep', () =>
    expectHarmlessFailure(
      'disk/d',
      () => run('disk/d', 'select len(list(range)) as a from range(50000000)', ['settings.memoryLimit=32MB']),
      /out of memory.*Raise settings.memoryLimit/s,
    ));

  test('a disk that spilling fills', () =>
    expectHarmlessFailure(
      'disk/e',
      () =>
        run('disk/e', 'select count(distinct hash(range)) as a from range(50000000)', ['settings.memoryLimit=64MB']),
      /Free some space/,
    ));
});

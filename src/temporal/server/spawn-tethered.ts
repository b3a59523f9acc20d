import { spawn } from 'node:child_process';

/**
 * Runs a command until its own stdin closes, which the kernel sees to however the parent ends. It stays the command's
 * parent so as to reap it, and lastly kills its own process group, in case the command was a wrapper with children.
 */
const WATCHDOG = `
tenths=$1; shift
"$@" </dev/null 2>&1 &
child=$!
exec >/dev/null 2>&1
read -r _
trap '' TERM
[ "$tenths" -gt 0 ] && kill -s TERM 0
while [ "$tenths" -gt 0 ] && kill -0 "$child"; do sleep 0.1; tenths=$((tenths - 1)); done
kill -s KILL "$child"
wait "$child"
kill -s KILL 0
`;

const LOG_TAIL_CHARACTERS = 16_000;

interface TetherOptions {
  readonly env: NodeJS.ProcessEnv;
  /** How long the process has between SIGTERM and SIGKILL. With 0 it is killed at once. */
  readonly graceMs: number;
}

export interface TetheredProcess {
  /** Resolves when the process and its watchdog are gone, for whatever reason. */
  readonly ended: Promise<void>;
  /** The end of what it wrote to stdout and stderr. */
  log(): string;
  /** Resolves once the log matches. */
  logged(pattern: RegExp): Promise<void>;
  stop(): Promise<void>;
}

/** Starts a process that cannot outlive this one, and that signals from the terminal do not reach. */
export function spawnTethered(command: readonly string[], { env, graceMs }: TetherOptions): TetheredProcess {
  const tenths = String(Math.ceil(graceMs / 100));
  const watchdog = spawn('/bin/sh', ['-c', WATCHDOG, 'featureflow-watchdog', tenths, ...command], {
    env,
    detached: true,
    stdio: ['pipe', 'pipe', 'ignore'],
  });

  let log = '';
  watchdog.stdout.setEncoding('utf8').on('data', (text: string) => (log = (log + text).slice(-LOG_TAIL_CHARACTERS)));
  watchdog.on('error', (error) => (log += `${error.message}\n`));
  // Only the command holds the other end, so this means that it has ended.
  watchdog.stdout.on('close', () => watchdog.stdin.destroy());
  // Someone may have killed the watchdog alone.
  watchdog.on('exit', () => killGroup(watchdog.pid));
  const ended = new Promise<void>((resolve) => watchdog.on('close', () => resolve()));

  return {
    ended,
    log: () => log,
    logged: (pattern) =>
      new Promise((resolve) => {
        const check = () => {
          if (!pattern.test(log)) return;
          watchdog.stdout.off('data', check);
          resolve();
        };
        watchdog.stdout.on('data', check);
        check();
      }),
    stop: () => {
      watchdog.stdin.destroy();
      return ended;
    },
  };
}

function killGroup(leader: number | undefined): void {
  try {
    if (leader !== undefined) process.kill(-leader, 'SIGKILL');
  } catch {
    // The group is empty, as it usually is.
  }
}

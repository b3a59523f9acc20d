import { devNull } from 'node:os';
import { LOOPBACK } from './ports.js';

export const NO_NEWS_FLAG = '--ui-disable-news-fetch';

const DYNAMIC_CONFIG = {
  'frontend.enableServerVersionCheck': false,
  // The default rate limit adds about 55 ms to each activity in a row.
  'history.transferProcessorMaxPollRPS': 1000,
  // The default rounds every shorter timer up to a second, to allow for clocks that differ between hosts.
  'history.timerProcessorMaxTimeShift': '100ms',
};

interface ServerLaunch {
  readonly binary: string;
  readonly port: number;
  readonly uiPort?: number;
  readonly database?: string;
}

export function serverCommand({ binary, port, uiPort, database }: ServerLaunch): string[] {
  return [
    ...[binary, 'server', 'start-dev', `--ip=${LOOPBACK}`, `--port=${port}`, '--log-level=error'],
    ...(uiPort === undefined ? ['--headless'] : [`--ui-ip=${LOOPBACK}`, `--ui-port=${uiPort}`, NO_NEWS_FLAG]),
    ...(database === undefined ? [] : [`--db-filename=${database}`]),
    ...Object.entries(DYNAMIC_CONFIG).map(([key, value]) => `--dynamic-config-value=${key}=${JSON.stringify(value)}`),
  ];
}

/** The user's environment, which a version manager's shim may need, less all that the server would act on. */
export function serverEnvironment(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return {
    ...Object.fromEntries(Object.entries(env).filter(([name]) => !/^(TEMPORAL|OTEL)_|_PROXY$/i.test(name))),
    // Variables and not flags, because older releases refuse flags that they do not know.
    TEMPORAL_CONFIG_FILE: devNull,
    TEMPORAL_ENV_FILE: devNull,
    TEMPORAL_VERSION_CHECK_DISABLED: '1',
  };
}

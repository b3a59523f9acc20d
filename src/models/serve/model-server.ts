import { createHash, timingSafeEqual } from 'node:crypto';
import { createServer, type IncomingMessage, type OutgoingHttpHeaders, type Server } from 'node:http';
import { inspect } from 'node:util';
import { FeatureflowError, formatProblem, type Problem } from '../../base/errors.js';
import { Limiter } from '../../base/limiter.js';
import { Unavailable } from '../../tables/online/online-day.js';
import { HeldBytes } from './held-bytes.js';
import { ServerMetrics } from './metrics.js';
import { isSmall } from './request.js';
import { type Answer, type Route, routesOf, type Served } from './routes.js';

interface ServerOptions extends Served {
  /** What a request must have as its bearer token. */
  readonly token?: string;
  readonly maxBodyBytes: number;
  readonly say: (line: string) => void;
}

/** The memory that one request may take. */
interface Room {
  readonly held: HeldBytes;
  readonly turns: Readonly<Record<'small' | 'large', Limiter>>;
  readonly hold: (bytes: number) => void;
  readonly mostAnswerBytes: number;
}

/** Longer than load balancers commonly keep an idle connection, so that it is they who close it. */
const KEEP_ALIVE_MS = 75_000;
const REQUEST_MS = 30_000;
/** An answer may be this many times `maxBodyBytes`, or times 1 MiB if that is more. */
const ANSWER_GROWTH = 64;
/** As many bytes as this many of the largest answers have are held for all callers together. */
const ANSWERS_HELD = 4;

const lengthOf = (parts: Answer['body']): number => parts.reduce((sum, part) => sum + Buffer.byteLength(part), 0);

export function createModelServer(options: ServerOptions): Server {
  const mostAnswerBytes = ANSWER_GROWTH * Math.max(options.maxBodyBytes, 2 ** 20);
  const held = new HeldBytes(ANSWERS_HELD * mostAnswerBytes);
  // An answer is counted only when it is whole, so large ones are made one at a time. Small ones can share a query.
  const turns = { small: new Limiter(16), large: new Limiter(1) };
  const metrics = new ServerMetrics();
  const routes = routesOf(options, metrics);
  const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS, requestTimeout: REQUEST_MS }, (request, response) => {
    const [started, [path = '']] = [performance.now(), (request.url ?? '').split('?', 1)];
    void answer(request, path, routes, options, {
      held,
      turns,
      hold: held.counterFor(request.socket, response),
      mostAnswerBytes,
    })
      .catch((error: unknown) => answerToFault(error, options))
      .then(({ status, body, headers }) => {
        metrics.countRequest(routes.has(path) ? path : 'other', status, (performance.now() - started) / 1000);
        // A server that is stopping must not be kept open by a busy connection.
        if (!server.listening) response.setHeader('connection', 'close');
        response.writeHead(status, {
          'content-type': 'application/json',
          'content-length': lengthOf(body),
          ...headers,
        });
        // A caller that does not take its answer must not keep the memory from others.
        response.setTimeout(REQUEST_MS);
        for (const part of body.slice(0, -1)) response.write(part);
        response.end(body.at(-1));
      });
  });
  return server.on('connection', (socket) => held.watch(socket));
}

async function answer(
  request: IncomingMessage,
  path: string,
  routes: ReadonlyMap<string, Route>,
  { token, maxBodyBytes }: ServerOptions,
  room: Room,
): Promise<Answer> {
  const route = routes.get(path);
  const methods = route?.method === 'GET' ? ['GET', 'HEAD'] : ['POST'];
  if (!route || !methods.includes(request.method ?? '')) {
    const remedy = `Use ${[...routes].map(([known, { method }]) => `${method} ${known}`).join(', ')}.`;
    if (!route) return refusal(404, { code: 'USAGE', cause: 'there is no such path.', remedy });
    const cause = `${path} does not take ${request.method ?? ''}.`;
    return refusal(405, { code: 'USAGE', cause, remedy }, { allow: methods.join(', ') });
  }
  if (route.needsToken && token !== undefined && !bears(request, token)) {
    const problem: Problem = {
      code: 'USAGE',
      cause: 'the token is missing or wrong.',
      remedy: 'Send Authorization: Bearer <token>.',
    };
    return refusal(401, problem, { 'www-authenticate': 'Bearer' });
  }
  if (route.method === 'GET') return route.answer(Buffer.of(), room.mostAnswerBytes);
  const body = await readBody(request, maxBodyBytes, room);
  if (body === 'too long') {
    const cause = `the body has more than ${maxBodyBytes} bytes.`;
    return refusal(413, { code: 'LIMIT_EXCEEDED', cause, remedy: 'Send fewer rows, or raise --max-body.' });
  }
  return room.turns[body !== 'no room' && isSmall(body) ? 'small' : 'large'].run(async () => {
    if (body === 'no room' || room.held.isFull) {
      const cause = 'the server holds as many unread answers and unfinished requests as it may.';
      return refusal(503, { code: 'LIMIT_EXCEEDED', cause, remedy: 'Try again.' }, { 'retry-after': '1' });
    }
    const answered = await route.answer(body, room.mostAnswerBytes);
    room.hold(lengthOf(answered.body));
    return answered;
  });
}

/** Digests have one length, so the time that this takes tells nothing about the token. */
function bears({ headers }: IncomingMessage, token: string): boolean {
  const [, given = ''] = /^Bearer +(.*)$/i.exec(headers.authorization ?? '') ?? [];
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(given), digest(token));
}

/** It gives up as soon as it can tell. The rest is read and dropped, so that the caller gets to hear why. */
function readBody(
  request: IncomingMessage,
  mostBytes: number,
  { held, hold }: Room,
): Promise<Buffer | 'too long' | 'no room'> {
  return new Promise((resolve) => {
    const parts: Buffer[] = [];
    let bytes = 0;
    const take = (part: Buffer): void => {
      bytes += part.length;
      if (bytes > mostBytes || held.isFull) {
        request.off('data', take);
        parts.length = 0;
        resolve(bytes > mostBytes ? 'too long' : 'no room');
      } else {
        parts.push(part);
        hold(part.length);
      }
    };
    request.on('data', take);
    request.on('end', () => resolve(Buffer.concat(parts)));
  });
}

function answerToFault(error: unknown, { say }: ServerOptions): Answer {
  if (error instanceof Unavailable) return refusal(503, error.problems[0], { 'retry-after': '1' });
  if (error instanceof FeatureflowError) return refusal(400, error.problems[0]);
  say(`A request failed: ${inspect(error)}`);
  return refusal(500, { code: 'INTERNAL', cause: 'the request failed.', remedy: "See the server's log." });
}

function refusal(status: number, problem: Problem, headers?: OutgoingHttpHeaders): Answer {
  return {
    status,
    body: [JSON.stringify({ error: { code: problem.code, message: formatProblem(problem) } })],
    headers,
  };
}

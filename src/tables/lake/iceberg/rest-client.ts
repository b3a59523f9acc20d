import type { IncomingMessage } from 'node:http';
import { z } from 'zod';
import { FeatureflowError, messageOf } from '../../../base/errors.js';
import type { IcebergCatalog } from '../../../plan/catalogs.js';
import { openRequest } from '../../../storage/network/open-request.js';
import { type Diagnosis, withoutSecrets } from '../../../storage/retry.js';
import { askCatalog } from '../../catalogs/ask-catalog.js';
import { MOST_LOG_BYTES } from '../log-files.js';
import { parseExactly } from './metadata.js';

const SILENCE_MS = 60_000;

export interface Answer {
  readonly status: number;
  readonly json: unknown;
  /** The name of the exception that the catalogue reports. */
  readonly type?: string;
  /** Whether the request was sent more than once, so that an earlier try may have had its effect. */
  readonly wasRepeated: boolean;
}

interface Request {
  readonly doing: string;
  /** Below the catalogue's prefix. */
  readonly path: string;
  /** Bigints are sent as numbers. */
  readonly body?: object;
  /** Whether an answer that is no success is of use to the caller. */
  readonly accepts?: (answer: Answer) => boolean;
}

class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

const fault = z.object({
  error: z.union([z.string(), z.object({ message: z.string().optional(), type: z.string().optional() })]),
});
const settings = z.record(z.string(), z.unknown()).nullish();
const config = z.object({ defaults: settings, overrides: settings });
const granted = z.object({ access_token: z.string() });

/** Speaks Iceberg's REST protocol. Secrets come from the environment, and go into no message. */
export class RestClient {
  private readonly variable: string;
  private token?: string;
  private paths?: { base: string; separator: string };

  constructor(private readonly catalog: IcebergCatalog) {
    this.variable = `FEATUREFLOW_CATALOG_${catalog.name.toUpperCase().replace(/[^A-Z\d]/g, '_')}`;
  }

  /** `:namespace` in the path stands for the levels of `namespace`. */
  ask(namespace: readonly string[], { doing, path, body, accepts }: Request): Promise<Answer> {
    let tries = 0;
    return askCatalog(this.catalog, doing, this.diagnose, async () => {
      const headers = await this.authorize();
      const { base, separator } = (this.paths ??= await this.configure(headers));
      const url = new URL(base + path.replace(':namespace', namespace.map(encodeURIComponent).join(separator)));
      const wasRepeated = tries++ > 0;
      const sent = { ...headers, ...(body && { 'content-type': 'application/json' }) };
      const answer = { ...(await exchange(url, sent, body && exactJson(body))), wasRepeated };
      return accepts?.(answer) ? answer : succeeded(answer);
    });
  }

  private setting(name: string): string | undefined {
    return process.env[`${this.variable}_${name}`]?.trim() || undefined;
  }

  private urlOf(path: string): URL {
    return new URL(`${this.catalog.uri.replace(/\/+$/, '')}/v1/${path}`);
  }

  private async authorize(): Promise<Record<string, string>> {
    const [id, secret] = [this.setting('CLIENT_ID'), this.setting('CLIENT_SECRET')];
    this.token ??= this.setting('TOKEN');
    if (this.token === undefined && secret !== undefined) {
      const scope = this.setting('SCOPE') ?? 'catalog';
      const form = { grant_type: 'client_credentials', ...(id && { client_id: id }), client_secret: secret, scope };
      const answer = await exchange(
        new URL(this.setting('OAUTH_URI') ?? this.urlOf('oauth/tokens')),
        { 'content-type': 'application/x-www-form-urlencoded' },
        new URLSearchParams(form).toString(),
      );
      // OAuth refuses a wrong secret with 400.
      const { json } = succeeded({ ...answer, status: answer.status === 400 ? 401 : answer.status });
      this.token = granted.safeParse(json).data?.access_token;
      if (this.token === undefined) throw new Refusal(401, 'it gave no token');
    }
    return this.token === undefined ? {} : { authorization: `Bearer ${this.token}` };
  }

  private async configure(headers: Record<string, string>): Promise<{ base: string; separator: string }> {
    const url = this.urlOf('config');
    if (this.catalog.warehouse !== undefined) url.searchParams.set('warehouse', this.catalog.warehouse);
    const { data } = config.safeParse(succeeded(await exchange(url, headers)).json);
    if (!data) throw new Refusal(404, 'it does not answer as an Iceberg REST catalogue');
    const { prefix, 'namespace-separator': separator } = { ...data.defaults, ...data.overrides };
    return {
      base: this.urlOf(typeof prefix === 'string' && prefix !== '' ? `${prefix.replace(/\/$/, '')}/` : '').href,
      separator: typeof separator === 'string' ? separator : '%1F',
    };
  }

  private readonly diagnose = (error: unknown): Diagnosis => {
    const reason = withoutSecrets(messageOf(error), [this.token, this.setting('CLIENT_SECRET')]).slice(0, 500);
    const status = error instanceof Refusal ? error.status : 503;
    if (![401, 403, 419].includes(status)) {
      const isRetryable = status >= 500 || status === 408 || status === 429;
      const remedy =
        !isRetryable && /\/v1\/*$/.test(this.catalog.uri)
          ? 'Leave /v1 out of its uri: that is added to each request.'
          : `Check that the catalogue is up at ${this.catalog.uri}, and its warehouse.`;
      return { reason, remedy, isRetryable };
    }
    // One that was granted may have expired.
    const mayRenew = status !== 403 && this.token !== undefined && this.setting('TOKEN') === undefined;
    this.token = undefined;
    const remedy = `Set ${this.variable}_TOKEN, or ${this.variable}_CLIENT_ID and ${this.variable}_CLIENT_SECRET, for someone who has that right.`;
    return { reason, remedy, isRetryable: mayRenew };
  };
}

function succeeded<Given extends Omit<Answer, 'wasRepeated'>>(answer: Given): Given {
  if (answer.status >= 200 && answer.status < 300) return answer;
  const { error } = fault.safeParse(answer.json).data ?? {};
  const said = typeof error === 'string' ? error : error?.message;
  throw new Refusal(answer.status, `it answered ${answer.status}${said ? `: ${said}` : ''}`);
}

/** JSON.stringify refuses a bigint, so each passes through it as text that starts with NUL, which no other text may. */
const exactJson = (body: object): string =>
  JSON.stringify(body, (_, value: unknown) =>
    typeof value === 'bigint' ? `\0${value}` : typeof value === 'string' ? value.replace(/^\0+/, '') : value,
  ).replace(/(?<!\\)"\\u0000(-?\d+)"/g, '$1');

async function exchange(
  url: URL,
  headers: Record<string, string>,
  body?: string,
): Promise<Omit<Answer, 'wasRepeated'>> {
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const method = body === undefined ? 'GET' : 'POST';
    const request = openRequest(url, {
      method,
      headers: { accept: 'application/json', ...headers },
      timeout: SILENCE_MS,
    });
    request.on('timeout', () => request.destroy(new Error(`${url.host} does not answer`)));
    request.on('error', reject).on('response', resolve).end(body);
  });
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    if ((bytes += chunk.length) > MOST_LOG_BYTES) throw new Refusal(413, 'its answer is too long');
    chunks.push(chunk);
  }
  let json: unknown;
  try {
    json = parseExactly(url.host, Buffer.concat(chunks).toString());
  } catch (error) {
    // A proxy answers in HTML. Whoever needs the JSON says so.
    if (!(error instanceof FeatureflowError)) throw error;
  }
  const { error } = fault.safeParse(json).data ?? {};
  return { status: response.statusCode ?? 0, json, type: typeof error === 'object' ? error.type : undefined };
}

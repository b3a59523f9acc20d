// A cluster that asks for Kerberos is asked for one delegation token, which then serves all requests, as in Hadoop's own
// client. With SPNEGO on each of them, the NameNode would issue and store a new token for every read.
import { KerberosFault, spnegoToken } from './gssapi.js';
import { type Answer, exchange } from './http-exchange.js';

/** Well within the day that a token lasts by default, so that an outage of the KDC has time to pass. */
const RENEW_MS = 3_600_000;

export const asksForKerberos = ({ status, headers }: Answer): boolean =>
  status === 401 && /\bNegotiate\b/i.test(headers['www-authenticate'] ?? '');

/** What each server has given for a login, by its origin. */
const cookies = new Map<string, string>();

/** A request that logs in by SPNEGO, unless the last login still holds. */
export async function exchangeWithTicket(method: string, url: URL): Promise<Answer> {
  const cookie = cookies.get(url.origin);
  const known = cookie === undefined ? undefined : await exchange(method, url, undefined, { cookie });
  if (known && known.status !== 401) return known;
  cookies.delete(url.origin);
  const authorization = `Negotiate ${await spnegoToken(url.hostname)}`;
  const answer = await exchange(method, url, undefined, { authorization });
  // The login filter answers in HTML, and HDFS behind it in JSON.
  if ([401, 403].includes(answer.status) && !answer.body.includes('RemoteException')) throw refusal(url, answer);
  const given = answer.headers['set-cookie']?.map((it) => /^hadoop\.auth=("[^"]+"|[^";]+)/.exec(it)?.[0]).find(Boolean);
  if (given !== undefined) cookies.set(url.origin, given);
  return answer;
}

function refusal({ host, hostname }: URL, { status, body }: Answer): KerberosFault {
  const [why = `it answered ${status}`] = /GSSException[^<\n"]{0,300}/.exec(body.toString()) ?? [];
  return new KerberosFault(
    `${host} has refused the Kerberos ticket: ${why}`,
    `Check that the clocks agree, that the NameNode's keytab has the current key of HTTP/${hostname}, and that the cluster knows the user's realm.`,
    /replay/i.test(why),
  );
}

/** Undefined for a server that issues none. */
type Token = string | undefined;

export class Delegation {
  private held?: { readonly token: Promise<Token>; readonly at: number };
  /** For blotting out of errors. */
  readonly recent: Token[] = [];

  constructor(private readonly fetch: () => Promise<Token>) {}

  current(): Promise<Token> {
    const { held } = this;
    if (held && Date.now() - held.at < RENEW_MS) return held.token;
    const token = this.fetch().then(
      (fetched) => {
        this.recent.splice(0, this.recent.length - 1);
        this.recent.push(fetched);
        return fetched;
      },
      (error: unknown) => {
        // The old one serves until the cluster refuses it, also when the ticket has run out.
        if (held) return held.token;
        this.held = undefined;
        throw error;
      },
    );
    this.held = { token, at: Date.now() };
    return token;
  }

  /** Requests that were refused together get one new token. */
  forget(token: Promise<Token>): void {
    if (this.held?.token === token) this.held = undefined;
  }
}

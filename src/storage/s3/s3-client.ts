import { S3Client, S3ServiceException } from '@aws-sdk/client-s3';
import { Limiter } from '../../base/limiter.js';
import { splitRemote } from '../location.js';
import { type Diagnosis, withRetries } from '../retry.js';
import { awsOptions, diagnoseClient, forwardPlainHttp, saidBy, statusOf } from './aws-client.js';

export { statusOf };

/** Together fewer than the client's 50 sockets, since waiting for one would count against the connection's time. */
const LANES = { request: new Limiter(32), upload: new Limiter(8) };

const STALE_CREDENTIALS = ['ExpiredToken', 'TokenRefreshRequired', 'InvalidToken', 'InvalidAccessKeyId'];
const RETRYABLE_NAMES = [
  'RequestTimeout',
  'RequestTimeTooSkewed',
  'InternalError',
  'SlowDown',
  'BadDigest',
  'IncompleteBody',
];
const RETRYABLE_STATUSES = [408, 409, 429];

/** By region, where `undefined` is the configured one. */
const clients = new Map<string | undefined, Promise<S3Client>>();
/** The buckets that have turned out to be in another region than that. */
const regions = new Map<string, string>();

export function addressOf(location: string): { Bucket: string; Key: string } {
  const { authority, path } = splitRemote(location);
  return { Bucket: authority, Key: path.slice(1) };
}

export const isCode = (error: unknown, ...codes: string[]): boolean =>
  error instanceof S3ServiceException && codes.includes(error.name);

/** An upload has a lane of its own, because it may wait for reads of what it sends. */
export function s3Request<Result>(
  verb: 'list' | 'read' | 'write' | 'remove',
  location: string,
  request: (client: S3Client) => Promise<Result>,
  lane: keyof typeof LANES = 'request',
): Promise<Result> {
  const { Bucket } = addressOf(location);
  const send = async (mayMove: boolean): Promise<Result> => {
    const region = regions.get(Bucket);
    const used = clients.get(region) ?? connect(region);
    clients.set(region, used);
    try {
      return await request(await used);
    } catch (error) {
      const named = regionNamedBy(error);
      if (mayMove && named !== undefined && named !== (await (await used).config.region())) {
        regions.set(Bucket, named);
        return send(false);
      }
      // The chain renews only what says when it expires. Keys that were rotated in a file take a new client.
      const mayBeStale = statusOf(error) === 403 || isCode(error, ...STALE_CREDENTIALS);
      // This one has just learned how far off the machine's clock is, which a new one would not know.
      if (clients.get(region) === used && mayBeStale && !isCode(error, 'RequestTimeTooSkewed')) clients.delete(region);
      throw error;
    }
  };
  return withRetries(`${verb} ${location}`, diagnose, () => LANES[lane].run(() => send(true)));
}

/** The SDK can follow such an answer too, but forgets it at once, and so would send every request and body twice. */
function regionNamedBy(error: unknown): string | undefined {
  if (![301, 307, 400].includes(statusOf(error) ?? 0)) return undefined;
  const { $response, Region } = error as S3ServiceException & { readonly Region?: string };
  const named = $response?.headers['x-amz-bucket-region'] ?? Region;
  // It becomes part of a host's name.
  return named !== undefined && /^[a-z\d-]+$/i.test(named) ? named : undefined;
}

async function connect(region?: string): Promise<S3Client> {
  const { env } = process;
  const hasEndpoint = Boolean(env.AWS_ENDPOINT_URL_S3 ?? env.AWS_ENDPOINT_URL);
  const client = new S3Client({
    ...awsOptions(region),
    forcePathStyle: (env.FEATUREFLOW_S3_ADDRESSING ?? (hasEndpoint ? 'path' : 'virtual')) === 'path',
    // Many stores that speak S3 refuse the newer checksums. Uploads carry an MD5 instead.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
  });
  forwardPlainHttp(client);
  return client.config.region().then(
    () => client,
    () => connect(env.AWS_DEFAULT_REGION ?? 'us-east-1'),
  );
}

function diagnose(error: unknown): Diagnosis {
  const unreachable = 'Check that the store is up, and AWS_ENDPOINT_URL.';
  const ofClient = diagnoseClient(error, unreachable);
  if (ofClient) return ofClient;

  const [{ name = '' }, status, said] = [error as { name?: string }, statusOf(error) ?? 0, saidBy(error)];
  const isExplained =
    error instanceof S3ServiceException && !/^(Unknown|\d+$)/.test(name) && !said.startsWith('Unknown');
  const reason = `the store answered ${status}${isExplained ? ` ${name}: ${said}` : ''}`;
  if (name === 'NoSuchBucket') return { reason, remedy: 'Create the bucket, or correct its name.', isRetryable: false };
  const isRetryable =
    (status >= 500 && status !== 501) ||
    RETRYABLE_STATUSES.includes(status) ||
    [...RETRYABLE_NAMES, 'ExpiredToken'].includes(name);
  const isDenied = status === 401 || status === 403 || STALE_CREDENTIALS.includes(name);
  const remedy = isDenied ? 'Check the AWS credentials, and that they may list, read and write there.' : unreachable;
  return { reason, remedy, isRetryable };
}

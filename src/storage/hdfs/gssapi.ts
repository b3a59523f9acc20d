// The system's Kerberos library, which finds tickets and keytabs as kinit does. It is loaded when a server first asks.
import { createRequire } from 'node:module';
import { promisify } from 'node:util';
import type * as Koffi from 'koffi' with { 'resolution-mode': 'import' };
import { messageOf } from '../../base/errors.js';
import { Limiter } from '../../base/limiter.js';

/** Object identifiers, as DER has them. */
const SPNEGO = Buffer.from('2b0601050502', 'hex');
const KERBEROS = Buffer.from('2a864886f712010202', 'hex');
const HOST_BASED_SERVICE = Buffer.from('2a864886f71201020104', 'hex');
const [MAJOR_STATUS, MINOR_STATUS] = [1, 2];

export class KerberosFault extends Error {
  constructor(
    message: string,
    readonly remedy: string,
    readonly isRetryable = false,
  ) {
    super(message);
  }
}

/** `gss_buffer_desc` and `gss_OID_desc` are each a length and an address, which on these platforms take 64 bits each. */
type Descriptor = BigUint64Array;

/** The library looks up hosts and loads plug-ins, which are written for a thread's usual stack, not koffi's 128 KiB. */
function enlargeStack(koffi: typeof Koffi): void {
  try {
    koffi.config({ async_stack_size: 8 << 20 });
  } catch {
    // A library has been loaded already, and the size is fixed.
  }
}

function bind() {
  const file =
    process.env.FEATUREFLOW_GSSAPI ??
    (process.platform === 'darwin' ? 'libgssapi_krb5.2.2.dylib' : 'libgssapi_krb5.so.2');
  try {
    const koffi = createRequire(__filename)('koffi') as typeof Koffi;
    enlargeStack(koffi);
    const library = koffi.load(file);
    const declare = (name: string, ...parameters: string[]) => library.func(name, 'uint32', ['void *', ...parameters]);
    const [pointer, handle, number] = ['void *', 'uintptr_t', 'uint32'];
    const begin = declare(
      'gss_init_sec_context',
      handle,
      pointer,
      handle,
      pointer,
      number,
      number,
      ...Array<string>(6).fill(pointer),
    );
    return {
      describe: (bytes: Buffer): Descriptor => BigUint64Array.of(BigInt(bytes.length), koffi.address(bytes)),
      bytesOf: ([length = 0n, address = 0n]: Descriptor): Buffer =>
        length === 0n ? Buffer.alloc(0) : Buffer.from(koffi.decode(address, 'uint8', Number(length)) as Uint8Array),
      importName: declare('gss_import_name', pointer, pointer, pointer),
      // It may wait for the KDC, and heartbeats must go on meanwhile.
      beginContext: promisify(begin.async.bind(begin)) as (...args: unknown[]) => Promise<number>,
      displayStatus: declare('gss_display_status', number, 'int', pointer, pointer, pointer),
      releaseBuffer: declare('gss_release_buffer', pointer),
      releaseName: declare('gss_release_name', pointer),
      deleteContext: declare('gss_delete_sec_context', pointer, pointer),
    };
  } catch (error) {
    throw new KerberosFault(
      `it asks for Kerberos, and ${file} cannot be loaded: ${messageOf(error)}`,
      "Install MIT Kerberos's library (libgssapi-krb5-2 on Debian, krb5-libs on Red Hat), or name it in FEATUREFLOW_GSSAPI.",
    );
  }
}

let api: ReturnType<typeof bind> | undefined;
/** Calls at once would each renew the ticket in one cache, and fill Node's few threads while the KDC is down. */
const calls = new Limiter(1);
/** koffi passes on addresses and keeps no reference, so the collector could free what the one running call still reads. */
const inUse: object[] = [];

/** A token for `Authorization: Negotiate`, which a server takes only once. */
export function spnegoToken(host: string): Promise<string> {
  return calls.run(async () => {
    const token = await firstToken(host, SPNEGO);
    if (typeof token !== 'string') return token.toString('base64');
    // SPNEGO says only that it has no mechanism to offer. Kerberos itself says why.
    const plain = await firstToken(host, KERBEROS);
    const why = typeof plain === 'string' ? plain : token;
    const remedy = /Server .*not found/.test(why)
      ? `Address the NameNode by the host in its principal: the KDC has no HTTP/${host}.`
      : 'Where the worker runs, use kinit, or name a keytab in KRB5_CLIENT_KTNAME. Check krb5.conf too.';
    const isRetryable = typeof plain !== 'string' || /Cannot contact|unavailable/i.test(why);
    throw new KerberosFault(`it asks for Kerberos, and there is no ticket for it: ${why}`, remedy, isRetryable);
  });
}

/** Or else the reason why there is none. */
async function firstToken(host: string, mechanism: Buffer): Promise<Buffer | string> {
  const gss = (api ??= bind());
  const minor = new Uint32Array(1);
  const [name, context, output] = [new BigUint64Array(1), new BigUint64Array(1), new BigUint64Array(2)];
  const service = Buffer.from(`HTTP@${host}`);
  const [named, chosen] = [gss.describe(service), gss.describe(mechanism)];
  inUse.push(service, chosen);
  // The upper half of a status is its error.
  const hasFailed = (status: number): boolean => status >>> 16 !== 0;
  try {
    let status = gss.importName(minor, named, gss.describe(HOST_BASED_SERVICE), name) as number;
    if (!hasFailed(status))
      status = await gss.beginContext(minor, 0, context, name[0], chosen, 0, 0, null, null, null, output, null, null);
    if (!hasFailed(status)) return gss.bytesOf(output);
    const [code, kind] = minor[0] ? [minor[0], MINOR_STATUS] : [status, MAJOR_STATUS];
    gss.releaseBuffer(minor, output);
    gss.displayStatus(minor, code, kind, null, new Uint32Array(1), output);
    return gss.bytesOf(output).toString().replaceAll('\0', '') || `status ${status}`;
  } finally {
    inUse.length = 0;
    gss.releaseBuffer(minor, output);
    gss.releaseName(minor, name);
    if (context[0]) gss.deleteContext(minor, context, null);
  }
}

import {
  CopyObjectCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  type ListObjectsV2CommandOutput,
  type S3Client,
} from '@aws-sdk/client-s3';
import { changedWhileRead } from '../faults.js';
import { childOf, nameOf } from '../location.js';
import type { Entry } from '../storage.js';
import { byName, folderAt, type Store } from '../store.js';
import { addressOf, isCode, s3Request, statusOf } from './s3-client.js';
import { LARGEST_REQUEST, put } from './s3-upload.js';

export const s3Store: Store = {
  stat,
  list,
  listBelow,
  read,
  readRange,
  put,
  rename,
  remove,
  removeIfEmpty,
  canonical: (it) => Promise.resolve(it),
};

const fileAt = (location: string, size = 0, version = ''): Entry => ({
  name: nameOf(location),
  location,
  kind: 'file',
  size,
  version,
});

async function stat(location: string): Promise<Entry | undefined> {
  const { Bucket, Key } = addressOf(location);
  if (Key === '') return (await pages(location, '').next()).done ? undefined : folderAt(location);
  const head = await s3Request('read', location, (client) =>
    client.send(new HeadObjectCommand({ Bucket, Key })).catch((error: unknown) => {
      // An answer to HEAD has no body to say why; the listing's will.
      if ([400, 403, 404].includes(statusOf(error) ?? 0)) return undefined;
      throw error;
    }),
  );
  if (head?.ContentLength) return fileAt(location, head.ContentLength, head.ETag);

  // Only a listing proves absence: a gateway whose store is down may answer 404 to everything.
  let file = head && fileAt(location, 0, head.ETag);
  const denials: unknown[] = [];
  for await (const { Contents = [], CommonPrefixes = [] } of pages(location, Key, '/', denials)) {
    // Some tools mark a folder with an empty object of its name.
    if (CommonPrefixes.some(({ Prefix }) => Prefix === `${Key}/`)) return folderAt(location);
    const found = Contents.find((object) => object.Key === Key);
    if (found) file = fileAt(location, found.Size, found.ETag);
  }
  // A policy on `events/*` allows no listing of `events`, only of what is in it.
  if (denials.length > 0) {
    for await (const { Contents = [], CommonPrefixes = [] } of pages(location, `${Key}/`, '/'))
      if (Contents.length + CommonPrefixes.length > 0) return folderAt(location);
  }
  return file;
}

async function list(folder: string): Promise<Entry[]> {
  const prefix = prefixOf(folder);
  const entries = new Map<string, Entry>();
  for await (const { Contents = [], CommonPrefixes = [] } of pages(folder, prefix, '/')) {
    for (const { Key = '', Size, ETag } of Contents) {
      const name = Key.slice(prefix.length);
      if (name !== '') entries.set(Size ? `file:${name}` : name, fileAt(childOf(folder, name), Size, ETag));
    }
    for (const { Prefix = '' } of CommonPrefixes) {
      const name = Prefix.slice(prefix.length, -1);
      entries.set(name, folderAt(childOf(folder, name), name));
    }
  }
  return [...entries.values()].sort(byName);
}

async function listBelow(folder: string, most: number): Promise<Entry[] | undefined> {
  const [prefix, files, denials] = [prefixOf(folder), [] as Entry[], [] as unknown[]];
  for await (const { Contents = [], IsTruncated } of pages(folder, prefix, undefined, denials)) {
    for (const { Key = '', Size, ETag } of Contents)
      files.push(fileAt(childOf(folder, Key.slice(prefix.length)), Size, ETag));
    if (IsTruncated && files.length >= most) return undefined;
  }
  return denials.length > 0 ? undefined : files;
}

function prefixOf(folder: string): string {
  const { Key } = addressOf(folder);
  return Key === '' ? '' : `${Key}/`;
}

/** With `denials`, a listing that is denied is put there, and gives no pages. */
async function* pages(
  location: string,
  Prefix: string,
  Delimiter?: string,
  denials?: unknown[],
): AsyncGenerator<ListObjectsV2CommandOutput> {
  const { Bucket } = addressOf(location);
  let ContinuationToken: string | undefined;
  do {
    const command = new ListObjectsV2Command({ Bucket, Prefix, Delimiter, ContinuationToken });
    const page = await s3Request('list', location, async (client) => {
      const answer = await client.send(command).catch((error: unknown) => {
        if (denials && isCode(error, 'AccessDenied')) denials.push(error);
        else if (!isCode(error, 'NoSuchBucket')) throw error;
        return undefined;
      });
      // The SDK makes an empty listing of any 200, even a proxy's own page.
      const isWhole = answer?.IsTruncated === false || Boolean(answer?.NextContinuationToken);
      if (answer && !isWhole) throw new Error('the answer is not a whole S3 listing');
      return answer;
    });
    if (!page) return;
    yield page;
    ContinuationToken = page.IsTruncated === false ? undefined : page.NextContinuationToken;
  } while (ContinuationToken !== undefined);
}

function read(location: string): Promise<Uint8Array | undefined> {
  const get = async (client: S3Client): Promise<Uint8Array | undefined> => {
    try {
      return await (await client.send(new GetObjectCommand(addressOf(location)))).Body?.transformToByteArray();
    } catch (error) {
      if (isCode(error, 'NoSuchKey', 'NoSuchBucket')) return undefined;
      throw error;
    }
  };
  return s3Request('read', location, (client) =>
    get(client).catch(async (error: unknown) => {
      // S3 denies a key that is absent, unless the whole bucket may be listed.
      if (!isCode(error, 'AccessDenied')) throw error;
      // One that is listed may have been written just now.
      return (await isUnlisted(client, location)) ? undefined : get(client);
    }),
  );
}

async function isUnlisted(client: S3Client, location: string): Promise<boolean> {
  const { Bucket, Key } = addressOf(location);
  const { Contents = [], IsTruncated } = await client.send(
    new ListObjectsV2Command({ Bucket, Prefix: Key, Delimiter: '/' }),
  );
  return IsTruncated === false && !Contents.some((object) => object.Key === Key);
}

async function readRange(location: string, offset: number, length: number, version?: string): Promise<Uint8Array> {
  if (length === 0) return new Uint8Array();
  const command = new GetObjectCommand({ ...addressOf(location), Range: `bytes=${offset}-${offset + length - 1}` });
  return s3Request('read', location, async (client) => {
    try {
      const { Body, ETag, ContentRange } = await client.send(command);
      const bytes = (await Body?.transformToByteArray()) ?? new Uint8Array();
      if (version && ETag !== version) throw changedWhileRead(location);
      // HTTP lets a server ignore the range.
      return ContentRange === undefined ? bytes.subarray(offset, offset + length) : bytes;
    } catch (error) {
      if (statusOf(error) === 416) return new Uint8Array();
      throw isCode(error, 'NoSuchKey') ? changedWhileRead(location) : error;
    }
  });
}

async function rename(from: string, to: string): Promise<boolean> {
  if (((await stat(from))?.size ?? 0) > LARGEST_REQUEST) return false;
  const { Bucket, Key } = addressOf(from);
  const CopySource = [Bucket, ...Key.split('/')].map(encodeURIComponent).join('/');
  await s3Request('write', to, (client) => client.send(new CopyObjectCommand({ ...addressOf(to), CopySource })));
  await removeKey(from, Key);
  return true;
}

async function remove(location: string): Promise<void> {
  for await (const { Contents = [] } of pages(location, prefixOf(location)))
    await Promise.all(Contents.map(({ Key = '' }) => removeKey(location, Key)));
  await removeKey(location, addressOf(location).Key).catch(async (error: unknown) => {
    // A policy on `events/*` does not cover the key `events`, which matters only if there is one.
    if ((await stat(location).catch(() => 'unknown')) !== undefined) throw error;
  });
}

/** S3 has no folders, but some tools mark one with an empty object. */
async function removeIfEmpty(folder: string): Promise<void> {
  if ((await list(folder)).length > 0) return;
  await removeKey(folder, prefixOf(folder));
  await removeKey(folder, addressOf(folder).Key);
}

/** One by one, since stores disagree on the checksum that a batch needs. */
async function removeKey(location: string, Key: string): Promise<void> {
  const command = new DeleteObjectCommand({ ...addressOf(location), Key });
  await s3Request('remove', location, (client) =>
    client.send(command).catch((error: unknown) => {
      if (!isCode(error, 'NoSuchKey', 'NoSuchBucket')) throw error;
    }),
  );
}

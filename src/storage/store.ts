import type { Stats } from 'node:fs';
import { nameOf } from './location.js';
import type { Entry, Storage } from './storage.js';

/** Bytes to store, which can be read in pieces, and again for a retry. */
export interface Content {
  readonly size: number;
  read(offset: number, length: number): Promise<Uint8Array>;
}

/** What a kind of storage must provide. `openStorage` makes the rest of these. */
export interface Store extends Pick<
  Storage,
  'stat' | 'list' | 'read' | 'readRange' | 'remove' | 'removeIfEmpty' | 'canonical'
> {
  listBelow?: Storage['listBelow'];
  /** The file appears whole or not at all. False if `exclusive` and it exists. */
  put(location: string, content: Content, mode: 'replace' | 'exclusive'): Promise<boolean>;
  /** Moves a file that exists without passing its bytes through here. False if that cannot be done. */
  rename(from: string, to: string): Promise<boolean>;
}

const PIECE_BYTES = 8 << 20;

export async function* piecesOf(content: Content): AsyncGenerator<Uint8Array> {
  for (let offset = 0; offset < content.size; offset += PIECE_BYTES)
    yield await content.read(offset, Math.min(PIECE_BYTES, content.size - offset));
}

export const byName = (a: { name: string }, b: { name: string }): number => (a.name < b.name ? -1 : 1);

export const folderAt = (location: string, name = nameOf(location)): Entry => ({
  name,
  location,
  kind: 'folder',
  size: 0,
  version: '',
});

export const localEntry = (location: string, found: Stats): Entry => ({
  name: nameOf(location),
  location,
  kind: found.isDirectory() ? 'folder' : 'file',
  size: found.size,
  version: String(found.mtimeMs),
});

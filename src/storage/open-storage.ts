import { decodeText } from '../text/decode-text.js';
import { localStorage } from './local-storage.js';
import type { Storage } from './storage.js';

/** The storage that serves every location which `resolveLocation` accepts. */
export function openStorage(): Storage {
  return localStorage;
}

export async function readText(storage: Storage, location: string): Promise<string | undefined> {
  const bytes = await storage.read(location);
  return bytes && decodeText(bytes, location);
}

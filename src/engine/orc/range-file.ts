import { damaged } from './orc-fault.js';

export interface RangeFile {
  readonly location: string;
  readonly size: number;
  read(offset: number, length: number): Promise<Uint8Array>;
}

/** Offsets and lengths come from the file itself, so they are checked before anything is allocated for them. */
export async function readRange(file: RangeFile, offset: number, length: number): Promise<Uint8Array> {
  if (offset < 0 || offset + length > file.size) throw damaged('it refers to bytes that it does not have');
  if (length === 0) return new Uint8Array(0);
  const bytes = await file.read(offset, length);
  if (bytes.length !== length) throw damaged('it is shorter than its listed size');
  return bytes;
}

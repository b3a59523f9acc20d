import type { ByteStream } from './byte-stream.js';
import { fillSteps, type Longs, readVarint } from './longs.js';

/** Decodes the next run of integer run-length encoding version 1 into `run`, and returns its length. */
export function readRunV1(stream: ByteStream, run: Longs, isSigned: boolean): number {
  const header = stream.byte();
  if (header >= 0x80) {
    const count = 0x100 - header;
    for (let index = 0; index < count; index++) readVarint(stream, run, index, isSigned);
    return count;
  }
  const count = header + 3;
  const step = (stream.byte() << 24) >> 24;
  readVarint(stream, run, 0, isSigned);
  fillSteps(run, count, step, step >> 31);
  return count;
}

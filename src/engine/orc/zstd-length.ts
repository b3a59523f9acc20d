const MAGIC = 0xfd2fb528;

/** The length that a Zstandard frame states, if it does. The library allocates that much without asking. */
export function zstdLength(frame: Uint8Array): number | undefined {
  const header = Buffer.from(frame.buffer, frame.byteOffset, frame.length);
  if (header.readUInt32LE(0) !== MAGIC) return Infinity;
  const flags = header.readUInt8(4);
  const isSingleSegment = (flags & 0x20) !== 0;
  const dictionaryIdBytes = (1 << (flags & 3)) >>> 1;
  const position = (isSingleSegment ? 5 : 6) + dictionaryIdBytes;
  switch (flags >>> 6) {
    case 0:
      return isSingleSegment ? header.readUInt8(position) : undefined;
    case 1:
      return header.readUInt16LE(position) + 256;
    case 2:
      return header.readUInt32LE(position);
    default:
      return Number(header.readBigUInt64LE(position));
  }
}

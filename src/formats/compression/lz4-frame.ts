// The LZ4 library takes no limit, so a frame is measured before it is handed over.
const MAGIC = 0x184d2204;
const FLAG = { dictionary: 1, contentChecksum: 4, contentSize: 8, blockChecksums: 16 };
const IS_STORED = 2 ** 31;

/** The first frame in the bytes, as Kafka reads no other, or undefined if it expands past the limit. */
export function lz4FrameWithin(bytes: Buffer, limit: number): Buffer | undefined {
  if (bytes.length < 7 || bytes.readUInt32LE(0) !== MAGIC) throw new Error('it is not an LZ4 frame');
  const extra = (flag: number, size: number): number => (bytes[4] & flag ? size : 0);
  // No byte of a frame stands for more than 255, so a short one need not be looked into.
  const mayBeLarge = bytes.length * 255 > limit;
  let at = 7 + extra(FLAG.contentSize, 8) + extra(FLAG.dictionary, 4);
  for (let size = 0; size <= limit; ) {
    if (at + 4 > bytes.length) throw new Error('its LZ4 frame is cut short');
    const header = bytes.readUInt32LE(at);
    at += 4;
    if (header === 0) return bytes.subarray(0, at + extra(FLAG.contentChecksum, 4));
    const end = at + (header % IS_STORED);
    if (mayBeLarge && end <= bytes.length) size += header >= IS_STORED ? end - at : expandedSize(bytes, at, end);
    at = end + extra(FLAG.blockChecksums, 4);
  }
  return undefined;
}

/** A block is a row of sequences: a token with two lengths, literals, and the distance of a match. */
function expandedSize(bytes: Buffer, start: number, end: number): number {
  let at = start;
  const length = (nibble: number): number => {
    let sum = nibble;
    for (let byte = nibble === 15 ? 255 : 0; byte === 255 && at < end; sum += byte) byte = bytes[at++];
    return sum;
  };
  let size = 0;
  while (at < end) {
    const token = bytes[at++];
    const literals = length(token >> 4);
    at += literals + 2;
    size += literals + (at <= end ? length(token & 15) + 4 : 0);
  }
  return size;
}

// The forms of Unicode: how a file's first bytes tell them apart, and where UTF-8 goes wrong.
const MARKS = [
  ['utf-32le', Buffer.of(0xff, 0xfe, 0, 0)],
  ['utf-32be', Buffer.of(0, 0, 0xfe, 0xff)],
  ['utf-8', Buffer.of(0xef, 0xbb, 0xbf)],
  ['utf-16le', Buffer.of(0xff, 0xfe)],
  ['utf-16be', Buffer.of(0xfe, 0xff)],
] as const;

/** How much of a file `unmarkedUtf16` looks at. */
export const HEAD_BYTES = 4096;

export function markOf(head: Buffer): { encoding: string; length: number } | undefined {
  const found = MARKS.find(([, mark]) => mark.equals(head.subarray(0, mark.length)));
  return found && { encoding: found[0], length: found[1].length };
}

/** Digits, delimiters and line ends are ASCII in any language, and UTF-16 puts a zero on the same side of each. */
export function unmarkedUtf16(head: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  const units = Math.min(head.length, HEAD_BYTES) >> 1;
  const ascii = [0, 0];
  let lineEnds = 0;
  let bareLineEnds = 0;
  for (let at = 0; at < units * 2; at++) {
    const isLineEnd = head[at] === 0x0a || head[at] === 0x0d;
    if (head[at ^ 1] === 0 && head[at] > 0 && head[at] < 0x80) {
      ascii[at & 1]++;
      if (isLineEnd) lineEnds++;
    } else if (isLineEnd) bareLineEnds++;
  }
  const [most, fewest] = [Math.max(...ascii), Math.min(...ascii)];
  if (most <= 4 * fewest || (most * 2 <= units && (lineEnds <= bareLineEnds || most < 3))) return undefined;
  return ascii[0] === most ? 'utf-16le' : 'utf-16be';
}

function sizeOf(lead: number): number {
  return lead < 0xc0 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
}

/** How many bytes of its last character the text lacks, and how many it has. Both are 0 if that is whole. */
export function cutCharacter(bytes: Buffer): { lacks: number; has: number } {
  for (let has = 1; has <= Math.min(3, bytes.length); has++) {
    const byte = bytes[bytes.length - has];
    if ((byte & 0xc0) === 0x80) continue;
    if (sizeOf(byte) > has) return { lacks: sizeOf(byte) - has, has };
    break;
  }
  return { lacks: 0, has: 0 };
}

/** The length of the start that is valid UTF-8. */
export function validLength(bytes: Buffer): number {
  const replaced = Buffer.from(bytes.toString());
  let at = 0;
  while (at < bytes.length && bytes[at] === replaced[at]) at++;
  return at - cutCharacter(bytes.subarray(0, at)).has;
}

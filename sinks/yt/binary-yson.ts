import { ByteBuffer, Literal, Numeral } from '../../src/sdk.js';
import { MAX_VALUE_DEPTH } from './yson.js';

export const MARKER = { string: 1, int64: 2, double: 3, false: 4, true: 5, uint64: 6, null: 0x23 } as const;

function writeVarint(out: ByteBuffer, marker: number, upperHalf: number, lowerHalf: number): undefined {
  out.reserve(11);
  const { bytes } = out;
  let upper = upperHalf;
  let lower = lowerHalf;
  let at = out.length;
  bytes[at++] = marker;
  while (upper !== 0 || (lower & ~0x7f) !== 0) {
    bytes[at++] = lower | 0x80;
    lower = (lower >>> 7) | (upper << 25);
    upper >>>= 7;
  }
  bytes[at++] = lower;
  out.length = at;
}

/** Takes 64 bits as two int32s. A signed value is zigzagged. */
export function writeInteger(out: ByteBuffer, upper: number, lower: number, signed: boolean): undefined {
  if (!signed) return writeVarint(out, MARKER.uint64, upper, lower);
  const sign = upper >> 31;
  return writeVarint(out, MARKER.int64, ((upper << 1) | (lower >>> 31)) ^ sign, (lower << 1) ^ sign);
}

export function writeStringHead(out: ByteBuffer, length: number): void {
  writeVarint(out, MARKER.string, 0, length << 1);
}

/** A string with punctuation before and after it, such as `;name=`. */
export function stringLiteral(before: string, text: string, after: string): Literal {
  const out = new ByteBuffer();
  out.appendAscii(before);
  writeStringHead(out, Buffer.byteLength(text));
  out.append(Buffer.from(text));
  out.appendAscii(after);
  return new Literal(out.take());
}

const numeral = new Numeral();
const SIGNS: Readonly<Record<string, string | undefined>> = { ',': ';', ':': '=', n: '#', t: '\x05', f: '\x04' };

/** Converts JSON to YSON. The JSON must be valid, have no white space, and be followed by a zero byte. */
export function jsonToYson(out: ByteBuffer, json: Buffer, start: number, end: number): string | undefined {
  for (let at = start, depth = 0; at < end; ) {
    const sign = String.fromCharCode(json[at]);
    depth += Number('[{'.includes(sign)) - Number(']}'.includes(sign));
    if (depth > MAX_VALUE_DEPTH) return `a yson value may be nested ${MAX_VALUE_DEPTH} deep at most`;
    if (sign === '"') {
      const first = at;
      for (at++; json[at] !== 0x22; at++) if (json[at] === 0x5c) at++;
      const text: string = JSON.parse(json.toString('utf8', first, ++at));
      if (text === '' && json[at] === 0x3a) return 'a key in a yson value cannot be empty';
      if (/\p{Cs}/u.test(text)) return 'the text holds half a surrogate pair';
      out.appendLiteral(stringLiteral('', text, ''));
    } else if (/[-\d]/.test(sign)) {
      at = numeral.scan(json, at, false);
      if (!writeNumeral(out)) return `${String(numeral)} would be rounded in a yson value`;
    } else {
      out.appendAscii(SIGNS[sign] ?? sign);
      at += sign === 'f' ? 5 : sign === 'n' || sign === 't' ? 4 : 1;
    }
  }
  return undefined;
}

function writeNumeral(out: ByteBuffer): boolean {
  if (!numeral.whole) {
    out.push(MARKER.double);
    out.reserve(8);
    out.view.setFloat64(out.length, numeral.toDouble(), true);
    out.length += 8;
    return numeral.isLikeDouble;
  }
  if (numeral.integerDigits > 20) return false;
  const value = BigInt(String(numeral));
  const signed = value < 2n ** 63n;
  writeInteger(out, Number(BigInt.asIntN(32, value >> 32n)), Number(BigInt.asIntN(32, value)), signed);
  return value >= -(2n ** 63n) && value < 2n ** 64n;
}

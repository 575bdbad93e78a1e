// Bytes as text: base64, and UUIDs.
import type { ByteBuffer } from './byte-buffer.js';

export const UUID_PATTERN = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
const BASE64 = Buffer.from('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/');
const HEX = Buffer.from('0123456789abcdef');

export function writeBase64(out: ByteBuffer, source: Uint8Array, start: number, end: number): void {
  out.reserve(Math.ceil((end - start) / 3) * 4);
  const { bytes } = out;
  let at = out.length;
  for (let index = start; index < end; index += 3) {
    const left = end - index;
    const group = (source[index] << 16) | (left > 1 ? source[index + 1] << 8 : 0) | (left > 2 ? source[index + 2] : 0);
    bytes[at++] = BASE64[group >> 18];
    bytes[at++] = BASE64[(group >> 12) & 63];
    bytes[at++] = left > 1 ? BASE64[(group >> 6) & 63] : 0x3d;
    bytes[at++] = left > 2 ? BASE64[group & 63] : 0x3d;
  }
  out.length = at;
}

/** Writes the 16 bytes from `start` as a UUID with dashes, in lower case. */
export function writeUuid(out: ByteBuffer, bytes: Uint8Array, start: number): void {
  for (let index = 0; index < 16; index++) {
    if (index >= 4 && index <= 10 && index % 2 === 0) out.push(0x2d);
    out.push(HEX[bytes[start + index] >> 4]);
    out.push(HEX[bytes[start + index] & 15]);
  }
}

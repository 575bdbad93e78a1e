// From a known encoding to UTF-8, piece by piece, with nothing replaced.
import { iconv } from './libraries.js';

/** Takes each piece in turn, and then undefined. Its text stops before the first bytes that stand for no character. */
export type Transcoder = (piece: Buffer | undefined) => { text: string; isBroken: boolean };

/** What UTF-8 turns into when it is read as windows-1252, as where files of both kinds were joined. */
const NOT_1252 = /\uFFFD|Ã[¡-ª¬-º¼-¿]|â€/;

export function transcoder(encoding: string, isGuess = false): Transcoder {
  const isUtf16 = encoding.startsWith('utf-16');
  const decode = isUtf16 ? utf16(encoding === 'utf-16be') : byLibrary(encoding);
  const broken = isUtf16 ? /\p{Surrogate}/u : isGuess && encoding === 'windows-1252' ? NOT_1252 : /\uFFFD/;
  return (piece) => {
    const text = decode(piece);
    const fault = text.search(broken);
    return { text: fault < 0 ? text : text.slice(0, fault), isBroken: fault >= 0 };
  };
}

function byLibrary(encoding: string): (piece: Buffer | undefined) => string {
  const decoder = iconv().getDecoder(encoding, { stripBOM: false });
  return (piece) => (piece ? decoder.write(piece) : (decoder.end() ?? ''));
}

/** TextDecoder would not say where a fault is. Here it shows as half a surrogate pair. */
function utf16(isBigEndian: boolean): (piece: Buffer | undefined) => string {
  let rest = Buffer.alloc(0);
  return (piece) => {
    if (!piece) return rest.length > 0 ? '\uD800' : '';
    const bytes = Buffer.concat([rest, piece]);
    let end = bytes.length & ~1;
    if (end > 0 && bytes[end - (isBigEndian ? 2 : 1)] >> 2 === 0x36) end -= 2;
    rest = bytes.subarray(end);
    const whole = bytes.subarray(0, end);
    return (isBigEndian ? whole.swap16() : whole).toString('utf16le');
  };
}

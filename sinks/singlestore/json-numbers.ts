// Finds the numbers in a JSON text that MySQL would round.
const [QUOTE, BACKSLASH, MINUS] = Buffer.from('"\\-');
/** No double needs a longer text. */
const MAX_LENGTH = 400;

const isDigit = (byte: number): boolean => byte >= 0x30 && byte <= 0x39;
const isInNumber = (byte: number): boolean => isDigit(byte) || '+-.eE'.includes(String.fromCharCode(byte));
const significantDigits = (text: string): string => text.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');

function survives(text: string): boolean {
  if (text.length > MAX_LENGTH) return false;
  if (/^-?\d+$/.test(text) && BigInt(text) >= -(2n ** 63n) && BigInt(text) < 2n ** 64n) return true;
  const double = Number(text);
  return Number.isFinite(double) && significantDigits(text) === significantDigits(double.toExponential());
}

/** The bytes must be valid JSON. */
export function checkJsonNumbers(bytes: Buffer, start: number, end: number): string | undefined {
  for (let at = start; at < end; at++) {
    if (bytes[at] === QUOTE) {
      for (at++; at < end && bytes[at] !== QUOTE; at++) if (bytes[at] === BACKSLASH) at++;
    } else if (bytes[at] === MINUS || isDigit(bytes[at])) {
      const first = at;
      while (at + 1 < end && isInNumber(bytes[at + 1])) at++;
      const text = bytes.toString('latin1', first, at + 1);
      if (!survives(text)) return `MySQL would round ${text.slice(0, 50)} in a JSON column; make the column LONGTEXT`;
    }
  }
  return undefined;
}

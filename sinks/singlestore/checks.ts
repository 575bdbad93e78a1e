// What a live column can hold. Both servers clamp, cut and round in LOAD DATA, at times without even a warning,
// so each value is checked as the text or bytes that are about to be sent.
import { parseJson, UUID_PATTERN } from '../../src/internal.js';
import { countCharacters, type DataType, integerRange, Numeral, shortestSingle } from '../../src/sdk.js';
import { checkJsonNumbers } from './json-numbers.js';
import type { LiveColumn } from './table.js';
import { INTEGER_BITS } from './types.js';

/** Gives the reason why the value cannot be stored exactly, or undefined. */
export type Check = (bytes: Buffer, start: number, end: number) => string | undefined;

const BYTE_LIMITS: Readonly<Record<string, number | undefined>> = { tiny: 255, '': 65_535, medium: 2 ** 24 - 1 };
const WINDOWS_1252 = /^[\0-\x7f\xa0-\xff\x81\x8d\x8f\x90\x9d€‚ƒ„…†‡ˆ‰Š‹ŒŽ‘’“”•–—˜™š›œžŸ]*$/;
const numeral = new Numeral();

function allOf(...candidates: (Check | false | undefined)[]): Check | undefined {
  const checks = candidates.filter((check) => typeof check === 'function');
  if (checks.length <= 1) return checks[0];
  return (bytes, start, end) => {
    for (const check of checks) {
      const reason = check(bytes, start, end);
      if (reason) return reason;
    }
    return undefined;
  };
}

/** For the rarer column types, where a string for each value is an acceptable cost. */
function textTest(test: (text: string) => boolean, reason: string): Check {
  return (bytes, start, end) => (test(bytes.toString('utf8', start, end)) ? undefined : reason);
}

function byteLimit({ base, size }: LiveColumn): number | undefined {
  return base.endsWith('binary') ? size : BYTE_LIMITS[/^(\w*)(?:text|blob)$/.exec(base)?.[1] ?? 'none'];
}

export function bytesCheck(column: LiveColumn): Check | undefined {
  const { base, declared, size = 1 } = column;
  const exactly = base === 'binary' ? size : base === 'bit' ? Math.ceil(size / 8) : undefined;
  const limit = exactly ?? byteLimit(column);
  if (limit === undefined) return undefined;
  return (_, start, end) => {
    if (end - start > limit) return `a value of ${end - start} bytes is too long for ${declared}`;
    return end - start < (exactly ?? 0) ? `a value of ${end - start} bytes would be padded in ${declared}` : undefined;
  };
}

export function textCheck(column: LiveColumn): Check | undefined {
  const { base, declared, charset = 'utf8mb4' } = column;
  const isUtf8 = charset.startsWith('utf8');
  const characters = base.endsWith('char') ? column.size : isUtf8 ? undefined : byteLimit(column);
  const foreign = `the text has a character that the column's character set, ${charset}, lacks`;
  const firstForeignByte =
    charset === 'ascii' ? 0x80 : ['utf8', 'utf8mb3', 'ucs2'].includes(charset) ? 0xf0 : undefined;
  return allOf(
    isUtf8 && bytesCheck(column),
    characters !== undefined &&
      ((bytes, start, end) => {
        const length = end - start > characters ? countCharacters(bytes, start, end) : 0;
        return length > characters ? `text of ${length} characters is too long for ${declared}` : undefined;
      }),
    firstForeignByte !== undefined &&
      ((bytes, start, end) => {
        for (let at = start; at < end; at++) if (bytes[at] >= firstForeignByte) return foreign;
        return undefined;
      }),
    charset === 'latin1' && textTest((text) => WINDOWS_1252.test(text), foreign),
    column.roundsJsonNumbers && checkJsonNumbers,
    base === 'char' &&
      ((bytes, start, end) =>
        end > start && bytes[end - 1] === 0x20 ? `${declared} would drop the trailing space` : undefined),
  );
}

/** For a STRING in a column that takes only certain texts. Undefined if the column is not one of those. */
export function textFormatCheck({ base, declared, size = 0, roundsJsonNumbers }: LiveColumn): Check | undefined {
  switch (base) {
    case 'json':
      return allOf(
        textTest((text) => parseJson(text) !== undefined, 'the text is not JSON, which its column needs'),
        roundsJsonNumbers && checkJsonNumbers,
      );
    case 'enum': {
      const members = [...declared.matchAll(/'((?:[^']|'')*)'/g)].map(([, member]) =>
        member.replaceAll("''", "'").replaceAll('\\\\', '\\'),
      );
      return textTest((text) => members.includes(text), `the text is not a member of ${declared.slice(0, 200)}`);
    }
    case 'uuid':
      return textTest((text) => UUID_PATTERN.test(text), 'the text is not a UUID');
    case 'time': {
      const time = new RegExp(`^-?([0-7]?\\d?\\d|8[0-2]\\d|83[0-8]):[0-5]\\d:[0-5]\\d(\\.(?=\\d)\\d{0,${size}}0*)?$`);
      return textTest((text) => time.test(text), `the text is not a time that ${declared} can hold`);
    }
    default:
      return undefined;
  }
}

function rangeOf({ base, size = 1, unsigned }: LiveColumn): [bigint, bigint] | undefined {
  if (base === 'year') return [1901n, 2155n];
  const bits = base === 'bit' ? size : INTEGER_BITS[base];
  return bits === undefined ? undefined : integerRange({ bits, signed: !unsigned && base !== 'bit' });
}

export function isNumberColumn(column: LiveColumn): boolean {
  return rangeOf(column) !== undefined || ['decimal', 'float', 'double'].includes(column.base);
}

function numberTest({ declared, unsigned }: LiveColumn, fits: () => boolean): Check {
  return (bytes, start, end) => {
    bytes[end] = 0;
    const isNumber = numeral.scan(bytes, start, true) === end;
    if (isNumber && fits() && !(unsigned && numeral.negative && numeral.significand > 0)) return undefined;
    return `${bytes.toString('latin1', start, end)} cannot be stored exactly in ${declared}`;
  };
}

/** Undefined where every value of the type fits. The check needs one spare byte after the text. */
export function numberCheck(type: DataType, column: LiveColumn): Check | undefined {
  const own = type.kind === 'integer' ? integerRange(type) : type.kind === 'boolean' ? [0n, 1n] : undefined;
  const range = rangeOf(column);
  if (range) {
    if (own && own[0] >= range[0] && own[1] <= range[1]) return undefined;
    const [min, max] = range.map(Number);
    return numberTest(column, () => {
      if (numeral.fractionDigits > 0 || numeral.integerDigits > 20) return false;
      const value = numeral.toDouble();
      if (isPaddedFloat(type)) return false;
      if (Number.isSafeInteger(value)) return value >= min && value <= max;
      const exact = BigInt(String(numeral).replace(/\.0*$/, ''));
      return exact >= range[0] && exact <= range[1];
    });
  }
  const { base, size = Number.POSITIVE_INFINITY, scale, unsigned } = column;
  const hasRoom = (): boolean =>
    scale === undefined || (numeral.integerDigits <= size - scale && numeral.fractionDigits <= scale);
  if (base === 'decimal') {
    const fits =
      type.kind === 'decimal' && type.scale <= (scale ?? 0) && type.precision - type.scale <= size - (scale ?? 0);
    return fits && !unsigned ? undefined : numberTest(column, () => hasRoom() && !isPaddedFloat(type));
  }
  if (type.kind === 'float' && type.bits <= (base === 'float' ? 32 : 64) && scale === undefined && !unsigned)
    return notFinite(column);
  return numberTest(column, () => {
    const value = numeral.toDouble();
    const survives =
      type.kind === 'float' ||
      numeral.integerDigits + numeral.fractionDigits <= 15 ||
      (numeral.fractionDigits <= 0 && Number.isSafeInteger(value));
    const single = Math.fround(value);
    return hasRoom() && survives && (base === 'double' || single === value || shortestSingle(single) === value);
  });
}

/** A large float prints as its shortest digits padded with zeros, which is not the integer that it holds. */
function isPaddedFloat(type: DataType): boolean {
  return type.kind === 'float' && Math.abs(numeral.toDouble()) > 2 ** (type.bits === 32 ? 24 : 53);
}

/** Only NaN and the infinities end in a letter. */
function notFinite({ declared }: LiveColumn): Check {
  return (bytes, start, end) =>
    bytes[end - 1] > 0x39 ? `${bytes.toString('latin1', start, end)} cannot be stored in ${declared}` : undefined;
}

/** Dates and times have a fixed width, so their texts can be compared byte by byte. */
export function timeCheck({ base, declared }: LiveColumn, isSinglestore: boolean): Check {
  const range =
    base === 'timestamp' ? ['1970-01-01 00:00:01', '2038-01-19 03:14:07'] : [isSinglestore ? '1000' : '0001', '9999'];
  const [first, last] = range.map((text) => Buffer.from(text));
  const compare = (bytes: Buffer, start: number, limit: Buffer): number => {
    for (let at = 0; at < limit.length; at++) if (bytes[start + at] !== limit[at]) return bytes[start + at] - limit[at];
    return 0;
  };
  return (bytes, start, end) => {
    if (compare(bytes, start, first) >= 0 && compare(bytes, start, last) <= 0) return undefined;
    return `${bytes.toString('latin1', start, end)} is outside the range of ${declared}, ${range.join(' to ')}`;
  };
}

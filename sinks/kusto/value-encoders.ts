// How a value is written for each type of column, and what Kusto would silently cut or null there.
import type { Data } from 'apache-arrow';
import { type CellWriter, jsonAsText, UUID_PATTERN } from '../../src/internal.js';
import {
  ByteBuffer,
  type DataType,
  daysFromCivil,
  integerRange,
  integerRangeTest,
  isNested,
  jsonWriter,
  Numeral,
  quotedWriter,
  type ScalarType,
  scalarsIn,
  type ValueWriter,
  viewOf,
  writeDuration,
} from '../../src/sdk.js';
import type { LiveColumn } from './table.js';
import { MAX_DECIMAL_DIGITS } from './types.js';

/** Makes a writer for the values of a chunk that are not null, which it appends as JSON. */
export type ValueEncoder = (data: Data) => CellWriter;

const QUOTE = 0x22;
const MICROS_PER_DAY = 86_400_000_000n;
const [FIRST_DAY, END_DAY] = [daysFromCivil(1, 1, 1), daysFromCivil(10_000, 1, 1)].map(BigInt);
/** A timespan is an int64 of ticks, ten to the microsecond. */
const LONGEST_SPAN = (2n ** 63n - 1n) / 10n;
const TEXTS: Readonly<Record<string, RegExp | undefined>> = {
  guid: UUID_PATTERN,
  timespan: /^-?(\d{1,7}\.)?([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,7})?$/,
};
const numeral = new Numeral();

/** Undefined if no value of the type belongs in such a column. */
export function encoderFor(type: DataType, live: LiveColumn): ValueEncoder | undefined {
  const columnType = live.type;
  if (columnType === 'dynamic') return dynamicEncoder(type, live);
  if (columnType === 'string') return stringEncoder(type, live);
  const asJson = (data: Data): ValueWriter => jsonWriter(type, data);
  switch (type.kind) {
    case 'void':
      return always(asJson);
    case 'boolean':
      return columnType === 'bool' ? always(asJson) : undefined;
    case 'integer':
      if (columnType === 'decimal') return always((data) => quotedWriter(type, data));
      if (columnType === 'real')
        return inRange(asJson, [-(2n ** 53n), 2n ** 53n], 'the number would be rounded in a real');
      if (columnType !== 'int' && columnType !== 'long') return undefined;
      return inRange(
        asJson,
        integerRange({ bits: columnType === 'int' ? 32 : 64, signed: true }),
        `the number is out of range for ${columnType}`,
      );
    case 'float':
      return columnType === 'real' ? always(asJson) : undefined;
    case 'decimal':
      if (columnType === 'real') return decimalEncoder(type, 15, 'real');
      return columnType === 'decimal' ? decimalEncoder(type, MAX_DECIMAL_DIGITS, 'decimal') : undefined;
    case 'date':
    case 'timestamp': {
      const unit = type.kind === 'date' ? 1n : MICROS_PER_DAY;
      return columnType === 'datetime'
        ? inRange(asJson, [FIRST_DAY * unit, END_DAY * unit - 1n], 'a datetime lies in the years 1 to 9999')
        : undefined;
    }
    case 'duration':
      return columnType === 'timespan'
        ? inRange(timespanWriter, [-LONGEST_SPAN, LONGEST_SPAN], 'the interval is too long for a timespan')
        : undefined;
    case 'uuid':
      return columnType === 'guid' ? always(asJson) : undefined;
    case 'string':
      return textEncoder(asJson, columnType);
    default:
      return undefined;
  }
}

function always(writerOf: (data: Data) => ValueWriter): ValueEncoder {
  return writerOf as (data: Data) => (out: ByteBuffer, row: number) => undefined;
}

function inRange(writerOf: (data: Data) => ValueWriter, [min, max]: [bigint, bigint], reason: string): ValueEncoder {
  return (data) => {
    const [write, fits] = [writerOf(data), integerRangeTest(data, min, max)];
    return (out, row) => {
      write(out, row);
      return fits(row) ? undefined : reason;
    };
  };
}

/** Checks the JSON that was written, which runs from `start` to the end of the buffer. */
function checked(
  writerOf: (data: Data) => ValueWriter,
  check: (out: ByteBuffer, start: number) => string | undefined,
): ValueEncoder {
  return (data) => {
    const write = writerOf(data);
    return (out, row) => {
      const start = out.length;
      write(out, row);
      return check(out, start);
    };
  };
}

function timespanWriter({ values }: Data): ValueWriter {
  const view = viewOf(values);
  return (out, row) => {
    out.push(QUOTE);
    writeDuration(out, view, row * 8, 'clock');
    out.push(QUOTE);
  };
}

function textEncoder(writerOf: (data: Data) => ValueWriter, columnType: string): ValueEncoder | undefined {
  const form = TEXTS[columnType];
  return (
    form &&
    checked(writerOf, ({ bytes, length }, start) =>
      form.test(bytes.toString('latin1', start + 1, length - 1)) ? undefined : `the text is not a ${columnType}`,
    )
  );
}

/** In quotes, so that no parser takes it through a double. */
function decimalEncoder(
  type: Extract<ScalarType, { kind: 'decimal' }>,
  maxDigits: number,
  columnType: string,
): ValueEncoder {
  const writerOf = (data: Data): ValueWriter => quotedWriter(type, data);
  if (type.precision <= maxDigits) return always(writerOf);
  return checked(writerOf, ({ bytes }, start) => {
    numeral.scan(bytes, start + 1, true);
    const digits = numeral.integerDigits + Math.max(numeral.fractionDigits, 0);
    return digits > maxDigits
      ? `${String(numeral)} has ${digits} digits, and a ${columnType} holds ${maxDigits}`
      : undefined;
  });
}

function tooLarge(bytes: number, { name, type, maxBytes }: LiveColumn): string {
  return `a ${type} of ${bytes} bytes is too large for ${name}, whose limit is ${maxBytes}; an encoding policy such as BigObject32 raises it`;
}

function stringEncoder(type: DataType, live: LiveColumn): ValueEncoder {
  const writerOf = (data: Data): ValueWriter =>
    isNested(type) ? jsonAsText(jsonWriter(type, data)) : quotedWriter(type, data);
  return checked(writerOf, ({ bytes, length }, start) => {
    if (length - start - 2 <= live.maxBytes) return undefined;
    const size = Buffer.byteLength(JSON.parse(bytes.toString('utf8', start, length)));
    return size > live.maxBytes ? tooLarge(size, live) : undefined;
  });
}

/** A dynamic value holds numbers as longs and doubles, so wider ones go as strings. */
function dynamicEncoder(type: DataType, live: LiveColumn): ValueEncoder {
  const isWide = (inner: DataType): boolean =>
    inner.kind === 'decimal' || (inner.kind === 'integer' && inner.bits === 64 && !inner.signed);
  const holdsRawJson = scalarsIn(type).some(({ kind }) => kind === 'json');
  // Kusto measures the value in its own serialization, which can be a little longer.
  const limit = live.maxBytes * 0.95;
  return checked(
    (data) => jsonWriter(type, data, isWide),
    (out, start) =>
      out.length - start > limit
        ? tooLarge(out.length - start, live)
        : holdsRawJson
          ? roundedNumber(out, start)
          : undefined,
  );
}

function roundedNumber(out: ByteBuffer, start: number): string | undefined {
  out.reserve(1);
  const { bytes, length: end } = out;
  bytes[end] = 0;
  for (let at = start; at < end; at++) {
    if (bytes[at] === QUOTE) {
      for (at++; bytes[at] !== QUOTE; at++) if (bytes[at] === 0x5c) at++;
    } else if (bytes[at] === 0x2d || (bytes[at] >= 0x30 && bytes[at] <= 0x39)) {
      at = numeral.scan(bytes, at, false) - 1;
      if (!survivesAsDynamic()) return `${String(numeral)} would be rounded in a dynamic value`;
    }
  }
  return undefined;
}

function survivesAsDynamic(): boolean {
  const { integerDigits, whole } = numeral;
  if (!whole) return numeral.isLikeDouble;
  return (
    integerDigits < 19 ||
    (integerDigits === 19 && BigInt.asIntN(64, BigInt(String(numeral))) === BigInt(String(numeral)))
  );
}

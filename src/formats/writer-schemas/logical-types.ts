// What a number, a text or some bytes stand for, in the formats whose records declare their schema.
import { types } from '../../types/constructors.js';
import { type DataType, MAX_DECIMAL_DIGITS, type ScalarType } from '../../types/data-types.js';

/** An integer that counts days, or parts of a second of so many `digits`. */
export type TemporalType =
  | { readonly kind: 'date' }
  | { readonly kind: 'time'; readonly digits: 3 | 6 | 9 }
  | { readonly kind: 'timestamp'; readonly digits: 3 | 6 | 9; readonly zoned: boolean };

export type LogicalType =
  | TemporalType
  | { readonly kind: 'decimal'; readonly precision: number; readonly scale: number }
  /** A decimal that brings its own scale. */
  | { readonly kind: 'scaled decimal' }
  | { readonly kind: 'calendar duration' }
  | { readonly kind: 'timestamp text' }
  | { readonly kind: 'uuid' };

export type UnderlyingType = 'integer' | 'bytes' | 'string' | 'struct';

const CONNECT_NAMES = new Map<unknown, readonly [UnderlyingType, LogicalType]>([
  ['org.apache.kafka.connect.data.Date', ['integer', { kind: 'date' }]],
  ['org.apache.kafka.connect.data.Time', ['integer', { kind: 'time', digits: 3 }]],
  ['org.apache.kafka.connect.data.Timestamp', ['integer', { kind: 'timestamp', digits: 3, zoned: true }]],
  ['io.debezium.time.Date', ['integer', { kind: 'date' }]],
  ['io.debezium.time.Time', ['integer', { kind: 'time', digits: 3 }]],
  ['io.debezium.time.MicroTime', ['integer', { kind: 'time', digits: 6 }]],
  ['io.debezium.time.NanoTime', ['integer', { kind: 'time', digits: 9 }]],
  ['io.debezium.time.MicroDuration', ['integer', { kind: 'time', digits: 6 }]],
  ['io.debezium.time.NanoDuration', ['integer', { kind: 'time', digits: 9 }]],
  ['io.debezium.time.Timestamp', ['integer', { kind: 'timestamp', digits: 3, zoned: false }]],
  ['io.debezium.time.MicroTimestamp', ['integer', { kind: 'timestamp', digits: 6, zoned: false }]],
  ['io.debezium.time.NanoTimestamp', ['integer', { kind: 'timestamp', digits: 9, zoned: false }]],
  ['io.debezium.time.ZonedTimestamp', ['string', { kind: 'timestamp text' }]],
  ['io.debezium.data.Uuid', ['string', { kind: 'uuid' }]],
  ['io.debezium.data.VariableScaleDecimal', ['struct', { kind: 'scaled decimal' }]],
]);

/** The logical type that Kafka Connect or Debezium has named, in JSON or in Avro. */
export function connectLogicalType(name: unknown, underlying: UnderlyingType | undefined): LogicalType | undefined {
  const [wanted, logical] = CONNECT_NAMES.get(name) ?? [];
  return wanted === underlying ? logical : undefined;
}

export function isTemporal(logical: LogicalType | undefined): logical is TemporalType {
  return logical?.kind === 'date' || logical?.kind === 'time' || logical?.kind === 'timestamp';
}

/** A column of numbers takes a date or a time as the count that it was written as. */
export function holdsNumbers({ kind }: DataType): boolean {
  return kind === 'integer' || kind === 'decimal' || kind === 'float';
}

export function dataTypeOf(logical: LogicalType): ScalarType {
  switch (logical.kind) {
    case 'date':
      return types.date;
    case 'time':
      return types.duration;
    case 'timestamp':
      return logical.zoned ? types.timestamp : types.timestampNtz;
    case 'timestamp text':
      return types.timestamp;
    case 'uuid':
      return types.uuid;
    case 'decimal': {
      const scale = Math.max(logical.scale, 0);
      const digits = Math.max(logical.precision - logical.scale, 0) + scale;
      return digits <= MAX_DECIMAL_DIGITS ? types.decimal(digits, scale) : types.string;
    }
    case 'scaled decimal':
    case 'calendar duration':
      return types.string;
  }
}

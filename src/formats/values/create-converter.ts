import type { Builder, BytesBuilder, FixedBuilder } from '../../columns/builders.js';
import type { Converter } from './converter.js';
import { DurationConverter } from './duration.js';
import { BooleanConverter, DecimalConverter, FloatConverter, IntegerConverter } from './numbers.js';
import type { TimeOptions } from './options.js';
import { BinaryConverter, StringConverter, UuidConverter } from './strings.js';
import { DateConverter, type FractionCounter, TimestampConverter } from './times.js';

/** The converter for a column of scalars. Nested and JSON columns have none: each format has its own syntax for them. */
export function createConverter(
  column: Builder,
  options: TimeOptions,
  counter: FractionCounter,
): Converter | undefined {
  const { type } = column;
  switch (type.kind) {
    case 'boolean':
      return new BooleanConverter(column as FixedBuilder);
    case 'integer':
      return new IntegerConverter(column as FixedBuilder, type);
    case 'float':
      return new FloatConverter(column as FixedBuilder);
    case 'decimal':
      return new DecimalConverter(column as FixedBuilder, type);
    case 'string':
      return new StringConverter(column as BytesBuilder, type.maxLength);
    case 'binary':
      return new BinaryConverter(column as BytesBuilder);
    case 'date':
      return new DateConverter(column as FixedBuilder, options);
    case 'timestamp':
      return new TimestampConverter(column as FixedBuilder, options, type.zoned, counter);
    case 'duration':
      return new DurationConverter(column as FixedBuilder, options, counter);
    case 'uuid':
      return new UuidConverter(column as BytesBuilder);
    case 'void':
    case 'json':
    case 'array':
    case 'map':
    case 'struct':
      return undefined;
  }
}

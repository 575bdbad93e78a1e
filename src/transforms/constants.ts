import type { Data } from 'apache-arrow';
import { ConfigError, WeirError } from '../base/errors.js';
import { ChunkBuilder } from '../formats/chunker/chunk-builder.js';
import { types } from '../types/constructors.js';
import type { DataType } from '../types/data-types.js';

/** A column of these values, each read as a record's text would be. It throws unless all are exact. */
export function constants(type: DataType, values: readonly unknown[]): Data {
  const rows = new ChunkBuilder(types.struct({ value: type }));
  try {
    for (const value of values) rows.add({ value });
  } catch (error) {
    throw error instanceof WeirError ? new ConfigError(error.message.replace(/^row \d+, column value: /, '')) : error;
  }
  if (rows.losses.fractionDigits > 0) throw new ConfigError('a time may have six digits after the point at most');
  return rows.take().data.children[0];
}

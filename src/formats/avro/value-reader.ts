// A scalar into a column of any type, through its text and the column's converter, and so by the same rules as JSON.
import type { Builder } from '../../columns/builders.js';
import { ByteBuffer } from '../../columns/byte-buffer.js';
import type { Converter } from '../values/converter.js';
import { Numeral } from '../values/numeral.js';
import type { Input } from './input.js';
import type { AvroRecord, AvroScalar } from './schema.js';
import { isNumber, writeScalar } from './text.js';

/** Reads the next value into a row of the column that it is bound to, or throws BadValue. */
export type ValueReader = (row: number) => void;

export interface ScalarBinding {
  readonly input: Input;
  readonly column: Builder;
  readonly converter: Converter;
  /** Whether a time without a zone is one in UTC. */
  readonly isUtc: boolean;
}

const scratch = new ByteBuffer();
const numeral = new Numeral();

export function viaText(type: AvroScalar | AvroRecord, binding: ScalarBinding): ValueReader {
  return textReader(binding, isNumber(type), (out) => writeScalar(out, type, binding.input));
}

/** `write` reads the next value and writes its text. */
export function textReader(
  { column, converter }: ScalarBinding,
  isNumeral: boolean,
  write: (out: ByteBuffer) => void,
): ValueReader {
  return (row) => {
    scratch.length = 0;
    write(scratch);
    const end = scratch.length;
    scratch.push(0);
    if (isNumeral && numeral.parse(scratch.bytes, 0, end)) converter.fromNumeral(numeral, row);
    else converter.fromText(scratch.bytes, 0, end, row);
    column.valid[row] = 1;
  };
}

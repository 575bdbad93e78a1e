import type { Builder } from '../../columns/builders.js';
import { formatType } from '../../types/ddl.js';
import { BadValue, quoted } from './bad-value.js';
import { Numeral } from './numeral.js';

const numeral = new Numeral();

/**
 * Stores one scalar in a column, exactly, or throws BadValue. It knows notations and limits but no format: a format
 * finds the value, and marks the row as valid afterwards.
 */
export abstract class Converter<B extends Builder = Builder> {
  constructor(protected readonly column: B) {}

  /** The text is valid UTF-8, and the byte at `end` is no part of a number or a date. */
  fromText(bytes: Buffer, start: number, end: number, row: number): void {
    if (!numeral.parse(bytes, start, end)) throw this.wrongType(quoted(bytes, start, end));
    this.fromNumeral(numeral, row);
  }

  fromNumeral(value: Numeral, _row: number): void {
    throw this.wrongType(String(value));
  }

  fromBoolean(value: boolean, _row: number): void {
    throw this.wrongType(String(value));
  }

  protected get typeName(): string {
    return formatType(this.column.type);
  }

  protected wrongType(found: string): BadValue {
    return new BadValue(`expected ${this.typeName}, found ${found}`);
  }

  protected outOfRange(value: Numeral | string): BadValue {
    return new BadValue(`${String(value)} is out of range for ${this.typeName}`);
  }
}

import type { Schema as ArrowSchema, RecordBatch } from 'apache-arrow';
import { WeirError } from '../../base/errors.js';
import { StructBuilder } from '../../columns/builders.js';
import { bufferOf } from '../../columns/byte-buffer.js';
import { noLosses } from '../../contracts/losses.js';
import { toArrowSchema } from '../../types/arrow.js';
import type { Schema } from '../../types/data-types.js';
import { JsonReader } from '../json/reader.js';
import { MAX_JSON_DEPTH } from '../json/scanner.js';
import { finishRows } from '../row-decoder.js';
import { BadValue } from '../values/bad-value.js';
import { timeOptions } from '../values/options.js';

/** A value that is JSON text already. */
export class RawJson {
  constructor(readonly text: string) {}
}

/** Makes chunks from rows that do not come from a source. They pass through the JSON reader, and so its checks. */
export class ChunkBuilder {
  /** What has been left out of all rows so far. */
  readonly losses = noLosses();
  private readonly arrowSchema: ArrowSchema;
  private readonly builder: StructBuilder;
  private readonly reader: JsonReader;
  private rows = 0;
  private rowsBefore = 0;
  private bytes = 0;

  constructor(schema: Schema) {
    this.arrowSchema = toArrowSchema(schema);
    this.builder = new StructBuilder(schema);
    this.reader = new JsonReader(this.builder, () => true, timeOptions.parse({}), this.losses);
  }

  get isEmpty(): boolean {
    return this.rows === 0;
  }

  /** Whether it holds as much as a chunk should. */
  get isFull(): boolean {
    return this.bytes >= 2 ** 20 || this.rows * this.builder.fields.length >= 2 ** 18;
  }

  /** Beside what JSON has, a row may hold bigints, Dates, Uint8Arrays, Maps, NaN and infinities. */
  add(row: object): void {
    this.addJson(stringify(row, 0));
  }

  addJson(text: string): void {
    const bytes = Buffer.from(`${text}\0`);
    this.builder.reserve(this.rows + 1);
    try {
      this.reader.read(bytes, 0, bytes.length - 1, this.rows);
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      const column = error.path && `, column ${error.path}`;
      throw new WeirError(`row ${this.rowsBefore + this.rows + 1}${column}: ${error.message}`);
    }
    this.rows++;
    this.bytes += bytes.length;
  }

  /** Adds the row only if nothing of it is refused or left out. */
  addJsonIfExact(text: string): boolean {
    const { rows, losses } = this;
    const { fractionDigits } = losses;
    try {
      this.addJson(text);
    } catch (error) {
      if (!(error instanceof WeirError)) throw error;
    }
    if (losses.fractionDigits > fractionDigits) this.rows = rows;
    return this.rows > rows;
  }

  take(): RecordBatch {
    const chunk = finishRows(this.arrowSchema, this.builder, this.rows);
    this.rowsBefore += this.rows;
    this.rows = this.bytes = 0;
    return chunk;
  }
}

function stringifyNumber(value: number): string {
  if (!Number.isFinite(value)) return `"${value}"`;
  // Beyond 2^53, String pads the shortest digits with zeros, which is another integer.
  if (Number.isInteger(value) && !Number.isSafeInteger(value) && Math.abs(value) < 1e21) return String(BigInt(value));
  return Object.is(value, -0) ? '-0' : String(value);
}

function stringify(value: unknown, depth: number): string {
  if (value === null || value === undefined) return 'null';
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number') return stringifyNumber(value);
  if (typeof value !== 'object') return JSON.stringify(value) ?? 'null';
  if (value instanceof RawJson) return value.text;
  if (value instanceof Date) return JSON.stringify(value.toJSON() ?? String(value));
  if (value instanceof Uint8Array) return `"${bufferOf(value).toString('base64')}"`;
  if (depth > MAX_JSON_DEPTH) throw new WeirError(`a row is nested more than ${MAX_JSON_DEPTH} deep, or holds itself`);
  if ('toJSON' in value && typeof value.toJSON === 'function') return stringify(value.toJSON(), depth + 1);
  if (Symbol.iterator in value && !(value instanceof Map)) {
    return `[${Array.from(value as Iterable<unknown>, (element) => stringify(element, depth + 1)).join(',')}]`;
  }
  const members = (value instanceof Map ? [...value] : Object.entries(value)).map(([key, member]) => {
    const name = stringify(key, depth + 1);
    return `${name.startsWith('"') ? name : JSON.stringify(name)}:${stringify(member, depth + 1)}`;
  });
  return `{${members.join(',')}}`;
}

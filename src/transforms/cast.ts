// A cast spells each value as JSON and reads that as the new type, so it is exact, and checked as a record's value is.
import type { Data } from 'apache-arrow';
import { ConfigError } from '../base/errors.js';
import { StructBuilder } from '../columns/builders.js';
import { ByteBuffer, viewOf } from '../columns/byte-buffer.js';
import { getSeconds, SECONDS_PER_DAY } from '../columns/calendar.js';
import { jsonAsText, jsonWriter, quotedWriter } from '../columns/json-writers.js';
import { getBit, isNull, textWriter, type ValueWriter } from '../columns/text-writers.js';
import { writeDateTime } from '../columns/time-text.js';
import { addLosses, noLosses } from '../contracts/losses.js';
import { JsonReader } from '../formats/json/reader.js';
import { JsonScanner } from '../formats/json/scanner.js';
import { BadValue } from '../formats/values/bad-value.js';
import type { TimeOptions } from '../formats/values/options.js';
import { types } from '../types/constructors.js';
import {
  type ArrayType,
  type DataType,
  foldName,
  isNested,
  type MapType,
  type StructType,
} from '../types/data-types.js';
import { formatType } from '../types/ddl.js';
import type { Column } from './chunks.js';

const NUMBERS = ['boolean', 'integer', 'float', 'decimal'];
/** Kinds that can be cast to each other. Text and VARIANT go with all. */
const FAMILIES = [NUMBERS, ['date', 'timestamp'], ['struct', 'map']];
const TIMES = ['date', 'timestamp', 'duration'];

export function cast(column: Column, type: DataType, options: TimeOptions): Column {
  const { name, type: from } = column.field;
  checkCast(from, type, options);
  checkParts(from, type);
  const field = { ...column.field, type, nullable: column.field.nullable || holdsJson(from, type) };
  const builder = new StructBuilder(types.struct({ v: type }));
  const losses = noLosses();
  const reader = new JsonReader(builder, () => true, options, losses);
  const text = new ByteBuffer();
  return {
    field,
    of(chunk, failures) {
      const data = column.of(chunk, failures);
      const write = castWriter(from, type, data);
      builder.reserve(data.length);
      for (let row = 0; row < data.length; row++) {
        try {
          text.length = 0;
          text.appendAscii('{"v":');
          if (isNull(data, row)) text.appendAscii('null');
          else write(text, row);
          text.appendAscii('}\0');
          reader.read(text.bytes, 0, text.length - 1, row);
        } catch (error) {
          if (!(error instanceof BadValue)) throw error;
          failures.push({ row, column: name + error.path.slice(1), reason: error.message });
          builder.setNull(row);
        }
      }
      addLosses(chunk.losses, losses);
      Object.assign(losses, noLosses());
      return builder.children[0].finish(data.length);
    },
  };
}

function checkCast({ kind: from, ...rest }: DataType, to: DataType, { epochUnit }: TimeOptions): void {
  const kinds: string[] = [from, to.kind];
  if (from === to.kind || from === 'void' || kinds.includes('string') || kinds.includes('json')) return;
  if (FAMILIES.some((family) => kinds.every((kind) => family.includes(kind)))) return;
  const isCount = from !== 'boolean' && NUMBERS.includes(from) && TIMES.includes(to.kind);
  if (isCount && epochUnit) return;
  const source = formatType({ kind: from, ...rest } as DataType);
  throw new ConfigError(
    `${source} cannot be cast to ${formatType(to)}${isCount ? ' without epochUnit: s, ms, us or ns beside the cast' : ''}`,
  );
}

/** Inside a nested value, parts go by their plain JSON, which for these pairs would give another value. */
function checkParts(from: DataType, to: DataType): void {
  if (!isNested(from) || !isNested(to)) return;
  const partsOf = (type: ArrayType | MapType | StructType): readonly { name?: string; type: DataType }[] =>
    type.kind === 'struct' ? type.fields : [{ type: type.kind === 'array' ? type.element : type.value }];
  for (const source of partsOf(from)) {
    const matching = partsOf(to).filter(
      ({ name }) => !name || !source.name || foldName(name) === foldName(source.name),
    );
    for (const { type } of matching) {
      const kinds = [source.type.kind, type.kind];
      const changesFloat =
        kinds[0] === 'float' && NUMBERS.includes(type.kind) && formatType(source.type) !== formatType(type);
      if (changesFloat || (kinds.includes('binary') && kinds.includes('string')))
        throw new ConfigError(`inside a nested type, ${formatType(source.type)} cannot be cast to ${formatType(type)}`);
      checkParts(source.type, type);
    }
  }
}

/** Whether the source's values are JSON text, which may spell a null. */
function holdsJson(from: DataType, to: DataType): boolean {
  return from.kind === 'json' || (from.kind === 'string' && (isNested(to) || to.kind === 'json'));
}

function castWriter(from: DataType, to: DataType, data: Data): ValueWriter {
  if (from.kind === 'string' && holdsJson(from, to)) return checkedJson(textWriter(from, data));
  if (from.kind === 'string' && to.kind === 'binary') return quotedWriter(types.binary, data);
  if (from.kind === 'binary' && to.kind === 'string') return quotedWriter(types.string, data);
  if ((isNested(from) || from.kind === 'json') && to.kind === 'string') return jsonAsText(jsonWriter(from, data));
  if (from.kind === 'boolean' && NUMBERS.includes(to.kind))
    return (out, row) => out.push(getBit(data.values, data.offset + row) ? 0x31 : 0x30);
  if (from.kind === 'float' && NUMBERS.includes(to.kind)) return inFull(data.values, to, jsonWriter(from, data));
  if (from.kind === 'timestamp' && to.kind === 'date') return dayOf(viewOf(data.values));
  return jsonWriter(from, data);
}

/** The shortest digits of a float stand for the same value only in a float of its own width. */
function inFull(floats: ArrayLike<number>, to: DataType, shortest: ValueWriter): ValueWriter {
  return (out, row) => {
    const value = floats[row];
    if (!Number.isFinite(value) || value === 0) shortest(out, row);
    else if (to.kind === 'float') out.appendAscii(value.toExponential());
    else if (Number.isInteger(value)) out.appendAscii(String(BigInt(value)));
    else shortest(out, row);
  };
}

/** Text that is not one whole value could pass for further fields. */
function checkedJson(write: ValueWriter): ValueWriter {
  const json = new JsonScanner();
  return (out, row) => {
    const start = out.length;
    write(out, row);
    out.reserve(1);
    json.enter(out.bytes, start, out.length);
    const end = json.space(json.skip(json.space(start), 1));
    if (end !== out.length) throw json.expected('the end of the text', end);
  };
}

function dayOf(times: DataView): ValueWriter {
  return (out, row) => {
    out.push(0x22);
    writeDateTime(out, Math.floor(getSeconds(times, row * 8) / SECONDS_PER_DAY) * SECONDS_PER_DAY, 0, 'T');
    out.push(0x22);
  };
}

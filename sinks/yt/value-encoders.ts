// Matches a logical type to a YTsaurus type. Every value takes this one path, at whatever depth it lies.
import type { Data } from 'apache-arrow';
import { type CellWriter, cannotTake, type ValueEncoder } from '../../src/internal.js';
import { type DataType, type Field, findByName, isNull, Literal } from '../../src/sdk.js';
import { MARKER, stringLiteral } from './binary-yson.js';
import { decimalEncoder, primitiveEncoder } from './scalars.js';
import { formatYtType, type Product, partsOf, type StructMember, takesNull, untagged, type YtType } from './type-v3.js';

/** No value of the logical type belongs in the column. */
export class Mismatch extends Error {}

const literal = (text: string): Literal => new Literal(Buffer.from(text));

export function encoderFor(type: DataType, given: YtType, path: string): ValueEncoder {
  const live = untagged(given);
  const isOptional = typeof live !== 'string' && live.type_name === 'optional';
  const present = isOptional ? optionalEncoder(type, live.item, path) : presentEncoder(type, live, path);
  const nullProblem = takesNull(live)
    ? undefined
    : `${path} is null, but ${formatYtType(live).slice(0, 80)} is not optional`;
  return (data, counter) => {
    const write = present(data, counter);
    if (data.nullCount === 0) return write;
    return (out, row) => {
      if (!isNull(data, row)) return write(out, row);
      out.push(MARKER.null);
      return nullProblem;
    };
  };
}

/** Where the inner type has a null of its own, a value is wrapped in a list to tell the two apart. */
function optionalEncoder(type: DataType, item: YtType, path: string): ValueEncoder {
  if (!takesNull(item)) return presentEncoder(type, untagged(item), path);
  const inner = encoderFor(type, item, path);
  return (data, counter) => sequence([literal('[')], [inner(data, counter)], ']');
}

function presentEncoder(type: DataType, live: ReturnType<typeof untagged>, path: string): ValueEncoder {
  if (type.kind === 'void' || live === 'null' || live === 'void') return () => () => `${path} can only be null`;
  const encoder = typeof live === 'string' ? primitiveEncoder(type, live) : compositeEncoder(type, live, path);
  if (encoder) return encoder;
  throw new Mismatch(cannotTake(path, formatYtType(live), type));
}

function compositeEncoder(
  type: DataType,
  live: Exclude<ReturnType<typeof untagged>, string>,
  path: string,
): ValueEncoder | undefined {
  switch (live.type_name) {
    case 'decimal':
      return decimalEncoder(type, live);
    case 'optional':
      return encoderFor(type, live, path);
    case 'list':
      return type.kind === 'array' ? listEncoder(encoderFor(type.element, live.item, `${path}[]`)) : undefined;
    case 'dict': {
      const entry = type.kind === 'array' ? type.element : undefined;
      const pair =
        type.kind === 'map'
          ? [type.key, type.value]
          : entry?.kind === 'struct'
            ? entry.fields.map((field) => field.type)
            : [];
      if (pair.length !== 2) return undefined;
      const parts = [encoderFor(pair[0], live.key, `${path}.key`), encoderFor(pair[1], live.value, `${path}.value`)];
      return listEncoder((entries, counter) => {
        const write = sequence(
          [literal('['), literal(';')],
          parts.map((part, index) => part(entries.children[index], counter)),
          ']',
        );
        return (out, row) => (isNull(entries, row) ? `${path} has an entry that is null` : write(out, row));
      });
    }
    default:
      return type.kind === 'struct' ? productEncoder(type.fields, live, path) : undefined;
  }
}

function listEncoder(element: ValueEncoder): ValueEncoder {
  return ({ valueOffsets, children }, counter) => {
    const write = element(children[0], counter);
    return (out, row) => {
      out.push(0x5b);
      for (let index = valueOffsets[row]; index < valueOffsets[row + 1]; index++) {
        const reason = write(out, index);
        if (reason !== undefined) return reason;
        out.push(0x3b);
      }
      out.push(0x5d);
      return undefined;
    };
  };
}

/** Writes each value after its own prefix from `leads`, and then the closing bracket. */
function sequence(leads: readonly Literal[], cells: readonly CellWriter[], close: string): CellWriter {
  return (out, row) => {
    for (let index = 0; index < cells.length; index++) {
      out.appendLiteral(leads[index]);
      const reason = cells[index](out, row);
      if (reason !== undefined) return reason;
    }
    out.appendAscii(close);
    return undefined;
  };
}

function productEncoder(fields: readonly Field[], live: Product, path: string): ValueEncoder {
  const parts = partsOf(live);
  const isTuple = live.type_name === 'tuple';
  const plainNames = parts.map((part, position) => ({ name: live.members?.[position].name ?? part.name, part }));
  const matched = fields.map((field, index): StructMember => {
    const part = isTuple ? parts[index] : (findByName(parts, field.name) ?? findByName(plainNames, field.name)?.part);
    if (!part) throw new Mismatch(`${path} is ${formatYtType(live)}, which has no place for the field ${field.name}`);
    return part;
  });
  const missing =
    live.type_name === 'variant'
      ? undefined
      : parts.find((part) => !matched.includes(part) && (isTuple || !takesNull(part.type)));
  if (missing) throw new Mismatch(`${path} needs the field ${missing.name}, which the schema lacks`);
  if (new Set(matched).size < matched.length) throw new Mismatch(`two fields of ${path} match the same member`);
  const encoders = fields.map((field, index) => encoderFor(field.type, matched[index].type, `${path}.${field.name}`));
  const leads = matched.map((part, index) => {
    const position = parts.indexOf(part);
    if (isTuple) return literal(index === 0 ? '[' : ';');
    if (live.type_name === 'struct') return stringLiteral(index === 0 ? '{' : ';', part.name, '=');
    return live.members ? stringLiteral('[', live.members[position].name, ';') : literal(`[${position};`);
  });
  return ({ children }, counter) => {
    const cells = encoders.map((encoder, index) => encoder(children[index], counter));
    return live.type_name === 'variant'
      ? variantWriter(children, leads, cells, path)
      : sequence(leads, cells, isTuple ? ']' : '}');
  };
}

function variantWriter(
  children: readonly Data[],
  leads: readonly Literal[],
  cells: readonly CellWriter[],
  path: string,
): CellWriter {
  const alternatives = cells.map((cell, index) => sequence([leads[index]], [cell], ']'));
  return (out, row) => {
    let chosen = 0;
    let count = 0;
    for (let index = 0; index < children.length; index++) {
      if (isNull(children[index], row)) continue;
      chosen = index;
      count++;
    }
    return count === 1
      ? alternatives[chosen](out, row)
      : `${path} is a variant, so one of its fields must be set, and ${count} are`;
  };
}

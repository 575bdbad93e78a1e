// Checks values against their types. Tables store the positional form, as a real server does.
import { isUtf8 } from 'node:buffer';
import { Code, fail } from './errors.js';
import { Attributed, isMap, kindOf, Uint64, type Yson } from './model.js';
import { INTEGERS, isNullable, type Member, type Type } from './types.js';

const FLOAT_MAX = 3.4028234663852886e38;

const violation = (where: string, problem: string): never =>
  fail(`Invalid value of "${where}": ${problem}`, Code.schemaViolation);
const mismatch = (where: string, expected: string, value: Yson) =>
  violation(where, `expected ${expected}, found ${kindOf(value)}`);

/** The unscaled integer in a decimal's bytes, or one of the three special values. */
export function decodeDecimal(bytes: Buffer, precision: number, where = 'decimal'): bigint | 'nan' | 'inf' | '-inf' {
  const width = precision <= 9 ? 4 : precision <= 18 ? 8 : precision <= 38 ? 16 : 32;
  if (bytes.length !== width) violation(where, `expected ${width} bytes, found ${bytes.length}`);
  const half = 1n << BigInt(width * 8 - 1);
  const value = BigInt(`0x${bytes.toString('hex')}`) - half;
  if (value === half - 1n) return 'nan';
  if (value === half - 2n) return 'inf';
  if (value === 2n - half) return '-inf';
  if ((value < 0n ? -value : value) >= 10n ** BigInt(precision)) violation(where, `more than ${precision} digits`);
  return value;
}

function checkString(name: string, value: string, where: string): void {
  if (name === 'uuid' && value.length !== 16) violation(where, `a uuid has 16 bytes, found ${value.length}`);
  if (name !== 'utf8' && name !== 'json') return;
  if (/[\x80-\xff]/.test(value) && !isUtf8(Buffer.from(value, 'latin1'))) violation(where, 'not valid UTF-8');
  try {
    if (name === 'json') JSON.parse(value);
  } catch {
    violation(where, 'not valid JSON');
  }
}

function checkSimple(name: string, value: Yson, where: string): void {
  const range = INTEGERS.get(name);
  if (range) {
    const integer = !range.unsigned ? value : value instanceof Uint64 ? value.value : null;
    if (typeof integer !== 'bigint') mismatch(where, `${range.unsigned ? 'uint64' : 'int64'} for ${name}`, value);
    else if (integer < range.min || integer > range.max) violation(where, `${integer} is out of range for ${name}`);
  } else if (name === 'double' || name === 'float') {
    if (typeof value !== 'number') mismatch(where, 'double', value);
    else if (name === 'float' && Number.isFinite(value) && Math.abs(value) > FLOAT_MAX) {
      violation(where, `${value} is out of range for float`);
    }
  } else if (name === 'bool') {
    if (typeof value !== 'boolean') mismatch(where, 'boolean', value);
  } else if (name === 'null' || name === 'void') {
    if (value !== null) mismatch(where, 'entity', value);
  } else if (name === 'yson') {
    if (value instanceof Attributed) violation(where, 'attributes are not allowed at the top of a value');
  } else if (typeof value === 'string') checkString(name, value, where);
  else mismatch(where, 'string', value);
}

function listOf(value: Yson, where: string, length?: number): Yson[] {
  if (!Array.isArray(value)) return mismatch(where, 'list', value);
  if (length !== undefined && value.length !== length) violation(where, `expected a list of ${length}`);
  return value;
}

function structItems(members: Member[], value: Yson, named: boolean, where: string): Yson[] {
  if (!named) {
    const items = listOf(value, where);
    return items.length > members.length ? violation(where, 'too many members') : items;
  }
  if (!isMap(value)) return mismatch(where, 'map', value);
  for (const key of value.keys()) {
    if (!members.some(({ name }) => name === key)) violation(where, `unknown member "${key}"`);
  }
  return members.map(({ name }) => value.get(name) ?? null);
}

/** Returns the form to store, or throws error 307. `named` is the input's `complex_type_mode`. */
export function accept(type: Type, value: Yson, named: boolean, where: string): Yson {
  switch (type.kind) {
    case 'simple':
      checkSimple(type.name, value, where);
      return value;
    case 'decimal':
      if (typeof value !== 'string') return mismatch(where, 'string for decimal', value);
      decodeDecimal(Buffer.from(value, 'latin1'), type.precision, where);
      return value;
    case 'tagged':
      return accept(type.item, value, named, where);
    case 'optional':
      if (value === null) return null;
      if (!isNullable(type.item)) return accept(type.item, value, named, where);
      return [accept(type.item, listOf(value, where, 1)[0], named, where)];
    case 'list':
      return listOf(value, where).map((item) => accept(type.item, item, named, `${where}.<item>`));
    case 'dict':
      return listOf(value, where).map((entry) => {
        const [key, item] = listOf(entry, where, 2);
        return [accept(type.key, key, named, `${where}.<key>`), accept(type.value, item, named, `${where}.<value>`)];
      });
    case 'variant': {
      const [tag, item] = listOf(value, where, 2);
      const byName = named && type.named;
      const index = type.members.findIndex(({ name }, i) => tag === (byName ? name : BigInt(i)));
      if (index < 0) violation(where, `expected the ${byName ? 'name' : 'int64 index'} of an alternative`);
      return [BigInt(index), accept(type.members[index].type, item, named, `${where}.<${index}>`)];
    }
    default: {
      const { members } = type;
      const items = type.named ? structItems(members, value, named, where) : listOf(value, where, members.length);
      return members.map((member, i) => accept(member.type, items[i] ?? null, named, `${where}.${member.name || i}`));
    }
  }
}

/** A stored value as a reader gets it. Members that were added after it was written are null. */
export function present(type: Type, value: Yson, named: boolean): Yson {
  if (!Array.isArray(value)) return value;
  switch (type.kind) {
    case 'simple':
    case 'decimal':
      return value;
    case 'tagged':
      return present(type.item, value, named);
    case 'optional':
      return isNullable(type.item) ? [present(type.item, value[0], named)] : present(type.item, value, named);
    case 'list':
      return value.map((item) => present(type.item, item, named));
    case 'dict':
      return (value as Yson[][]).map(([key, item]) => [
        present(type.key, key, named),
        present(type.value, item, named),
      ]);
    case 'variant': {
      const member = type.members[Number(value[0])];
      return [named && type.named ? member.name : value[0], present(member.type, value[1], named)];
    }
    default: {
      const items = type.members.map((member, i) => present(member.type, value[i] ?? null, named));
      return named && type.named ? new Map(type.members.map(({ name }, i) => [name, items[i]])) : items;
    }
  }
}

import { isUtf8 } from 'node:buffer';
import { Code, fail } from './errors.js';
import { Fields } from './fields.js';
import { mapOf, UINT64_MAX, type Yson } from './model.js';
import { isBefore, type Settings } from './settings.js';

export interface Member {
  name: string;
  type: Type;
}

/** Members of a tuple or of an unnamed variant have empty names. */
export type Type =
  | { kind: 'simple'; name: string }
  | { kind: 'decimal'; precision: number; scale: number }
  | { kind: 'optional'; item: Type }
  | { kind: 'list'; item: Type }
  | { kind: 'tagged'; tag: string; item: Type }
  | { kind: 'struct' | 'tuple' | 'variant'; named: boolean; members: Member[] }
  | { kind: 'dict'; key: Type; value: Type };

const signed = (min: bigint, max = -min - 1n) => ({ unsigned: false, min, max });
const unsigned = (max: bigint) => ({ unsigned: true, min: 0n, max });

export const INTEGERS = new Map(
  Object.entries({
    int8: signed(-(2n ** 7n)),
    int16: signed(-(2n ** 15n)),
    int32: signed(-(2n ** 31n)),
    int64: signed(-(2n ** 63n)),
    uint8: unsigned(2n ** 8n - 1n),
    uint16: unsigned(2n ** 16n - 1n),
    uint32: unsigned(2n ** 32n - 1n),
    uint64: unsigned(UINT64_MAX),
    date: unsigned(49_672n),
    datetime: unsigned(4_291_747_199n),
    timestamp: unsigned(4_291_747_199_999_999n),
    interval: signed(-4_291_747_199_999_999n, 4_291_747_199_999_999n),
    date32: signed(-53_375_809n, 53_375_807n),
    datetime64: signed(-4_611_669_897_600n, 4_611_669_811_199n),
    timestamp64: signed(-4_611_669_897_600_000_000n, 4_611_669_811_199_999_999n),
    interval64: signed(-9_223_339_708_800_000_000n, 9_223_339_708_800_000_000n),
  }),
);
const OTHERS = ['double', 'float', 'bool', 'string', 'utf8', 'json', 'uuid', 'yson', 'null', 'void'];
const WIDE_TIME = ['date32', 'datetime64', 'timestamp64', 'interval64'];
const MAX_DEPTH = 32;

export const invalid = (problem: string): never => fail(problem, Code.invalidSchema);
export const untagged = (type: Type): Type => (type.kind === 'tagged' ? untagged(type.item) : type);
export const isSimple = (type: Type, ...names: string[]) => type.kind === 'simple' && names.includes(type.name);

export function isNullable(type: Type): boolean {
  const inner = untagged(type);
  return inner.kind === 'optional' || isSimple(inner, 'null', 'void');
}

/** Without tags and without one level of optional: what decides the legacy `type` of a column. */
export function core(type: Type): Type {
  const inner = untagged(type);
  return inner.kind === 'optional' && !isNullable(inner.item) ? untagged(inner.item) : inner;
}

function childrenOf(type: Type): Type[] {
  if ('members' in type) return type.members.map((member) => member.type);
  if (type.kind === 'dict') return [type.key, type.value];
  return 'item' in type ? [type.item] : [];
}

export function contains(type: Type, test: (type: Type) => boolean): boolean {
  return test(type) || childrenOf(type).some((child) => contains(child, test));
}

export function parseType(value: Yson, settings: Settings, depth = 0, inOptional = false): Type {
  if (depth > MAX_DEPTH) invalid(`A type is nested deeper than ${MAX_DEPTH} levels`);
  const description = typeof value === 'string' ? mapOf({ type_name: value }) : value;
  const fields = new Fields(description, 'a type', Code.invalidSchema);
  const kind = fields.string('type_name');
  const only = (...names: string[]) => fields.only(['type_name', ...names]);
  const child = (name: string, from = fields) => parseType(from.any(name), settings, depth + 1, kind === 'optional');
  switch (kind) {
    case 'decimal': {
      const precision = only('precision', 'scale').number('precision', 1, settings.maxDecimalPrecision);
      return { kind, precision, scale: fields.number('scale', 0, precision) };
    }
    case 'optional':
    case 'list':
      return { kind, item: child('item', only('item')) };
    case 'tagged':
      return { kind, tag: only('tag', 'item').string('tag') || invalid('A tag is empty'), item: child('item') };
    case 'dict': {
      const key = child('key', only('key', 'value'));
      if (contains(key, (type) => isSimple(type, 'yson', 'json'))) invalid('A dict key cannot hold yson or json');
      return { kind, key, value: child('value') };
    }
    case 'struct':
    case 'tuple':
    case 'variant': {
      const named = kind === 'struct' || (kind === 'variant' && fields.has('members'));
      const listName = named ? 'members' : 'elements';
      const items = only(listName).list(listName);
      const members = items.map((item) => {
        const member = new Fields(item, listName, Code.invalidSchema).only(named ? ['name', 'type'] : ['type']);
        return { name: named ? member.string('name') : '', type: child('type', member) };
      });
      if (named) checkMemberNames(members.map(({ name }) => name));
      return { kind, named, members };
    }
  }
  const known = INTEGERS.has(kind) || OTHERS.includes(kind);
  if (!known || (WIDE_TIME.includes(kind) && isBefore(settings.version, 24.1))) {
    // A real server fails while it parses the name, before any check that has a code.
    fail(`Error parsing ESimpleLogicalValueType value "${kind}"`);
  }
  only();
  if (kind === 'yson' && !inOptional) invalid('Type "any" is disallowed outside of optional');
  return { kind: 'simple', name: kind };
}

function checkMemberNames(names: string[]): void {
  for (const name of names) {
    if (name === '' || name.length > 256 || !isUtf8(Buffer.from(name, 'latin1'))) invalid(`Bad member name "${name}"`);
  }
  if (new Set(names).size < names.length) invalid('A member name is used twice');
}

export function typeToYson(type: Type): Yson {
  const described = (fields: Record<string, Yson>) => mapOf({ type_name: type.kind, ...fields });
  switch (type.kind) {
    case 'simple':
      return type.name;
    case 'decimal':
      return described({ precision: BigInt(type.precision), scale: BigInt(type.scale) });
    case 'optional':
    case 'list':
      return described({ item: typeToYson(type.item) });
    case 'tagged':
      return described({ tag: type.tag, item: typeToYson(type.item) });
    case 'dict':
      return described({ key: typeToYson(type.key), value: typeToYson(type.value) });
    default: {
      const members = type.members.map((item) => mapOf({ name: item.name || undefined, type: typeToYson(item.type) }));
      return described({ [type.named ? 'members' : 'elements']: members });
    }
  }
}

const WIDENINGS = [
  ['int8', 'int16', 'int32', 'int64'],
  ['uint8', 'uint16', 'uint32', 'uint64'],
  ['float', 'double'],
  ['utf8', 'string'],
];

/** Whether every stored value of type `from` is also a value of type `to`. */
export function widens(from: Type, to: Type): boolean {
  if (to.kind === 'optional' && !isNullable(from)) return !isNullable(to.item) && widens(from, to.item);
  if (from.kind !== to.kind) return false;
  if (from.kind === 'simple' && to.kind === 'simple') {
    const chain = WIDENINGS.find((names) => names.includes(from.name)) ?? [from.name];
    return chain.indexOf(to.name) >= chain.indexOf(from.name);
  }
  if (from.kind === 'decimal' && to.kind === 'decimal') {
    return from.precision === to.precision && from.scale === to.scale;
  }
  if (from.kind === 'tagged' && to.kind === 'tagged' && from.tag !== to.tag) return false;
  if (from.kind === 'optional' && to.kind === 'optional' && isNullable(from.item) !== isNullable(to.item)) return false;
  if ('members' in from && 'members' in to) {
    if (from.members.some(({ name }, i) => name !== to.members[i]?.name)) return false;
    const mayBeAdded = ({ type }: Member) => to.kind === 'variant' || (to.kind === 'struct' && isNullable(type));
    if (!to.members.slice(from.members.length).every(mayBeAdded)) return false;
  }
  const targets = childrenOf(to);
  return childrenOf(from).every((child, i) => widens(child, targets[i]));
}

// YTsaurus's types, in the form that its schemas have, and as text: `optional<dict<utf8, list<decimal(10,2)>>>`.
import { SchemaError, z } from '../../src/sdk.js';

export const INTEGERS = ['int8', 'int16', 'int32', 'int64', 'uint8', 'uint16', 'uint32', 'uint64'] as const;
export const WIDE_TIMES = ['date32', 'datetime64', 'timestamp64', 'interval64'] as const;
const OTHERS = [
  'float',
  'double',
  'bool',
  'string',
  'utf8',
  'json',
  'uuid',
  'yson',
  'null',
  'void',
  'date',
  'datetime',
  'timestamp',
  'interval',
] as const;
const PRIMITIVES = [...INTEGERS, ...WIDE_TIMES, ...OTHERS];
const OTHER_NAMES: Readonly<Record<string, string | undefined>> = { boolean: 'bool', any: 'yson', binary: 'string' };
const MAX_DEPTH = 64;

export type Primitive = (typeof PRIMITIVES)[number];

export interface StructMember {
  readonly name: string;
  readonly type: YtType;
}

export type Composite =
  | { readonly type_name: 'decimal'; readonly precision: number; readonly scale: number }
  | { readonly type_name: 'optional'; readonly item: YtType }
  | { readonly type_name: 'list'; readonly item: YtType }
  | { readonly type_name: 'tagged'; readonly item: YtType; readonly tag: string }
  | { readonly type_name: 'dict'; readonly key: YtType; readonly value: YtType }
  | Product;

/** A struct has members and a tuple has elements. A variant has either. */
export interface Product {
  readonly type_name: 'struct' | 'tuple' | 'variant';
  readonly members?: readonly StructMember[];
  readonly elements?: readonly { readonly type: YtType }[];
}

export type YtType = Primitive | Composite;

const primitive = z.enum(PRIMITIVES);
/** A union by `type_name`, since trying each form in turn would double the work at each level of nesting. */
export const ytType: z.ZodType<YtType> = z.lazy(() =>
  z.union([
    primitive,
    z.discriminatedUnion('type_name', [
      z.object({ type_name: primitive }).transform(({ type_name }) => type_name),
      z.object({ type_name: z.literal('decimal'), precision: z.int(), scale: z.int() }),
      z.object({ type_name: z.enum(['optional', 'list']), item: ytType }),
      z.object({ type_name: z.literal('tagged'), item: ytType, tag: z.string() }),
      z.object({ type_name: z.literal('dict'), key: ytType, value: ytType }),
      z.object({
        type_name: z.enum(['struct', 'tuple', 'variant']),
        members: z.array(z.object({ name: z.string(), type: ytType })).optional(),
        elements: z.array(z.object({ type: ytType })).optional(),
      }),
    ]),
  ]),
);

/** A schema goes on listing a column that was dropped, with neither name nor type. */
export const droppedColumn = z.object({ deleted: z.literal(true) }).transform(() => undefined);

export function nameOf(type: YtType): Primitive | Composite['type_name'] {
  return typeof type === 'string' ? type : type.type_name;
}

/** A tag changes nothing about the values. */
export function untagged(type: YtType): Exclude<YtType, { type_name: 'tagged' }> {
  return typeof type !== 'string' && type.type_name === 'tagged' ? untagged(type.item) : type;
}

export function takesNull(type: YtType): boolean {
  return ['optional', 'null', 'void'].includes(nameOf(untagged(type)));
}

export function optional(item: YtType): YtType {
  return takesNull(item) ? item : { type_name: 'optional', item };
}

/** The parts of a struct, tuple or variant, under the field names that SPYT gives them. */
export function partsOf({ type_name, members, elements = [] }: Product): StructMember[] {
  const prefix = type_name === 'variant' ? '_v' : '';
  return (
    members?.map(({ name, type }) => ({ name: prefix + name, type })) ??
    elements.map(({ type }, index) => ({ name: `${prefix}_${index + 1}`, type }))
  );
}

/** The type and all types inside it. */
export function flatten(type: YtType): YtType[] {
  if (typeof type === 'string' || type.type_name === 'decimal') return [type];
  const inner =
    'item' in type
      ? [type.item]
      : type.type_name === 'dict'
        ? [type.key, type.value]
        : partsOf(type).map((part) => part.type);
  return [type, ...inner.flatMap(flatten)];
}

const quote = (name: string): string => (/^[A-Z_]\w*$/i.test(name) ? name : JSON.stringify(name));

export function formatYtType(type: YtType): string {
  if (typeof type === 'string') return type;
  if (type.type_name === 'decimal') return `decimal(${type.precision},${type.scale})`;
  if (type.type_name === 'tagged') return `tagged<${formatYtType(type.item)}, ${quote(type.tag)}>`;
  if (type.type_name === 'dict') return `dict<${formatYtType(type.key)}, ${formatYtType(type.value)}>`;
  if ('item' in type) return `${type.type_name}<${formatYtType(type.item)}>`;
  const parts =
    type.members?.map((member) => `${quote(member.name)}: ${formatYtType(member.type)}`) ??
    partsOf(type).map((part) => formatYtType(part.type));
  return `${type.type_name}<${parts.join(', ')}>`;
}

export function parseYtType(text: string): YtType {
  const tokens = text.match(/"(?:[^"\\\p{Cc}]|\\["\\/bfnrt]|\\u[\da-fA-F]{4})*"|\w+|\S/gu) ?? [];
  let at = 0;
  const fail = (): never => {
    throw new SchemaError(
      `"${text.slice(0, 80)}" is not a YTsaurus type, such as uint8, decimal(10,2) or list<optional<utf8>>`,
    );
  };
  const take = (sign: string): boolean => tokens[at] === sign && ++at > 0;
  const after = <T>(sign: string, read: () => T): T => (take(sign) ? read() : fail());
  const closed = (sign: string, type: YtType): YtType => (take(sign) ? type : fail());
  const word = (): string =>
    tokens[at]?.length > 1 && tokens[at].startsWith('"') ? JSON.parse(tokens[at++]) : (tokens[at++] ?? fail());
  const number = (): number => (/^\d{1,2}$/.test(tokens[at]) ? Number(word()) : fail());
  const parse = (depth: number): YtType => {
    const inner = (): YtType => (depth < MAX_DEPTH ? parse(depth + 1) : fail());
    const given = word().toLowerCase();
    const name = OTHER_NAMES[given] ?? given;
    if (name === 'decimal')
      return closed(')', { type_name: name, precision: after('(', number), scale: after(',', number) });
    if (name === 'optional' || name === 'list') return closed('>', { type_name: name, item: after('<', inner) });
    if (name === 'tagged') return closed('>', { type_name: name, item: after('<', inner), tag: after(',', word) });
    if (name === 'dict') return closed('>', { type_name: name, key: after('<', inner), value: after(',', inner) });
    if (name !== 'struct' && name !== 'tuple' && name !== 'variant') return primitive.safeParse(name).data ?? fail();
    const isNamed = name === 'struct' || (name === 'variant' && tokens[at + 2] === ':');
    const part = (): StructMember =>
      isNamed ? { name: word(), type: after(':', inner) } : { name: '', type: inner() };
    const parts = [after('<', part)];
    while (take(',')) parts.push(part());
    return closed(
      '>',
      isNamed
        ? { type_name: name, members: parts }
        : { type_name: name, elements: parts.map(({ type }) => ({ type })) },
    );
  };
  const type = parse(0);
  return at === tokens.length ? type : fail();
}

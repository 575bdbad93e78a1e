// The YSON data model. Inside the stand-in a string holds bytes, one to a code unit.

export class Uint64 {
  constructor(readonly value: bigint) {}
}

export const uint = (value: bigint | number) => new Uint64(BigInt(value));

export class Attributed<T = Yson, A = YsonMap> {
  constructor(
    readonly attributes: A,
    readonly value: T,
  ) {}
}

/** A bigint is an int64 and a number is a double. */
export type Yson = null | boolean | bigint | Uint64 | number | string | Yson[] | YsonMap | Attributed<Yson, YsonMap>;
export interface YsonMap extends Map<string, Yson> {}

/** What tests see: strings as Buffers, and maps as objects whose keys are read as UTF-8. */
export type Plain =
  null | boolean | bigint | Uint64 | number | Buffer | Plain[] | PlainMap | Attributed<Plain, PlainMap>;
export interface PlainMap {
  [key: string]: Plain;
}

export const INT64_MAX = 2n ** 63n - 1n;
export const UINT64_MAX = 2n ** 64n - 1n;

export const bytesOf = (text: string | Buffer) => Buffer.from(text).toString('latin1');
export const textOf = (bytes: string) => Buffer.from(bytes, 'latin1').toString();
export const isMap = (value: Yson | undefined): value is YsonMap => value instanceof Map;
export const bare = (value: Yson): Yson => (value instanceof Attributed ? value.value : value);
export const attributesOf = (value: Yson): YsonMap => (value instanceof Attributed ? value.attributes : new Map());
export const withAttributes = (attributes: YsonMap, value: Yson): Yson =>
  attributes.size > 0 ? new Attributed(attributes, value) : value;

export function mapOf(fields: Record<string, Yson | undefined>): YsonMap {
  const map: YsonMap = new Map();
  for (const [key, value] of Object.entries(fields)) if (value !== undefined) map.set(key, value);
  return map;
}

export function kindOf(value: Yson): string {
  if (value === null) return 'entity';
  if (typeof value === 'bigint') return 'int64';
  if (typeof value === 'number') return 'double';
  if (typeof value !== 'object') return typeof value;
  if (value instanceof Uint64) return 'uint64';
  if (value instanceof Attributed) return 'a value with attributes';
  return Array.isArray(value) ? 'list' : 'map';
}

export function plain(value: Yson): Plain {
  if (typeof value === 'string') return Buffer.from(value, 'latin1');
  if (Array.isArray(value)) return value.map(plain);
  if (value instanceof Attributed) return new Attributed(plainMap(value.attributes), plain(value.value));
  return isMap(value) ? plainMap(value) : value;
}

export function plainMap(map: YsonMap): PlainMap {
  const name = (key: string) => (/[\x80-\xff]/.test(key) ? textOf(key) : key);
  return Object.fromEntries(Array.from(map, ([key, value]) => [name(key), plain(value)]));
}

const KIND_ORDER = ['entity', 'int64', 'uint64', 'double', 'boolean', 'string', 'list'];

/** The order of keys: by kind, null first, then by value. */
export function compare(a: Yson, b: Yson): number {
  if (Array.isArray(a) && Array.isArray(b)) {
    for (let i = 0; i < a.length && i < b.length; i++) {
      const order = compare(a[i], b[i]);
      if (order !== 0) return order;
    }
    return a.length - b.length;
  }
  const kind = kindOf(a);
  if (kind !== kindOf(b)) return KIND_ORDER.indexOf(kind) - KIND_ORDER.indexOf(kindOf(b));
  if (a === null || b === null) return 0;
  const x = a instanceof Uint64 ? a.value : a;
  const y = b instanceof Uint64 ? b.value : b;
  return x < y ? -1 : x > y ? 1 : 0;
}

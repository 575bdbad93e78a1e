// The TypeScript type of a row, derived from a schema: from the text of its DDL, or from what `types` built.
import type { ArrayOf, MapOf, StructOf } from './constructors.js';
import type { DataType, Schema } from './data-types.js';

/** A row whose schema the compiler cannot see. */
export type AnyRow = Record<string, unknown>;

/** `Row<'id BIGINT NOT NULL, tags ARRAY<STRING>'>` is `{ id: bigint; tags: (string | null)[] | null }`. */
export type Row<S> = S extends string
  ? string extends S
    ? AnyRow
    : FromDdl<Tokens<S>>
  : S extends Schema
    ? Built<S>
    : AnyRow;

/** What a function may return for a row of this type: a null may be left out, and a number spelt in any exact way. */
export type RowInput<R> = Flat<
  { [K in keyof R as null extends R[K] ? never : K]: Input<R[K]> } & {
    [K in keyof R as null extends R[K] ? K : never]?: Input<R[K]>;
  }
>;

type Input<V> = unknown extends V
  ? unknown
  : V extends bigint | number
    ? number | bigint
    : V extends string
      ? string | number | bigint | Date
      : V extends Date
        ? Date | string
        : V extends Uint8Array | boolean | null
          ? V
          : V extends readonly (infer E)[]
            ? readonly Input<E>[]
            : V extends Map<infer K, infer E>
              ? ReadonlyMap<K, Input<E>> | Readonly<Record<string, Input<E>>>
              : RowInput<V>;

type Flat<T> = { [K in keyof T]: T[K] } & {};

interface ByKind {
  boolean: boolean;
  float: number;
  decimal: string;
  string: string;
  binary: Uint8Array;
  date: string;
  timestamp: Date;
  duration: string;
  uuid: string;
  json: string;
  void: null;
}

type Built<S> =
  S extends StructOf<infer M>
    ? unknown extends M
      ? AnyRow
      : M extends readonly unknown[]
        ? AnyRow
        : { -readonly [K in keyof M]: M[K] extends { notNull: infer T } ? Value<T> : Value<M[K]> | null }
    : AnyRow;

type Value<T> = DataType extends T
  ? unknown
  : T extends { kind: 'integer'; bits: infer Bits }
    ? Bits extends 64
      ? bigint
      : number
    : T extends ArrayOf<infer E>
      ? (Value<E> | null)[]
      : T extends MapOf<infer K, infer V>
        ? Map<Value<K>, Value<V> | null>
        : T extends { kind: infer Kind extends keyof ByKind }
          ? ByKind[Kind]
          : Built<T>;

type Names<Words extends string, V> = Record<Words, V>;
type ByName = Names<'BOOLEAN' | 'BOOL', boolean> &
  Names<'TINYINT' | 'BYTE' | 'SMALLINT' | 'SHORT' | 'INT' | 'INTEGER' | 'UINT8' | 'UINT16' | 'UINT32', number> &
  Names<'FLOAT' | 'REAL' | 'DOUBLE', number> &
  Names<'BIGINT' | 'LONG' | 'UINT64', bigint> &
  Names<
    'DECIMAL' | 'DEC' | 'NUMERIC' | 'STRING' | 'VARCHAR' | 'CHAR' | 'UUID' | 'VARIANT' | 'JSON' | 'CATEGORY',
    string
  > &
  Names<'DATE' | 'DATE32' | 'INTERVAL' | 'INTERVAL64' | 'DURATION', string> &
  Names<'TIMESTAMP' | 'TIMESTAMP_LTZ' | 'TIMESTAMP_NTZ' | 'TIMESTAMP64' | 'DATETIME' | 'DATETIME64', Date> &
  Names<'BINARY' | 'YSON', Uint8Array> &
  Names<'VOID', null>;

/** Words and the signs `<`, `>` and `,`. Arguments, comments and colons are dropped. A name in backticks is one word. */
type Tokens<S extends string> = Words<
  Replace<Replace<Replace<Replace<Replace<Unquoted<S>, '\n', ' '>, ':', ' '>, '<', ' < '>, '>', ' > '>, ',', ' , '>
>;

type Unquoted<S extends string> = Without<Without<Without<S, "'", "'">, '(', ')'>, '--', '\n'>;

/** The compiler fails at 1,000 rounds of recursion. Before that, each of these gives up, and the row goes untyped. */
type IsTooLong<S, Rounds extends 0[]> = string extends S ? true : Rounds['length'] extends 950 ? true : false;

type Without<
  S extends string,
  Open extends string,
  Close extends string,
  Done extends string = '',
  Rounds extends 0[] = [],
> =
  IsTooLong<S, Rounds> extends true
    ? string
    : S extends `${infer A}${Open}${string}${Close}${infer B}`
      ? Without<B, Open, Close, `${Done}${A} `, [...Rounds, 0]>
      : `${Done}${S}`;

type Replace<
  S extends string,
  Old extends string,
  New extends string,
  Done extends string = '',
  Rounds extends 0[] = [],
> =
  IsTooLong<S, Rounds> extends true
    ? string
    : S extends `${infer A}${Old}${infer B}`
      ? Replace<B, Old, New, `${Done}${A}${New}`, [...Rounds, 0]>
      : `${Done}${S}`;

type Words<S extends string, Done extends string[] = [], Rounds extends 0[] = []> =
  IsTooLong<S, Rounds> extends true
    ? undefined
    : Trimmed<S> extends `\`${infer Name}\`${infer Rest}`
      ? Words<Rest, [...Done, Name], [...Rounds, 0]>
      : Trimmed<S> extends `${infer Word} ${infer Rest}`
        ? Words<Rest, [...Done, Word], [...Rounds, 0]>
        : Trimmed<S> extends ''
          ? Done
          : [...Done, Trimmed<S>];

type Trimmed<S extends string> = S extends ` ${infer Rest}` ? Trimmed<Rest> : S;

type FromDdl<T> = T extends undefined
  ? AnyRow
  : T extends [string, '<', ...infer Inner]
    ? Fields<Inner>[0]
    : Fields<T>[0];

/** Each of these gives what it has read, and the tokens that are left. */
type Fields<T, Done = unknown> = T extends [infer Name extends string, infer First, ...infer Rest]
  ? Name extends '>'
    ? [Flat<Done>, T]
    : Type<[First, ...Rest]> extends [infer V, infer After]
      ? Tail<After> extends [infer Null, infer Left]
        ? Left extends [',', ...infer More]
          ? Fields<More, Done & Record<Name, V | Null>>
          : [Flat<Done & Record<Name, V | Null>>, Left]
        : never
      : never
  : [Flat<Done>, T];

/** Passes the words up to the next sign. NOT among them leaves no null. */
type Tail<T, Null = null> = T extends [infer Word extends string, ...infer Rest]
  ? Word extends ',' | '>'
    ? [Null, T]
    : Tail<Rest, Uppercase<Word> extends 'NOT' ? never : Null>
  : [Null, T];

type Closed<V, T> = Tail<T> extends [unknown, ['>', ...infer Rest]] ? [V, Rest] : [unknown, []];

type Type<T> = T extends [infer Word extends string, '<', ...infer Inner]
  ? Uppercase<Word> extends 'STRUCT'
    ? Fields<Inner> extends [infer V, infer Rest]
      ? Closed<V, Rest>
      : never
    : Type<Inner> extends [infer First, infer Rest]
      ? Tail<Rest> extends [unknown, [',', ...infer More]]
        ? Type<More> extends [infer Second, infer Left]
          ? Closed<Map<First, Second | null>, Left>
          : never
        : Closed<(First | null)[], Rest>
      : never
  : T extends [infer Word extends string, ...infer Rest]
    ? [Uppercase<Word> extends keyof ByName ? ByName[Uppercase<Word>] : unknown, Rest]
    : [unknown, []];

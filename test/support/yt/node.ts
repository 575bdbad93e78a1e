import { randomInt } from 'node:crypto';
import type { Yson, YsonMap } from './model.js';
import type { Row } from './rows.js';
import { type Schema, WEAK_SCHEMA } from './schema.js';
import type { Tablets } from './tablets.js';
import { escapeKey } from './ypath.js';

export const NULL_ID = '0-0-0-0';
let lastId = 0;

export const newId = () =>
  [++lastId, randomInt(2 ** 20), 0x10001, randomInt(2 ** 32)].map((n) => n.toString(16)).join('-');

/** The part of a node that transactions isolate. */
export interface State {
  attributes: YsonMap;
  children: Map<string, Node>;
  /** Of a document or a scalar node. */
  value: Yson;
  /** WEAK_SCHEMA itself means `schema_mode=weak`. */
  schema: Schema;
  chunks: Row[][];
}

export function copyOf(state: State): State {
  const { attributes, children, chunks } = state;
  return { ...state, attributes: new Map(attributes), children: new Map(children), chunks: [...chunks] };
}

export class Node {
  readonly id = newId();
  readonly committed: State = {
    attributes: new Map(),
    children: new Map(),
    value: null,
    schema: WEAK_SCHEMA,
    chunks: [],
  };
  /** The rows of a dynamic table, which master transactions do not cover. */
  tablets?: Tablets;

  constructor(
    readonly type: string,
    readonly parent?: Node,
    readonly key = '',
  ) {}

  get path(): string {
    return this.parent ? `${this.parent.path}/${escapeKey(this.key)}` : '/';
  }
}

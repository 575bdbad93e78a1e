import { attributesOfNode, checkAttribute, inherited, setAttribute } from './attributes.js';
import { type Call, type Command, DONE, IN_TRANSACTION, pathOf } from './command.js';
import { type Cypress, missingChild } from './cypress.js';
import { Code, fail, YtError } from './errors.js';
import type { Fields } from './fields.js';
import { attributesOf, bare, isMap, kindOf, mapOf, withAttributes, type Yson, type YsonMap } from './model.js';
import { Node } from './node.js';
import { PRODUCER_SCHEMA } from './producers.js';
import { checkSchemaSuits, keysOf, parseSchema, WEAK_SCHEMA } from './schema.js';
import { isBefore } from './settings.js';
import { Tablets } from './tablets.js';
import { EXCLUSIVE } from './transactions.js';
import { type Path, parsePath } from './ypath.js';

/** The official client puts these on a table's path once, and sends that path with every command. */
const TABLE_PATH = ['append', 'schema'];

const picked = (map: YsonMap, names: string[]): YsonMap => new Map([...map].filter(([name]) => names.includes(name)));

function descend(value: Yson, keys: string[]): Yson {
  for (const key of keys) {
    const parent = bare(value);
    const child = isMap(parent) ? parent.get(key) : Array.isArray(parent) ? parent[Number(key)] : undefined;
    value = child === undefined ? fail(`Attribute or key "${key}" is not found`, Code.resolve) : child;
  }
  return value;
}

/** A copy of `root` with the value under `keys` replaced, or removed if `value` is undefined. */
function replaced(root: Yson | undefined, keys: string[], value: Yson | undefined, recursive: boolean) {
  if (keys.length === 0) return value;
  if (root === undefined && !recursive) fail(`There is no map to hold key "${keys[0]}"`, Code.resolve);
  if (root !== undefined && !isMap(root)) fail(`Only a map can hold key "${keys[0]}"`);
  const copy: YsonMap = new Map(root);
  const child: Yson | undefined = replaced(copy.get(keys[0]), keys.slice(1), value, recursive);
  if (child === undefined) copy.delete(keys[0]);
  else copy.set(keys[0], child);
  return copy;
}

function valueOfNode(cypress: Cypress, node: Node, names: string[]): Yson {
  const { children, value } = cypress.state(node);
  const entries = Array.from(children, ([key, child]) => [key, valueOfNode(cypress, child, names)] as const);
  const content = node.type === 'map_node' ? new Map(entries) : value;
  return names.length > 0 ? withAttributes(picked(attributesOfNode(cypress, node), names), bare(content)) : content;
}

/** The attributes of a transaction or a lock, which are objects outside the tree. */
function attributesOfObject({ cluster: { transactions } }: Cypress, id = ''): YsonMap | undefined {
  const lock = transactions.locks.find((candidate) => candidate.id === id);
  if (!lock) return transactions.active.get(id)?.describe();
  return mapOf({ id, state: lock.pending ? 'pending' : 'acquired', mode: lock.mode, transaction_id: lock.owner.id });
}

export function read(cypress: Cypress, path: Path, names?: string[]): Yson {
  const object = attributesOfObject(cypress, path.id);
  if (object) return path.attribute ? descend(object, path.attribute) : null;
  if (path.attribute) {
    const attributes = attributesOfNode(cypress, cypress.resolve(path));
    return names && path.attribute.length === 0 ? picked(attributes, names) : descend(attributes, path.attribute);
  }
  const { node, rest } = cypress.walk(path);
  if (rest.length > 0 && node.type !== 'document') missingChild(node, rest[0]);
  return descend(valueOfNode(cypress, node, names ?? []), rest);
}

function exists(cypress: Cypress, path: Path): boolean {
  try {
    read(cypress, path);
    return true;
  } catch (error) {
    if (error instanceof YtError && error.code === Code.resolve) return false;
    throw error;
  }
}

/** Changes an attribute or a part of a document. Returns false if the path names neither. */
function edit({ cypress, parameters }: Call, path: Path, value: Yson | undefined): boolean {
  const recursive = parameters.flag('recursive');
  if (path.attribute) {
    const node = cypress.resolve(path);
    const [name = fail('Attributes are changed one at a time'), ...keys] = path.attribute;
    setAttribute(cypress, node, name, replaced(cypress.state(node).attributes.get(name), keys, value, recursive));
    return true;
  }
  const { node, rest } = cypress.walk(path);
  if (node.type !== 'document' || (rest.length === 0 && value === undefined)) return false;
  const next = replaced(cypress.state(node).value, rest, value, recursive) ?? null;
  cypress.change(node, EXCLUSIVE, (state) => void (state.value = next));
  return true;
}

function fillFromValue({ cluster }: Call, root: Node, content: Yson): void {
  const fill = (node: Node, value: Yson) => {
    for (const [name, item] of attributesOf(value)) checkAttribute(name, item, cluster.settings);
    node.committed.attributes = attributesOf(value);
    const inner = bare(value);
    if (!isMap(inner)) node.committed.value = inner;
    else
      for (const [key, item] of inner) node.committed.children.set(key, fill(new Node(typeOf(item), node, key), item));
    return node;
  };
  fill(root, content);
}

const typeOf = (value: Yson) => `${kindOf(bare(value))}_node`;

/** Returns the names of the attributes that it has used. */
function fillTable({ cluster: { settings }, cypress }: Call, node: Node, given: Fields, producer: boolean): string[] {
  const state = node.committed;
  const dynamic = producer || given.flag('dynamic');
  if (producer) state.schema = PRODUCER_SCHEMA;
  else if (given.has('schema')) state.schema = parseSchema(given.any('schema'), settings);
  if (dynamic && state.schema === WEAK_SCHEMA) fail('"schema" is mandatory for dynamic tables');
  // A dynamic table is given unique keys whatever its schema says.
  if (dynamic) state.schema = { ...state.schema, uniqueKeys: keysOf(state.schema).length > 0 };
  checkSchemaSuits(state.schema, dynamic);
  state.attributes = inherited(cypress, node.parent);
  if (dynamic) node.tablets = new Tablets(state, given.number('tablet_count', 1, 10_000, 1));
  if (producer) node.tablets?.moveTo('mounted', settings.mountDelayMs);
  return producer ? [] : ['schema', 'dynamic', ...(dynamic ? ['tablet_count'] : [])];
}

function create(call: Call): Node {
  const { cypress, parameters, cluster } = call;
  const types = [
    'table',
    'map_node',
    'document',
    ...(isBefore(cluster.settings.version, 24.1) ? [] : ['queue_producer']),
  ];
  const asked = parameters.choice('type', types);
  const type = asked === 'queue_producer' ? 'table' : asked;
  const path = pathOf(call, 'path', TABLE_PATH);
  if (path.attribute) fail('An attribute cannot be created; set it');
  const [force, ignoreExisting] = [parameters.flag('force'), parameters.flag('ignore_existing')];
  if (force && ignoreExisting) fail('Cannot specify both "ignore_existing" and "force"');
  const { node: old, rest } = cypress.walk(path);
  if (rest.length === 0 && !force) {
    if (ignoreExisting && (old.type === type || parameters.flag('ignore_type_mismatch'))) return old;
    fail(`Node ${old.path} already exists${ignoreExisting ? ` and has type "${old.type}"` : ''}`, Code.alreadyExists);
  }
  const given = parameters.fields('attributes');
  return cypress.put(path, type, parameters.flag('recursive'), (node) => {
    const used = type === 'table' ? fillTable(call, node, given, asked !== type) : [];
    if (type === 'document') node.committed.value = given.any('value', new Map());
    for (const [name, value] of given.map) {
      if (used.includes(name) || (type === 'document' && name === 'value')) continue;
      checkAttribute(name, value, cluster.settings);
      node.committed.attributes.set(name, value);
    }
  });
}

const READING = [...IN_TRANSACTION, 'path', 'read_from', 'return_only_value'];
const WRITING = { mutates: true, replays: true };

const found = ({ parameters }: Call, value: Yson) => ({
  value: parameters.flag('return_only_value') ? value : mapOf({ value }),
});

export const cypressCommands: Record<string, Command> = {
  create: {
    ...WRITING,
    output: 'structured',
    parameters: [
      ...IN_TRANSACTION,
      'type',
      'path',
      'attributes',
      'recursive',
      'ignore_existing',
      'ignore_type_mismatch',
      'force',
    ],
    run: (call) => ({ value: mapOf({ node_id: create(call).id }) }),
  },
  exists: {
    output: 'structured',
    parameters: READING,
    run: (call) => found(call, exists(call.cypress, pathOf(call, 'path', TABLE_PATH))),
  },
  get: {
    output: 'structured',
    parameters: [...READING, 'attributes', 'max_size'],
    run(call) {
      const value = read(call.cypress, pathOf(call, 'path', TABLE_PATH), call.parameters.strings('attributes'));
      return found(call, value);
    },
  },
  list: {
    output: 'structured',
    parameters: [...READING, 'attributes', 'max_size'],
    run(call) {
      const path = pathOf(call);
      const map = bare(read(call.cypress, path, call.parameters.strings('attributes')));
      if (!isMap(map)) fail(`${path.text} cannot be listed`);
      const keys = Array.from(map, ([key, child]) => (path.attribute ? key : withAttributes(attributesOf(child), key)));
      const limit = call.parameters.number('max_size', 0, Infinity, keys.length);
      const marks = mapOf({ incomplete: keys.length > limit || undefined });
      return found(call, withAttributes(marks, keys.slice(0, limit)));
    },
  },
  set: {
    ...WRITING,
    input: 'structured',
    parameters: [...IN_TRANSACTION, 'path', 'recursive', 'force'],
    run(call, body) {
      const { cypress, parameters } = call;
      const [path, value] = [pathOf(call), call.input.parse(body)];
      if (edit(call, path, value)) return DONE;
      const { node, rest } = cypress.walk(path);
      if (rest.length === 0 && ['table', 'map_node'].includes(node.type) && !parameters.flag('force')) {
        fail(`"set" would replace ${node.path}; it needs "force"`);
      }
      cypress.put(path, typeOf(value), parameters.flag('recursive'), (made) => fillFromValue(call, made, value));
      return DONE;
    },
  },
  remove: {
    ...WRITING,
    parameters: [...IN_TRANSACTION, 'path', 'recursive', 'force'],
    run(call) {
      const { cypress, parameters } = call;
      const path = pathOf(call);
      if (parameters.flag('force') && !exists(cypress, path)) return DONE;
      read(cypress, path);
      if (edit(call, path, undefined)) return DONE;
      const node = cypress.resolve(path);
      if (cypress.state(node).children.size > 0 && !parameters.flag('recursive', true)) {
        fail(`Cannot remove ${node.path}, which is not empty, without "recursive"`);
      }
      cypress.remove(node);
      return DONE;
    },
  },
  parse_ypath: {
    output: 'structured',
    parameters: [...IN_TRANSACTION, 'path'],
    run({ parameters }) {
      const { attributes, text } = parsePath(parameters.any('path'));
      return { value: mapOf({ path: withAttributes(attributes, text) }) };
    },
  },
};

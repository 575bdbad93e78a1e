import { Code, fail } from './errors.js';
import { Node, type State } from './node.js';
import type { Settings } from './settings.js';
import { type Change, EXCLUSIVE, type LockRequest, type Transaction, Transactions } from './transactions.js';
import type { Path } from './ypath.js';

const MAX_CHILDREN = 50_000;

export class Cluster {
  readonly root = new Node('map_node');
  readonly transactions = new Transactions();

  constructor(readonly settings: Settings) {
    for (const key of ['tmp', 'home']) this.root.committed.children.set(key, new Node('map_node', this.root, key));
  }
}

/** The tree as one transaction, or none, sees and changes it. */
export class Cypress {
  constructor(
    readonly cluster: Cluster,
    readonly transaction?: Transaction,
  ) {}

  state(node: Node): State {
    return this.cluster.transactions.view(node, this.transaction);
  }

  change(node: Node, request: LockRequest, change: Change): void {
    this.cluster.transactions.change(node, this.transaction, request, change);
  }

  lock(node: Node, request: LockRequest): void {
    this.cluster.transactions.lock(node, this.transaction, request);
  }

  /** The deepest node on a path, and the keys that are left. */
  walk(path: Path): { node: Node; rest: string[] } {
    let node = path.id ? this.byId(path.id) : this.cluster.root;
    for (const [i, key] of path.keys.entries()) {
      const child = this.state(node).children.get(key);
      if (!child) return { node, rest: path.keys.slice(i) };
      node = child;
    }
    return { node, rest: [] };
  }

  resolve(path: Path): Node {
    const { node, rest } = this.walk(path);
    return rest.length === 0 ? node : missingChild(node, rest[0]);
  }

  table(path: Path): Node {
    const node = this.resolve(path);
    if (node.type !== 'table' || path.attribute) fail(`Invalid type of ${path.text}: expected "table"`);
    return node;
  }

  /** Puts a new node at a path, replacing any that is there. If `fill` throws, the tree stays as it was. */
  put(path: Path, type: string, recursive: boolean, fill: (node: Node) => void): Node {
    const found = this.walk(path);
    const old = found.rest.length === 0 ? found.node : undefined;
    const parent = old ? (old.parent ?? fail('The root cannot be replaced')) : found.node;
    const keys = old ? [old.key] : found.rest;
    if (parent.type !== 'map_node') fail(`Node ${parent.path} cannot have children`);
    if (keys.length > 1 && !recursive) missingChild(parent, keys[0]);
    if (!old && this.state(parent).children.size >= MAX_CHILDREN) fail(`Node ${parent.path} has too many children`);

    const created: Node[] = [];
    for (const [i, key] of keys.entries()) {
      const above = created.at(-1);
      created.push(new Node(i === keys.length - 1 ? type : 'map_node', above ?? parent, key));
      above?.committed.children.set(key, created[i]);
    }
    const leaf = created.at(-1)!;
    fill(leaf);
    if (old) this.remove(old);
    this.change(parent, { mode: 'shared', childKey: keys[0] }, ({ children }) => children.set(keys[0], created[0]));
    for (const node of created) this.lock(node, EXCLUSIVE);
    return leaf;
  }

  remove(node: Node): void {
    const parent = node.parent ?? fail('The root cannot be removed');
    for (const member of this.subtree(node)) this.lock(member, EXCLUSIVE);
    this.change(parent, { mode: 'shared', childKey: node.key }, ({ children }) => children.delete(node.key));
  }

  private subtree(node: Node): Node[] {
    return [node, ...[...this.state(node).children.values()].flatMap((child) => this.subtree(child))];
  }

  /** A snapshot keeps a node reachable by its id after it has left the tree. */
  private byId(id: string): Node {
    const held = this.transaction?.lineage.flatMap(({ snapshots }) => [...snapshots.keys()]) ?? [];
    const node = [...held, ...this.subtree(this.cluster.root)].find((candidate) => candidate.id === id);
    return node ?? fail(`No such object ${id}`, Code.resolve);
  }
}

export function missingChild(node: Node, key: string): never {
  return fail(`Node ${node.path} has no child with key "${key}"`, Code.resolve);
}

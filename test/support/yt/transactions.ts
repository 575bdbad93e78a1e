import { Code, fail, YtError } from './errors.js';
import { mapOf, type YsonMap } from './model.js';
import { copyOf, type Node, NULL_ID, newId, type State } from './node.js';

export type Change = (state: State) => void;

export interface LockRequest {
  mode: 'snapshot' | 'shared' | 'exclusive';
  childKey?: string;
  attributeKey?: string;
}

export interface Lock extends LockRequest {
  id: string;
  node: Node;
  owner: Transaction;
  pending: boolean;
}

export const EXCLUSIVE: LockRequest = { mode: 'exclusive' };

export class Transaction {
  readonly id = newId();
  readonly changes = new Map<Node, Change[]>();
  readonly snapshots = new Map<Node, State>();
  /** From the topmost ancestor down to this one. */
  readonly lineage: Transaction[];
  pingedAt = performance.now();

  constructor(
    readonly parent: Transaction | undefined,
    readonly timeoutMs: number,
    readonly attributes: YsonMap,
  ) {
    this.lineage = [...(parent?.lineage ?? []), this];
  }

  describe(): YsonMap {
    const timeout = Number.isFinite(this.timeoutMs) ? BigInt(this.timeoutMs) : undefined;
    const system = mapOf({ id: this.id, owner: 'root', parent_id: this.parent?.id ?? NULL_ID, timeout });
    return new Map([...this.attributes, ...system]);
  }
}

export const noSuchTransaction = (id: string) =>
  new YtError(Code.noSuchTransaction, `No such transaction ${id}`, { transaction_id: id });

function clash(a: LockRequest, b: LockRequest): boolean {
  if (a.mode === 'snapshot' || b.mode === 'snapshot') return false;
  if (a.mode === 'exclusive' || b.mode === 'exclusive') return true;
  return (['childKey', 'attributeKey'] as const).some((key) => a[key] !== undefined && a[key] === b[key]);
}

/** Master transactions and their locks. Where a transaction is undefined, the action is outside any. */
export class Transactions {
  readonly active = new Map<string, Transaction>();
  locks: Lock[] = [];

  start(parent: Transaction | undefined, timeoutMs: number, attributes: YsonMap = new Map()): Transaction {
    const transaction = new Transaction(parent, timeoutMs, attributes);
    this.active.set(transaction.id, transaction);
    return transaction;
  }

  get(id: string): Transaction {
    const transaction = this.active.get(id);
    if (!transaction) throw noSuchTransaction(id);
    return transaction;
  }

  /** Called before each command, so that no timer is needed. */
  expire(): void {
    for (const transaction of this.active.values()) {
      if (performance.now() - transaction.pingedAt > transaction.timeoutMs) this.abort(transaction);
    }
  }

  abort(transaction: Transaction): void {
    for (const other of this.active.values()) if (other.lineage.includes(transaction)) this.active.delete(other.id);
    this.locks = this.locks.filter(({ owner }) => this.active.has(owner.id));
    const stillWaiting = new Set<Node>();
    for (const lock of this.locks.filter(({ pending }) => pending)) {
      lock.pending = stillWaiting.has(lock.node) || this.rival(lock.node, lock.owner, lock) !== undefined;
      if (lock.pending) stillWaiting.add(lock.node);
    }
  }

  /** Hands changes and write locks to the parent. Nested transactions that are still open are aborted. */
  commit(transaction: Transaction): void {
    const { parent } = this.get(transaction.id);
    for (const [node, changes] of transaction.changes) for (const change of changes) this.record(node, parent, change);
    for (const lock of this.locks) {
      if (parent && lock.owner === transaction && lock.mode !== 'snapshot' && !lock.pending) lock.owner = parent;
    }
    this.abort(transaction);
  }

  /** What a transaction sees of a node: the latest commit or a snapshot, under its own and its ancestors' changes. */
  view(node: Node, transaction: Transaction | undefined): State {
    let state = node.committed;
    for (const { changes, snapshots } of transaction?.lineage ?? []) {
      const snapshot = snapshots.get(node);
      if (snapshot) return snapshot;
      if (changes.has(node) && state === node.committed) state = copyOf(state);
      for (const change of changes.get(node) ?? []) change(state);
    }
    return state;
  }

  /** Takes the implicit lock, then changes the node. */
  change(node: Node, transaction: Transaction | undefined, request: LockRequest, change: Change): void {
    this.lock(node, transaction, request);
    this.record(node, transaction, change);
  }

  /** Outside a transaction this only checks that the lock could be taken. */
  lock(node: Node, owner: Transaction | undefined, request: LockRequest, waitable = false): Lock | undefined {
    const problem = `Cannot take "${request.mode}" lock for node ${node.path} since`;
    let pending = false;
    if (request.mode === 'snapshot') owner?.snapshots.set(node, copyOf(this.view(node, owner)));
    else {
      if (owner?.lineage.some(({ snapshots }) => snapshots.has(node))) {
        fail(`${problem} this transaction holds a "snapshot" lock`, Code.ownLockConflict);
      }
      const rival = this.rival(node, owner, request);
      const here = this.locks.filter((lock) => lock.node === node);
      const holdsOne = here.some((lock) => !lock.pending && owner?.lineage.includes(lock.owner));
      const queued = !holdsOne && here.some((lock) => lock.pending);
      if (rival && !waitable) {
        const nested = owner !== undefined && rival.owner.lineage.includes(owner);
        fail(
          `${problem} "${rival.mode}" lock is taken by ${nested ? 'descendant' : 'concurrent'} transaction ${rival.owner.id}`,
          nested ? Code.descendantLockConflict : Code.lockConflict,
          { winner_transaction: rival.owner.describe() },
        );
      }
      if (queued && !waitable) fail(`${problem} another lock is pending`, Code.pendingLockConflict);
      pending = rival !== undefined || queued;
    }
    if (!owner) return undefined;
    const lock = { ...request, id: newId(), node, owner, pending };
    this.locks.push(lock);
    return lock;
  }

  private rival(node: Node, owner: Transaction | undefined, request: LockRequest): Lock | undefined {
    return this.locks.find(
      (lock) => lock.node === node && !lock.pending && !owner?.lineage.includes(lock.owner) && clash(lock, request),
    );
  }

  private record(node: Node, transaction: Transaction | undefined, change: Change): void {
    if (transaction) transaction.changes.set(node, [...(transaction.changes.get(node) ?? []), change]);
    else change(node.committed);
  }
}

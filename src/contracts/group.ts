/** Something that all workers of a group must have in common. */
export interface Term {
  /** Completes "the workers do not share ...", such as `the checkpoint`. */
  readonly subject: string;
  /** Short, and no secret. */
  readonly value: string;
  /** A sentence that tells a worker that differs what to do. */
  readonly remedy: string;
}

/** Shares a source's partitions among workers. It only assigns work: no guarantee depends on it. */
export interface Group {
  readonly name: string;
  /**
   * Joins in the background, and stays a member until the source is closed, however long the engine is busy. A worker
   * is refused if one of its terms differs from that of the other members, or of the members that last committed.
   * `onChange` is called whenever `assignment` has changed.
   */
  join(terms: readonly Term[], onChange: () => void): void;
  /**
   * The partitions that this worker is assigned, or undefined while it is not a member. The same object is returned
   * until the next rebalance. It throws a RetryError while the group cannot be reached. Any other error is final.
   */
  assignment(): ReadonlySet<string> | undefined;
}

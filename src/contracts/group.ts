/** Something that all workers of a group must have in common. */
export interface Term {
  /** Completes "the workers do not share ...", such as `the checkpoint`. */
  readonly subject: string;
  /** Short, and no secret. */
  readonly value: string;
  /** A sentence that tells a worker that differs what to do. */
  readonly remedy: string;
}

/** Shares a source's partitions among workers. It only hands out work: no promise rests on it. */
export interface Group {
  readonly name: string;
  /**
   * Joins in the background, and stays a member until the source is closed, however long the engine is busy. A worker
   * is refused if one of its terms has another value for the other members, or had for those that last committed.
   * `onChange` is called whenever `assignment` has something new to say.
   */
  join(terms: readonly Term[], onChange: () => void): void;
  /**
   * The partitions that this worker should serve, or undefined while it is not a member. The same object is returned
   * until the group has changed. It throws a RetryError while the group cannot be reached, and any other error for good.
   */
  assignment(): ReadonlySet<string> | undefined;
}

/** An error whose message is written for the user. Unless it is one of the subclasses below, it stops the pipeline. */
export class WeirError extends Error {
  override name = this.constructor.name;

  /** A plug-in may bring its own copy of Weir, whose classes are other objects. Those of this file match by name. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    if (Function.prototype[Symbol.hasInstance].call(this, value)) return true;
    if (!(value instanceof Error) || !SHARED.has(this)) return false;
    const lineage: string[] = [];
    for (let kind: unknown = value.constructor; typeof kind === 'function'; kind = Object.getPrototypeOf(kind))
      lineage.push(kind.name);
    return lineage.includes(this.name) && lineage.includes(WeirError.name);
  }
}

/** The config or the command line is wrong, whatever state the servers are in. */
export class ConfigError extends WeirError {}

/**
 * An outage, a time-out or a lost reply. The engine aborts the transaction, backs off, calls `recover` and plans
 * again, so this is also the right error when nobody knows whether a commit took effect.
 */
export class RetryError extends WeirError {}

/** The stored positions are not the ones that the transaction began from: another writer has moved them. */
export class ConflictError extends RetryError {}

/** A sink needs the batch once more, to write it in another way. No other sink commits it meanwhile. */
export class ReplayError extends RetryError {}

const SHARED = new Set<unknown>([WeirError, ConfigError, RetryError, ConflictError, ReplayError]);

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a Node.js system error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

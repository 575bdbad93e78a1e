import { ConfigError, RetryError, WeirError } from '../../base/errors.js';
import type { Logger } from '../../base/log.js';

export interface Problem {
  /** `source`, `checkpoint`, `schema`, `dead letters` or `sink NAME`. */
  readonly part: string;
  readonly message: string;
}

/** Gathers the problems, warnings and notes of each part, so that one fault hides no other. */
export class Diagnostics {
  readonly problems: Problem[] = [];
  readonly warnings: string[] = [];
  readonly notes: string[] = [];
  private readonly failed = new Set<string>();
  private readonly errors = new Set<unknown>();

  /** The log line of an inferred schema is dropped, since the commands print the schema themselves. */
  readonly log: Logger = (level, message, fields) => {
    const messages = level === 'info' ? this.notes : this.warnings;
    if (fields?.schema === undefined && !messages.includes(message)) messages.push(message);
  };

  hasFailed(part: string): boolean {
    return this.failed.has(part);
  }

  add(part: string, message: string): void {
    this.failed.add(part);
    if (!this.problems.some((known) => known.part === part && known.message === message))
      this.problems.push({ part, message });
  }

  /** Gives undefined if the work fails. An error that was reported for another part is not repeated. */
  async attempt<T>(part: string, work: () => T | Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof WeirError)) throw error;
      this.failed.add(part);
      if (!this.errors.has(error)) this.add(part, error.message + (error instanceof RetryError ? '.' : ''));
      this.errors.add(error);
      return undefined;
    }
  }

  /** Throws all problems as one error, whose class gives the exit code. */
  throwIfAny(): void {
    if (this.problems.length === 0) return;
    const text = this.problems.map(({ part, message }) => `${part}: ${message}`).join('\n');
    throw [...this.errors].some((error) => error instanceof ConfigError) ? new ConfigError(text) : new WeirError(text);
  }
}

import { z } from 'zod';
import { RetryError, WeirError } from '../base/errors.js';
import type { VersionedDocument } from '../contracts/checkpoint.js';

/** Each lost race is another writer's success, and all the workers of a group may commit on the same tick. */
const MAX_RACES = 200;

export const storedPositions = z.record(z.string(), z.int().nonnegative());

/** Stops the pipeline if something was stored by a later release. */
export function checkFormatVersion(what: string, found: number, supported: number): void {
  if (found <= supported) return;
  throw new WeirError(`${what} has format version ${found}, but this Weir reads up to ${supported}. Upgrade Weir.`);
}

/** A value kept as JSON in a document, with a format version. A document that cannot be read is never overwritten. */
export class StoredState<T extends object> {
  constructor(
    private readonly document: VersionedDocument,
    private readonly shape: z.ZodType<T>,
    private readonly formatVersion: number,
  ) {}

  get location(): string {
    return this.document.location;
  }

  async read(): Promise<T | undefined> {
    const stored = await this.document.read();
    return stored && this.parse(stored.text);
  }

  /**
   * Stores what `change` makes of the current value, and calls it again if another writer got in between. If `change`
   * returns the same value, nothing is written.
   */
  async update(change: (current: T | undefined) => T | Promise<T>): Promise<T> {
    for (let attempt = 0; attempt < MAX_RACES; attempt++) {
      const stored = await this.document.read();
      const current = stored && this.parse(stored.text);
      const changed = await change(current);
      if (changed === current) return changed;
      const text = `${JSON.stringify({ formatVersion: this.formatVersion, ...changed })}\n`;
      if (await this.document.replace(stored?.version, text)) return changed;
    }
    throw new RetryError(`other writers keep changing ${this.location}`);
  }

  private parse(text: string): T {
    try {
      const json: unknown = JSON.parse(text);
      const { formatVersion } = z.object({ formatVersion: z.int() }).parse(json);
      checkFormatVersion(this.location, formatVersion, this.formatVersion);
      return this.shape.parse(json);
    } catch (error) {
      if (error instanceof WeirError) throw error;
      const remedy = 'It was left as it is. Restore it from a backup; deleting it can repeat rows.';
      throw new WeirError(`${this.location} is damaged. ${remedy}`, { cause: error });
    }
  }
}

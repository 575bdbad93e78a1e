// A group's staging table outlives its workers, so the extents of failed batches are dropped from it by id.
import { type Staging, WeirError } from '../../src/sdk.js';
import type { KustoClient } from './client.js';
import { type MovePlan, showExtents } from './extents.js';
import { quoteName } from './kql.js';

/** Correctness does not depend on a sweep, so a failure is ignored and the next sweep tries again. */
function ignoreFailure(error: unknown): undefined {
  if (!(error instanceof WeirError)) throw error;
}

export class OrphanedExtents implements Pick<Staging<MovePlan>, 'listAttempts' | 'discard'> {
  private due: string | undefined;
  private found = { table: '', extents: new Map<string, string[]>() };

  constructor(
    private readonly client: KustoClient,
    /** What comes before an attempt's name in a tag. */
    private readonly tagPrefix: string,
  ) {}

  /** Makes the next `recover` sweep this table. Any other `recover` sends no command for it. */
  sweep(table: string): void {
    this.due = table;
  }

  async listAttempts(): Promise<string[]> {
    const { client, tagPrefix, due: table } = this;
    if (table === undefined) return [];
    this.due = undefined;
    const extents = new Map<string, string[]>();
    for (const { id, tags } of (await showExtents(client, table, tagPrefix).catch(ignoreFailure)) ?? []) {
      const [attempt] =
        tags
          .find((tag) => tag.startsWith(tagPrefix))
          ?.slice(tagPrefix.length)
          .split('-') ?? [];
      if (attempt) extents.set(attempt, [...(extents.get(attempt) ?? []), id]);
    }
    this.found = { table, extents };
    return [...extents.keys()];
  }

  async discard(attempt: string): Promise<void> {
    const { table, extents } = this.found;
    const command = `.drop extents (${extents.get(attempt)?.join(', ')}) from ${quoteName(table)}`;
    await this.client.command(command, 'user').catch(ignoreFailure);
  }
}

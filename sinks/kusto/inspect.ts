// Looking at a table and its commit log without changing them.
import { type Positions, StagedCommit, type VersionedDocument } from '../../src/sdk.js';
import type { KustoClient } from './client.js';
import { Refusal } from './errors.js';
import { Mover, movePlan } from './extents.js';
import type { KustoOptions } from './options.js';
import { showColumns } from './table.js';

const isForbidden = (error: unknown): boolean => error instanceof Refusal && error.status === 403;

export async function visiblePositions(
  client: KustoClient,
  { table }: KustoOptions,
  document: VersionedDocument,
): Promise<Positions> {
  try {
    if (!(await showColumns(client, table))) return new Map();
  } catch (error) {
    // A login that may only ingest cannot look at the table.
    if (!isForbidden(error)) throw error;
  }
  const mover = new Mover(client, table);
  const log = new StagedCommit(document, { plan: movePlan, publish: async () => {} });
  return log.visiblePositions((plan) => mover.hasMoved(plan));
}

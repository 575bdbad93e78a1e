// Looking at a table and its positions without changing them.
import type { SqlClient } from '../../clients/sql/client.js';
import type { Positions, SinkContext } from '../../src/sdk.js';
import type { SinglestoreOptions } from './options.js';
import { ProgressTable } from './progress.js';
import { describeTable } from './table.js';

export async function visiblePositions(
  client: SqlClient,
  options: SinglestoreOptions,
  { pipeline }: SinkContext,
): Promise<Positions> {
  const table = await describeTable(client, options.table);
  if (!table || !(await describeTable(client, options.progressTable))) return new Map();
  return new ProgressTable(options.progressTable, pipeline, table.name).recover(client, []);
}

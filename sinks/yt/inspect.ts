// Looking at a table and its positions without changing them.
import type { Positions, SinkContext } from '../../src/sdk.js';
import type { YtClient } from './client.js';
import type { YtOptions } from './options.js';
import { ProgressAttribute } from './progress.js';
import { describeTable } from './table.js';

export async function visiblePositions(
  client: YtClient,
  { path, transactionTimeout }: YtOptions,
  { pipeline }: SinkContext,
): Promise<Positions> {
  const table = await describeTable(client, path);
  return table ? new ProgressAttribute(client, `#${table.id}`, pipeline, transactionTimeout).read() : new Map();
}

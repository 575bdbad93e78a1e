// Read-only look-ups, which need no open sink.
import type { SqlClient } from '../../clients/sql/client.js';
import { findByName, type Rewinding, type Schema } from '../../src/sdk.js';
import type { SinglestoreOptions } from './options.js';
import { ProgressTable } from './progress.js';
import { describeTable } from './table.js';

/** Undefined unless both the table and the progress table exist. */
export async function findProgress(
  client: SqlClient,
  options: SinglestoreOptions,
  pipeline: string,
): Promise<ProgressTable | undefined> {
  const table = await describeTable(client, options.table);
  if (!table || !(await describeTable(client, options.progressTable))) return undefined;
  const progress = new ProgressTable(options.progressTable, pipeline, table.name);
  // The progress table exists, so this only checks that it is Weir's.
  await progress.ensureExists(client);
  return progress;
}

export async function rewinding(
  client: SqlClient,
  { table, mode }: SinglestoreOptions,
  { fields }: Schema,
): Promise<Rewinding> {
  if (mode !== 'append') return { repeats: mode === 'upsert' ? 'replaced' : 'ignored' };
  const live = await describeTable(client, table);
  const isRepeated = (name: string): boolean =>
    findByName(fields, name) !== undefined || !findByName(live?.columns ?? [], name)?.isAutoFilled;
  return {
    repeats: [...(live?.uniqueKeys.values() ?? [])].some((key) => key.every(isRepeated)) ? 'rejected' : 'added',
  };
}

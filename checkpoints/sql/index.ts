import { serverOptions, sqlServer, tableName } from '../../clients/sql/options.js';
import { defineCheckpointStore, duration, z } from '../../src/sdk.js';

export const sqlCheckpoints = defineCheckpointStore({
  type: 'sql',
  options: z.strictObject({
    ...serverOptions,
    table: tableName
      .default('weir_checkpoints')
      .describe('It is created if it does not exist, and pipelines may share it.'),
    timeout: duration.prefault('30s').describe('How long the server may stay silent.'),
  }),
  async create(options, { directory, pipeline }) {
    const { SqlStore } = await import('./store.js');
    return new SqlStore(sqlServer(options, 'checkpoint', directory), options.table, pipeline);
  },
});

import { serverOptions, tableName } from '../../clients/sql/options.js';
import { refuserFor } from '../../src/internal.js';
import { createOption, duration, flag, names, z } from '../../src/sdk.js';

export const singlestoreOptions = z
  .strictObject({
    ...serverOptions,
    table: tableName.describe("The table, in the URL's database."),
    create: createOption,
    mode: z
      .enum(['append', 'upsert', 'ignore'])
      .default('append')
      .describe(
        'For a row whose key is in the table: `append` refuses it, `upsert` updates the row, `ignore` keeps the first.',
      ),
    key: names
      .optional()
      .describe('For `upsert` and `ignore`: the columns of a unique key. By default the primary key.'),
    primaryKey: names.optional().describe('For a table that Weir creates. By default `key`.'),
    shardKey: names.optional().describe('For a table that Weir creates on SingleStore.'),
    sortKey: names.optional().describe('For a columnstore table that Weir creates on SingleStore.'),
    rowstore: flag.default(false).describe('Whether a table that Weir creates on SingleStore is a rowstore.'),
    progressTable: tableName
      .default('weir_progress')
      .describe('Holds the positions. It is created if it does not exist.'),
    timeout: duration
      .prefault('60s')
      .describe('How long the server may stay silent, and how long it waits for a frozen worker.'),
  })
  .superRefine(({ mode, key, primaryKey = key, shardKey, sortKey, rowstore }, context) => {
    const refuse = refuserFor(context);
    if (mode === 'append' && key)
      refuse('key', 'applies only to mode: upsert or ignore; to create a table with a key, use primaryKey');
    if (rowstore && sortKey) refuse('sortKey', 'applies only to a columnstore table; remove it, or rowstore');
    if (primaryKey && shardKey?.some((column) => !primaryKey.includes(column)))
      refuse('shardKey', 'must be part of the primary key');
  });

export type SinglestoreOptions = z.output<typeof singlestoreOptions>;

import type { YtClient } from './client.js';
import type { RowEncoder } from './encoder.js';
import type { YtOptions } from './options.js';
import type { ProgressAttribute } from './progress.js';
import type { LiveTable } from './table.js';

/** A table that exists, fits the schema and is ready for rows. */
export interface OpenTable {
  readonly client: YtClient;
  readonly options: YtOptions;
  readonly table: LiveTable;
  readonly encoder: RowEncoder;
  readonly progress: ProgressAttribute;
  /** Until this time a proxy may use an older schema, since any worker may have added columns just before `open`. */
  readonly staleUntil: number;
}

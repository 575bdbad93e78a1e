import type { SinkConfig } from '../config/config.js';
import type { Wiring } from './wiring.js';

/** One empty destination, with no positions stored. */
export interface Destination {
  /** The config of one more writer to it, which creates the table if need be and talks through the wiring. */
  config(wiring: Wiring): SinkConfig | Promise<SinkConfig>;
  /** The `id` column of all rows that are visible now, best read with a client that is not the sink's. */
  ids(): Promise<readonly number[]>;
  /** All rows as JSON Lines. By default the sink's own `read` is used. */
  jsonLines?(): string | Promise<string>;
}

export interface SinkDriver {
  createDestination(): Destination | Promise<Destination>;
  /**
   * What is promised. `exactly-once` also demands that a batch shows all at once. `exactly-once, in parts` lets a
   * failed batch be seen in part. `at-least-once` allows repeats. By default `exactly-once`.
   */
  readonly guarantee?: 'exactly-once' | 'exactly-once, in parts' | 'at-least-once';
  /**
   * The sink's documented limits, by the labels in the suite's failure messages: a type or a value that it refuses,
   * or the JSON that a value reads back as. Each entry must be needed.
   */
  readonly exceptions?: Readonly<Record<string, string>>;
}

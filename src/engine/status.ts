// How a running pipeline stands at this moment, for the monitor and the terminal.
import type { SinkDescription } from '../contracts/sink.js';
import type { Unit } from '../contracts/source.js';

export interface QueryStatus {
  /** Whether start-up is over: every sink has been open, and a group has assigned its partitions. */
  readonly hasStarted: boolean;
  /** How many partitions are assigned to this worker. */
  readonly partitions: number;
  /** What `lag` and `left` count. */
  readonly unit: Unit['name'];
  /** The source, the checkpoint and the dead letters, which all sinks depend on. */
  readonly source: Health;
  readonly sinks: readonly SinkStatus[];
  /** Records that the batch in flight has read so far. */
  readonly reading: number;
  /** Newest first. A reason may quote a record. */
  readonly deadLetters: readonly DeadLetterNote[];
}

export interface Health {
  readonly isFailing: boolean;
  readonly retries: number;
  /** It is kept after the failures have ended. `at` is in milliseconds since 1970. */
  readonly lastError: { readonly at: number; readonly message: string } | undefined;
}

export interface SinkStatus extends Health {
  readonly name: string;
  /** Undefined until it is open. */
  readonly description: SinkDescription | undefined;
  /** Offsets, or files, between what it has committed and the source's end at the last tick. */
  readonly lag: number;
  /** As `lag`, but up to the target, and less what the batch in flight has read. */
  readonly left: number;
}

export interface DeadLetterNote {
  readonly at: number;
  readonly sink: string;
  /** Such as `topic orders, partition 0, offset 12`. */
  readonly origin: string;
  readonly column: string | undefined;
  readonly reason: string;
}

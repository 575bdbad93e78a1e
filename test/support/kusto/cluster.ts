import { setMaxListeners } from 'node:events';
import type { Principal, Roles } from './access.js';
import { Database } from './database.js';
import { type Fault, Faults, type RequestFault } from './faults.js';
import type { LogEntry, RequestEntry } from './log.js';

/** Each of these can be changed while the stand-in runs. */
export interface Settings {
  /** Roles by bearer token. Without it, there is no login. */
  tokens?: Record<string, Roles>;
  /** The answer to moving extents that are gone: a 400, or no row for them. */
  secondMove: 'error' | 'empty';
  /** The status of a queued ingestion that ingestIfNotExists stops. A cluster may give either. */
  skippedStatus: 'Skipped' | 'Failed';
  /** As the official emulator: no login, no data management and no merging. */
  emulator: boolean;
  /** Whether the cluster has streaming ingestion turned on. */
  streaming: boolean;
  /** Counts records without parsing or keeping them. */
  discardRows: boolean;
  /** How far the stand-in's clock is ahead of the machine's. */
  clockSkewMs: number;
  /** The pause after finding the ingestion queue empty: 30 unless set, which costs a tenth of a core. */
  pollMs?: number;
}

/** The state that the engine and data management share. */
export class Cluster {
  readonly database = new Database(() => Date.now() + this.settings.clockSkewMs);
  readonly faults = new Faults();
  readonly log: LogEntry[] = [];
  readonly closing = new AbortController();

  constructor(readonly settings: Settings) {
    setMaxListeners(0, this.closing.signal);
  }
}

/** One request on its way through the engine. */
export interface Call {
  cluster: Cluster;
  principal: Principal;
  fault?: Fault<RequestFault, RequestEntry>;
}

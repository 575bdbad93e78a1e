import { EventEmitter, once } from 'node:events';
import type { IngestionEntry, RequestEntry } from './log.js';

export type RequestFault =
  /** With `after`, the request takes effect first. */
  | { kind: 'answer'; status: number; code?: string; message?: string; permanent?: boolean; after?: boolean }
  /** Closes the connection with no reply. */
  | { kind: 'drop'; after?: boolean }
  /** Waits for `release()`, then goes on even if the client has left. */
  | { kind: 'hang'; after?: boolean }
  /** Status 200, and the failure in the place of the first row, as a text or, with `permanent`, as an error body. */
  | { kind: 'partial'; permanent?: boolean; after?: boolean }
  | { kind: 'emptyMove'; moves: boolean }
  | { kind: 'failedMove'; details?: string }
  /** An async move stays InProgress until `release()`. */
  | { kind: 'holdOperation' };

export type IngestionFault =
  /** Stays Pending until `release()`. With `after`, the rows land and only the report waits. */
  | { kind: 'hold'; after?: boolean }
  /** Permanent unless it says otherwise. With `after`, the rows land all the same. */
  | { kind: 'fail'; code: string; permanent?: boolean; details?: string; after?: boolean }
  /** With `held`, the second copy waits for `release()`. With `racing`, it slips past ingestIfNotExists. */
  | { kind: 'twice'; held?: boolean; racing?: boolean }
  | { kind: 'late'; ms: number }
  /** Loses the last rows and reports success. */
  | { kind: 'loseRows'; count: number };

export interface Trigger<Subject> {
  /** How often to fire: once by default, but every time if there is a `when`. */
  times?: number;
  /** How many matches to let pass first. */
  skip?: number;
  when?: (subject: Subject) => boolean;
}

export interface FaultHandle {
  readonly fired: number;
  whenFired(count?: number): Promise<void>;
  /** Lets go of whatever the fault holds, and stops it from firing again. */
  release(): void;
}

export class Fault<Action, Subject> implements FaultHandle {
  fired = 0;
  private left: number;
  private skip: number;
  private open = false;
  private readonly events = new EventEmitter().setMaxListeners(0);

  constructor(
    readonly action: Action,
    private readonly trigger: Trigger<Subject>,
    private readonly matches: (subject: Subject) => boolean = () => true,
  ) {
    this.left = trigger.times ?? (trigger.when ? Infinity : 1);
    this.skip = trigger.skip ?? 0;
  }

  async whenFired(count = 1): Promise<void> {
    while (this.fired < count) await once(this.events, 'fired');
  }

  async released(): Promise<void> {
    if (!this.open) await once(this.events, 'released');
  }

  release(): void {
    this.open = true;
    this.events.emit('released');
  }

  fire(subject: Subject): boolean {
    if (this.open || this.left <= 0 || !this.matches(subject)) return false;
    if ((this.trigger.when && !this.trigger.when(subject)) || this.skip-- > 0) return false;
    this.left--;
    this.fired++;
    this.events.emit('fired');
    return true;
  }
}

/** At most one fault fires for a request, and one for an ingestion: the oldest that matches. */
export class Faults {
  private requestFaults: Fault<RequestFault, RequestEntry>[] = [];
  private ingestionFaults: Fault<IngestionFault, IngestionEntry>[] = [];

  /** A pattern is tried on the text of commands and queries. */
  request(
    target: RegExp | RequestEntry['endpoint'] | 'any',
    action: RequestFault,
    trigger: Trigger<RequestEntry> = {},
  ): FaultHandle {
    // A fault for moves must not count as fired by a command that it cannot affect.
    const scope =
      action.kind === 'holdOperation' ? /^\s*\.move\s+async\s/ : action.kind.endsWith('Move') ? /^\s*\.move\s/ : /^/;
    const fault = new Fault(action, trigger, ({ endpoint, text }) => {
      const hit = target instanceof RegExp ? text.search(target) >= 0 : target === 'any' || target === endpoint;
      return hit && scope.test(text);
    });
    this.requestFaults.push(fault);
    return fault;
  }

  /** Applies to queued, streaming and inline ingestion alike. */
  ingestion(action: IngestionFault, trigger: Trigger<IngestionEntry> = {}): FaultHandle {
    const fault = new Fault(action, trigger);
    this.ingestionFaults.push(fault);
    return fault;
  }

  /** Releases every fault. */
  clear(): void {
    for (const fault of [...this.requestFaults, ...this.ingestionFaults]) fault.release();
    this.requestFaults = [];
    this.ingestionFaults = [];
  }

  forRequest(entry: RequestEntry): Fault<RequestFault, RequestEntry> | undefined {
    return this.requestFaults.find((fault) => fault.fire(entry));
  }

  forIngestion(entry: IngestionEntry): Fault<IngestionFault, IngestionEntry> | undefined {
    return this.ingestionFaults.find((fault) => fault.fire(entry));
  }
}

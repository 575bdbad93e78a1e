import { EventEmitter, once } from 'node:events';
import type { IncomingHttpHeaders } from 'node:http';
import { YtError } from './errors.js';
import { bytesOf, type PlainMap } from './model.js';

export interface LoggedRequest {
  /** The command's name, or `hosts`, or `api` for the lists of versions and commands. */
  command: string;
  method: string;
  port: number;
  parameters: PlainMap;
  authorization?: string;
  headers: IncomingHttpHeaders;
  /** As sent, before any decompression. It grows while the body arrives. */
  bodyBytes: number;
  /** Unset until there is a reply, and for good if none is sent. */
  status?: number;
  /** The codes in the reply's error, outermost first. */
  errorCodes?: number[];
}

export interface FaultError {
  code: number;
  /** A Buffer may hold bytes that are not UTF-8. */
  message?: string | Buffer;
  /** Adds an attribute of this many bytes, and so makes `X-YT-Error` large. */
  padding?: number;
}

/** With `when: 'after'` the command takes effect first. By default it does not. */
export type Fault =
  | { kind: 'drop'; when?: 'before' | 'after' }
  | { kind: 'hang'; when?: 'before' | 'after' }
  /** `rawBytes` leaves the message's bytes as they are in the body, which then need not be UTF-8. */
  | ({ kind: 'error'; when?: 'before' | 'after'; status?: number; rawBytes?: boolean } & FaultError)
  /** A balancer's page, with no YTsaurus error. */
  | { kind: 'status'; when?: 'before' | 'after'; status: number; headers?: Record<string, string> }
  /** These two strike once `afterBytes` of the body have come (1 by default), or else at its end. */
  | { kind: 'cut-upload'; afterBytes?: number }
  | ({ kind: 'early-error'; afterBytes?: number; status?: number } & FaultError)
  /** Status 200, then `afterRows` rows (1 by default), then the error in trailers. */
  | ({ kind: 'trailer-error'; afterRows?: number } & FaultError);

export type FaultTarget = string | ((request: LoggedRequest) => boolean);

export interface FaultSchedule {
  /** 1 by default. */
  times?: number | 'always';
  /** How many matching requests pass first. */
  skip?: number;
}

export function errorOf({ code, message = `Injected error ${code}`, padding }: FaultError): YtError {
  return new YtError(code, bytesOf(message), padding ? { padding: 'x'.repeat(padding) } : {});
}

export class FaultHandle {
  /** Counts a request when the fault strikes it, so a fault that comes after acting is counted after acting. */
  fired = 0;
  private remaining: number;
  private toSkip: number;
  private released = false;
  private readonly events = new EventEmitter().setMaxListeners(0);

  constructor(
    private readonly target: FaultTarget,
    readonly fault: Fault,
    { times = 1, skip = 0 }: FaultSchedule,
  ) {
    this.remaining = times === 'always' ? Infinity : times;
    this.toSkip = skip;
  }

  async whenFired(count = 1): Promise<void> {
    while (this.fired < count) await once(this.events, 'fired');
  }

  /** Ends the fault. Requests that hang go on, even those whose client has left. */
  release(): void {
    this.remaining = 0;
    this.released = true;
    this.events.emit('released');
  }

  /** For the proxy: whether this fault takes the request. */
  claims(request: LoggedRequest): boolean {
    if (this.remaining === 0) return false;
    if (typeof this.target === 'string' ? this.target !== request.command : !this.target(request)) return false;
    if (this.toSkip-- > 0) return false;
    this.remaining--;
    return true;
  }

  /** For the proxy: counts a strike, and waits if the fault is a hang. */
  async strike(): Promise<void> {
    this.fired++;
    this.events.emit('fired');
    if (this.fault.kind === 'hang' && !this.released) await once(this.events, 'released');
  }
}

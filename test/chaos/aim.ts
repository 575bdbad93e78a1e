// Faults are timed by the workers' own requests, so that they land inside batches and commits.
import type { Connection } from './link.js';
import type { ServerName, Worker } from './worker.js';

export interface Step {
  readonly server: ServerName;
  readonly request: RegExp;
  /** Whether it changes what the server holds. */
  readonly writes: boolean;
}

function stepsOf(server: ServerName, writes: RegExp[], others: RegExp[]): Step[] {
  return [...writes, ...others].map((request) => ({ server, request, writes: writes.includes(request) }));
}

/** Requests that each batch makes. Those to storage with a signature are a worker's, and the others are Kusto's. */
export const STEPS: readonly Step[] = [
  ...stepsOf('kafka', [/^OffsetCommit/], [/^Fetch/, /^ListOffsets/, /^Metadata/, /^Heartbeat/]),
  ...stepsOf('singlestore', [/^.{5}COMMIT/s, /^.{5}UPDATE/s], [/^.{5}LOAD DATA/s]),
  ...stepsOf('checkpoint', [/^.{5}UPDATE/s], [/^.{5}SELECT \*/s]),
  ...stepsOf('kusto', [/"\.move /], [/"\.show /]),
  ...stepsOf('storage', [/^PUT \S+sig=/, /^POST \S+\/messages\S+sig=/], [/^GET \S+RowKey\S+sig=/]),
  ...stepsOf('yt', [/\/commit_transaction/, /\/write_table/, /\/push_queue_producer/, /v4\/set/], [/v4\/lock/]),
];

/** A batch that is held up elsewhere may not come to a step. The fault is then tried again later. */
const LONGEST_WAIT = 15_000;

/** Strikes at the first such request of any of the workers. Resolves to undefined if none comes. */
export function atStep<T>(
  { server, request }: Step,
  workers: Iterable<Worker>,
  strike: (worker: Worker, connection: Connection) => T | Promise<T>,
): Promise<T | undefined> {
  return new Promise((resolve) => {
    const end = (result?: T | Promise<T>) => {
      clearTimeout(timer);
      for (const unwatch of watches) unwatch();
      resolve(result);
    };
    const timer = setTimeout(end, LONGEST_WAIT);
    const watches = [...workers].flatMap((worker) =>
      worker.links[server].map((link) =>
        link.watch((step, connection) => {
          if (!request.test(step)) return false;
          end(strike(worker, connection));
          return true;
        }),
      ),
    );
  });
}

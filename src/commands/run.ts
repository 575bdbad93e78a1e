// The pipeline's code is imported only after the signal handlers are set, so that an early signal also ends it cleanly.
import { setFlagsFromString } from 'node:v8';
import { ConfigError, codeOf } from '../base/errors.js';
import { type Logger, stderrLogger } from '../base/log.js';
import type { Progress } from '../engine/progress.js';
import type { RunningQuery } from '../engine/query.js';
import type { Monitor } from '../monitor/index.js';

/** A once run that cannot start gives up within this time of its first failure, so retries would repeat its error. */
const QUIET_START = 10_000;

/**
 * V8 counts buffers against the old generation's limit, which it sets just above a heap as small as ours. It would then
 * mark the whole heap after every few fetches. With this much room, buffers die in the cheap young collections.
 */
const HEAP_GROWTH = '--heap-growing-percent=250';

interface RunOptions {
  readonly once?: boolean;
  readonly from?: string;
  readonly until?: string;
  readonly monitor?: string;
}

export async function run(file: string, { once, from, until, monitor: address }: RunOptions): Promise<void> {
  const range = (from ?? until) === undefined ? undefined : { from, until };
  if (range && !once) throw new ConfigError('--from and --until are for a backfill, which needs --once');
  setFlagsFromString(HEAP_GROWTH);
  const display = process.stderr.isTTY ? new (await import('../monitor/terminal/display.js')).Display() : undefined;
  let startsQuietly = false;
  let firstRetryAt: number | undefined;
  // The error that ends the query is printed once, at exit.
  const log: Logger = (level, message, fields) => {
    if (startsQuietly && fields?.attempt !== undefined && !query?.status()?.hasStarted) {
      firstRetryAt ??= performance.now();
      if (performance.now() - firstRetryAt < QUIET_START) return;
    }
    if (level !== 'error') (display?.log ?? stderrLogger)(level, message, fields);
  };
  let query: RunningQuery | undefined;
  let monitor: Monitor | undefined;
  let isStopping = false;
  const drain = (signal: NodeJS.Signals): void => {
    if (isStopping) process.exit(1);
    isStopping = true;
    log('info', `${signal}: committing what has been read. A second signal quits at once, which is safe too`);
    display?.stopping();
    monitor?.stopping();
    void query?.stop();
  };
  process.on('SIGTERM', drain).on('SIGINT', drain);

  let outcome: string | undefined;
  try {
    const { loadConfig, startQuery } = await import('../pipeline/load.js');
    if (isStopping) return;
    const loaded = loadConfig(file, { once, log, range });
    const { name, sinks, trigger, retry } = loaded.config;
    const interval = trigger.type === 'interval' ? trigger.every : undefined;
    const outline = { name, sinks: sinks.map((sink) => sink.name), interval };
    if (address !== undefined) {
      const { startMonitor } = await import('../monitor/index.js');
      monitor = await startMonitor(address, outline, loaded.context.log);
      if (isStopping) return;
    }
    startsQuietly = trigger.type === 'once' && retry.giveUpAfter === undefined;
    query = startQuery(loaded);
    monitor?.watch(query);
    display?.watch(query, outline);
    query.progress$.subscribe((progress) => {
      if (!display?.isLive) log('info', summary(progress), { ...progress });
    });
    if (await losesItsReader(query)) outcome = 'stopped, since standard output was closed';
    else outcome = isStopping ? 'stopped' : query.lastProgress ? 'done' : 'done: nothing new';
    if (!display) log('info', outcome, { pipeline: name });
  } finally {
    monitor?.close();
    display?.close(outcome);
  }
}

/** Waits for the end. A reader that has seen enough, as `head` has, is no failure unless other sinks are cut short. */
async function losesItsReader(query: RunningQuery): Promise<boolean> {
  try {
    await query.awaitTermination();
    return false;
  } catch (error) {
    const onlyPrints = query.status()?.sinks.every(({ description }) => description?.destination === 'standard output');
    if (onlyPrints && error instanceof Error && codeOf(error.cause) === 'EPIPE') return true;
    throw error;
  }
}

function summary({ batch, records, durationMs, sinks }: Progress): string {
  const counts = sinks.map(({ name, rows, deadLetters, lag }) => {
    const extras = [
      deadLetters > 0 && `${deadLetters} dead letter${deadLetters > 1 ? 's' : ''}`,
      lag > 0 && `${lag} to go`,
    ].filter(Boolean);
    return `${name}: ${[`${rows} rows`, ...extras].join(', ')}`;
  });
  return `batch ${batch}: ${records} records in ${durationMs} ms (${counts.join('; ')})`;
}

import { Command } from 'commander';
import type { Progress } from '../engine/progress.js';
import type { Query } from '../engine/query.js';
import { ConfigError } from '../errors.js';
import { type Logger, stderrLogger } from '../log.js';

export function runCommand(): Command {
  return new Command('run')
    .description('run a pipeline, as a worker or once')
    .argument('<file>', 'the pipeline, in YAML')
    .option('--once', 'take what the source holds now, then exit')
    .option('--from <time>', 'with --once: backfill the records from this time on, under a name of its own')
    .option('--until <time>', 'with --once: backfill the records before this time')
    .addHelpText(
      'after',
      '\nExample:\n  weir run pipeline.yaml --once\n  weir run pipeline.yaml --once --from 2025-01-01 --until 2025-02-01',
    )
    .action(run);
}

/** The error that ends the query is printed once, at exit. */
const log: Logger = (level, message, fields) => {
  if (level !== 'error') stderrLogger(level, message, fields);
};

async function run(
  file: string,
  { once, from, until }: { once?: boolean; from?: string; until?: string },
): Promise<void> {
  const range = (from ?? until) === undefined ? undefined : { from, until };
  if (range && !once) throw new ConfigError('--from and --until are for a backfill, which needs --once');
  let query: Query | undefined;
  let isStopping = false;
  const drain = (signal: NodeJS.Signals): void => {
    if (isStopping) process.exit(1);
    isStopping = true;
    log('info', `${signal}: committing what has been read. A second signal quits at once, which is safe too`);
    void query?.stop();
  };
  process.on('SIGTERM', drain).on('SIGINT', drain);

  const { loadConfig, startQuery } = await import('../config/pipeline.js');
  if (isStopping) return;
  query = startQuery(loadConfig(file, { once, log, range }));
  query.progress$.subscribe((progress) => log('info', summary(progress), { ...progress }));
  await query.awaitTermination();
  log('info', isStopping ? 'stopped' : query.lastProgress ? 'done' : 'done: nothing new', { pipeline: query.name });
}

function summary({ batch, records, durationMs, sinks }: Progress): string {
  const shares = sinks.map(({ name, rows, deadLetters, lag }) => {
    const extras = [
      deadLetters > 0 && `${deadLetters} dead letter${deadLetters > 1 ? 's' : ''}`,
      lag > 0 && `${lag} to go`,
    ].filter(Boolean);
    return `${name}: ${[`${rows} rows`, ...extras].join(', ')}`;
  });
  return `batch ${batch}: ${records} records in ${durationMs} ms (${shares.join('; ')})`;
}

import { Command } from 'commander';
import { lazily } from './lazily.js';

export function runCommand(): Command {
  return new Command('run')
    .description('run a pipeline, as a worker or once')
    .argument('<file>', 'the pipeline, in YAML')
    .option('--once', 'take what the source holds now, then exit')
    .option('--from <time>', 'with --once: backfill the records from this time on, under a name of its own')
    .option('--until <time>', 'with --once: backfill the records before this time')
    .option('--monitor <[host:]port>', 'serve a status page, health checks and metrics; on 127.0.0.1 by default')
    .addHelpText(
      'after',
      '\nExample:\n  weir run pipeline.yaml --once\n  weir run pipeline.yaml --monitor 9464\n  weir run pipeline.yaml --once --from 2025-01-01 --until 2025-02-01',
    )
    .action(lazily(async () => (await import('../commands/run.js')).run));
}

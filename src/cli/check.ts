import type { Command } from 'commander';
import { lazily } from './lazily.js';
import { snapshotCommand } from './snapshot-command.js';

export function checkCommand(): Command {
  return snapshotCommand('check')
    .description('try a pipeline against its systems, and change nothing')
    .option('--once', 'check it as `run --once` would run it')
    .addHelpText('after', '\nExample:\n  weir check pipeline.yaml && weir run pipeline.yaml')
    .action(lazily(async () => (await import('../commands/check/check.js')).check));
}

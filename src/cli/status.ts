import type { Command } from 'commander';
import { lazily } from './lazily.js';
import { snapshotCommand } from './snapshot-command.js';

export function statusCommand(): Command {
  return snapshotCommand('status')
    .description("show each sink's positions, lag and last commit")
    .option('--all', 'list every partition, however many there are')
    .addHelpText(
      'after',
      "\nExample:\n  weir status pipeline.yaml\n  weir status pipeline.yaml --json | jq '.sinks[].lag'",
    )
    .action(lazily(async () => (await import('../commands/status.js')).status));
}

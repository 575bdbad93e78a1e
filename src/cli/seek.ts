import type { Command } from 'commander';
import { lazily } from './lazily.js';
import { snapshotCommand } from './snapshot-command.js';

const gather = (given: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...given.split(',').map((name) => name.trim()),
];

export function seekCommand(): Command {
  return snapshotCommand('seek')
    .description("show what moving the sinks' positions would skip or repeat, and move them with --yes")
    .requiredOption('--to <where>', 'earliest, latest, an offset, or a time such as 2025-01-31T12:00:00Z')
    .option('--sink <names>', 'only these sinks', gather)
    .option('--partition <names>', 'only these partitions: orders/3, 3, or all of the topic orders', gather)
    .option('--forward-only', 'leave the positions that are further on already')
    .option('--all', 'list every partition, however many there are')
    .option('--yes', 'move them')
    .addHelpText(
      'after',
      '\nExample:\n  weir seek pipeline.yaml --to 2025-01-31 --sink files\n  weir seek pipeline.yaml --to earliest --forward-only --yes',
    )
    .action(lazily(async () => (await import('../commands/seek/seek.js')).seek));
}

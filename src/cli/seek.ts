import type { Command } from 'commander';
import { type SurveyFlags, surveyCommand } from './snapshot-command.js';

interface SeekFlags extends SurveyFlags {
  readonly to: string;
  readonly sink?: string[];
  readonly partition?: string[];
  readonly forwardOnly?: boolean;
  readonly all?: boolean;
  readonly yes?: boolean;
}

const gather = (given: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...given.split(',').map((name) => name.trim()),
];

export function seekCommand(): Command {
  return surveyCommand('seek')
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
    .action(run);
}

async function run(file: string, flags: SeekFlags): Promise<void> {
  const { to, timeout, sink = [], partition = [], forwardOnly = false, yes = false, json = false, all = false } = flags;
  const { Survey } = await import('../commands/snapshot/snapshot.js');
  const { parseTarget } = await import('../commands/seek/plan.js');
  const { seek } = await import('../commands/seek/seek.js');
  const request = { target: parseTarget(to), sinks: sink, partitions: partition, forwardOnly };
  await Survey.use(file, { timeout, once: true }, (survey) => seek(survey, request, { yes, json, all }));
}

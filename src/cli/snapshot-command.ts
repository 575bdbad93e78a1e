import { Command } from 'commander';

/** What `check`, `status` and `seek` have in common. */
export function snapshotCommand(name: string): Command {
  return new Command(name)
    .argument('<file>', 'the pipeline, in YAML')
    .option('--json', 'print the report as JSON')
    .option('--timeout <time>', 'how long each system has for its first answer', '8s');
}

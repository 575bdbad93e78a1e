import { Command, Option } from 'commander';
import { lazily } from './lazily.js';

const HELP = `
A replay sends each letter to its sink once, also after a crash or beside a
running worker. It exits with 1 if a letter fails again; that one stays open.

Example:
  weir dead-letters pipeline.yaml
  weir dead-letters pipeline.yaml --sink files --each --json | head
  weir dead-letters pipeline.yaml --replay`;

export function deadLettersCommand(): Command {
  return new Command('dead-letters')
    .description('list the open dead letters by reason, or replay them after a fix')
    .argument('<file>', 'the pipeline, in YAML')
    .option('--sink <name>', 'only the letters of this sink')
    .option('--since <time>', 'only the letters that failed at this time or later')
    .addOption(new Option('--each', 'show the single letters, one on each line').conflicts('replay'))
    .option('--replay', 'send the open letters through the pipeline as it is now')
    .option('--json', 'print JSON')
    .addHelpText('after', HELP)
    .action(lazily(async () => (await import('../commands/dead-letters/dead-letters.js')).deadLetters));
}

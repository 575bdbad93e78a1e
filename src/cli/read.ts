import { Command } from 'commander';
import { lazily } from './lazily.js';

export function readCommand(): Command {
  return new Command('read')
    .description("print a sink's table as JSON Lines")
    .argument('<file>', 'the pipeline, in YAML')
    .option('--sink <name>', 'the sink to read (default: the first that can be read)')
    .addHelpText('after', '\nExample:\n  weir read pipeline.yaml --sink files | head')
    .action(lazily(async () => (await import('../commands/read.js')).read));
}

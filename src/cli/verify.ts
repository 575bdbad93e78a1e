import { Command } from 'commander';
import { lazily } from './lazily.js';

const HELP = `
It changes nothing, and may run beside a worker. It exits with 1 if a row is
missing, repeated or foreign, or if a sink cannot be read.

Example:
  weir verify pipeline.yaml
  weir verify pipeline.yaml --sink files --key customer,id`;

export function verifyCommand(): Command {
  return new Command('verify')
    .description("read the source again, and compare it with each sink's table")
    .argument('<file>', 'the pipeline, in YAML')
    .option('--sink <name>', 'the sink to check (default: all)')
    .option('--key <columns>', 'the columns that tell rows apart, between commas (default: _partition and _offset)')
    .option('--json', 'print JSON')
    .addHelpText('after', HELP)
    .action(lazily(async () => (await import('../commands/verify/verify.js')).verify));
}

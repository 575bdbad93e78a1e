import { Command } from 'commander';
import { printLines } from '../commands/print.js';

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
    .action(run);
}

async function run(file: string, { sink, key, json }: { sink?: string; key?: string; json?: boolean }): Promise<void> {
  const { loadConfig } = await import('../pipeline/pipeline.js');
  const { verify } = await import('../commands/verify/verify.js');
  const { showReport } = await import('../commands/verify/show.js');
  const report = await verify(loadConfig(file), { sink, key: key?.split(',').map((name) => name.trim()) });
  if (!report.ok) process.exitCode = 1;
  await printLines(json ? [JSON.stringify(report)] : showReport(report));
}

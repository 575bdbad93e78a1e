import { Command } from 'commander';
import { lazily } from './lazily.js';

export function inferCommand(): Command {
  return new Command('infer')
    .description("sample a pipeline's source, or a data file, and print a schema to paste")
    .argument('<file>', 'the pipeline, in YAML, or a CSV, JSON, Parquet or Arrow file')
    .option('--json', 'print the columns as JSON')
    .addHelpText('after', '\nExample:\n  weir infer pipeline.yaml\n  weir infer orders.csv')
    .action(lazily(async () => (await import('../commands/infer.js')).infer));
}

import { Command } from 'commander';
import { printable } from '../base/log.js';
import { printStream } from '../commands/print.js';

export function readCommand(): Command {
  return new Command('read')
    .description("print a sink's table as JSON Lines")
    .argument('<file>', 'the pipeline, in YAML')
    .option('--sink <name>', 'the sink to read (default: the first that can be read)')
    .addHelpText('after', '\nExample:\n  weir read pipeline.yaml --sink files | head')
    .action(read);
}

async function read(file: string, { sink }: { sink?: string }): Promise<void> {
  const { loadPipeline } = await import('../pipeline/pipeline.js');
  const { toJsonLines } = await import('../columns/json-writers.js');
  const chunks = loadPipeline(file).read(sink);
  async function* lines(): AsyncIterable<string | Buffer> {
    for await (const chunk of chunks)
      yield process.stdout.isTTY ? printable(toJsonLines(chunk).toString()) : toJsonLines(chunk);
  }
  await printStream(lines());
}

import { printable } from '../base/log.js';
import { toJsonLines } from '../columns/json-writers.js';
import { loadPipeline } from '../pipeline/pipeline.js';
import { printStream } from './print.js';

export async function read(file: string, { sink }: { sink?: string }): Promise<void> {
  const chunks = loadPipeline(file).read(sink);
  async function* lines(): AsyncIterable<string | Buffer> {
    for await (const chunk of chunks)
      yield process.stdout.isTTY ? printable(toJsonLines(chunk).toString()) : toJsonLines(chunk);
  }
  await printStream(lines());
}

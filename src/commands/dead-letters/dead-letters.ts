import { ConfigError } from '../../base/errors.js';
import { type Logger, stderrLogger } from '../../base/log.js';
import { timeOfFlag } from '../../pipeline/backfill.js';
import { chooseSinks } from '../../pipeline/choose-sinks.js';
import { loadConfig } from '../../pipeline/load.js';
import { printLines } from '../print.js';
import { listLetters, OpenLetters } from './listing.js';
import { DeadLetterQueue } from './queue.js';
import { replay } from './replay.js';
import { letterAsJson, showLetter, showListing, showReplayed } from './show.js';

interface Options {
  readonly sink?: string;
  readonly since?: string;
  readonly each?: boolean;
  readonly replay?: boolean;
  readonly json?: boolean;
}

/** The error that ends a replay is printed once, at exit. */
const log: Logger = (level, message, fields) => {
  if (level !== 'error') stderrLogger(level, message, fields);
};

export async function deadLetters(file: string, { sink, since, each, json, ...options }: Options): Promise<void> {
  const selection = { sink, since: timeOfFlag('since', since) };
  const loaded = loadConfig(file, { log });
  if (!loaded.config.deadLetters)
    throw new ConfigError(`${file} has no deadLetters, so a bad record stops the pipeline instead`);
  chooseSinks(loaded.config.sinks, sink);

  await DeadLetterQueue.use(loaded, async (queue) => {
    if (options.replay) {
      const sinks = await replay(queue, selection);
      if (sinks.some(({ open }) => open > 0)) process.exitCode = 1;
      return printLines(json ? [JSON.stringify({ sinks })] : sinks.map(showReplayed));
    }
    if (each) {
      const open = await OpenLetters.of(queue, selection);
      async function* lines(): AsyncIterable<string> {
        for await (const { letter } of open.read()) yield json ? letterAsJson(letter) : showLetter(letter);
      }
      return printLines(lines());
    }
    const listing = await listLetters(queue, selection);
    return printLines(json ? [JSON.stringify(listing)] : showListing(listing));
  });
}

import { Command, Option } from 'commander';
import { ConfigError } from '../base/errors.js';
import { type Logger, stderrLogger } from '../base/log.js';
import { printLines } from '../commands/print.js';
import { chooseSinks } from '../pipeline/choose-sinks.js';

interface Options {
  readonly sink?: string;
  readonly since?: string;
  readonly each?: boolean;
  readonly replay?: boolean;
  readonly json?: boolean;
}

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
    .action(run);
}

/** The error that ends a replay is printed once, at exit. */
const log: Logger = (level, message, fields) => {
  if (level !== 'error') stderrLogger(level, message, fields);
};

async function run(file: string, { sink, since, each, replay, json }: Options): Promise<void> {
  const { loadConfig } = await import('../pipeline/pipeline.js');
  const { timeOfFlag } = await import('../pipeline/backfill.js');
  const { LetterOffice } = await import('../commands/dead-letters/queue.js');
  const { listLetters, OpenLetters } = await import('../commands/dead-letters/listing.js');
  const { letterAsJson, showLetter, showListing, showReplayed } = await import('../commands/dead-letters/show.js');
  const selection = { sink, since: timeOfFlag('since', since) };
  const loaded = loadConfig(file, { log });
  if (!loaded.config.deadLetters)
    throw new ConfigError(`${file} has no deadLetters, so a bad record stops the pipeline instead`);
  chooseSinks(loaded.config.sinks, sink);

  await LetterOffice.using(loaded, async (office) => {
    if (replay) {
      const sinks = await (await import('../commands/dead-letters/replay.js')).replay(office, selection);
      if (sinks.some(({ open }) => open > 0)) process.exitCode = 1;
      return printLines(json ? [JSON.stringify({ sinks })] : sinks.map(showReplayed));
    }
    if (each) {
      const open = await OpenLetters.of(office, selection);
      async function* lines(): AsyncIterable<string> {
        for await (const { letter } of open.read()) yield json ? letterAsJson(letter) : showLetter(letter);
      }
      return printLines(lines());
    }
    const listing = await listLetters(office, selection);
    return printLines(json ? [JSON.stringify(listing)] : showListing(listing));
  });
}

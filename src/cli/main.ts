#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { ConfigError, messageOf, WeirError } from '../base/errors.js';
import { printable } from '../base/log.js';
import { commands } from './flags.js';

const EXIT = { failed: 1, badUsage: 2 };
const { version } = createRequire(import.meta.url)('weir/package.json') as { version: string };

const program = new Command('weir')
  .description('Moves records from Kafka or a folder into tables and files in micro-batches, exactly once.')
  .version(version)
  .showHelpAfterError('(add --help for usage)')
  .exitOverride();
for (const command of commands()) program.addCommand(command.copyInheritedSettings(program));

// A reader that has gone away shows as a failed write, where it is dealt with.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT.badUsage;
  } else {
    // Any other error is a fault in Weir or in a plug-in, and its stack is what a report needs.
    const text =
      error instanceof Error && !(error instanceof WeirError) ? `unexpected ${error.stack}` : messageOf(error);
    process.stderr.write(`${printable(text).replace(/^/gm, 'weir: ')}\n`);
    process.exitCode = error instanceof ConfigError ? EXIT.badUsage : EXIT.failed;
  }
}

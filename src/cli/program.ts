import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { ConfigError, messageOf, WeirError } from '../base/errors.js';
import { printable } from '../base/log.js';
import { commands } from './flags.js';

const EXIT = { failed: 1, badUsage: 2 };
const { version } = createRequire(import.meta.url)('weir/package.json') as { version: string };

/** Runs a command. A failure is printed, and sets the process's exit code. */
export async function runCommandLine(args: readonly string[]): Promise<void> {
  const program = new Command('weir')
    .description('Moves records from Kafka or a folder into tables and files in micro-batches, exactly once.')
    .version(version)
    .showHelpAfterError('(add --help for usage)')
    .exitOverride();
  for (const command of commands()) program.addCommand(command.copyInheritedSettings(program));
  try {
    await program.parseAsync(args, { from: 'user' });
  } catch (error) {
    if (error instanceof CommanderError) return void (process.exitCode = error.exitCode === 0 ? 0 : EXIT.badUsage);
    // Any other error than ours is a fault in Weir or in a plug-in, and its stack is what a report needs.
    const text =
      error instanceof Error && !(error instanceof WeirError) ? `unexpected ${error.stack}` : messageOf(error);
    process.stderr.write(`${printable(text).replace(/^/gm, 'weir: ')}\n`);
    process.exitCode = error instanceof ConfigError ? EXIT.badUsage : EXIT.failed;
  }
}

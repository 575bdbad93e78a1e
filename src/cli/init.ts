import { Command } from 'commander';
import { STARTER_SINKS, STARTER_SOURCES } from '../commands/init/starter.js';
import { lazily } from './lazily.js';

const HELP = `
With no options it reads a sample CSV file into Parquet, and needs no server.

Example:
  weir init
  weir init orders.yaml --source kafka --sink singlestore files`;

export function initCommand(): Command {
  return new Command('init')
    .description('write a commented pipeline that runs as it is')
    .argument('[file]', 'the file to write, which must not exist', 'pipeline.yaml')
    .option('--source <type>', Object.keys(STARTER_SOURCES).join(' or '), 'files')
    .option('--sink <types...>', `any of ${Object.keys(STARTER_SINKS).join(', ')} (default: files)`)
    .addHelpText('after', HELP)
    .action(lazily(async () => (await import('../commands/init/init.js')).init));
}

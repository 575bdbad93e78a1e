// The flags and the help of each command.
import { Command, Option } from 'commander';
import { STARTER_SINKS, STARTER_SOURCES } from '../commands/init/starter.js';

const INIT_HELP = `
With no options it reads a sample CSV file into Parquet, and needs no server.

Example:
  weir init
  weir init orders.yaml --source kafka --sink singlestore files`;

const TYPES_HELP = `
Dialects: spark, pandas, kusto, singlestore, yt, spyt, spyt-extended

With --from, paste the columns as that system prints them: Spark's DDL or
printSchema(), df.dtypes, a .create table, a CREATE TABLE, or a table's @schema.

Examples:
  weir types 'id BIGINT NOT NULL, amount DECIMAL(12,2), placed TIMESTAMP'
  weir types 'id:long, placed:datetime' --from kusto --to singlestore,pandas
  yt get //tmp/orders/@schema | weir types - --from yt --json`;

const VERIFY_HELP = `
It changes nothing, and may run beside a worker. It exits with 1 if a row is
missing, repeated or foreign, or if a sink cannot be read.

Example:
  weir verify pipeline.yaml
  weir verify pipeline.yaml --sink files --key customer,id`;

const DEAD_LETTERS_HELP = `
A replay sends each letter to its sink once, also after a crash or beside a
running worker. It exits with 1 if a letter fails again; that one stays open.

Example:
  weir dead-letters pipeline.yaml
  weir dead-letters pipeline.yaml --sink files --each --json | head
  weir dead-letters pipeline.yaml --replay`;

/** In the order in which the help lists them. */
export function commands(): Command[] {
  return [
    new Command('init')
      .description('write a commented pipeline that runs as it is')
      .argument('[file]', 'the file to write, which must not exist', 'pipeline.yaml')
      .option('--source <type>', Object.keys(STARTER_SOURCES).join(' or '), 'files')
      .option('--sink <types...>', `any of ${Object.keys(STARTER_SINKS).join(', ')} (default: files)`)
      .addHelpText('after', INIT_HELP)
      .action(lazily(async () => (await import('../commands/init/init.js')).init)),

    new Command('infer')
      .description("sample a pipeline's source, or a data file, and print a schema to paste")
      .argument('<file>', 'the pipeline, in YAML, or a CSV, JSON, Parquet or Arrow file')
      .option('--json', 'print the columns as JSON')
      .addHelpText('after', '\nExample:\n  weir infer pipeline.yaml\n  weir infer orders.csv')
      .action(lazily(async () => (await import('../commands/infer.js')).infer)),

    new Command('types')
      .description('show a schema in the other systems, and what each can lose')
      .argument('<schema>', 'a list of columns, or - to read it from standard input')
      .option('--from <dialect>', "the system whose spelling the schema is in (default: Weir's DDL)")
      .option('--to <dialects>', 'the systems to show, between commas (default: all the others)', gather)
      .option('--json', 'print JSON')
      .addHelpText('after', TYPES_HELP)
      .action(lazily(async () => (await import('../commands/types/types.js')).showTypes)),

    snapshotCommand('check')
      .description('try a pipeline against its systems, and change nothing')
      .option('--once', 'check it as `run --once` would run it')
      .addHelpText('after', '\nExample:\n  weir check pipeline.yaml && weir run pipeline.yaml')
      .action(lazily(async () => (await import('../commands/check/check.js')).check)),

    pipelineCommand('run')
      .description('run a pipeline, as a worker or once')
      .option('--once', 'take what the source holds now, then exit')
      .option('--from <time>', 'with --once: backfill the records from this time on, under a name of its own')
      .option('--until <time>', 'with --once: backfill the records before this time')
      .option('--monitor <[host:]port>', 'serve a status page, health checks and metrics; on 127.0.0.1 by default')
      .addHelpText(
        'after',
        '\nExample:\n  weir run pipeline.yaml --once\n  weir run pipeline.yaml --monitor 9464\n  weir run pipeline.yaml --once --from 2025-01-01 --until 2025-02-01',
      )
      .action(lazily(async () => (await import('../commands/run.js')).run)),

    snapshotCommand('status')
      .description("show each sink's positions, lag and last commit")
      .option('--all', 'list every partition, however many there are')
      .addHelpText(
        'after',
        "\nExample:\n  weir status pipeline.yaml\n  weir status pipeline.yaml --json | jq '.sinks[].lag'",
      )
      .action(lazily(async () => (await import('../commands/status.js')).status)),

    pipelineCommand('read')
      .description("print a sink's table as JSON Lines")
      .option('--sink <name>', 'the sink to read (default: the first that can be read)')
      .addHelpText('after', '\nExample:\n  weir read pipeline.yaml --sink files | head')
      .action(lazily(async () => (await import('../commands/read.js')).read)),

    pipelineCommand('verify')
      .description("read the source again, and compare it with each sink's table")
      .option('--sink <name>', 'the sink to check (default: all)')
      .option('--key <columns>', 'the columns that tell rows apart, between commas (default: _partition and _offset)')
      .option('--json', 'print JSON')
      .addHelpText('after', VERIFY_HELP)
      .action(lazily(async () => (await import('../commands/verify/verify.js')).verify)),

    pipelineCommand('dead-letters')
      .description('list the open dead letters by reason, or replay them after a fix')
      .option('--sink <name>', 'only the letters of this sink')
      .option('--since <time>', 'only the letters that failed at this time or later')
      .addOption(new Option('--each', 'show the single letters, one on each line').conflicts('replay'))
      .option('--replay', 'send the open letters through the pipeline as it is now')
      .option('--json', 'print JSON')
      .addHelpText('after', DEAD_LETTERS_HELP)
      .action(lazily(async () => (await import('../commands/dead-letters/dead-letters.js')).deadLetters)),

    snapshotCommand('seek')
      .description("show what moving the sinks' positions would skip or repeat, and move them with --yes")
      .requiredOption('--to <where>', 'earliest, latest, an offset, or a time such as 2025-01-31T12:00:00Z')
      .option('--sink <names>', 'only these sinks', gather)
      .option('--partition <names>', 'only these partitions: orders/3, 3, or all of the topic orders', gather)
      .option('--forward-only', 'leave the positions that are further on already')
      .option('--all', 'list every partition, however many there are')
      .option('--yes', 'move them')
      .addHelpText(
        'after',
        '\nExample:\n  weir seek pipeline.yaml --to 2025-01-31 --sink files\n  weir seek pipeline.yaml --to earliest --forward-only --yes',
      )
      .action(lazily(async () => (await import('../commands/seek/seek.js')).seek)),
  ];
}

function pipelineCommand(name: string): Command {
  return new Command(name).argument('<file>', 'the pipeline, in YAML');
}

/** What `check`, `status` and `seek` have in common. */
function snapshotCommand(name: string): Command {
  return pipelineCommand(name)
    .option('--json', 'print the report as JSON')
    .option('--timeout <time>', 'how long each system has for its first answer', '8s');
}

/** For a flag that may be repeated, and may hold several names between commas. */
function gather(given: string, earlier: string[] = []): string[] {
  return [...earlier, ...given.split(',').map((name) => name.trim())];
}

type Action<Flags> = (argument: string, flags: Flags) => void | Promise<void>;

/** Loads a command only when it runs, so that `--help` and the other commands do not pay for its imports. */
function lazily<Flags>(load: () => Promise<Action<Flags>>): Action<Flags> {
  return async (argument, flags) => (await load())(argument, flags);
}

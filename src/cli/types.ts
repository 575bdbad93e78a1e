import { Command } from 'commander';
import { lazily } from './lazily.js';

const HELP = `
Dialects: spark, pandas, kusto, singlestore, yt, spyt, spyt-extended

With --from, paste the columns as that system prints them: Spark's DDL or
printSchema(), df.dtypes, a .create table, a CREATE TABLE, or a table's @schema.

Examples:
  weir types 'id BIGINT NOT NULL, amount DECIMAL(12,2), placed TIMESTAMP'
  weir types 'id:long, placed:datetime' --from kusto --to singlestore,pandas
  yt get //tmp/orders/@schema | weir types - --from yt --json`;

export function typesCommand(): Command {
  const list = (value: string, earlier: readonly string[] = []): string[] => [...earlier, ...value.split(',')];
  return new Command('types')
    .description('show a schema in the other systems, and what each can lose')
    .argument('<schema>', 'a list of columns, or - to read it from standard input')
    .option('--from <dialect>', "the system whose spelling the schema is in (default: Weir's DDL)")
    .option('--to <dialects>', 'the systems to show, between commas (default: all the others)', list)
    .option('--json', 'print JSON')
    .addHelpText('after', HELP)
    .action(lazily(async () => (await import('../commands/types/types.js')).showTypes));
}

import { text } from 'node:stream/consumers';
import { Command } from 'commander';
import { ConfigError } from '../base/errors.js';
import { printText } from '../commands/print.js';
import { SchemaError } from '../types/data-types.js';

interface Options {
  readonly from?: string;
  readonly to?: readonly string[];
  readonly json?: boolean;
}

/** Spark as YTsaurus's connector sees it, which is shown only when asked for. */
const VARIANTS = ['spyt', 'spyt-extended'];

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
    .action(showTypes);
}

async function showTypes(given: string, options: Options): Promise<void> {
  const [{ registry }, { formatComparison }] = await Promise.all([
    import('../built-ins.js'),
    import('../commands/types/comparison.js'),
  ]);
  const nameOf = (name: string): string =>
    registry.dialectNames.find((known) => known.toLowerCase() === name.trim().toLowerCase()) ?? name;
  const from = options.from === undefined ? undefined : nameOf(options.from);
  const to = options.to?.map(nameOf) ?? registry.dialectNames.filter((name) => ![from, ...VARIANTS].includes(name));
  try {
    const converted = registry.convertSchema(given === '-' ? await text(process.stdin) : given, { from, to });
    const width = process.stdout.columns || 160;
    printText(options.json ? JSON.stringify(converted, null, 2) : formatComparison(converted, from, width));
  } catch (error) {
    if (!(error instanceof SchemaError)) throw error;
    const isDdl = from === undefined && error.message.includes('expected a');
    throw new ConfigError(
      error.message + (isDdl ? "\nIf the schema is in another system's spelling, add --from." : ''),
    );
  }
}

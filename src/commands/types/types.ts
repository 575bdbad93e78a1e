import { text } from 'node:stream/consumers';
import { ConfigError } from '../../base/errors.js';
import { registry } from '../../built-ins.js';
import { SchemaError } from '../../types/data-types.js';
import { printText } from '../print.js';
import { formatComparison } from './comparison.js';

interface Options {
  readonly from?: string;
  readonly to?: readonly string[];
  readonly json?: boolean;
}

/** Spark as YTsaurus's connector sees it, which is shown only when asked for. */
const VARIANTS = ['spyt', 'spyt-extended'];

export async function showTypes(given: string, options: Options): Promise<void> {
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

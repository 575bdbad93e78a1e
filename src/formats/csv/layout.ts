// What is learnt about a file when it is split, and needed again to decode it.
import type { DateOrder } from '../values/date-time.js';
import type { CsvOptions } from './options.js';

/** Above the 16,384 columns of a spreadsheet, all of which it may save. */
export const MAX_COLUMNS = 20_000;

/** Bytes, or -1 for what the dialect does not have. */
export interface Dialect {
  readonly delimiter: number;
  readonly quote: number;
  readonly backslash: number;
  readonly trims: boolean;
}

export type DecimalMark = 'point' | 'comma';

/** How one column of a file spells its values. Each part is set before the first slice that needs it, and stays. */
export interface ParseOptions {
  mark?: DecimalMark;
  order?: DateOrder;
  /** Why its values cannot be read without an option. Only a guess meets this: with a schema, `split` throws it. */
  ambiguity?: string;
}

export interface Layout {
  readonly dialect: Dialect;
  /** Undefined if the fields are in the order of the schema. */
  readonly names: readonly string[] | undefined;
  /** How many fields a row has. */
  readonly width: number;
  readonly parseOptions: readonly ParseOptions[];
  /** Set on the last slice if its last record is a row of totals. */
  readonly endsInTotals?: boolean;
}

export function dialectOf({ delimiter = ',', quote, escape, trim = false }: CsvOptions): Dialect {
  return {
    delimiter: delimiter.charCodeAt(0),
    quote: quote === 'none' ? -1 : quote.charCodeAt(0),
    backslash: escape === 'backslash' ? 0x5c : -1,
    trims: trim,
  };
}

/** Lines from Kafka stand alone, so nothing is detected: the options say it all. */
export function lineLayout(options: CsvOptions): Layout {
  const { columns } = options;
  return { dialect: dialectOf(options), names: columns, width: columns?.length ?? MAX_COLUMNS, parseOptions: [] };
}

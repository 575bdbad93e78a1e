import { WeirError } from '../../base/errors.js';
import { type Dialect, dialectOf } from './layout.js';
import type { CsvOptions } from './options.js';
import { commonest, isComment, isValue, type SampleRow } from './sample.js';

const DELIMITERS = { ',': 'comma', ';': 'semicolon', '\t': 'tab', '|': 'pipe' };
/** A comma or a semicolon before a space is punctuation. */
const OTHER_DELIMITER = /[\t|]|[,;](?! )/;
const NUMBER = /^[-+(]?\d+([.,\s']\d{3})*([.,]\d+)?[-)]?$/;

interface Reading {
  readonly dialect: Dialect;
  readonly rows: readonly SampleRow[];
}

/** Tries what the options leave open on the first rows, and takes the dialect that makes a table of them. */
export function detectDialect(
  name: string,
  bytes: Buffer,
  options: CsvOptions,
  sample: (dialect: Dialect) => SampleRow[],
): Reading {
  const present = Object.keys(DELIMITERS).filter((delimiter) => delimiter === ',' || bytes.includes(delimiter));
  const readings = (options.delimiter ? [options.delimiter] : present).map((delimiter) => {
    const read = (escape: CsvOptions['escape']): Reading => {
      const dialect = dialectOf({ ...options, delimiter, escape });
      return { dialect, rows: sample(dialect) };
    };
    const usual = read(options.escape);
    const escaped = options.escape === undefined && isFaulty(usual) ? read('backslash') : usual;
    return faults(escaped) * 2 < faults(usual) ? escaped : usual;
  });
  const { dialect, rows } = readings.length > 1 ? best(name, readings) : readings[0];
  const width = commonest(rows.map((row) => row.cells.length));
  const table = rows.filter((row) => row.cells.length === width && row.isPadded !== undefined && !isComment(row));
  const isPadded = table.length > 1 && table.every((row) => row.isPadded) && dialect.delimiter !== 0x20;
  return { dialect: { ...dialect, trims: options.trim ?? isPadded }, rows };
}

const faults = ({ rows }: Reading): number => rows.filter((row) => row.fault).length;
const isFaulty = (reading: Reading): boolean => faults(reading) > 0;

function best(name: string, readings: readonly Reading[]): Reading {
  const [first, second] = readings
    .map((reading) => ({ reading, score: scoreOf(reading) }))
    .sort((a, b) => b.score - a.score);
  if (first.score > second.score || first.score === 0) return first.reading;
  const [one, other] = [first, second].map(
    ({ reading }) => DELIMITERS[String.fromCharCode(reading.dialect.delimiter) as ','],
  );
  throw new WeirError(
    `${name}: its fields may be parted by a ${one} or by a ${other}. Set the option delimiter: ${one} or ${other}`,
  );
}

/** Rows of one width count most, then that no other delimiter is left in the cells, then that they are values. */
function scoreOf({ dialect, rows: all }: Reading): number {
  const rows = all.every(isComment) ? all : all.filter((row) => !isComment(row));
  const parted = rows.filter((row) => row.cells.length > 1 && !row.fault);
  const width = commonest(parted.map((row) => row.cells.length));
  const even = parted.filter((row) => row.cells.length === width);
  const isTable =
    parted[0] === rows[0] || even.length * 2 >= rows.length || (even.length > 1 && even.at(-1) === rows.at(-1));
  if (even.length === 0 || !isTable) return 0;
  const fraction = (test: (row: SampleRow) => boolean): number => even.filter(test).length / even.length;
  const mixed = fraction(({ cells, quoted }) =>
    cells.some((cell, index) => !quoted[index] && OTHER_DELIMITER.test(cell) && !NUMBER.test(cell)),
  );
  // Text seldom holds a tab, and often a comma before a space.
  const habit = dialect.delimiter === 0x09 ? 0.02 : -0.02 * fraction((row) => row.isPadded === true);
  const fit = (even.length + (parted.length - even.length) / 2) / rows.length;
  return fit * (1 - mixed / 4 + fraction((row) => row.cells.some(isValue)) / 20 + habit);
}

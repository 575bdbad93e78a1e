import type { Format } from '../../contracts/format.js';
import { RowDecoder } from '../row-decoder.js';
import { guessSchema } from './guess.js';
import type { CsvOptions } from './options.js';
import { CsvReader } from './reader.js';
import { split } from './split.js';

export function csvFormat(options: CsvOptions): Format {
  return {
    decoder: (schema) => new RowDecoder(schema, options, (row, _, losses) => new CsvReader(row, options, losses)),
    split: (file, schema) => split(file, schema, options),
    guessSchema: async (sample) => guessSchema(sample, options),
  };
}

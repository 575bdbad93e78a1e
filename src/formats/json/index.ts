import { defineFormat } from '../../contracts/format.js';
import { encodingOption } from '../encodings/decode.js';
import { RowDecoder } from '../row-decoder.js';
import { timeOptions } from '../values/options.js';
import { JsonReader } from './reader.js';
import { splitJson } from './split.js';

export const jsonFormat = defineFormat({
  type: 'json',
  options: timeOptions.extend({ encoding: encodingOption }),
  create: (options) => ({
    decoder: (schema) =>
      new RowDecoder(schema, options, (row, isWanted, losses) => new JsonReader(row, isWanted, options, losses)),
    guessSchema: async (sample) => (await import('./guess.js')).guessJsonSchema(sample),
    split: (file) => splitJson(file, options.encoding),
  }),
});

/** Another name for the same format, which reads every layout of JSON. */
export const jsonlFormat = defineFormat({ ...jsonFormat, type: 'jsonl' });

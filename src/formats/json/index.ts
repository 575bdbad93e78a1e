import { defineFormat } from '../../contracts/format.js';
import { RowDecoder } from '../row-decoder.js';
import { spellingOptions } from '../values/options.js';
import { JsonReader } from './reader.js';

export const jsonFormat = defineFormat({
  type: 'json',
  options: spellingOptions,
  create: (options) => ({
    decoder: (schema) =>
      new RowDecoder(schema, options, (row, isWanted, losses) => new JsonReader(row, isWanted, options, losses)),
  }),
});

import { defineFormat } from '../../contracts/format.js';
import { avroOptions } from './options.js';

export const avroFormat = defineFormat({
  type: 'avro',
  options: avroOptions,
  create: async (options, { directory }) => new (await import('./format.js')).AvroFormat(options, directory),
});

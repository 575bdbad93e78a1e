import { defineFormat } from '../../contracts/format.js';
import { avroOptions } from './options.js';

export const avroFormat = defineFormat({
  type: 'avro',
  options: avroOptions,
  async create(options, { directory }) {
    const { AvroFormat } = await import('./format.js');
    return new AvroFormat(options, directory);
  },
});

import { defineFormat, type Format } from '../../contracts/format.js';
import { type CsvOptions, csvOptions } from './options.js';

async function create(options: CsvOptions): Promise<Format> {
  return (await import('./format.js')).csvFormat(options);
}

export const csvFormats = [
  defineFormat({ type: 'csv', options: csvOptions, create }),
  defineFormat({
    type: 'tsv',
    options: csvOptions,
    create: (options) => create({ ...options, delimiter: options.delimiter ?? '\t' }),
  }),
] as const;

import { defineFormat } from '../../contracts/format.js';
import { timeOptions } from '../values/options.js';

const parquetFormat = defineFormat({
  type: 'parquet',
  options: timeOptions,
  async create(options) {
    const [{ columnarFormat }, { readParquet }] = await Promise.all([import('./format.js'), import('./parquet.js')]);
    return columnarFormat('Parquet', readParquet, options);
  },
});

const arrowFormat = defineFormat({
  type: 'arrow',
  options: timeOptions,
  async create(options) {
    const [{ columnarFormat }, { readArrow }] = await Promise.all([import('./format.js'), import('./ipc.js')]);
    return columnarFormat('Arrow', readArrow, options);
  },
});

export const columnarFormats = [parquetFormat, arrowFormat] as const;

import { z } from '../../src/sdk.js';

const format = z.enum(['parquet', 'arrow', 'jsonl']);
const path = z.string().min(1).describe('The folder. It is created if it does not exist.');

export const filesOptions = z
  .strictObject({
    path,
    format: format.default('parquet').describe('`arrow` is the Arrow IPC file format, and `jsonl` is JSON Lines.'),
    compression: z
      .enum(['snappy', 'zstd', 'gzip', 'none'])
      .optional()
      .describe('For Parquet only, where the default is snappy.'),
  })
  .refine((options) => options.format === 'parquet' || (options.compression ?? 'none') === 'none', {
    path: ['compression'],
    message: 'applies only to format: parquet',
  });

export const deadLetterOptions = z.strictObject({
  path,
  format: format.default('jsonl').describe('As for the files sink.'),
});

export type FilesOptions = z.output<typeof filesOptions>;

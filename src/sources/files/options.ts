import { z } from 'zod';
import { duration, flag } from '../../base/options.js';

export const filesOptions = z.strictObject({
  path: z.string().min(1).describe('A folder, one file, or a glob such as `incoming/**/*.csv`.'),
  settleTime: duration
    .prefault('2s')
    .describe('How long a file must have stayed unchanged before it is taken. `0` suits files that appear whole.'),
  forgetAfter: duration
    .prefault('7d')
    .describe('How long a taken file must have been gone before the checkpoint drops its name.'),
  failOnDataLoss: flag
    .default(true)
    .describe('Whether to stop if a file that a sink still needs is gone, or if the checkpoint was lost.'),
});

export type FilesOptions = z.output<typeof filesOptions>;

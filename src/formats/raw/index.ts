import { z } from 'zod';
import { defineFormat } from '../../contracts/format.js';
import { VALUE_COLUMN } from '../writer-schemas/schemas.js';

export const rawFormat = defineFormat({
  type: 'raw',
  options: z.strictObject({
    column: z
      .string()
      .min(1)
      .default(VALUE_COLUMN)
      .describe("The BINARY or STRING column that takes each record's value."),
  }),
  create: async ({ column }) => new (await import('./format.js')).RawFormat(column),
});

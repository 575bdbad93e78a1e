import { z } from 'zod';
import { defineFormat } from '../../contracts/format.js';
import { timeOptions } from '../values/options.js';
import { guardOption } from '../writer-schemas/options.js';

export const connectFormat = defineFormat({
  type: 'connect',
  options: z.strictObject({ guard: guardOption, ...timeOptions.shape }),
  create: async (options) => new (await import('./format.js')).ConnectFormat(options),
});

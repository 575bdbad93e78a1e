import { z } from 'zod';
import { defineFormat } from '../../contracts/format.js';
import { guardOption } from '../declared/options.js';
import { spellingOptions } from '../values/options.js';

export const connectFormat = defineFormat({
  type: 'connect',
  options: z.strictObject({ guard: guardOption, ...spellingOptions.shape }),
  async create(options) {
    const { ConnectFormat } = await import('./format.js');
    return new ConnectFormat(options, options.guard);
  },
});

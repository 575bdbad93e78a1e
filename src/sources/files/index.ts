import { defineSource } from '../../contracts/source.js';
import { filesOptions } from './options.js';

export const filesSource = defineSource({
  type: 'files',
  options: filesOptions,
  create: async (options, context) => new (await import('./source.js')).FilesSource(options, context),
});

import { defineSource } from '../../contracts/source.js';
import { filesOptions } from './options.js';

export const filesSource = defineSource({
  type: 'files',
  options: filesOptions,
  async create(options, context) {
    const { FilesSource } = await import('./source.js');
    return new FilesSource(options, context);
  },
});

import { defineSink } from '../../src/sdk.js';
import { singlestoreOptions } from './options.js';

export { singlestoreDialect } from './types.js';

export const singlestoreSink = defineSink({
  type: 'singlestore',
  options: singlestoreOptions,
  async create(options, context) {
    const { SinglestoreSink } = await import('./sink.js');
    return new SinglestoreSink(options, context);
  },
});

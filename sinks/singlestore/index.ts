import { defineSink } from '../../src/sdk.js';
import { singlestoreOptions } from './options.js';

export { singlestoreDialect } from './types.js';

export const singlestoreSink = defineSink({
  type: 'singlestore',
  options: singlestoreOptions,
  create: async (options, context) => new (await import('./sink.js')).SinglestoreSink(options, context),
});

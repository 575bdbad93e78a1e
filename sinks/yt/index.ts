import { defineSink } from '../../src/sdk.js';
import { ytOptions } from './options.js';

export { ytDialects } from './types.js';

export const ytSink = defineSink({
  type: 'yt',
  options: ytOptions,
  create: async (options, context) => new (await import('./sink.js')).YtSink(options, context),
});

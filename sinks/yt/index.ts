import { defineSink } from '../../src/sdk.js';
import { ytOptions } from './options.js';

export { ytDialects } from './types.js';

export const ytSink = defineSink({
  type: 'yt',
  options: ytOptions,
  async create(options, context) {
    const { YtSink } = await import('./sink.js');
    return new YtSink(options, context);
  },
});

import { defineSink } from '../../src/sdk.js';
import { kustoOptions } from './options.js';

export { kustoDialect } from './types.js';

export const kustoSink = defineSink({
  type: 'kusto',
  options: kustoOptions,
  async create(options, context) {
    const { KustoSink } = await import('./sink.js');
    return new KustoSink(options, context);
  },
});

import { defineSink } from '../../src/sdk.js';
import { kustoOptions } from './options.js';

export { kustoDialect } from './types.js';

export const kustoSink = defineSink({
  type: 'kusto',
  options: kustoOptions,
  create: async (options, context) => new (await import('./sink.js')).KustoSink(options, context),
});

import { Writable } from 'node:stream';
import { defineSink, z } from '../../src/sdk.js';
import { ConsoleSink } from './sink.js';

export const consoleSink = defineSink({
  type: 'console',
  options: z.strictObject({
    stream: z
      .instanceof(Writable)
      .optional()
      .describe('In code only: a stream to write to in place of standard output.'),
  }),
  create: ({ stream = process.stdout }, context) =>
    new ConsoleSink(stream, context.checkpoint(`console ${context.name}`)),
});

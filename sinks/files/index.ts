import { defineDeadLetterStore, defineSink } from '../../src/sdk.js';
import { FileDeadLetters } from './dead-letters.js';
import { deadLetterOptions, filesOptions } from './options.js';
import { pandasDialect } from './pandas.js';
import { FilesSink } from './sink.js';

export const filesSink = defineSink({
  type: 'files',
  options: filesOptions,
  create: (options, context) => new FilesSink(options, context),
});

export const fileDeadLetters = defineDeadLetterStore({
  type: 'files',
  options: deadLetterOptions,
  create: (options, context) => new FileDeadLetters(options, context),
});

export const filesDialects = [pandasDialect] as const;

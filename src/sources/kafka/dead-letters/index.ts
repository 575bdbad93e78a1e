import { defineDeadLetterStore } from '../../../contracts/dead-letters.js';
import { inheritCluster, kafkaLetterOptions } from './options.js';

const part = defineDeadLetterStore({
  type: 'kafka',
  options: kafkaLetterOptions,
  create: async (options, context) => new (await import('./store.js')).KafkaDeadLetters(options, context),
});

export const kafkaDeadLetters = { ...part, inherit: inheritCluster };

import { defineDeadLetterStore } from '../../contracts/dead-letters.js';
import { kafkaLetterOptions } from './options.js';

export const kafkaDeadLetters = defineDeadLetterStore({
  type: 'kafka',
  options: kafkaLetterOptions,
  async create(options, context) {
    const { KafkaDeadLetters } = await import('./store.js');
    return new KafkaDeadLetters(options, context);
  },
});

import { defineDeadLetterStore } from '../../../contracts/dead-letters.js';
import { inheritCluster, kafkaLetterOptions } from './options.js';

const part = defineDeadLetterStore({
  type: 'kafka',
  options: kafkaLetterOptions,
  async create(options, context) {
    const { KafkaDeadLetters } = await import('./store.js');
    return new KafkaDeadLetters(options, context);
  },
});

export const kafkaDeadLetters = { ...part, inherit: inheritCluster };

import { defineSource } from '../../contracts/source.js';
import { kafkaOptions } from './options.js';

export const kafkaSource = defineSource({
  type: 'kafka',
  options: kafkaOptions,
  async create(options, context) {
    const { KafkaSource } = await import('./source.js');
    return new KafkaSource(options, context);
  },
});

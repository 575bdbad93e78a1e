import { defineSource } from '../../contracts/source.js';
import { kafkaOptions } from './options.js';

export const kafkaSource = defineSource({
  type: 'kafka',
  options: kafkaOptions,
  create: async (options, context) => new (await import('./source.js')).KafkaSource(options, context),
});

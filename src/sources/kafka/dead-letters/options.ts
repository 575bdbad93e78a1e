import { z } from 'zod';
import type { InheritOptions } from '../../../contracts/dead-letters.js';
import { kafkaOptions } from '../options.js';

const { brokers, tls, sasl, clientId, timeout } = kafkaOptions.shape;
const OF_CLUSTER = ['brokers', 'tls', 'sasl', 'clientId', 'timeout'];

export const kafkaLetterOptions = z
  .strictObject({
    topic: z
      .string()
      .regex(/^[\w.-]{1,249}$/, 'must be a name of letters, digits, ".", "_" and "-"')
      .describe('The topic. It must exist, and not be compacted.'),
    brokers: brokers
      .optional()
      .describe("By default the source's, and then its other settings below are defaults too."),
    tls,
    sasl,
    clientId,
    timeout,
  })
  .refine((options) => options.brokers !== undefined, {
    path: ['brokers'],
    message: 'is missing, since the source is not Kafka',
  });

export type KafkaLetterOptions = z.output<typeof kafkaLetterOptions>;

/** Fills in the source's cluster. Its login is never taken to other brokers. */
export const inheritCluster: InheritOptions = (options, given, refuse) => {
  const { type, format: _, ...source } = given;
  if (type !== 'kafka') return options;
  const own = z.object({ brokers }).safeParse(options).data?.brokers;
  const read = kafkaOptions.safeParse(source).data;
  // The source's own problems are reported once, as its own.
  if (!read) return { brokers: 'localhost', ...options };
  const topic = String(options.topic);
  const isRead = read.topics?.includes(topic) ?? new RegExp(`^(?:${read.topicPattern})$`).test(topic);
  if (isRead && (own?.some((broker) => read.brokers.includes(broker)) ?? true))
    refuse('topic', 'is one that the source reads, so each letter would make another');
  if (options.brokers !== undefined) return options;
  return { ...Object.fromEntries(Object.entries(source).filter(([key]) => OF_CLUSTER.includes(key))), ...options };
};

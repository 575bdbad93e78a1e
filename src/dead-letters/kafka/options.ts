import { z } from 'zod';
import { isMap, type Problems } from '../../config/problems.js';
import { kafkaOptions } from '../../sources/kafka/options.js';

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
export function besideSource(deadLetters: unknown, source: unknown, problems: Problems): unknown {
  if (!isMap(deadLetters) || deadLetters.type !== 'kafka' || !isMap(source) || source.type !== 'kafka')
    return deadLetters;
  const own = z.object({ brokers }).safeParse(deadLetters).data?.brokers;
  const { type: _, format: __, ...given } = source;
  const read = kafkaOptions.safeParse(given).data;
  // The source's own problems are reported once, as its own.
  if (!read) return { brokers: 'localhost', ...deadLetters };
  const topic = String(deadLetters.topic);
  const isRead = read.topics?.includes(topic) ?? new RegExp(`^(?:${read.topicPattern})$`).test(topic);
  if (isRead && (own?.some((broker) => read.brokers.includes(broker)) ?? true))
    problems.add(['deadLetters', 'topic'], 'is one that the source reads, so each letter would make another');
  if (deadLetters.brokers !== undefined) return deadLetters;
  return { ...Object.fromEntries(Object.entries(source).filter(([key]) => OF_CLUSTER.includes(key))), ...deadLetters };
}

import { z } from 'zod';
import { duration, flag, names, parseTime } from '../../base/options.js';
import { tlsOption } from '../../base/tls.js';
import { saslOptions } from './sasl-options.js';

export const ADDRESS = /^(?:(?:PLAINTEXT|kafka):\/\/)?(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i;

export type Edge = 'earliest' | 'latest';
export type Boundary = Edge | { time: number } | { offsets: Record<string, Record<string, number | Edge>> };

const edge = z.enum(['earliest', 'latest']);

const time = z.union([z.string().transform(parseTime), z.date().transform(Number)]).pipe(z.number().nonnegative());

// Spark writes -2 for the earliest offset and -1 for the latest.
const offset = z.union([
  edge,
  z
    .union([
      z.number(),
      z
        .string()
        .regex(/^-?\d+$/)
        .transform(Number),
    ])
    .pipe(z.int().min(-2))
    .transform((given): number | Edge => (given === -2 ? 'earliest' : given === -1 ? 'latest' : given)),
]);

const boundary = z.union(
  [
    edge,
    time.transform((at): Boundary => ({ time: at })),
    z
      .strictObject({
        timestamp: z.union([time, z.int().nonnegative()]).describe('A time, or milliseconds since 1970.'),
      })
      .transform(({ timestamp }): Boundary => ({ time: timestamp })),
    z.record(z.string(), z.record(z.string().regex(/^\d+$/), offset)).transform((offsets): Boundary => ({ offsets })),
  ],
  'must be earliest, latest, a time such as 2025-01-31T12:00:00Z, or offsets such as { orders: { 0: 120, 1: latest } }',
);

function isPattern(pattern: string): boolean {
  try {
    return Boolean(new RegExp(pattern));
  } catch {
    return false;
  }
}

function isAddress(address: string): boolean {
  const match = ADDRESS.exec(address);
  return match !== null && Number(match[3] ?? 0) < 65_536;
}

export const kafkaOptions = z
  .strictObject({
    brokers: names
      .refine((brokers) => brokers.every(isAddress), 'must be addresses such as localhost:9092')
      .describe('The brokers to ask first, as `host:port`.'),
    topics: names
      .refine(
        (topics) => topics.every((topic) => /^[\w.-]{1,249}$/.test(topic)),
        'must be names of letters, digits, ".", "_" and "-"; for a pattern, use topicPattern',
      )
      .optional()
      .describe('The topics to read. Each must exist at start-up.'),
    topicPattern: z
      .string()
      .refine(isPattern, 'must be a regular expression, such as orders-.*')
      .optional()
      .describe('In place of `topics`: a regular expression for the whole name. Topics created later are read too.'),
    startingOffsets: boundary.default('earliest').describe('Where the first run begins. Later runs resume.'),
    endingOffsets: boundary
      .default('latest')
      .describe('Where a `once` run ends. The offset or time itself is left out.'),
    failOnDataLoss: flag.default(true).describe('Whether to stop when records were deleted before they were read.'),
    group: z
      .string()
      .min(1)
      .max(249)
      .optional()
      .describe('A consumer group. The workers that name it share the partitions.'),
    groupTimeout: duration
      .pipe(z.number().min(100, 'must be 100ms or more').max(3_600_000, 'must be 1h or less'))
      .prefault('10s')
      .describe('How long a worker may be silent before the group gives its partitions to the others.'),
    tls: tlsOption.default(false).describe('`true`, or the settings of TLS.'),
    sasl: saslOptions.optional().describe('The login.'),
    clientId: z.string().default('weir').describe("The name in the brokers' logs and quotas."),
    timeout: duration.prefault('30s').describe('How long to wait for a reply from a broker.'),
  })
  .refine(
    ({ topics, topicPattern }) => (topics === undefined) !== (topicPattern === undefined),
    'needs either topics or topicPattern',
  );

export type KafkaOptions = z.output<typeof kafkaOptions>;

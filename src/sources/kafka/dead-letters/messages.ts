// A letter as Kafka messages: the record's own key, value and headers, followed by headers that tell its story.
import { z } from 'zod';
import { WeirError } from '../../../base/errors.js';
import type { DeadLetter, StoredLetter } from '../../../contracts/dead-letters.js';
import { inBase64 } from '../../../contracts/records.js';
import { digest } from '../../../storage/staged-commit.js';
import { checkFormatVersion } from '../../../storage/stored-state.js';

const FORMAT_VERSION = 1;
const PREFIX = 'weir.';
/** The first of our headers. A record may have such headers of its own, so the last of this name counts. */
const VERSION_HEADER = `${PREFIX}formatVersion`;

export type Message = Pick<DeadLetter, 'key' | 'value' | 'headers'>;

const integer = z.string().regex(/^\d+$/).transform(Number);
const time = z.iso.datetime().transform((text) => new Date(text));
const metadata = z.object({
  id: z.string(),
  pipeline: z.string(),
  sink: z.string(),
  topic: z.string(),
  partition: integer,
  offset: integer,
  partitionId: z.string().optional(),
  timestamp: time.optional(),
  file: z.string().optional(),
  line: integer.optional(),
  needsFile: z.string().transform(Boolean).optional(),
  column: z.string().optional(),
  reason: z.string(),
  failedAt: time,
  part: integer.optional(),
  parts: integer.optional(),
});

const bytes = z
  .string()
  .nullable()
  .transform((text) => (text === null ? undefined : Buffer.from(text, 'base64')));
const whole = z.object({ key: bytes, value: bytes, headers: z.array(z.object({ key: z.string(), value: bytes })) });

function metadataOf(letter: StoredLetter, more: object = {}): Message['headers'] {
  const { key: _, value: __, headers: ___, timestamp, failedAt, ...rest } = letter;
  const id = digest(JSON.stringify([letter.pipeline, letter.sink, letter.partitionId, letter.offset, failedAt]));
  const fields = {
    formatVersion: FORMAT_VERSION,
    id,
    ...rest,
    timestamp: timestamp?.toISOString(),
    failedAt: failedAt.toISOString(),
    ...more,
  };
  return Object.entries(fields).flatMap(([name, value]) =>
    value === undefined ? [] : { key: PREFIX + name, value: Buffer.from(String(value)) },
  );
}

export function toMessage(letter: StoredLetter): Message {
  return { key: letter.key, value: letter.value, headers: [...letter.headers, ...metadataOf(letter)] };
}

/** For a letter that the topic cannot take whole: its key, value and headers as JSON, in pieces of `size` bytes. */
export function toParts(letter: StoredLetter, size: number): Message[] {
  const json = Buffer.from(JSON.stringify(inBase64(letter)));
  const parts = Math.ceil(json.length / size);
  return Array.from({ length: parts }, (_, index) => ({
    key: undefined,
    value: json.subarray(index * size, (index + 1) * size),
    headers: metadataOf(letter, { part: index + 1, parts, partSize: size }),
  }));
}

/** Turns messages into letters, and joins those that came in parts. */
export class Unpacker {
  private readonly unfinished = new Map<string, Map<number, Buffer>>();

  /** Undefined for a message that is no letter, or that is a part of one which is not whole yet. */
  take(message: Message, where: string): StoredLetter | undefined {
    const first = message.headers.findLastIndex(({ key }) => key === VERSION_HEADER);
    if (first < 0) return undefined;
    const ours = Object.fromEntries(
      message.headers.slice(first).map(({ key, value }) => [key.slice(PREFIX.length), value?.toString()]),
    );
    checkFormatVersion(`the dead letter at ${where}`, Number(ours.formatVersion), FORMAT_VERSION);
    try {
      const { id, part, parts = 1, timestamp, column, ...rest } = metadata.parse(ours);
      const content =
        part === undefined
          ? { ...message, headers: message.headers.slice(0, first) }
          : this.join(`${id} ${ours.partSize}`, part, parts, message.value);
      return content && { ...rest, timestamp, column, ...content };
    } catch (error) {
      throw new WeirError(`the dead letter at ${where} is damaged`, { cause: error });
    }
  }

  private join(key: string, part: number, parts: number, piece: Buffer | undefined): Message | undefined {
    const pieces = (this.unfinished.get(key) ?? new Map<number, Buffer>()).set(part, Buffer.from(piece ?? []));
    this.unfinished.set(key, pieces);
    if (pieces.size < parts) return undefined;
    this.unfinished.delete(key);
    const inOrder = [...pieces].sort(([a], [b]) => a - b).map(([, content]) => content);
    return whole.parse(JSON.parse(Buffer.concat(inOrder).toString()));
  }
}

import { join, resolve } from 'node:path';
import type { StoredLetter } from '../../src/internal.js';
import {
  ChunkBuilder,
  checkFormatVersion,
  codeOf,
  type DeadLetterStore,
  type DeadLetterTransaction,
  type Findings,
  listFolder,
  messageOf,
  onDisk,
  type PartContext,
  parseSchema,
  rehearseFolder,
  type Tally,
  WeirError,
  z,
} from '../../src/sdk.js';
import { OutputFolder, StagedFile } from './folder.js';
import { chunkOfOne, isLarge } from './letter-chunk.js';
import { letterRows } from './letter-rows.js';
import type { FilesOptions } from './options.js';

const FORMAT_VERSION = 1;
const PREVIEW_BYTES = 200;
const SCHEMA = parseSchema(`
  formatVersion INT NOT NULL, pipeline STRING NOT NULL, sink STRING NOT NULL,
  topic STRING, partition INT, offset BIGINT, timestamp TIMESTAMP,
  column STRING, reason STRING NOT NULL, failedAt TIMESTAMP NOT NULL, preview STRING,
  key BINARY, value BINARY, headers ARRAY<STRUCT<key: STRING, value: BINARY>>,
  file STRING, line BIGINT, needsFile BOOLEAN, partitionId STRING`);

const maybe = <T extends z.ZodType>(type: T) => type.nullish().transform((value) => value ?? undefined);
const time = z
  .string()
  .transform((text) => new Date(text))
  .pipe(z.date());
const bytes = maybe(z.union([z.instanceof(Buffer), z.base64().transform((text) => Buffer.from(text, 'base64'))]));
const versioned = z.object({ formatVersion: z.int() });
const storedLetter = z.object({
  pipeline: z.string(),
  sink: z.string(),
  topic: z.string(),
  partition: z.int(),
  offset: z.int(),
  timestamp: maybe(time),
  column: maybe(z.string()),
  reason: z.string(),
  failedAt: time,
  key: bytes,
  value: bytes,
  headers: z.array(z.object({ key: z.string(), value: bytes })),
  file: maybe(z.string()),
  line: maybe(z.int()),
  needsFile: maybe(z.boolean()),
  partitionId: maybe(z.string()),
});

export class FileDeadLetters implements DeadLetterStore {
  private readonly folder: OutputFolder;
  private readonly pipeline: string;

  constructor(options: FilesOptions, { directory, pipeline }: PartContext) {
    this.pipeline = pipeline;
    this.folder = new OutputFolder(resolve(directory, options.path), `${pipeline}+dead-letters`, 'dead', options);
  }

  async recover(): Promise<ReadonlyMap<string, Tally>> {
    await this.folder.create();
    const { positions, notes } = await this.folder.commits.recover();
    return new Map([...positions].map(([key, count]) => [key, { count, note: notes.get(key) ?? '' }]));
  }

  async rehearse(findings: Findings): Promise<string> {
    await rehearseFolder(this.folder.path, findings);
    await this.folder.commits.summary();
    return this.folder.path;
  }

  counts(): Promise<ReadonlyMap<string, number>> {
    return this.folder.visiblePositions();
  }

  placeId(): Promise<string> {
    return this.folder.placeId();
  }

  async begin(key: string, count: number): Promise<DeadLetterTransaction> {
    const file = new StagedFile(this.folder, SCHEMA, new Map([[key, count]]));
    const rows = new ChunkBuilder(SCHEMA);
    const common = { formatVersion: FORMAT_VERSION, pipeline: this.pipeline, failedAt: new Date() };
    return {
      async append(letters) {
        for (const letter of letters) {
          // Through UTF-8 and back, since a reason may quote half a character.
          const reason = Buffer.from(letter.reason).toString();
          const row = { ...common, ...letter, reason, preview: letter.value?.toString('utf8', 0, PREVIEW_BYTES) };
          if (isLarge(letter)) {
            await file.write(rows.take());
            await file.write(chunkOfOne(rows, row));
          } else {
            rows.add(row);
            if (rows.isFull) await file.write(rows.take());
          }
        }
      },
      async commit(from, until) {
        await file.write(rows.take());
        const counts = new Map([...until].map(([name, tally]) => [name, tally.count]));
        await file.commit(from, counts, new Map([...until].map(([name, tally]) => [name, tally.note])));
      },
      abort: () => file.abort(),
    };
  }

  /** Reads files of every format, since the `format` option may have been changed. */
  async *read(): AsyncIterable<StoredLetter> {
    const { path } = this.folder;
    const names = await onDisk(path, () => listFolder(path));
    for (const name of names.filter((name) => /^dead-.*\.(?:jsonl|parquet|arrow)$/.test(name)).sort()) {
      try {
        yield* lettersIn(join(path, name));
      } catch (error) {
        // A consumer has moved the file away since it was listed.
        if (codeOf(error) === 'ENOENT') continue;
        const problem = error instanceof z.ZodError ? 'a row is not a dead letter' : messageOf(error);
        throw new WeirError(`cannot read ${join(path, name)}: ${problem}`, { cause: error });
      }
    }
  }

  async close(): Promise<void> {}
}

async function* lettersIn(path: string): AsyncIterable<StoredLetter> {
  for await (const row of letterRows(path, SCHEMA)) {
    checkFormatVersion('it', versioned.parse(row).formatVersion, FORMAT_VERSION);
    yield storedLetter.parse(row);
  }
}

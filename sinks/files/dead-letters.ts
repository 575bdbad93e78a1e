import { resolve } from 'node:path';
import {
  ChunkBuilder,
  type DeadLetterStore,
  type DeadLetterTransaction,
  type Findings,
  type PartContext,
  parseSchema,
  rehearseFolder,
  type Tally,
} from '../../src/sdk.js';
import { OutputFolder, StagedFile } from './folder.js';
import type { FilesOptions } from './options.js';

const FORMAT_VERSION = 1;
const PREVIEW_BYTES = 200;
const SCHEMA = parseSchema(`
  formatVersion INT NOT NULL, pipeline STRING NOT NULL, sink STRING NOT NULL,
  topic STRING, partition INT, offset BIGINT, timestamp TIMESTAMP,
  column STRING, reason STRING NOT NULL, failedAt TIMESTAMP NOT NULL, preview STRING,
  key BINARY, value BINARY, headers ARRAY<STRUCT<key: STRING, value: BINARY>>,
  file STRING, line BIGINT`);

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
          rows.add({ ...common, ...letter, reason, preview: letter.value?.toString('utf8', 0, PREVIEW_BYTES) });
          if (rows.isFull) await file.write(rows.take());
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

  async close(): Promise<void> {}
}

import { readdir } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { RecordBatch } from 'apache-arrow';
import {
  type Findings,
  messageOf,
  onDisk,
  type Positions,
  type Rehearsal,
  type Rewinding,
  rehearseFolder,
  type Schema,
  type Sink,
  type SinkContext,
  type SinkDescription,
  type Transaction,
  unlessMissing,
  WeirError,
} from '../../src/sdk.js';
import { OutputFolder, StagedFile } from './folder.js';
import { FORMATS } from './formats.js';
import type { FilesOptions } from './options.js';
import { restoring, schemaOfFile } from './stored-schema.js';

export class FilesSink implements Sink {
  private readonly folder: OutputFolder;
  private readonly isInGroup: boolean;
  private schema: Schema | undefined;
  private current: StagedFile | undefined;

  constructor(options: FilesOptions, { directory, pipeline, isInGroup = false }: SinkContext) {
    this.isInGroup = isInGroup;
    this.folder = new OutputFolder(resolve(directory, options.path), pipeline, 'part', options);
  }

  async open(schema: Schema): Promise<SinkDescription> {
    this.schema = schema;
    await this.folder.create();
    return {
      destination: this.folder.path,
      guarantee: 'exactly-once',
      placeId: this.isInGroup ? await this.folder.placeId() : undefined,
    };
  }

  async recover(): Promise<Positions> {
    return (await this.folder.commits.recover()).positions;
  }

  positions(): Promise<Positions> {
    return this.folder.visiblePositions();
  }

  commitTimes(): Promise<ReadonlyMap<string, Date>> {
    return this.folder.commits.commitTimes();
  }

  async rehearse(_: Schema, findings: Findings): Promise<Rehearsal> {
    await rehearseFolder(this.folder.path, findings);
    return { destination: this.folder.path, guarantee: 'exactly-once' };
  }

  async rewinding(): Promise<Rewinding> {
    return { repeats: 'added' };
  }

  async begin(from: Positions): Promise<Transaction> {
    if (!this.schema) throw new Error('begin was called before open');
    const file = new StagedFile(this.folder, this.schema, from);
    this.current = file;
    return {
      async append(chunk) {
        await file.write(chunk);
        return { rejected: [] };
      },
      prepare: () => file.seal(),
      commit: (until) => file.commit(from, until),
      abort: () => file.abort(),
    };
  }

  forget(partition: string): Promise<void> {
    return this.folder.commits.forget(partition);
  }

  async tableSchema(): Promise<Schema | undefined> {
    const newest = (await this.partFiles())?.at(-1);
    return newest === undefined ? undefined : this.schemaOf(newest);
  }

  async *read(schema: Schema): AsyncIterable<RecordBatch> {
    const format = FORMATS[this.folder.options.format];
    const files = await this.partFiles();
    if (!files) throw new WeirError(`the folder ${this.folder.path} does not exist. Run the pipeline first.`);
    const newest = files.length > 0 ? await this.schemaOf(files[files.length - 1]) : undefined;
    for (const file of files) {
      try {
        let restore: ((batch: RecordBatch) => RecordBatch) | undefined;
        for await (const batch of format.read(file, schema))
          yield newest ? (restore ??= restoring(batch.schema, newest))(batch) : batch;
      } catch (error) {
        throw unreadable(file, error);
      }
    }
  }

  async close(): Promise<void> {
    await this.current?.abort();
  }

  /** Their paths in the order of their commits, or undefined if there is no folder. */
  private async partFiles(): Promise<string[] | undefined> {
    const { path, options } = this.folder;
    const names = await onDisk(path, () => unlessMissing(readdir(path)));
    return names
      ?.filter((name) => name.startsWith('part-') && name.endsWith(`.${options.format}`))
      .sort()
      .map((name) => join(path, name));
  }

  private async schemaOf(file: string): Promise<Schema | undefined> {
    const format = FORMATS[this.folder.options.format];
    try {
      return format.schemaOf && schemaOfFile(await format.schemaOf(file));
    } catch (error) {
      throw unreadable(file, error);
    }
  }
}

function unreadable(file: string, error: unknown): WeirError {
  return new WeirError(`cannot read ${file}: ${messageOf(error)}`, { cause: error });
}

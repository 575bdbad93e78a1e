import { readdir } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { RecordBatch } from 'apache-arrow';
import {
  messageOf,
  onDisk,
  type Positions,
  type Schema,
  type Sink,
  type SinkContext,
  type SinkDescription,
  type Transaction,
  unlessMissing,
  WeirError,
} from '../../src/sdk.js';
import { OutputFolder, StagedFile } from './folder.js';
import { loadFormat } from './formats.js';
import type { FilesOptions } from './options.js';

export class FilesSink implements Sink {
  private readonly folder: OutputFolder;
  private readonly isInGroup: boolean;
  private current: StagedFile | undefined;

  constructor(options: FilesOptions, { directory, pipeline, isInGroup = false }: SinkContext) {
    this.isInGroup = isInGroup;
    this.folder = new OutputFolder(resolve(directory, options.path), pipeline, 'part', options);
  }

  async open(): Promise<SinkDescription> {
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

  async begin(from: Positions): Promise<Transaction> {
    const file = new StagedFile(this.folder, from);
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

  async *read(schema: Schema): AsyncIterable<RecordBatch> {
    const { path, options } = this.folder;
    const format = await loadFormat(options.format);
    const names = await onDisk(path, () => unlessMissing(readdir(path)));
    if (!names) throw new WeirError(`the folder ${path} does not exist. Run the pipeline first.`);
    for (const name of names
      .filter((entry) => entry.startsWith('part-') && entry.endsWith(`.${options.format}`))
      .sort()) {
      try {
        yield* format.read(join(path, name), schema);
      } catch (error) {
        throw new WeirError(`cannot read ${join(path, name)}: ${messageOf(error)}`, { cause: error });
      }
    }
  }

  async close(): Promise<void> {
    await this.current?.abort();
  }
}
